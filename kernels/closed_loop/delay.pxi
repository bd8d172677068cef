# Delay: each joint's command acts some time after its sample, and until the next one does.


@cython.final
cdef class Delay:
    """A queue of commands for each joint.

    Args:
        move: For its sample times.
        seconds: From a sample to its command, for each joint.
        initial: What acts until the first command, shape (rollouts, n).
    """

    cdef Move move
    cdef int n
    cdef const double* seconds
    cdef double tolerance  # times that differ by less are one
    cdef Py_ssize_t depth, newest
    cdef lanes* queued  # a ring of `depth` samples, a power of two
    cdef Py_ssize_t* waiting  # for each joint, the oldest sample that has yet to act
    cdef lanes* acting

    def __cinit__(self, move, seconds, initial):
        cdef Py_ssize_t k, oldest = 0
        cdef double longest = max(seconds.tolist())
        self.move = read_move(move)
        cdef Arena arena = self.move.arena
        cdef const double* t = self.move.t
        self.n = self.move.n
        self.seconds = arena.values(seconds, self.n)
        self.tolerance = 1e-9 * self.move.mean_period()
        self.depth = 1
        for k in range(self.move.count if longest > 0 else 0):
            while t[k] - t[oldest] > longest:
                oldest += 1
            while self.depth < k - oldest + 2:
                self.depth *= 2
        self.queued = <lanes*>arena.take(self.depth * self.n * sizeof(lanes))
        self.waiting = <Py_ssize_t*>arena.take(self.n * sizeof(Py_ssize_t))
        self.acting = arena.per_lane(initial, self.n)

    cdef inline lanes* slot(self, Py_ssize_t k) noexcept nogil:
        return self.queued + (k & (self.depth - 1)) * self.n

    cdef inline void queue(self, Py_ssize_t k, const lanes* command) noexcept nogil:
        self.newest = k
        copy_lanes(self.slot(k), command, self.n)

    cdef double release(self, double now) noexcept nogil:
        """Let what is due act. Return when that next changes, or the period's end if sooner.

        Times count from the newest sample.
        """
        cdef const double* t = self.move.t
        cdef double until = self.move.period(self.newest)
        cdef double due
        cdef Py_ssize_t k
        cdef int i
        if self.depth == 1:
            self.acting = self.queued
            return until
        for i in range(self.n):
            for k in range(self.waiting[i], self.newest + 1):
                due = t[k] - t[self.newest] + self.seconds[i]
                if due > now + self.tolerance:
                    if due < until - self.tolerance:
                        until = due
                    break
                self.acting[i] = self.slot(k)[i]
                self.waiting[i] = k + 1
        return until
