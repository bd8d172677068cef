# One sample of a host's commands, for a caller that streams them to real drives.


@cython.final
cdef class HostStep:
    """Runs a tape from q, qd, qdd, the modelled effort, its memory and its constants.

    The tape's first stage gives what goes into inverse dynamics. Its second gives the next memory
    and then the columns of the result.
    """

    cdef Solver solver
    cdef Program program
    cdef int remembered, columns
    cdef lanes* next_memory

    def __cinit__(self, Model model not None, tape, int remembered, constants):
        self.solver = Solver(model)
        cdef int n = self.solver.n
        self.program = Program(tape, n)
        self.remembered, self.columns = remembered, len(tape.outputs) - 3 - remembered
        if tape.inputs != 4 + remembered + len(constants):
            raise ValueError("expected a constant for each input")
        for k, values in enumerate(constants, 4 + remembered):
            self.program.registers[k] = self.solver.arena.per_lane(values[None], n)
        self.next_memory = self.solver.arena.columns(remembered * n)

    def __call__(self, q, qd, qdd):
        """Shape (n, columns); or None, unless each is a native array of n finite numbers."""
        cdef lanes** inputs = self.program.registers
        cdef int i, k, n = self.solver.n
        if not (
            load_one(q, n, inputs[0]) and load_one(qd, n, inputs[1]) and load_one(qdd, n, inputs[2])
        ):
            return None
        self.program.run(0)
        cdef State x = self.program.first_state()
        self.solver.inverse(x.q, x.qd, x.qdd, self.solver.found)
        copy_lanes(inputs[3], self.solver.found, n)
        self.program.run(1)
        result = new_matrix(n, self.columns)
        cdef double* cells = first_rows(result, n, self.columns).data
        for k in range(self.columns):
            column = self.program.output(3 + self.remembered + k)
            for i in range(n):
                cells[i * self.columns + k] = lane(column[i], 0)
        self.program.remember(3, inputs + 4, self.remembered, self.next_memory)
        return result
