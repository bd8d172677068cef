# Sense: the arm's state as the controller sees it.


@cython.final
cdef class Sensor:
    """An encoder on each joint, and noise on top.

    Args:
        resolution: One count of each joint, or 0 for an exact reading. A counted joint's speed
            is the difference of its counts.
        noise: Errors of position and speed, each of shape (samples, n); or None.
    """

    cdef Arena arena
    cdef int n
    cdef bint exact
    cdef const double* resolution
    cdef Rows position_noise, speed_noise
    cdef lanes* counted  # the positions of the sample before
    cdef Reading* reading

    def __cinit__(self, resolution, noise):
        self.arena = Arena()
        self.n = len(resolution)
        self.resolution = self.arena.values(resolution, self.n)
        self.exact = noise is None and not resolution.any()
        if noise is not None:
            self.position_noise = self.arena.hold(noise[0], len(noise[0]), self.n)
            self.speed_noise = self.arena.hold(noise[1], len(noise[0]), self.n)
        self.counted = self.arena.columns(self.n)
        self.reading = <Reading*>self.arena.take(sizeof(Reading))
        self.reading.q = self.arena.columns(self.n)
        self.reading.qd = self.arena.columns(self.n)

    cdef const Reading* read(self, const Reading* actual) noexcept nogil:
        cdef Reading* seen = self.reading
        cdef Py_ssize_t at = actual.k * self.n
        cdef lanes q, qd
        cdef int i
        if self.exact:
            return actual
        for i in range(self.n):
            q, qd = actual.q[i], actual.qd[i]
            if self.resolution[i]:
                q = rounded(q / splat(self.resolution[i])) * self.resolution[i]
                if actual.k:
                    qd = (q - self.counted[i]) / splat(actual.t - seen.t)
                self.counted[i] = q
            if actual.k < self.position_noise.count:
                q = q + self.position_noise.data[at + i]
                qd = qd + self.speed_noise.data[at + i]
            seen.q[i], seen.qd[i] = q, qd
        seen.k, seen.t, seen.wrench = actual.k, actual.t, actual.wrench
        return seen
