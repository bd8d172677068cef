# Mimic joints: several links that one joint coordinate moves, as q_link = ratio q + bias.

cdef struct Mimic:
    int joint
    double ratio, bias

cdef struct Coupling:
    const Mimic* mimics  # one per link; NULL if every link has a joint of its own
    int n_links, n_joints
    lanes* q  # the links' values
    lanes* qd
    lanes* qdd
    lanes* tau


cdef inline Mimic mimic_of(const Mimic* mimics, int link) noexcept nogil:
    return mimics[link] if mimics else Mimic(link, 1.0, 0.0)


cdef inline State link_state(Coupling* c, State joints) noexcept nogil:
    cdef Mimic mimic
    cdef int i
    if not c.mimics:
        return joints
    for i in range(c.n_links):
        mimic = c.mimics[i]
        c.q[i] = joints.q[mimic.joint] * mimic.ratio + mimic.bias
        c.qd[i] = joints.qd[mimic.joint] * mimic.ratio
        c.qdd[i] = joints.qdd[mimic.joint] * mimic.ratio
    return state(c.q, c.qd, c.qdd)


cdef void project(const Coupling* c, lanes* tau) noexcept nogil:
    """The joints' efforts that do the same work as the links'."""
    cdef int i
    memset(tau, 0, c.n_joints * sizeof(lanes))
    for i in range(c.n_links):
        tau[c.mimics[i].joint] = tau[c.mimics[i].joint] + c.tau[i] * c.mimics[i].ratio


cdef void coupled_mass(Coupling* c, Tree* tree, const Joint* joints, lanes* m) noexcept nogil:
    """After `composite_columns`: the joints' mass matrix, A' M A, row by row."""
    cdef Py_ssize_t n = c.n_joints
    cdef Py_ssize_t a, b
    cdef lanes entry
    cdef int i, j
    memset(m, 0, n * n * sizeof(lanes))
    for i in range(c.n_links):
        mass_column(tree, joints, i, c.tau)
        for j in range(i + 1):
            a, b = mimic_of(c.mimics, i).joint, mimic_of(c.mimics, j).joint
            entry = c.tau[j] * (mimic_of(c.mimics, i).ratio * mimic_of(c.mimics, j).ratio)
            m[a * n + b] = m[a * n + b] + entry
            if j < i:
                m[b * n + a] = m[b * n + a] + entry


cdef int solve_symmetric(Py_ssize_t n, lanes* m, lanes* x) noexcept nogil:
    """Overwrite x with the solution, by elimination. Return a row without pivot, or NONE."""
    cdef lanes trace = splat(0.0)
    cdef lanes factor
    cdef Py_ssize_t i, j, k
    cdef int singular = NONE
    for k in range(n):
        trace = trace + magnitude(m[k * n + k])
    for k in range(n):
        if singular == NONE and not_below(trace * 1e-15, magnitude(m[k * n + k])):
            singular = k
        m[k * n + k] = splat(1.0) / m[k * n + k]
        for i in range(k + 1, n):
            factor = m[k * n + i] * m[k * n + k]
            x[i] = x[i] - factor * x[k]
            for j in range(i, n):
                m[i * n + j] = m[i * n + j] - factor * m[k * n + j]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            x[k] = x[k] - m[k * n + j] * x[j]
        x[k] = x[k] * m[k * n + k]
    return singular
