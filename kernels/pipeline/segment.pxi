# One rank's run of links. It reads and writes messages; the scheduler carries them.

cdef struct Edge:  # between this rank and another
    int link  # the child's place in this rank's table
    int column  # and in the arrays of the whole robot
    Rows outward  # a row for each number of the message, a column for each sample
    Rows inward
    Rows positions  # a child's q along the move, if the arrays lack its column


cdef inline void read_message(Rows message, Py_ssize_t k, void* target) noexcept nogil:
    """Copy a message, from sample k on, into lanes."""
    cdef int count = min(message.stride - k, <Py_ssize_t>LANES)
    cdef int row
    for row in range(message.count):
        (<lanes*>target)[row] = load_part(message.data + row * message.stride + k, count)


cdef inline void write_message(Rows message, Py_ssize_t k, const void* source) noexcept nogil:
    cdef int count = min(message.stride - k, <Py_ssize_t>LANES)
    cdef int row
    for row in range(message.count):
        store_part(message.data + row * message.stride + k, (<lanes*>source)[row], count)


@cython.final
cdef class Segment:
    """Runs the processors of some consecutive links, a block of samples at a time.

    Attributes:
        messages: (column, has remote parent, outward array, inward array) per edge to
            another rank.
    """

    cdef readonly list messages
    cdef readonly Processors processors
    cdef readonly int block, depth
    cdef Arena arena
    cdef Tree* tree
    cdef Edge* edges
    cdef int n_inner, n_edges  # edges[:n_inner] lead to parents, the others to children
    cdef int first_column, n_columns
    cdef lanes* q
    cdef lanes* qd
    cdef lanes* qdd
    cdef lanes* tau

    def __cinit__(self, Processors processors not None):
        cdef Tree* tree = &processors.tree
        cdef Edge* edge
        columns = processors.columns
        self.processors = processors
        self.tree = tree
        self.block = processors.block
        self.depth = processors.depth
        self.first_column = columns[0]
        self.n_columns = max(max(columns) + 1, self.first_column + tree.n_own)
        self.arena = Arena()
        self.q = self.arena.columns(tree.n_all)
        self.qd = self.arena.columns(tree.n_all)
        self.qdd = self.arena.columns(tree.n_all)
        self.tau = self.arena.columns(tree.n_all)

        inner = [i for i in range(tree.n_own) if tree.links[i].parent == REMOTE]
        ends = inner + list(range(tree.n_own, tree.n_all))
        self.n_inner = len(inner)
        self.n_edges = len(ends)
        self.edges = <Edge*>self.arena.take(self.n_edges * sizeof(Edge))
        self.messages = []
        for e, i in enumerate(ends):
            motion = np.zeros((tree.outward_size, self.block))
            load = np.zeros((tree.inward_size, self.block))
            edge = &self.edges[e]
            edge.link = i
            edge.column = columns[i]
            edge.outward = self.arena.hold(motion, tree.outward_size, self.block, True)
            edge.inward = self.arena.hold(load, tree.inward_size, self.block, True)
            self.messages.append((columns[i], e < self.n_inner, motion, load))

    def use_own_columns(self, list positions not None):
        """Take arrays of this rank's columns alone, and its children's q from `positions`."""
        if len(positions) != self.n_edges - self.n_inner:
            raise ValueError("expected a column for each child on another rank")
        self.first_column, self.n_columns = 0, self.tree.n_own
        for e, column in enumerate(positions, self.n_inner):
            self.edges[e].positions = self.arena.hold(column, len(column), 1)
            self.processors.samples = min(self.processors.samples, len(column))

    cdef Rows block_of(self, Py_ssize_t index, array, Py_ssize_t row, bint written) except *:
        cdef Py_ssize_t width = cnp.PyArray_DIM(<cnp.ndarray>array, 1) if is_native(array, 2) else 0
        cdef Rows rows = rows_of(array, len(array), width, written)
        if not 0 <= row < rows.count or width < self.n_columns:
            raise ValueError("the block lies outside the array")
        rows.data += row * rows.stride
        rows.count = min(rows.count - row, <Py_ssize_t>self.block)
        if not 0 <= index <= (self.processors.samples - rows.count) // self.block:
            raise ValueError("the block lies outside the move")
        return rows

    def outward(self, Py_ssize_t index, q, qd, qdd, Py_ssize_t row):
        """Run block `index`, found at `row` of the whole robot's arrays, from base to tip."""
        cdef Rows q_rows = self.block_of(index, q, row, False)
        cdef Rows qd_rows = self.block_of(index, qd, row, False)
        cdef Rows qdd_rows = self.block_of(index, qdd, row, False)
        cdef bint stream = self.block > 1
        cdef int n = self.tree.n_own
        cdef Rows column
        cdef int v, e, k
        cdef Edge* edge
        if not q_rows.count == qd_rows.count == qdd_rows.count:
            raise ValueError("expected arrays of one length")
        for v in range((q_rows.count + LANES - 1) // LANES):
            k = v * LANES
            if stream:
                look_ahead(self.tree, q_rows, qd_rows, qdd_rows, qdd_rows, k, self.first_column)
            load_rows(window(q_rows, k, self.first_column), n, self.q)
            load_rows(window(qd_rows, k, self.first_column), n, self.qd)
            load_rows(window(qdd_rows, k, self.first_column), n, self.qdd)
            for e in range(self.n_edges):
                edge = &self.edges[e]
                if e < self.n_inner:
                    read_message(edge.outward, k, motion_to(self.tree[0], edge.link))
                elif edge.positions.data:  # the parent turns a child's wrench by the child's q
                    column = window(edge.positions, index * self.block + k, 0)
                    self.q[edge.link] = load_part(column.data, column.count)
                else:
                    load_rows(window(q_rows, k, edge.column), 1, &self.q[edge.link])
            self.processors.outward(
                index * self.block + k, stream, state(self.q, self.qd, self.qdd)
            )
            for e in range(self.n_inner, self.n_edges):
                edge = &self.edges[e]
                write_message(edge.outward, k, motion_to(self.tree[0], edge.link))

    def inward(self, Py_ssize_t index, tau, Py_ssize_t row):
        """Run block `index` from tip to base. It fills this rank's columns of `tau`."""
        cdef Rows tau_rows = self.block_of(index, tau, row, True)
        cdef bint stream = self.block > 1
        cdef int v, e, k
        cdef Edge* edge
        for v in range((tau_rows.count + LANES - 1) // LANES):
            k = v * LANES
            for e in range(self.n_inner, self.n_edges):
                edge = &self.edges[e]
                read_message(edge.inward, k, wrenches_from(self.tree[0], edge.link))
            if stream:
                for e in range(self.tree.n_own):
                    prefetch(
                        tau_rows.data + self.first_column,
                        (k + LANES + e % LANES) * tau_rows.stride + e // LANES * LANES,
                    )
            self.processors.inward(index * self.block + k, stream, self.tau)
            store_rows(window(tau_rows, k, self.first_column), self.tree.n_own, self.tau)
            for e in range(self.n_inner):
                edge = &self.edges[e]
                write_message(edge.inward, k, wrenches_from(self.tree[0], edge.link))
