# Exact dynamics of a whole robot, for one sample or a batch.

cdef enum:
    NOT_FINITE = -2  # a batch's status; otherwise NONE, or the joint that moves no inertia

STATUS_OK = NONE


@cython.final
cdef class Solver:
    """Working memory for a model. One thread may use it at a time."""

    cdef Model model
    cdef Variation variation  # None if the links are the model's
    cdef const Specialized* specialized  # inverse and forward
    cdef Rows parameters, payload  # of a batch, where they differ between its samples
    cdef Arena arena
    cdef Tree tree
    cdef Coupling coupling
    cdef int n  # joints
    cdef lanes* mass  # NULL unless mimics or drives couple joints
    cdef Inertia* branches
    cdef Joint* joints
    cdef lanes* zeros
    cdef lanes* q
    cdef lanes* qd
    cdef lanes* given  # qdd or tau
    cdef lanes* found  # tau or qdd
    cdef lanes* load

    def __cinit__(self, Model model not None, Variation variation=None):
        if not model.whole:
            raise ValueError("expected a whole robot")
        self.model = model
        self.n = model.n_joints
        self.arena = Arena()
        self.tree = model.new_tree(self.arena, exact_rule())
        self.variation, self.specialized = variation, model.in_double
        if variation is not None:
            if variation.n_links != model.n_own:
                raise ValueError("expected a variation of this model")
            self.tree.links, self.specialized = variation.links, model.for_any_links
        self.coupling = model.new_coupling(self.arena)
        if model.mimics or model.transmission.count:
            self.mass = self.arena.columns(self.n * self.n)
        self.branches = <Inertia*>self.arena.take(model.n_own * sizeof(Inertia))
        self.joints = <Joint*>self.arena.take(model.n_own * sizeof(Joint))
        self.zeros = self.arena.columns(model.n_own)
        self.q = self.arena.columns(self.n)
        self.qd = self.arena.columns(self.n)
        self.given = self.arena.columns(self.n)
        self.load = self.arena.columns(self.n)
        self.found = self.arena.columns(self.n + 1)
        self.look_nowhere()

    cdef inline bint run_specialized(
        self, bint forward, const lanes* q, const lanes* qd, const lanes* given,
        const lanes* armature, lanes* found,
    ) noexcept nogil:
        """False if the robot has no kernels of its own, or if they doubt their result."""
        cdef Specialized kernel = self.specialized[forward]
        if not kernel:
            return False
        kernel(q, qd, given, armature, self.tree.links, self.tree.ahead.rows, found)
        return not not_below(splat(0.0), found[self.n])

    cdef inline void inverse(
        self, const lanes* q, const lanes* qd, const lanes* qdd, lanes* tau
    ) noexcept nogil:
        if not self.run_specialized(False, q, qd, qdd, self.zeros, tau):
            self.generic_inverse(q, qd, qdd, tau)

    cdef inline int forward(
        self, const lanes* q, const lanes* qd, const lanes* tau, const lanes* armature, lanes* qdd
    ) noexcept nogil:
        """`armature` adds to the mass matrix's diagonal. Returns a singular joint, or NONE."""
        if self.run_specialized(True, q, qd, tau, armature, qdd):
            return NONE
        return self.generic_forward(q, qd, tau, armature, qdd)

    cdef inline void generic_inverse(
        self, const lanes* q, const lanes* qd, const lanes* qdd, lanes* tau
    ) noexcept nogil:
        cdef Coupling* c = &self.coupling
        if c.mimics:
            link_state(c, state(q, qd, qdd))
            newton_euler(&self.tree, c.q, c.qd, c.qdd, c.tau)
            project(c, tau)
        else:
            newton_euler(&self.tree, q, qd, qdd, tau)
        if self.model.transmission.count:
            add_drive_efforts(&self.model.transmission, qd, qdd, tau)

    cdef void fill_mass(self) noexcept nogil:
        """After `place_joints`."""
        cdef const Transmission* t = &self.model.transmission
        cdef int k
        composite_columns(&self.tree, self.branches, self.joints)
        coupled_mass(&self.coupling, &self.tree, self.joints, self.mass)
        for k in range(t.count):
            add_drive_term(t, k, t.drives[k].armature, self.mass)

    cdef int generic_forward(
        self, const lanes* q, const lanes* qd, const lanes* tau, const lanes* armature, lanes* qdd
    ) noexcept nogil:
        cdef int i
        if self.mass:  # the couplings close loops, so solve M qdd = tau - bias
            self.generic_inverse(q, qd, self.zeros, qdd)
            self.fill_mass()
            for i in range(self.n):
                qdd[i] = tau[i] - qdd[i]
                self.mass[i * (self.n + 1)] = self.mass[i * (self.n + 1)] + armature[i]
            return solve_symmetric(self.n, self.mass, qdd)
        exact_outward(&self.tree, q, qd, self.zeros)
        cdef int singular = articulate(&self.tree, self.branches, self.joints, tau, armature)
        accelerate(&self.tree, self.joints, qdd)
        return singular

    cdef inline int solve(self, bint forward) noexcept nogil:
        """From `q`, `qd` and `given` to `found`. Returns a status."""
        cdef int n = self.n
        cdef int status = NONE
        if self.run_specialized(forward, self.q, self.qd, self.given, self.zeros, self.found):
            return NONE
        if forward:
            status = self.generic_forward(self.q, self.qd, self.given, self.zeros, self.found)
        else:
            self.generic_inverse(self.q, self.qd, self.given, self.found)
        # Every input reaches its own joint's result, so only then need they be looked at.
        if all_finite(self.found, n) or (
            all_finite(self.q, n) and all_finite(self.qd, n) and all_finite(self.given, n)
        ):
            return status
        return NOT_FINITE

    cdef int solve_rows(self, bint forward, Rows q, Rows qd, Rows given, Rows found) noexcept nogil:
        cdef Py_ssize_t k = 0
        cdef int n = self.n
        cdef int status
        cdef bint whole
        while k < q.count:
            # A tile of narrow rows reaches into the rows after them.
            whole = (q.count - k - LANES) * n >= max(LANES - n, 0)
            if whole:
                look_ahead(&self.tree, q, qd, given, found, k, 0)
            take_rows(q, k, whole, self.q)
            take_rows(qd, k, whole, self.qd)
            take_rows(given, k, whole, self.given)
            if self.parameters.data or self.payload.data:
                if not self.variation.load(self.parameters, self.payload, k):
                    return NOT_FINITE
            status = self.solve(forward)
            if status != NONE:
                return status
            if whole:
                store_whole_rows(window(found, k, 0), n, self.found)
            else:
                store_rows(window(found, k, 0), n, self.found)
            k += LANES
        self.look_nowhere()
        return NONE

    cdef inline void look_nowhere(self) noexcept nogil:
        cdef int i
        self.tree.ahead.stride = 0
        for i in range(4):
            self.tree.ahead.rows[i] = <double*>self.found

    def batch(self, bint forward, q, qd, given, out, parameters=None, payload=None):
        """Inverse or forward dynamics of (samples, n) arrays, without the GIL.

        With a variation, the last two may hold its inputs for each sample.
        """
        cdef Py_ssize_t count = len(q)
        if parameters is not None and self.variation is not None:
            self.parameters = rows_of(parameters, count, self.variation.n_inputs - 1, False)
        if payload is not None and self.variation is not None:
            self.payload = rows_of(payload, count, 1, False)
            if parameters is None:
                self.variation.take_payload_apart()
        cdef Rows q_rows = rows_of(q, count, self.n, False)
        cdef Rows qd_rows = rows_of(qd, count, self.n, False)
        cdef Rows given_rows = rows_of(given, count, self.n, False)
        cdef Rows found_rows = rows_of(out, count, self.n, True)
        cdef int status
        with nogil:
            status = self.solve_rows(forward, q_rows, qd_rows, given_rows, found_rows)
        self.parameters.data = self.payload.data = NULL
        return status

    def quick(self, bint forward, q, qd, given, out):
        """The same for one sample or a few. None if anything is out of the ordinary.

        This keeps the GIL, so all threads can share one solver for it.
        """
        cdef int ndim = 1 if is_native(q, 1) else 2
        cdef Py_ssize_t count = few_rows(q, ndim, self.n)
        if not 0 < count == few_rows(qd, ndim, self.n) == few_rows(given, ndim, self.n):
            return None
        cdef Rows a = first_rows(q, count, self.n)
        cdef Rows b = first_rows(qd, count, self.n)
        cdef Rows c = first_rows(given, count, self.n)
        if out is None:
            out = cnp.PyArray_EMPTY(ndim, cnp.PyArray_DIMS(<cnp.ndarray>q), cnp.NPY_DOUBLE, 0)
        elif few_rows(out, ndim, self.n) != count or not cnp.PyArray_ISWRITEABLE(<cnp.ndarray>out):
            return None
        cdef Rows found = first_rows(out, count, self.n)
        if count > LANES and (overlap(found, a) or overlap(found, b) or overlap(found, c)):
            return None
        return out if self.solve_rows(forward, a, b, c, found) == NONE else None

    def quick_loaded(self, bint forward, q, qd, given, out, external, dict frames not None):
        """`quick` for one sample, with wrenches on frames whose `Kinematics` are at hand."""
        cdef int n = self.n
        cdef int i
        if type(external) is not dict or not (
            load_one(q, n, self.q) and load_one(qd, n, self.qd) and load_one(given, n, self.given)
        ):
            return None
        memset(self.load, 0, n * sizeof(lanes))
        for name, value in (<dict>external).items():
            frame = frames.get(name)
            if frame is None or not (<Kinematics?>frame).add_one_load(self.q, value, self.load, n):
                return None
        if out is None:
            out = cnp.PyArray_EMPTY(1, cnp.PyArray_DIMS(<cnp.ndarray>q), cnp.NPY_DOUBLE, 0)
        elif not (few_rows(out, 1, n) and cnp.PyArray_ISWRITEABLE(<cnp.ndarray>out)):
            return None
        for i in range(n if forward else 0):
            self.given[i] = self.given[i] + self.load[i]
        if self.solve(forward) != NONE:
            return None
        for i in range(0 if forward else n):
            self.found[i] = self.found[i] - self.load[i]
        store_rows(first_rows(out, 1, n), n, self.found)
        return out

    def quick_mass(self, q):
        """The mass matrix of one sample, or None."""
        if not load_one(q, self.n, self.q):
            return None
        matrix = new_matrix(self.n, self.n)
        self.store_mass_matrices(first_rows(matrix, 1, self.n * self.n))
        return matrix

    cdef void store_mass_matrices(self, Rows matrices) noexcept nogil:
        cdef Py_ssize_t n = self.n
        cdef Coupling* c = &self.coupling
        cdef int i
        place_joints(&self.tree, link_state(c, state(self.q, self.zeros, self.zeros)).q)
        if self.mass:
            self.fill_mass()
            store_rows(matrices, n * n, self.mass)
            return
        composite_columns(&self.tree, self.branches, self.joints)
        for i in range(n):
            mass_column(&self.tree, self.joints, i, self.found)
            store_rows(window(matrices, 0, i * n), i + 1, self.found)
        mirror(matrices, n)

    def mass_matrices(self, q, out):
        """Fill `out`, of shape (samples, n * n), without the GIL."""
        cdef Rows q_rows = rows_of(q, len(q), self.n, False)
        cdef Rows matrices = rows_of(out, len(q), <Py_ssize_t>self.n * self.n, True)
        cdef Py_ssize_t k = 0
        with nogil:
            while k < q_rows.count:
                load_rows(window(q_rows, k, 0), self.n, self.q)
                self.store_mass_matrices(window(matrices, k, 0))
                k += LANES


cdef inline void take_rows(Rows rows, Py_ssize_t k, bint whole, lanes* target) noexcept nogil:
    if whole:
        load_whole_rows(window(rows, k, 0), rows.stride, target)
    else:
        load_rows(window(rows, k, 0), rows.stride, target)


cdef inline bint overlap(Rows a, Rows b) noexcept:
    return a.data < b.data + b.count * b.stride and b.data < a.data + a.count * a.stride


cdef void mirror(Rows matrices, Py_ssize_t n) noexcept nogil:
    """Copy each matrix's lower triangle to its upper one."""
    cdef Py_ssize_t k, i, j
    cdef double* m
    for k in range(matrices.count):
        m = matrices.data + k * matrices.stride
        for i in range(n):
            for j in range(i):
                m[j * n + i] = m[i * n + j]
