# What a digital drive does between the samples, which their mean efforts do not show.


@cython.final
cdef class Ticks:
    """Sums over the ticks of a run, for each joint."""

    cdef Drives drives
    cdef lanes* last  # the motor's effort
    cdef lanes* total  # of those within the period
    cdef lanes* clamped  # how many of its demands were at the limit
    cdef lanes* variance  # about each period's mean
    cdef lanes* changes  # squared, from one tick to the next
    cdef lanes* saturated  # the periods in which most were

    def __cinit__(self, Drives drives not None):
        cdef int n = drives.n
        self.drives = drives
        self.last, self.total = drives.arena.columns(n), drives.arena.columns(n)
        self.clamped, self.variance = drives.arena.columns(n), drives.arena.columns(3 * n)
        self.changes, self.saturated = self.variance + n, self.variance + 2 * n

    cdef void count(self, int tick, const lanes* demand) noexcept nogil:
        """After the drives have acted on that tick's demand."""
        cdef lanes effort, zero = splat(0.0), one = splat(1.0)
        cdef int i, ticks = self.drives.ticks
        for i in range(self.drives.n):
            effort = self.drives.currents[i].effort if self.drives.currents else demand[i]
            if not tick:
                self.last[i], self.total[i], self.clamped[i] = effort, zero, zero
            self.changes[i] += (effort - self.last[i]) * (effort - self.last[i])
            self.last[i], self.total[i] = effort, self.total[i] + effort
            self.clamped[i] += where_below(
                magnitude(demand[i]), splat(self.drives.limit[i]), zero, one
            )
            self.variance[i] += effort * effort
            if tick == ticks - 1:
                self.variance[i] -= self.total[i] * self.total[i] * (1.0 / ticks)
                self.saturated[i] += where_below(splat(0.5 * ticks), self.clamped[i], one, zero)

    def sums(self, int rollouts):
        """Of the variance, the changes and the saturated periods; shape (rollouts, 3, n)."""
        return as_rows(self.variance, rollouts, 3 * self.drives.n).reshape(rollouts, 3, -1)
