# The link step: Newton-Euler for one link, outward and inward. Everything else calls these.
#
# A link's axes have z along its joint. They follow from the parent's by
#     Rz(yaw) Rx(twist) Rz(offset + q)        (no q for a prismatic joint),
# and the axes are chosen so that yaw is zero except where the tree branches.
# The link's origin is its anchor, moved by q along z if the joint is prismatic.

cdef enum:
    BASE = -1  # values of Link.parent
    REMOTE = -2  # the parent runs on another rank
    NONE = -1  # the end of a list of branches

# What is known of a link, so that the compiler can make a copy of a step with fewer terms.
# A lean link is revolute and regrouped, with no yaw; its anchor and its next child's have no y.
cdef enum Shape:
    GENERAL
    LEAN
    LEAN_PARALLEL  # and no twist
    LEAN_QUARTER  # and a twist of a quarter turn

cdef struct Hull:  # a cylinder under water
    Point center, axis
    double half_length, displaced, added_mass, added_inertia, drag

cdef struct Link:
    # These come first, and may differ between the lanes; see variation.pxi.
    lanes mass
    Vec moment  # mass times mass centre
    lanes jxx, jyy, jzz, jxy, jxz, jyz  # second moments of mass about the origin
    lanes armature
    Point anchor  # from the parent's origin, in the parent's axes
    double cos_yaw, sin_yaw, cos_twist, sin_twist
    double offset, cos_offset, sin_offset
    double damping, friction, quadratic_friction  # the means of both directions
    double damping_skew, friction_skew  # half of forward less reverse
    double effort_offset
    double negligible  # an inertia about the joint that is no more than a rounding error
    Shape shape
    Hull* hulls
    int n_hulls
    int parent
    int branch  # the first child that is not `carried`
    int sibling  # the parent's next such child
    bint prismatic
    bint yawed
    bint has_extras  # it has a branch or a hull
    bint carried  # directly after its parent in the table: messages stay in registers

cdef struct Motion:  # the outward message
    Vec w, dw, a

cdef struct Wrench:  # the inward message
    Vec f, n

cdef struct Body:  # how a link moves, in its own axes
    Motion origin
    Vec wx, wy, wz  # rows of W = [dw]x + [w]x [w]x; a point r accelerates with a + W r


cdef inline Wrench wrench(Vec f, Vec n) noexcept nogil:
    cdef Wrench result
    result.f = f
    result.n = n
    return result


cdef inline Wrench no_wrench() noexcept nogil:
    return wrench(zero_vec(), zero_vec())


cdef inline Wrench subtract_wrenches(Wrench a, Wrench b) noexcept nogil:
    return wrench(subtract(a.f, b.f), subtract(a.n, b.n))


cdef inline Wrench add_wrenches(Wrench a, Wrench b) noexcept nogil:
    return wrench(add(a.f, b.f), add(a.n, b.n))


cdef inline Wrench add_times(Wrench a, Wrench b, lanes k) noexcept nogil:
    return wrench(add_scaled(a.f, b.f, k), add_scaled(a.n, b.n, k))


cdef inline bint slides(const Link* link, Shape shape) noexcept nogil:
    return shape == GENERAL and link.prismatic


cdef inline Vec twisted(const Link* link, Shape shape, Vec v) noexcept nogil:
    if shape == LEAN_QUARTER:
        return vec(v.x, -v.z, v.y)
    return v if shape == LEAN_PARALLEL else turn_x(v, angle(link.cos_twist, link.sin_twist))


cdef inline Vec untwisted(const Link* link, Shape shape, Vec v) noexcept nogil:
    if shape == LEAN_QUARTER:
        return vec(v.x, v.z, -v.y)
    return v if shape == LEAN_PARALLEL else unturn_x(v, angle(link.cos_twist, link.sin_twist))


cdef inline Vec into_child(const Link* link, Shape shape, Angle joint, Vec v) noexcept nogil:
    if shape == GENERAL and link.yawed:
        v = unturn_z(v, angle(link.cos_yaw, link.sin_yaw))
    return unturn_z(untwisted(link, shape, v), joint)


cdef inline Vec into_parent(const Link* link, Shape shape, Angle joint, Vec v) noexcept nogil:
    v = twisted(link, shape, turn_z(v, joint))
    if shape == GENERAL and link.yawed:
        v = turn_z(v, angle(link.cos_yaw, link.sin_yaw))
    return v


cdef inline Vec add_anchor_cross(Vec a, const Link* link, Shape shape, Vec b) noexcept nogil:
    """a + anchor x b"""
    cdef Vec p = spread(link.anchor)
    a = vec(a.x - p.z * b.y, a.y + p.z * b.x - p.x * b.z, a.z + p.x * b.y)
    return vec(a.x + p.y * b.z, a.y, a.z - p.y * b.x) if shape == GENERAL else a


cdef inline Body rigid_body(Motion origin) noexcept nogil:
    cdef Vec w = origin.w
    cdef Vec dw = origin.dw
    cdef lanes xx = -(w.x * w.x)
    cdef lanes yy = -(w.y * w.y)
    cdef Body body
    body.origin = origin
    body.wx = vec(yy - w.z * w.z, w.x * w.y - dw.z, w.x * w.z + dw.y)
    body.wy = vec(w.x * w.y + dw.z, xx - w.z * w.z, w.y * w.z - dw.x)
    body.wz = vec(w.x * w.z - dw.y, w.y * w.z + dw.x, xx + yy)
    return body


cdef inline Vec add_field(Vec a, Body body, Vec r) noexcept nogil:
    """a + W r"""
    return vec(add_dot(a.x, body.wx, r), add_dot(a.y, body.wy, r), add_dot(a.z, body.wz, r))


cdef inline Body outward_step(
    const Link* link, Shape shape, Angle joint, Motion message, lanes q, lanes qd, lanes qdd
) noexcept nogil:
    """Find the link's motion from its parent's message and its own joint."""
    cdef Motion m
    cdef Body body
    m.w = into_child(link, shape, joint, message.w)
    m.dw = into_child(link, shape, joint, message.dw)
    m.a = into_child(link, shape, joint, message.a)
    if slides(link, shape):
        # a += W (q z) + 2 w x (qd z) + qdd z
        body = rigid_body(m)
        body.origin.a = vec(
            m.a.x + body.wx.z * q + m.w.y * (qd + qd),
            m.a.y + body.wy.z * q - m.w.x * (qd + qd),
            m.a.z + body.wz.z * q + qdd,
        )
        return body
    # dw += w x (qd z) + qdd z;  w += qd z
    m.dw = vec(m.dw.x + m.w.y * qd, m.dw.y - m.w.x * qd, m.dw.z + qdd)
    m.w.z = m.w.z + qd
    return rigid_body(m)


cdef inline Motion outward_message(Body b, const Link* child, Shape shape) noexcept nogil:
    """The link's w and dw, and the acceleration of the child's anchor: a + W p."""
    cdef Motion message = b.origin
    cdef Vec p = spread(child.anchor)
    message.a = add_scaled(message.a, vec(b.wx.x, b.wy.x, b.wz.x), p.x)
    message.a = add_scaled(message.a, vec(b.wx.z, b.wy.z, b.wz.z), p.z)
    if shape == GENERAL:
        message.a = add_scaled(message.a, vec(b.wx.y, b.wy.y, b.wz.y), p.y)
    return message


cdef inline Wrench inertial_wrench(const Link* link, Shape shape, Body b) noexcept nogil:
    """The force that moves this link alone, and its moment about the link's origin.

    F = m a + W h.  N = h x a + (integral of r x W r dm), which is the skew part of W J.
    """
    cdef Vec h = link.moment
    cdef Vec a = b.origin.a
    cdef Vec f = add_scaled(
        scale(vec(b.wx.x, b.wy.x, b.wz.x), h.x), vec(b.wx.y, b.wy.y, b.wz.y), h.y
    )
    cdef Vec n = vec(
        (b.wz.z - b.wy.y) * link.jyz
        + b.wz.x * link.jxy + b.wz.y * link.jyy - b.wy.x * link.jxz + h.y * a.z,
        (b.wx.x - b.wz.z) * link.jxz
        + b.wx.y * link.jyz - b.wz.y * link.jxy - b.wz.x * link.jxx - h.x * a.z,
        (b.wy.y - b.wx.x) * link.jxy + b.wy.z * link.jxz + b.wy.x * link.jxx
        - b.wx.z * link.jyz - b.wx.y * link.jyy + (h.x * a.y - h.y * a.x),
    )
    if shape == GENERAL:  # what lies on the axis
        f = add_scaled(add_scaled(f, a, link.mass), vec(b.wx.z, b.wy.z, b.wz.z), h.z)
        n.x = n.x - b.wy.z * link.jzz - h.z * a.y
        n.y = n.y + b.wx.z * link.jzz + h.z * a.x
    return wrench(f, n)


cdef inline Motion first_step(
    const Link* link, const Link* child, Angle joint, Vec a, lanes qd, lanes qdd, Wrench* own
) noexcept nogil:
    """All of the above for a LEAN_PARALLEL link on the base, which turns about z alone.

    Returns the message. Of `own`, only the moment about z counts.
    """
    cdef lanes zero = splat(0.0)
    cdef Motion message
    a = unturn_z(a, joint)
    own[0] = no_wrench()
    own.n.z = qdd * (link.jxx + link.jyy) + a.y * link.moment.x - a.x * link.moment.y
    message.w = vec(zero, zero, qd)
    message.dw = vec(zero, zero, qdd)
    message.a = vec(a.x - qd * qd * child.anchor.x, a.y + qdd * child.anchor.x, a.z)
    return message


cdef inline lanes drive_effort(const Link* link, lanes qd, lanes qdd) noexcept nogil:
    """G^2 Jm qdd + b qd"""
    return qdd * link.armature + qd * link.damping


cdef inline lanes friction_effort(const Link* link, lanes qd) noexcept nogil:
    """Quadratic and Coulomb friction, what differs between the directions, and the offset."""
    return (
        magnitude(qd) * (qd * link.quadratic_friction + link.damping_skew)
        + times_sign(link.friction, qd) + magnitude(times_sign(1.0, qd)) * link.friction_skew
        + link.effort_offset
    )


cdef inline lanes friction_slope(const Link* link, lanes qd) noexcept nogil:
    """The derivative of both by qd."""
    cdef lanes quadratic = magnitude(qd) * (2 * link.quadratic_friction)
    return quadratic + link.damping + times_sign(link.damping_skew, qd)


cdef inline Wrench about_anchor(const Link* link, Shape shape, lanes q, Wrench load) noexcept nogil:
    """Move a wrench from the link's origin to its anchor: n += (q z) x f."""
    if slides(link, shape):
        load.n.x = load.n.x - q * load.f.y
        load.n.y = load.n.y + q * load.f.x
    return load


cdef inline lanes joint_effort(const Link* link, Shape shape, Wrench load) noexcept nogil:
    return load.f.z if slides(link, shape) else load.n.z


cdef inline Wrench wrench_into_parent(
    const Link* link, Shape shape, Angle joint, Wrench w
) noexcept nogil:
    return wrench(into_parent(link, shape, joint, w.f), into_parent(link, shape, joint, w.n))


cdef inline Wrench inward_step(
    const Link* child, Shape shape, Angle joint, Wrench message
) noexcept nogil:
    """A child's message as a load about its parent's origin: R f, and R n + p x R f."""
    cdef Wrench load = wrench_into_parent(child, shape, joint, message)
    load.n = add_anchor_cross(load.n, child, shape, load.f)
    return load


cdef inline Pose pose_step(const Link* link, Angle joint, lanes q, Pose pose) noexcept nogil:
    """The link's pose from its parent's."""
    pose.origin = add_along(pose.origin, pose.axes, spread(link.anchor))
    if link.yawed:
        pose.axes = about_own_z(pose.axes, angle(link.cos_yaw, link.sin_yaw))
    pose.axes = about_own_z(about_own_x(pose.axes, angle(link.cos_twist, link.sin_twist)), joint)
    if link.prismatic:
        pose.origin = add_scaled(pose.origin, pose.axes.z, q)
    return pose
