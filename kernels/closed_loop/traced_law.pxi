# A law that is stated for one joint on codegen's scalars, and comes as a tape.

cdef enum:  # its first inputs; its memory, its tables and its constants follow
    SEEN_Q, SEEN_QD, MODELLED, FIRST_MEMORY
cdef enum:  # among its outputs, after the q, qd and qdd for the scheme; the command comes last
    NEXT_MEMORY = 3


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
    cdef lanes* next_memory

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
        cdef lanes** inputs = self.program.registers
        for k, row in enumerate(memory):
            inputs[FIRST_MEMORY + k] = self.arena.per_lane(row[None], n)
        for k, values in enumerate(constants):
            inputs[first_constant + k] = self.arena.per_lane(values, n)
        self.tables = <Rows*>self.arena.take(self.n_tables * sizeof(Rows))
        for k, values in enumerate(tables):
            self.tables[k] = self.arena.hold(values, max(len(values), 1), samples * n)
            inputs[FIRST_MEMORY + self.remembered + k] = self.arena.columns(n)
        self.next_memory = self.arena.columns(self.remembered * n)

    cdef int control(self, const Reading* now, lanes* command) except -1 nogil:
        cdef lanes** inputs = self.program.registers
        cdef lanes** memory = inputs + <int>FIRST_MEMORY
        cdef int k, n = self.n
        cdef State entered
        inputs[<int>SEEN_Q], inputs[<int>SEEN_QD] = now.q, now.qd
        for k in range(self.n_tables):
            load_rows(window(self.tables[k], 0, now.k * n), n, memory[self.remembered + k])
        self.program.run(0)
        if self.scheme is not None:
            entered = self.program.first_state()
            self.scheme.evaluate(now.k, False, entered, inputs[<int>MODELLED])
        self.program.run(1)
        copy_lanes(command, self.program.output(NEXT_MEMORY + self.remembered), n)
        self.program.remember(NEXT_MEMORY, memory, self.remembered, self.next_memory)
        return 0
