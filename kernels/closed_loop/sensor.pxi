# Sense: the arm's state as the controller sees it.

cdef enum:
    SLOPES = 3  # that a speed can be estimated from


@cython.final
cdef class Sensor:
    """An encoder on each joint, noise on top, and a filter on the speed.

    Args:
        resolution: One count of each joint, or 0 for an exact reading.
        weights: Of the latest three slopes of each joint's position, newest first, which then
            make its speed; shape (3, n). With zeros, the speed is measured.
        cutoff: Of a first-order low-pass on the speeds, in rad/s; or infinity.
        noise: Errors of position and speed, each of shape (samples, n); or None.
    """

    cdef Arena arena
    cdef int n
    cdef bint exact, started
    cdef const double* resolution
    cdef const double* weights
    cdef double cutoff
    cdef Rows position_noise, speed_noise
    cdef lanes* counted  # the positions of the sample before
    cdef lanes* slopes  # the two before the latest, for each joint
    cdef Reading* reading

    def __cinit__(self, resolution, weights, double cutoff, noise):
        self.arena = Arena()
        self.n, self.cutoff = len(resolution), cutoff
        self.resolution = self.arena.values(resolution, self.n)
        self.weights = self.arena.hold(weights, SLOPES, self.n).data
        plain = not (resolution.any() or weights.any())
        self.exact = plain and noise is None and cutoff == INFINITY
        if noise is not None:
            self.position_noise = self.arena.hold(noise[0], len(noise[0]), self.n)
            self.speed_noise = self.arena.hold(noise[1], len(noise[0]), self.n)
        self.counted, self.slopes = self.arena.columns(self.n), self.arena.columns(2 * self.n)
        self.reading = <Reading*>self.arena.take(sizeof(Reading))
        self.reading.q = self.arena.columns(self.n)
        self.reading.qd = self.arena.columns(self.n)

    cdef const Reading* read(self, const Reading* actual) noexcept nogil:
        if self.exact:
            return actual
        cdef Reading* seen = self.reading
        cdef Py_ssize_t at = actual.k * self.n
        cdef double dt = actual.t - seen.t
        cdef bint first = not self.started
        cdef double kept = 0.0 if first or self.cutoff == INFINITY else exp(-self.cutoff * dt)
        cdef lanes q, qd
        cdef int i
        for i in range(self.n):
            q, qd = actual.q[i], actual.qd[i]
            if self.resolution[i]:
                q = rounded(q / splat(self.resolution[i])) * self.resolution[i]
            if first:
                self.slopes[2 * i] = self.slopes[2 * i + 1] = qd
            elif self.weights[i]:
                qd = self.estimate(i, (q - self.counted[i]) / splat(dt))
            self.counted[i] = q
            if actual.k < self.position_noise.count:
                q = q + self.position_noise.data[at + i]
                qd = qd + self.speed_noise.data[at + i]
            seen.q[i], seen.qd[i] = q, qd + (seen.qd[i] - qd) * kept if kept else qd
        self.started = True
        seen.k, seen.t, seen.wrench = actual.k, actual.t, actual.wrench
        return seen

    cdef inline lanes estimate(self, int i, lanes slope) noexcept nogil:
        cdef lanes* before = self.slopes + 2 * i
        cdef const double* weights = self.weights + i
        cdef lanes speed = slope * weights[0] + before[0] * weights[self.n]
        speed = speed + before[1] * weights[2 * self.n]
        before[1], before[0] = before[0], slope
        return speed
