# A law that is stated for one joint on codegen's scalars, and comes as a tape.

cdef enum:  # its first inputs; its memory, its tables and its constants follow
    SEEN_Q, SEEN_QD, MODELLED, FIRST_MEMORY
cdef enum:  # its first outputs; its next memory and then the command follow
    ENTERED_Q, ENTERED_QD, ENTERED_QDD, NEXT_MEMORY


@cython.final
cdef class TracedLaw(Law):
    """The tape's first stage gives what the scheme gets, if there is one; its second the command.

    Args:
        memory: At the start, shape (values, n).
        tables: Each of shape (rollouts, samples * n), or with one row for all.
        constants: Each of shape (rollouts, n), likewise.
    """

    cdef Scheme scheme
    cdef Program program
    cdef int remembered, n_tables
    cdef Rows* tables

    def __cinit__(self, move, Scheme scheme, tape, memory, tables, constants):
        self.allocate(move)
        cdef int n = self.n
        cdef Py_ssize_t samples = self.move.count
        self.scheme, self.program = scheme, Program(tape, n)
        self.remembered, self.n_tables = len(memory), len(tables)
        first_constant = FIRST_MEMORY + len(memory) + len(tables)
        if tape.inputs != first_constant + len(constants) or (
            scheme is not None and (scheme.n != n or scheme.samples < samples)
        ):
            raise ValueError("the move and the law do not fit the scheme")
        for k, row in enumerate(memory):
            copy_lanes(self.program.input(FIRST_MEMORY + k), self.arena.per_lane(row[None], n), n)
        for k, values in enumerate(constants):
            copy_lanes(self.program.input(first_constant + k), self.arena.per_lane(values, n), n)
        self.tables = <Rows*>self.arena.take(self.n_tables * sizeof(Rows))
        for k, values in enumerate(tables):
            self.tables[k] = self.arena.hold(values, max(len(values), 1), samples * n)

    cdef int control(self, const Reading* now, lanes* command) except -1 nogil:
        cdef lanes* memory = self.program.input(FIRST_MEMORY)
        cdef const lanes* x = self.program.output(ENTERED_Q)
        cdef lanes* modelled = self.program.input(MODELLED)
        cdef int k, n = self.n, size = self.remembered * self.n
        copy_lanes(self.program.input(SEEN_Q), now.q, n)
        copy_lanes(self.program.input(SEEN_QD), now.qd, n)
        for k in range(self.n_tables):  # whole tiles are loaded, so not into the registers
            load_rows(window(self.tables[k], 0, now.k * n), n, command)
            copy_lanes(memory + size + k * n, command, n)
        self.program.run(0)
        if self.scheme is not None:
            self.scheme.evaluate(now.k, False, state(x, x + n, x + 2 * n), modelled)
        self.program.run(1)
        copy_lanes(memory, self.program.output(NEXT_MEMORY), size)
        copy_lanes(command, self.program.output(NEXT_MEMORY) + size, n)
        return 0
