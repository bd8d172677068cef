# Control: laws that turn a reading into a command for each joint.
#
# A law serves one run, since it keeps that run's memory.

from libc.stdint cimport int64_t


cdef class Law:
    cdef Arena arena
    cdef Move move
    cdef int n

    cdef void allocate(self, move) except *:
        self.move = read_move(move)
        self.arena = self.move.arena
        self.n = self.move.n

    cdef int control(self, const Reading* now, lanes* command) except -1 nogil:
        """What each kind of law supplies."""
        return 0

    def __call__(self, Py_ssize_t k, double t, q, qd, wrench):
        """One sample of one rollout. The arrays have one row, and so has the result."""
        cdef Arena scratch = Arena()
        cdef lanes* command = scratch.columns(self.n)
        cdef Reading now
        if not 0 <= k < self.move.count:
            raise ValueError("the sample lies outside the move")
        now.k, now.t, now.wrench = k, t, read_wrenches(wrench)
        now.q, now.qd = scratch.per_lane(q, self.n), scratch.per_lane(qd, self.n)
        self.control(&now, command)
        return as_rows(command, 1, self.n)


@cython.final
cdef class UserLaw(Law):
    """Calls ``function(k, t, q, qd, wrench)`` for one rollout, with arrays as in a call."""

    cdef object function

    def __cinit__(self, move, function):
        self.allocate(move)
        self.function = function

    cdef int control(self, const Reading* now, lanes* command) except -1 nogil:
        with gil:
            q, qd = as_rows(now.q, 1, self.n), as_rows(now.qd, 1, self.n)
            output = self.function(now.k, now.t, q, qd, as_rows(<const lanes*>&now.wrench, 1, 6))
            load_rows(rows_of(output, 1, self.n, False), self.n, command)
        return 0


ctypedef void (*ForeignStep)(void*, int64_t, const double*, const double*, double*) noexcept nogil


@cython.final
cdef class ForeignLaw(Law):
    """Calls the C function ``step(context, k, q, qd, command)`` for one rollout.

    Args:
        step, context: Addresses.
        owner: What keeps them alive.
    """

    cdef ForeignStep step
    cdef void* context
    cdef double* numbers

    def __cinit__(self, move, size_t step, size_t context, owner):
        self.allocate(move)
        self.arena.held.append(owner)
        self.step, self.context = <ForeignStep>step, <void*>context
        self.numbers = <double*>self.arena.take(3 * self.n * sizeof(double))

    cdef int control(self, const Reading* now, lanes* command) except -1 nogil:
        cdef double* q = self.numbers
        cdef int i, n = self.n
        for i in range(n):
            q[i], q[n + i] = lane(now.q[i], 0), lane(now.qd[i], 0)
        self.step(self.context, now.k, q, q + n, q + 2 * n)
        for i in range(n):
            command[i] = splat(q[2 * n + i])
        return 0
