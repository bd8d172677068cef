# Derivatives of the dynamics, after Singh, Russell and Wensing, "Efficient Analytical Derivatives
# of Rigid-Body Dynamics using Spatial Vector Algebra" (2022). All is in base axes and about the
# base origin, where a subtree's terms are plain sums.
#
# For j at or above i, with S a joint's axis, I a subtree's inertia and f its load:
#     dtau_i / dq_j  = S_i' (B_i S'_j + I_i S"_j)
#     dtau_j / dq_i  = S_j' (B_i S'_i + I_i S"_i + S_i x f_i)
#     dtau_i / dqd_j = S_i' (B_i S_j + 2 I_i S'_j), and likewise with i and j swapped outside.
# S' = v x S and S" = a x S + v x S' take the parent's velocity and acceleration.

cdef struct Moving:  # a link
    Pose pose
    Twist v, a
    Twist axis, axis_rate, axis_change  # S, S' and S"

cdef struct Subtree:
    lanes mass
    Vec moment
    Sym tensor
    Sym tensor_rate
    Wrench momentum  # with the tensor's rate, this is all that B consists of
    Wrench load


cdef inline Twist add_twists(Twist a, Twist b, lanes k) noexcept nogil:
    return twist(add_scaled(a.v, b.v, k), add_scaled(a.w, b.w, k))


cdef inline Twist add_motion_cross(Twist a, Twist x, Twist y) noexcept nogil:
    return twist(add_cross(add_cross(a.v, x.w, y.v), x.v, y.w), add_cross(a.w, x.w, y.w))


cdef inline Twist motion_cross(Twist x, Twist y) noexcept nogil:
    return twist(add_cross(cross(x.w, y.v), x.v, y.w), cross(x.w, y.w))


cdef inline Wrench add_force_cross(Wrench a, Twist x, Wrench y) noexcept nogil:
    return wrench(add_cross(a.f, x.w, y.f), add_cross(add_cross(a.n, x.w, y.n), x.v, y.f))


cdef inline Vec sym_times(Sym m, Vec v) noexcept nogil:
    return vec(
        dot(vec(m.xx, m.xy, m.xz), v), dot(vec(m.xy, m.yy, m.yz), v), dot(vec(m.xz, m.yz, m.zz), v)
    )


cdef inline Wrench inertia_times(const Subtree* body, Twist x) noexcept nogil:
    return wrench(
        add_cross(scale(x.v, body.mass), x.w, body.moment),
        add_cross(sym_times(body.tensor, x.w), body.moment, x.v),
    )


cdef inline Wrench coriolis_times(const Subtree* body, Vec w) noexcept nogil:
    """B x, which depends on the angular part of x alone."""
    return wrench(
        cross(add(w, w), body.momentum.f),
        add_cross(sym_times(body.tensor_rate, w), w, body.momentum.n),
    )


cdef inline Sym add_products(Sym m, Vec a, Vec b) noexcept nogil:
    """m + a b', for sums that come out symmetric."""
    return sym(
        m.xx + a.x * b.x, m.yy + a.y * b.y, m.zz + a.z * b.z,
        m.xy + a.x * b.y, m.xz + a.x * b.z, m.yz + a.y * b.z,
    )


cdef inline Sym tensor_of(Sym j) noexcept nogil:
    """From second moments: tr(J) E - J"""
    return sym(j.yy + j.zz, j.xx + j.zz, j.xx + j.yy, -j.xy, -j.xz, -j.yz)


cdef void move_links(const Tree* tree, State links, Point gravity, Moving* moving) noexcept nogil:
    """Base to tip, after `place_joints`. `moving[-1]` is the base."""
    cdef const Link* link
    cdef const Moving* parent
    cdef Moving* own
    cdef int i
    moving[-1].pose.axes = unit_axes()
    moving[-1].a.v = subtract(zero_vec(), spread(gravity))
    for i in range(tree.n_own):
        link, own = &tree.links[i], &moving[i]
        parent = &moving[link.parent]
        own.pose = pose_step(link, tree.pending[i].joint, links.q[i], parent.pose)
        if link.prismatic:
            own.axis = twist(own.pose.axes.z, zero_vec())
        else:
            own.axis = twist(cross(own.pose.origin, own.pose.axes.z), own.pose.axes.z)
        own.axis_rate = motion_cross(parent.v, own.axis)
        own.v = add_twists(parent.v, own.axis, links.qd[i])
        own.a = add_twists(add_twists(parent.a, own.axis, links.qdd[i]), own.axis_rate, links.qd[i])
        own.axis_change = add_motion_cross(
            motion_cross(parent.a, own.axis), parent.v, own.axis_rate
        )


cdef inline void weigh_link(const Link* link, const Moving* moving, Subtree* body) noexcept nogil:
    """A link's own terms."""
    cdef Axes r = moving.pose.axes
    cdef Vec o = moving.pose.origin
    cdef Vec w = moving.v.w
    cdef Vec h = along(r, link.moment)
    cdef lanes zero = splat(-0.0)
    # J = R J0 R' + o h0' + h o'
    cdef Sym j = sym(zero, zero, zero, zero, zero, zero)
    j = add_products(j, along(r, vec(link.jxx, link.jxy, link.jxz)), r.x)
    j = add_products(j, along(r, vec(link.jxy, link.jyy, link.jyz)), r.y)
    j = add_products(j, along(r, vec(link.jxz, link.jyz, link.jzz)), r.z)
    j = add_products(j, o, h)
    h = add_scaled(h, o, link.mass)
    j = add_products(j, h, o)
    body.mass, body.moment, body.tensor = link.mass, h, tensor_of(j)
    # dJ/dt = X + X', with X = [w]x J + v h'; these are its columns.
    cdef Vec x = add_cross(scale(moving.v.v, h.x), w, vec(j.xx, j.xy, j.xz))
    cdef Vec y = add_cross(scale(moving.v.v, h.y), w, vec(j.xy, j.yy, j.yz))
    cdef Vec z = add_cross(scale(moving.v.v, h.z), w, vec(j.xz, j.yz, j.zz))
    body.tensor_rate = tensor_of(
        sym(x.x + x.x, y.y + y.y, z.z + z.z, x.y + y.x, x.z + z.x, y.z + z.y)
    )
    body.momentum = inertia_times(body, moving.v)
    body.load = add_force_cross(inertia_times(body, moving.a), moving.v, body.momentum)


cdef void invert_symmetric(Py_ssize_t n, lanes* m) noexcept nogil:
    """In place, by sweeping the upper triangle. The matrix must be definite."""
    cdef Py_ssize_t i, j, k
    cdef lanes pivot, factor
    cdef lanes* row
    for k in range(n):
        row = m + k * n
        pivot = splat(1.0) / row[k]
        for j in range(k):
            row[j] = m[j * n + k]
        for i in range(n):
            factor = row[i] * pivot
            for j in range(i if i != k else n, n):
                m[i * n + j] = m[i * n + j] - factor * row[j]
        for j in range(n):
            m[j * n + k] = row[j] = row[j] * pivot
        row[k] = -pivot
    for i in range(n):
        for j in range(i, n):
            m[j * n + i] = m[i * n + j] = -m[i * n + j]


cdef void subtract_product(Py_ssize_t n, const lanes* a, const lanes* b, lanes* c) noexcept nogil:
    """c = -a b, four columns at a time. `b` and `c` have room for three more numbers."""
    cdef lanes[4] total
    cdef Py_ssize_t i, k, m
    cdef Py_ssize_t j
    for i in range(n):
        j = 0
        while j < n:
            for m in range(4):
                total[m] = splat(0.0)
            for k in range(n):
                for m in range(4):
                    total[m] = total[m] - a[i * n + k] * b[k * n + j + m]
            for m in range(4):  # what spills into the next row is overwritten there
                c[i * n + j + m] = total[m]
            j += 4


@cython.final
cdef class Derivatives:
    """Working memory for a dry model. One thread may use it at a time."""

    cdef Solver solver
    cdef Model model
    cdef int n
    cdef Moving* moving
    cdef Subtree* subtrees
    cdef lanes* by_q
    cdef lanes* by_qd
    cdef lanes* by_qdd
    cdef lanes* product

    def __cinit__(self, Model model not None):
        if model.wet:
            raise ValueError("expected a dry robot")
        self.solver, self.model, self.n = Solver(model), model, model.n_joints
        cdef Arena arena = self.solver.arena
        cdef size_t matrix = (<size_t>self.n * self.n + 3) * sizeof(lanes)
        self.moving = <Moving*>arena.take((model.n_own + 1) * sizeof(Moving)) + 1
        self.subtrees = <Subtree*>arena.take(model.n_own * sizeof(Subtree))
        self.by_q, self.by_qd = <lanes*>arena.take(matrix), <lanes*>arena.take(matrix)
        self.by_qdd, self.product = <lanes*>arena.take(matrix), <lanes*>arena.take(matrix)

    cdef inline void enter(self, int i, int j, lanes q, lanes qd, lanes qdd) noexcept nogil:
        """The derivatives of link i's effort by link j's q, qd and qdd."""
        cdef const Mimic* mimics = self.model.mimics
        cdef Py_ssize_t at = <Py_ssize_t>i * self.n + j
        if not mimics:
            self.by_q[at], self.by_qd[at], self.by_qdd[at] = q, qd, qdd
            return
        at = <Py_ssize_t>mimics[i].joint * self.n + mimics[j].joint
        self.by_q[at] += q * (mimics[i].ratio * mimics[j].ratio)
        self.by_qd[at] += qd * (mimics[i].ratio * mimics[j].ratio)
        self.by_qdd[at] += qdd * (mimics[i].ratio * mimics[j].ratio)

    cdef void of_inverse(self, State joints, bint stale) noexcept nogil:
        """Fill the three matrices. Unless they are `stale`, their zeros are still in place."""
        cdef Tree* tree = &self.solver.tree
        cdef State links = link_state(&self.solver.coupling, joints)
        cdef size_t size = <size_t>self.n * self.n * sizeof(lanes)
        cdef const Transmission* t = &self.model.transmission
        cdef const Link* link
        cdef const Moving* own
        cdef const Moving* above
        cdef Subtree* body
        cdef Wrench column, per_q, per_qd
        cdef Vec row  # B' S, which has an angular part alone
        cdef lanes mass, slope
        cdef int i, j, k
        if self.solver.mass:
            memset(self.by_q, 0, size)
            memset(self.by_qd, 0, size)
        if self.solver.mass or stale:
            memset(self.by_qdd, 0, size)
        place_joints(tree, links.q)
        move_links(tree, links, self.model.gravity, self.moving)
        for i in range(tree.n_own):
            weigh_link(&tree.links[i], &self.moving[i], &self.subtrees[i])
        for i in range(tree.n_own - 1, -1, -1):
            link, own, body = &tree.links[i], &self.moving[i], &self.subtrees[i]
            column = inertia_times(body, own.axis)
            per_q = add_wrenches(
                coriolis_times(body, own.axis_rate.w), inertia_times(body, own.axis_change)
            )
            per_qd = add_times(
                coriolis_times(body, own.axis.w), inertia_times(body, own.axis_rate), splat(2.0)
            )
            slope = friction_slope(link, links.qd[i])
            self.enter(
                i, i, power(per_q, own.axis), power(per_qd, own.axis) + slope,
                power(column, own.axis) + link.armature,
            )
            if link.parent == BASE:
                continue
            per_q = add_force_cross(per_q, own.axis, body.load)
            row = add_cross(sym_times(body.tensor_rate, own.axis.w), body.momentum.n, own.axis.w)
            row = add_cross(row, body.momentum.f, add(own.axis.v, own.axis.v))
            j = link.parent
            while j != BASE:
                above = &self.moving[j]
                mass = power(column, above.axis)
                self.enter(j, i, power(per_q, above.axis), power(per_qd, above.axis), mass)
                self.enter(
                    i, j, add_dot(power(column, above.axis_change), row, above.axis_rate.w),
                    add_dot(power(column, above.axis_rate) * 2.0, row, above.axis.w), mass,
                )
                j = tree.links[j].parent
            for k in range(<int>(sizeof(Subtree) // sizeof(lanes))):
                (<lanes*>&self.subtrees[link.parent])[k] += (<lanes*>body)[k]
        for k in range(t.count):
            slope = friction_slope(&t.drives[k], drive_speed(t, k, joints.qd))
            add_drive_term(t, k, slope, self.by_qd)
            add_drive_term(t, k, t.drives[k].armature, self.by_qdd)

    def batch(self, bint forward, q, qd, given, out):
        """Fill three arrays of shape (samples, n * n), without the GIL. Returns a status."""
        cdef Samples samples = Samples(q, qd, given)
        cdef Py_ssize_t count = samples.count, size = <Py_ssize_t>self.n * self.n, k = 0
        cdef Rows by_q = rows_of(out[0], count, size, True)
        cdef Rows by_qd = rows_of(out[1], count, size, True)
        cdef Rows by_given = rows_of(out[2], count, size, True)
        cdef lanes* qdd = self.solver.found
        cdef int status = NONE
        cdef State joints
        if samples.n != self.n:
            raise ValueError("expected a column for each joint")
        with nogil:
            while k < count and status == NONE:
                joints = samples.load(k, True)
                if forward:  # dqdd / dx = -M^-1 dtau / dx
                    status = self.solver.forward(
                        joints.q, joints.qd, joints.qdd, self.solver.zeros, qdd
                    )
                    self.of_inverse(state(joints.q, joints.qd, qdd), True)
                    invert_symmetric(self.n, self.by_qdd)
                    subtract_product(self.n, self.by_qdd, self.by_q, self.product)
                    store_rows(window(by_q, k, 0), size, self.product)
                    subtract_product(self.n, self.by_qdd, self.by_qd, self.product)
                    store_rows(window(by_qd, k, 0), size, self.product)
                else:
                    self.of_inverse(joints, False)
                    store_rows(window(by_q, k, 0), size, self.by_q)
                    store_rows(window(by_qd, k, 0), size, self.by_qd)
                store_rows(window(by_given, k, 0), size, self.by_qdd)
                k += LANES
        return status
