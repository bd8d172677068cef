# The processors of a run of links under a scheme: the same for a whole robot and for one rank.

from cpython.pyport cimport PY_SSIZE_T_MAX


@cython.final
cdef class Plan:
    """The exact inward messages of a whole robot on the reference, which is known in advance.

    The reference's arrays have a column for each link.
    """

    cdef Model model
    cdef Samples reference
    cdef Tree tree
    cdef lanes* effort

    def __cinit__(self, Model model not None, q, qd, qdd):
        self.model = model
        self.reference = Samples(q, qd, qdd)
        if not model.whole or self.reference.n != model.n_own:
            raise ValueError("expected a whole robot and a column for each link")
        self.tree = model.new_tree(self.reference.arena, exact_rule())
        self.effort = self.reference.arena.columns(model.n_own)

    cdef void evaluate(self, Py_ssize_t k, bint stream) noexcept nogil:
        cdef State links = self.reference.load(k, stream)
        cdef Rule rule = exact_rule()
        rule.recorded = True
        place_joints(&self.tree, links.q)
        outward(&self.tree, rule, FIRST, links.qd, links.qdd)
        inward(&self.tree, rule, FIRST, self.effort)


@cython.final
cdef class Processors:
    """The outward and inward steps of a model's links.

    Args:
        model: The links, then their children on other ranks.
        columns: For each of these, its index in the whole robot.
        scheme: The rule for the buffers.
        block: Samples per message between ranks: 1, or a multiple of the vector width.
            With 1, the scheduler's channels make stale messages late, so a rank need not wait.
        depth: Blocks that may be between their outward and inward steps.
        wires: For a real bus: ``held(edge, inward)`` gives a wire's table, and ``format`` its
            numbers.
        plan: The reference's wrenches, for a scheme that sends deviations from them.
        predictor: A user's, for the inward wires.
    """

    cdef Model model
    cdef Arena arena
    cdef Tree tree
    cdef Rule rule
    cdef Plan plan
    cdef UserPredictor predictor
    cdef readonly list columns
    cdef readonly int block, depth
    cdef bint streams
    cdef Py_ssize_t samples  # the most that the wires and the plan cover
    # What a link keeps between its two steps, for every vector of samples that is under way
    cdef int slots
    cdef Pending* pending
    cdef Wrench* rates
    cdef Pose* poses

    def __cinit__(
        self, Model model not None, list columns not None, scheme, *, int block=1, int depth=1,
        wires=None, Plan plan=None, UserPredictor predictor=None,
    ):
        cdef size_t kept
        if depth < 1 or block < 1 or (block > 1 and (block % LANES or wires is not None)):
            raise ValueError("expected a block of one sample, or of whole vectors and no wires")
        if len(columns) != model.n_all or min(columns) < 0:
            raise ValueError("expected a column for each link")
        self.model = model
        self.columns = columns
        self.block = block
        self.depth = depth
        self.predictor = predictor
        self.samples = PY_SSIZE_T_MAX
        self.streams = wires is None
        self.arena = Arena()
        self.rule = read_rule(scheme)
        self.rule.wired = wires is not None
        self.tree = model.new_tree(self.arena, self.rule)
        self.tree.late_channels = block == 1 and not model.whole
        self.slots = depth * ((block + LANES - 1) // LANES)
        kept = <size_t>self.slots * model.n_all
        self.pending = <Pending*>self.arena.take(kept * sizeof(Pending))
        if self.rule.predictor == RATE:
            self.rates = <Wrench*>self.arena.take(kept * sizeof(Wrench))
        elif base_frame_order(self.rule):
            self.poses = <Pose*>self.arena.take(kept * sizeof(Pose))
        elif self.rule.predictor == DEVIATION:
            self.follow(plan)
        if wires is not None:
            self.connect(wires)

    cdef void follow(self, Plan plan) except *:
        if plan is None or max(self.columns) >= plan.tree.n_own:
            raise ValueError("expected a plan that has these links")
        self.plan = plan
        self.samples = plan.reference.count
        self.tree.planned = <const Wrench**>self.arena.take(self.tree.n_all * sizeof(Wrench*))
        for i, column in enumerate(self.columns):
            self.tree.planned[i] = wrenches_from(plan.tree, column)

    cdef void connect(self, wires) except *:
        """Open the wires that these links read."""
        cdef Tree* tree = &self.tree
        cdef Wire* wire
        cdef bint inward, stale
        tree.wires = <Wire*>self.arena.take(2 * tree.n_all * sizeof(Wire))
        if self.predictor is not None and tree.inward_size != WRENCH_SIZE:
            raise ValueError("a user's predictor takes a plain wrench")
        for index in range(2 * tree.n_all):
            edge, inward = divmod(index, 2)
            parent = tree.links[<int>edge].parent
            if parent == BASE or (parent == REMOTE if inward else edge >= tree.n_own):
                continue
            wire = &tree.wires[<int>index]
            wire.edge = self.columns[edge]
            wire.format.single, wire.format.step, wire.format.most = wires.format
            stale = self.rule.stale_inward if inward else self.rule.stale_outward
            size = tree.inward_size if inward else tree.outward_size
            held = wires.held(wire.edge, inward)
            open_wire(wire, self.arena, held, size, stale and is_remote(tree[0], edge))
            self.samples = min(self.samples, len(held))
            if inward and self.predictor is not None:
                wire.predictor = <PyObject*>self.predictor

    cdef inline Clock turn_to(self, Py_ssize_t k, bint stream) noexcept nogil:
        """Point the tree at the vector that starts with sample k."""
        cdef Py_ssize_t slot = 0
        if self.slots > 1:
            slot = (k // LANES if stream else k) % self.slots * self.tree.n_all
        self.tree.k = k
        self.tree.pending = self.pending + slot
        self.tree.rate = self.rates + slot if self.rates else NULL
        self.tree.pose = self.poses + slot if self.poses else NULL
        return clock_at(k, stream)

    cdef inline void outward(self, Py_ssize_t k, bint stream, State links) noexcept nogil:
        cdef Clock clock = self.turn_to(k, stream)
        place_joints(&self.tree, links.q)
        outward(&self.tree, self.rule, clock, links.qd, links.qdd)
        if self.poses:
            sweep_poses(&self.tree, self.rule)

    cdef inline void inward(self, Py_ssize_t k, bint stream, lanes* tau) noexcept nogil:
        cdef Clock clock = self.turn_to(k, stream)
        if self.tree.planned:
            self.plan.evaluate(k, stream)
        if self.poses:
            inward_in_base_frame(&self.tree, self.rule, clock, tau)
        else:
            inward(&self.tree, self.rule, clock, tau)

    cdef inline bint failed(self) noexcept nogil:
        return self.predictor is not None and self.predictor.failed

    def check(self):
        """Raise what a user's predictor raised."""
        if self.failed():
            raise self.predictor.error
