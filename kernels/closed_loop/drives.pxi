# From a command to a motor's effort.

from libc.math cimport expm1


cdef struct CurrentLoop:  # tau' = rate (demand - tau), solved exactly for a constant demand
    lanes effort  # tau
    lanes demand
    lanes mean_share, end_share  # of the first difference between the two, over a step


@cython.final
cdef class Drives:
    """Each demands clip(gain command - stiffness q - damping qd) of its current loop.

    An analogue position servo has gain = stiffness, and a drive that takes efforts has a gain
    of 1 alone. A digital one has `ticks` in each sample, at which it reads its sensors.

    Args:
        loop: Has those three, of shape (rollouts, n), and the ticks; 0 if it is analogue.
        rate: Of each current loop, in rad/s; infinite if it is instant.
        effort: What the motors give at the start.
    """

    cdef Arena arena
    cdef int n
    cdef const lanes* gain
    cdef const lanes* stiffness
    cdef const lanes* damping
    cdef const double* limit
    cdef const double* rate
    cdef bint analogue  # whether the effort changes between commands
    cdef CurrentLoop* currents  # NULL if all are instant
    cdef double step
    cdef int ticks

    def __cinit__(self, loop, limit, rate, effort):
        self.arena = Arena()
        self.n = len(limit)
        self.gain = self.arena.per_lane(loop.gain, self.n)
        self.stiffness = self.arena.per_lane(loop.stiffness, self.n)
        self.damping = self.arena.per_lane(loop.damping, self.n)
        self.limit, self.rate = self.arena.values(limit, self.n), self.arena.values(rate, self.n)
        self.ticks = loop.ticks
        for i in range(0 if self.ticks else self.n):
            self.analogue |= not_below(self.stiffness[i] + self.damping[i], splat(1e-300)) != 0
        cdef const lanes* first = self.arena.per_lane(effort, self.n)
        if np.isfinite(rate).any():
            self.currents = <CurrentLoop*>self.arena.take(self.n * sizeof(CurrentLoop))
            for i in range(self.n):
                self.currents[i].effort = clipped(first[i], -self.limit[i], self.limit[i])

    cdef inline lanes demand(self, int i, lanes command, lanes q, lanes qd) noexcept nogil:
        cdef lanes wanted = self.gain[i] * command - (self.stiffness[i] * q + self.damping[i] * qd)
        return clipped(wanted, -self.limit[i], self.limit[i])

    cdef inline lanes between_ticks(self, int i, lanes held, lanes q, lanes qd) noexcept nogil:
        """A digital drive holds what it demanded at its last tick."""
        return held if self.ticks else self.demand(i, held, q, qd)

    cdef void set_step(self, double h) noexcept nogil:
        cdef double settled
        cdef int i
        if self.currents and fabs(h - self.step) > 1e-9 * h:
            self.step = h
            for i in range(self.n):
                settled = -expm1(-self.rate[i] * h)
                self.currents[i].mean_share = splat(settled / (self.rate[i] * h))
                self.currents[i].end_share = splat(1.0 - settled)

    cdef inline lanes mean_effort(self, int i, lanes demand) noexcept nogil:
        if not self.currents:
            return demand
        self.currents[i].demand = demand
        return demand + (self.currents[i].effort - demand) * self.currents[i].mean_share

    cdef inline void end_step(self) noexcept nogil:
        cdef CurrentLoop* loop
        cdef int i
        for i in range(self.n if self.currents else 0):
            loop = &self.currents[i]
            loop.effort = loop.demand + (loop.effort - loop.demand) * loop.end_share
