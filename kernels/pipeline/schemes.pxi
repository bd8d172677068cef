# Schemes on a whole robot: torques from a sequence of states, with memory between samples.


cdef class Scheme:
    cdef Arena arena
    cdef Model model
    cdef Coupling coupling
    cdef Tree* tree  # NULL if the links run elsewhere
    cdef readonly int n  # joints
    cdef Py_ssize_t samples  # the most that it can run for
    cdef const lanes* rest  # zeros, for a scheme that leaves the speeds out
    cdef bint streams  # whether the lanes may be consecutive samples

    cdef void allocate(self, Model model) except *:
        self.arena = Arena()
        self.model = model
        self.coupling = model.new_coupling(self.arena)
        self.n = model.n_joints
        self.samples = PY_SSIZE_T_MAX
        self.streams = True

    cdef int on_links(self, Py_ssize_t k, bint stream, State links, lanes* tau) except -1 nogil:
        """What each kind of scheme supplies: the links' efforts at sample k."""
        return 0

    cdef int evaluate(self, Py_ssize_t k, bint stream, State joints, lanes* tau) except -1 nogil:
        cdef Coupling* c = &self.coupling
        cdef const lanes* qd = self.rest if self.rest else joints.qd
        self.on_links(k, stream, link_state(c, joints), c.tau if c.mimics else tau)
        if c.mimics:
            project(c, tau)
        if self.model.transmission.count:
            add_drive_efforts(&self.model.transmission, qd, joints.qdd, tau)
        return 0

    def along(self, q, qd, qdd, out):
        """Fill `out` with the torques along a move, without the GIL."""
        cdef Py_ssize_t count = len(q)
        cdef Samples move = Samples(q, qd, qdd)
        cdef Rows tau_rows = rows_of(out, count, self.n, True)
        cdef lanes* tau = move.arena.columns(self.n)
        cdef bint stream = self.streams
        cdef Py_ssize_t k = 0
        if move.n != self.n or count > self.samples:
            raise ValueError("the move does not fit the scheme")
        with nogil:
            while k < count:
                if stream:
                    look_ahead(self.tree, move.q, move.qd, move.qdd, tau_rows, k, 0)
                self.evaluate(k, stream, move.load(k, stream), tau)
                store_rows(samples_from(tau_rows, k, stream), self.n, tau)
                k += LANES if stream else 1


@cython.final
cdef class Pipeline(Scheme):
    """Newton-Euler with buffers, all links in one process."""

    cdef Processors processors

    def __cinit__(self, Processors processors not None):
        if not processors.model.whole:
            raise ValueError("expected a whole robot")
        self.allocate(processors.model)
        self.processors = processors
        self.tree = &processors.tree
        self.samples = processors.samples
        self.streams = processors.streams

    cdef int on_links(self, Py_ssize_t k, bint stream, State links, lanes* tau) except -1 nogil:
        self.processors.outward(k, stream, links)
        self.processors.inward(k, stream, tau)
        if self.processors.failed():
            with gil:
                self.processors.check()
        return 0


@cython.final
cdef class Remote(Scheme):
    """The links run elsewhere, such as on MPI ranks. It serves one rollout.

    Args:
        model: The whole robot.
        exchange: Called at each sample, to fill `tau` from `states`.
        states: The links' q, qd and qdd, shape (3, links).
        tau: The links' efforts, shape (1, links).
    """

    cdef object exchange
    cdef Rows states, efforts

    def __cinit__(self, Model model not None, exchange, states, tau):
        self.allocate(model)
        self.streams = False
        self.exchange = exchange
        self.states = self.arena.hold(states, 3, model.n_own, True)
        self.efforts = self.arena.hold(tau, 1, model.n_own)

    cdef int on_links(self, Py_ssize_t k, bint stream, State links, lanes* tau) except -1 nogil:
        cdef int n = self.coupling.n_links
        store_rows(single_row(self.states, 0), n, links.q)
        store_rows(single_row(self.states, 1), n, links.qd)
        store_rows(single_row(self.states, 2), n, links.qdd)
        with gil:
            self.exchange()
        load_rows(self.efforts, n, tau)
        return 0


@cython.final
cdef class Bejczy(Scheme):
    """Gravity plus a thinned mass matrix times qdd: its diagonal and the given pairs."""

    cdef Solver solver
    cdef int n_pairs
    cdef int* pairs

    def __cinit__(self, Model model not None, pairs):
        self.allocate(model)
        self.solver = Solver(model)
        self.tree = &self.solver.tree
        self.rest = self.solver.zeros
        pairs = sorted({(max(pair), min(pair)) for pair in pairs})
        self.n_pairs = len(pairs)
        self.pairs = <int*>self.arena.take(2 * self.n_pairs * sizeof(int))
        for k, (j, i) in enumerate(pairs):
            if not 0 <= i < j < model.n_own:
                raise ValueError("expected pairs of different links")
            self.pairs[2 * k] = i
            self.pairs[2 * k + 1] = j

    cdef int on_links(self, Py_ssize_t k, bint stream, State links, lanes* tau) except -1 nogil:
        cdef Tree* tree = self.tree
        cdef const lanes* qdd = links.qdd
        cdef Joint* joints = self.solver.joints
        cdef lanes* column = self.solver.coupling.tau
        cdef const lanes* zeros = self.solver.zeros
        cdef int i, j, pair
        newton_euler(tree, links.q, zeros, zeros, tau)
        composite_columns(tree, self.solver.branches, joints)
        for i in range(tree.n_own):
            tau[i] = tau[i] + mass_diagonal(tree, joints, i) * qdd[i]
        for pair in range(self.n_pairs):
            i = self.pairs[2 * pair]
            j = self.pairs[2 * pair + 1]
            if pair == 0 or j != self.pairs[2 * pair - 1]:
                mass_column(tree, joints, j, column)
            tau[i] = tau[i] + column[i] * qdd[j]
            tau[j] = tau[j] + column[i] * qdd[i]
        return 0
