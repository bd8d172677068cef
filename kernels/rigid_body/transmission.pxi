# Drives that turn with several joints, as in a differential wrist. Their speed is w = T qd, and
# they add T' u to the joints' efforts. They act on the joints, after the links' sweeps.

cdef struct Transmission:
    int count  # of such drives; the others stay with their links
    int n_joints
    const Link* drives  # for their drive terms alone
    const double* ratios  # their rows of T


cdef inline lanes drive_speed(const Transmission* t, int k, const lanes* qd) noexcept nogil:
    cdef const double* ratios = t.ratios + k * t.n_joints
    cdef lanes total = splat(0.0)
    cdef int j
    for j in range(t.n_joints):
        if ratios[j]:
            total = total + qd[j] * ratios[j]
    return total


cdef void add_drive_efforts(
    const Transmission* t, const lanes* qd, const lanes* qdd, lanes* tau
) noexcept nogil:
    cdef lanes w, u
    cdef int k, j
    for k in range(t.count):
        w = drive_speed(t, k, qd)
        u = drive_effort(&t.drives[k], w, drive_speed(t, k, qdd)) + friction_effort(&t.drives[k], w)
        for j in range(t.n_joints):
            if t.ratios[k * t.n_joints + j]:
                tau[j] = tau[j] + u * t.ratios[k * t.n_joints + j]


cdef void add_drive_term(const Transmission* t, int k, lanes size, lanes* matrix) noexcept nogil:
    """matrix += size r r', with r the drive's ratios."""
    cdef Py_ssize_t n = t.n_joints, i, j
    cdef const double* r = t.ratios + k * n
    for i in range(n):
        for j in range(n if r[i] else 0):
            matrix[i * n + j] = matrix[i * n + j] + size * (r[i] * r[j])


cdef void multiply(
    int n, const double* matrix, bint transposed, const lanes* x, Py_ssize_t step, lanes* y
) noexcept nogil:
    """y = matrix x, or matrix' x, with x's entries `step` apart."""
    cdef double entry
    cdef Py_ssize_t i, j
    for i in range(n):
        y[i] = splat(0.0)
        for j in range(n):
            entry = matrix[j * n + i] if transposed else matrix[i * n + j]
            if entry:
                y[i] = y[i] + x[j * step] * entry
