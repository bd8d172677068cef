# The joint efforts as a linear function of the links' inertial parameters.

cdef enum:
    PARAMETERS = 10  # m, m cx, m cy, m cz, and Ixx, Ixy, Iyy, Ixz, Iyz, Izz about the link's origin


cdef inline void add_tensor_terms(lanes* terms, Vec a, Vec b) noexcept nogil:
    """What each entry of I adds to a . I b"""
    terms[0] = terms[0] + a.x * b.x
    terms[1] = terms[1] + a.x * b.y + a.y * b.x
    terms[2] = terms[2] + a.y * b.y
    terms[3] = terms[3] + a.x * b.z + a.z * b.x
    terms[4] = terms[4] + a.y * b.z + a.z * b.y
    terms[5] = terms[5] + a.z * b.z


cdef inline Twist seen_from(Pose pose, Twist x) noexcept nogil:
    """From base axes and the base origin to a link's."""
    x.v = add_cross(x.v, x.w, pose.origin)
    return twist(components(pose.axes, x.v), components(pose.axes, x.w))


def fill_regressor(Model model not None, frames, q, qd, qdd, out):
    """Fill `out`, of shape (samples, n * 10 * links), without the GIL.

    `frames` holds each link's own frame in the kernels' axes, 4 x 4.
    """
    cdef Solver solver = Solver(model)
    cdef Samples samples = Samples(q, qd, qdd)
    cdef int links = model.n_own
    cdef Py_ssize_t width = PARAMETERS * links, k = 0
    cdef Rows rows = rows_of(out, samples.count, model.n_joints * width, True)
    cdef Moving* moving = <Moving*>solver.arena.take((links + 1) * sizeof(Moving)) + 1
    cdef Placement* placements = <Placement*>solver.arena.take(links * sizeof(Placement))
    cdef lanes* entries = solver.arena.columns(rows.stride)
    cdef lanes* terms
    cdef State now
    cdef Pose pose
    cdef Twist v, a, axis
    cdef Vec by_moment
    cdef Mimic mimic
    cdef int i, j
    if samples.n != model.n_joints:
        raise ValueError("expected a column for each joint")
    for i in range(links):
        placements[i] = read_placement(frames[i])
    with nogil:
        while k < samples.count:
            now = link_state(&solver.coupling, samples.load(k, True))
            place_joints(&solver.tree, now.q)
            move_links(&solver.tree, now, model.gravity, moving)
            memset(entries, 0, rows.stride * sizeof(lanes))
            for i in range(links):
                pose = moving[i].pose
                pose.axes = composed(pose.axes, spread_pose(placements + i).axes)
                v, a = seen_from(pose, moving[i].v), seen_from(pose, moving[i].a)
                a.v = add_cross(a.v, v.w, v.v)  # the origin's own acceleration
                j = i
                while j != BASE:
                    mimic = mimic_of(model.mimics, j)
                    axis = seen_from(pose, moving[j].axis)
                    axis.v = scale(axis.v, splat(mimic.ratio))
                    axis.w = scale(axis.w, splat(mimic.ratio))
                    # S' (m a + dw x h + w x w x h,  h x a + I dw + w x I w)
                    terms = entries + mimic.joint * width + PARAMETERS * i
                    by_moment = add_cross(cross(a.v, axis.w), axis.v, a.w)
                    by_moment = add_cross(by_moment, v.w, cross(v.w, axis.v))
                    terms[0] = add_dot(terms[0], axis.v, a.v)
                    (<Vec*>(terms + 1))[0] = add((<Vec*>(terms + 1))[0], by_moment)
                    add_tensor_terms(terms + 4, axis.w, a.w)
                    add_tensor_terms(terms + 4, cross(axis.w, v.w), v.w)
                    j = model.links[j].parent
            store_rows(window(rows, k, 0), rows.stride, entries)
            k += LANES
