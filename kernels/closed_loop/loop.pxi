# The closed loop. Each lane is one rollout.

# A rollout has diverged once a joint is this far from its reference.
cdef double FURTHEST = 10.0  # rad or m
cdef double FASTEST = 1000.0  # rad/s or m/s
DIVERGENCE_BOUNDS = FURTHEST, FASTEST


@cython.final
cdef class Recorder:
    """Keeps the samples of up to LANES rollouts, and ends those that diverge.

    Args:
        move: The reference.
        records: Arrays for q, qd, tau and perhaps the motors' q, each of shape (rollouts,
            samples * n). A rollout that diverges leaves the state at which it did after its
            last sound one.
    """

    cdef Move move
    cdef int n, rollouts
    cdef Rows q, qd, tau, motor_q
    cdef unsigned alive  # one bit per rollout
    cdef Py_ssize_t[LANES] lengths

    def __cinit__(self, move, records):
        self.move = read_move(move)
        self.n = self.move.n
        self.rollouts = len(records[0])
        if not 0 < self.rollouts <= LANES:
            raise ValueError("expected one vector of rollouts")
        cdef Py_ssize_t width = self.move.count * self.n
        self.q = self.move.arena.hold(records[0], self.rollouts, width, True)
        self.qd = self.move.arena.hold(records[1], self.rollouts, width, True)
        self.tau = self.move.arena.hold(records[2], self.rollouts, width, True)
        if len(records) > 3:
            self.motor_q = self.move.arena.hold(records[3], self.rollouts, width, True)
        self.alive = (1 << self.rollouts) - 1
        for r in range(self.rollouts):
            self.lengths[r] = self.move.count

    cdef inline bint retire(self, Py_ssize_t k, unsigned failed) noexcept nogil:
        """Say whether any rollout is left."""
        cdef int r
        if failed & self.alive:
            for r in range(self.rollouts):
                if (failed & self.alive) >> r & 1:
                    self.lengths[r] = k
            self.alive &= ~failed
        return self.alive != 0

    cdef inline void keep(self, Rows record, Py_ssize_t at, const lanes* values) noexcept nogil:
        cdef int r
        for r in range(self.rollouts):  # too many runs of memory for the processor to follow
            prefetch(record.data, r * record.stride + at + 32)
        store_rows(window(record, 0, at), self.n, values)

    cdef inline bint keep_state(
        self, Py_ssize_t k, const Reading* arm, const Reading* motors
    ) noexcept nogil:
        cdef Py_ssize_t at = k * self.n
        cdef unsigned failed = 0
        cdef int i
        self.keep(self.q, at, arm.q)
        self.keep(self.qd, at, arm.qd)
        if self.motor_q.data:
            self.keep(self.motor_q, at, motors.q)
        for i in range(self.n):
            failed |= not_below(magnitude(self.move.q.data[at + i] - arm.q[i]), splat(FURTHEST))
            failed |= not_below(magnitude(self.move.qd.data[at + i] - arm.qd[i]), splat(FASTEST))
        return self.retire(k, failed)

    cdef inline bint keep_efforts(
        self, Py_ssize_t k, const lanes* command, const lanes* tau
    ) noexcept nogil:
        cdef lanes probe = splat(0.0)  # turns NaN if anything is not finite
        cdef int i
        self.keep(self.tau, k * self.n, tau)
        for i in range(self.n):
            probe = probe + command[i] * 0.0 + tau[i] * 0.0
        return self.retire(k, not_below(probe, splat(INFINITY)))


@cython.final
cdef class ClosedLoop:
    """Sense, control, carry, delay, move. A law's scheme does the carrying, here or over MPI."""

    cdef Sensor sensor
    cdef Law law
    cdef Delay delay
    cdef Plant plant
    cdef Recorder recorder
    cdef readonly Ticks ticks
    cdef Move move
    cdef lanes* command
    cdef lanes* demand  # of digital drives, at a tick and as the mean over a sample
    cdef lanes* mean_demand

    def __cinit__(
        self, Sensor sensor not None, Law law not None, Delay delay not None,
        Plant plant not None, Recorder recorder not None,
    ):
        self.sensor, self.law, self.delay, self.plant = sensor, law, delay, plant
        self.recorder, self.move = recorder, recorder.move
        self.ticks = Ticks(plant.drives)
        self.command = self.move.arena.columns(plant.n)
        self.demand = self.move.arena.columns(plant.n)
        self.mean_demand = self.move.arena.columns(plant.n)
        if not (
            sensor.n == law.n == delay.n == plant.n == recorder.n
            and law.move.count == delay.move.count == self.move.count
        ):
            raise ValueError("the parts of the loop do not fit")

    cdef bint sample(self, Py_ssize_t k) except -1 nogil:
        """Go from sample k to the next. False once every rollout has diverged."""
        cdef double period = self.move.period(k)
        cdef double now = 0.0
        cdef double until
        if not self.recorder.keep_state(k, self.plant.now, self.plant.motors):
            return False

        cdef const Reading* reading = self.sensor.read(self.plant.at_sample(k, self.move.t[k]))
        self.law.control(reading, self.command)
        self.delay.queue(k, self.command)
        if self.plant.drives.ticks:
            self.tick_drives(reading, period)
            return self.recorder.keep_efforts(k, self.command, self.mean_demand)
        until = self.delay.release(now)
        if not self.recorder.keep_efforts(k, self.command, self.plant.efforts(self.delay.acting)):
            return False

        while now < period:  # in one piece, unless a command arrives within the period
            self.plant.move(self.delay.acting, until - now, period)
            now = until
            if now < period:
                until = self.delay.release(now)
        return True

    cdef void tick_drives(self, const Reading* seen, double period) noexcept nogil:
        """Through one sample. At each tick, a drive takes the newest command that has come."""
        cdef int ticks = self.plant.drives.ticks if period else 1
        cdef double h = period / ticks
        cdef int i, tick, n = self.plant.n
        memset(self.mean_demand, 0, n * sizeof(lanes))
        for tick in range(ticks):
            if tick:
                self.plant.sensed.t += h
                seen = self.sensor.read(self.plant.sensed)
            self.delay.release(tick * h)
            for i in range(n):
                self.demand[i] = self.plant.drives.demand(
                    i, self.delay.acting[i], seen.q[i], seen.qd[i]
                )
                self.mean_demand[i] += self.demand[i] * (1.0 / ticks)
            if period:
                self.plant.move(self.demand, h, period)
                self.ticks.count(tick, self.demand)

    def run(self):
        """Run to the end, without the GIL. Return how many sound samples each rollout has."""
        cdef Py_ssize_t k = 0
        cdef bint running = True
        while running and k < self.move.count:
            with nogil:
                for _ in range(min(self.move.count - k, 256)):
                    running = self.sample(k)
                    k += 1
                    if not running:
                        break
            PyErr_CheckSignals()
        return [self.recorder.lengths[r] for r in range(self.recorder.rollouts)]
