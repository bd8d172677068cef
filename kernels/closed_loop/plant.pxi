# Move: the arm under its drives, its gears, its friction and an outside wrench.

from libc.math cimport ceil


# The explicit ones take viscous friction alone. The implicit ones take the dynamics at the middle
# of a step: as a first pass finds that, as the step before foretells it, or else at its start.
cdef enum Method:
    MUN, RADAU, RUNGE_KUTTA, TWO_PASSES, ONE_PASS, FROM_THE_START
METHODS = ("Mun", "Radau", "Runge-Kutta", "two passes", "one pass", "from the start")


cdef struct Guess:  # of the means over an implicit step
    lanes* q
    lanes* qd
    lanes* qdd  # that of the step before


cdef Guess new_guess(Arena arena, int n) except *:
    return Guess(arena.columns(n), arena.columns(n), arena.columns(n))


cdef inline void extrapolate(Guess guess, const Reading* now, int n, double time) noexcept nogil:
    cdef int i
    for i in range(n):
        guess.qd[i] = now.qd[i] + guess.qdd[i] * time
        guess.q[i] = now.q[i] + (now.qd[i] + guess.qdd[i] * (time * (2.0 / 3))) * time


@cython.final
cdef class Plant:
    """Rollouts of one arm.

    Args:
        friction: Its solver is that of the arm without this friction.
        q, qd: At the start, shape (1, n).
        link_sensors: Whether the encoders are on the links rather than on the motors.
        steps: Has their `number` in a sample, and their `method` from METHODS. With
            `implicit_servo`, an analogue servo is taken like viscous friction; it may not saturate.
    """

    cdef Solver solver
    cdef Drives drives
    cdef Friction friction
    cdef ExternalWrench external
    cdef int n, substeps
    cdef Reading* now  # the links' true state
    cdef Reading* motors  # the same if all gears are rigid
    cdef Reading* sensed
    cdef Method method
    cdef bint implicit_servo
    cdef const lanes* command
    cdef lanes* load  # from outside, held from one sample to the next
    cdef lanes* limiting  # what keeps an arm without friction within its speed limits
    cdef lanes* tau
    cdef bint tau_holds  # whether it is still that of the command
    cdef lanes* qdd
    cdef lanes* jerk  # within the step before
    cdef lanes* q_trial
    cdef lanes* qd_trial
    cdef lanes* q_next
    cdef lanes* qd_next
    cdef Guess links, motor_guess
    cdef lanes* link_load

    def __cinit__(
        self, Friction friction not None, q, qd, Drives drives not None,
        ExternalWrench external, bint link_sensors, steps,
    ):
        cdef int substeps = steps.number
        self.solver, self.friction = friction.solver, friction
        cdef Arena arena = self.solver.arena
        cdef int n = self.solver.n
        if substeps < 1 or drives.n != n or (external is not None and external.tip.n != n):
            raise ValueError("the parts of the plant do not fit")
        self.n, self.substeps = n, substeps
        self.drives, self.external = drives, external
        self.now = <Reading*>arena.take(sizeof(Reading))
        self.now.q, self.now.qd = arena.per_lane(q, n), arena.per_lane(qd, n)
        self.load, self.limiting = arena.columns(n), arena.columns(n)
        self.tau, self.qdd = arena.columns(n), arena.columns(n)
        self.q_trial, self.qd_trial = arena.columns(n), arena.columns(n)
        self.q_next, self.qd_next = arena.columns(n), arena.columns(n)
        self.link_load = arena.columns(n)
        self.method, self.implicit_servo = METHODS.index(steps.method), steps.implicit_servo
        if self.method != ONE_PASS and (friction.gears or drives.currents or self.implicit_servo):
            raise ValueError("this plant takes one pass")
        if self.method < TWO_PASSES and (friction.any_coulomb or not friction.linear):
            raise ValueError("this friction takes an implicit step")
        friction.locates_stops, self.jerk = self.method == ONE_PASS, arena.columns(n)
        self.motors, self.links = self.now, new_guess(arena, n)
        self.motor_guess = self.links
        if friction.gears:
            self.motors = <Reading*>arena.take(sizeof(Reading))
            self.motor_guess = new_guess(arena, n)
            self.motors.q, self.motors.qd = arena.columns(n), arena.columns(n)
            self.place_motors()
        self.sensed = self.now if link_sensors else self.motors

    cdef const Reading* at_sample(self, Py_ssize_t k, double t) except NULL nogil:
        """The state where the sensors are."""
        self.now.k, self.now.t = k, t
        if self.external is not None:
            self.external.act(self.now, self.load)
            self.sensed.wrench = self.now.wrench
        self.sensed.k, self.sensed.t = k, t
        return self.sensed

    cdef const lanes* efforts(self, const lanes* command) noexcept nogil:
        """What the drives demand now."""
        cdef int i
        for i in range(self.n):
            self.tau[i] = self.drives.demand(i, command[i], self.motors.q[i], self.motors.qd[i])
        return self.tau

    cdef void move(self, const lanes* command, double span, double period) noexcept nogil:
        """Hold a command for a span of the sample period."""
        cdef int i, steps = self.substeps
        if span < period:
            steps = <int>ceil(steps * (span / period) - 1e-9)
        steps = max(steps, 1)
        cdef double h = span / steps
        self.command = command
        self.tau_holds = False
        self.drives.set_step(h)
        for i in range(self.n if self.implicit_servo else 0):
            self.friction.servo[i] = self.drives.damping[i] + self.drives.stiffness[i] * (0.5 * h)
        self.friction.set_step(h)
        for _ in range(steps):
            if self.method >= TWO_PASSES:
                self.implicit_step(h, 2 if self.method == TWO_PASSES else 1)
                continue
            if self.method == RADAU:
                self.radau(h)
            elif self.method == RUNGE_KUTTA:
                self.runge_kutta(h)
            else:
                self.constant_acceleration(h)
            if self.friction.any_limit:
                self.limit_speeds(h)

    cdef inline lanes applied(self, int i, lanes q, lanes qd) noexcept nogil:
        return self.drives.between_ticks(i, self.command[i], q, qd) + self.load[i]

    cdef inline void accelerate(self, const lanes* q, const lanes* qd) noexcept nogil:
        cdef int i
        cdef lanes* tau = self.tau
        if self.drives.analogue or not self.tau_holds:
            for i in range(self.n):
                tau[i] = self.applied(i, q[i], qd[i]) + self.limiting[i]
            self.tau_holds = True
        if self.friction.any_friction:
            tau = self.friction.tau
            for i in range(self.n):
                tau[i] = self.tau[i] - self.friction.offset[i] - self.friction.viscous[i] * qd[i]
        self.solver.forward(q, qd, tau, self.solver.zeros, self.qdd)

    cdef void constant_acceleration(self, double h) noexcept nogil:
        """Mun's step."""
        cdef lanes* q = self.now.q
        cdef lanes* qd = self.now.qd
        cdef int i
        self.accelerate(q, qd)
        for i in range(self.n):
            q[i] = q[i] + (qd[i] + self.qdd[i] * (0.5 * h)) * h
            qd[i] = qd[i] + self.qdd[i] * h

    cdef void radau(self, double h) noexcept nogil:
        """Of third order, from the dynamics at 0 and 2 h / 3. The last step's jerk leads there."""
        cdef lanes* q = self.now.q
        cdef lanes* qd = self.now.qd
        cdef lanes* first = self.qd_next
        cdef lanes* jerk = self.jerk
        cdef double t = h * (2.0 / 3)
        cdef int i
        self.accelerate(q, qd)
        for i in range(self.n):
            first[i] = self.qdd[i]
            self.qd_trial[i] = qd[i] + (first[i] + jerk[i] * (t / 2)) * t
            self.q_trial[i] = q[i] + (qd[i] + (first[i] + jerk[i] * (t / 3)) * (t / 2)) * t
        self.accelerate(self.q_trial, self.qd_trial)
        for i in range(self.n):
            jerk[i] = (self.qdd[i] - first[i]) * (1 / t)
            q[i] = q[i] + (qd[i] + (first[i] + self.qdd[i]) * (h / 4)) * h
            qd[i] = qd[i] + (first[i] + self.qdd[i] * 3.0) * (h / 4)

    cdef void runge_kutta(self, double h) noexcept nogil:
        cdef double[4] weight = [h / 6, h / 3, h / 3, h / 6]
        cdef double[4] node = [h / 2, h / 2, h, 0.0]  # where the next stage is taken
        cdef lanes* q = self.now.q
        cdef lanes* qd = self.now.qd
        cdef int stage, i
        for i in range(self.n):
            self.q_trial[i] = self.q_next[i] = q[i]
            self.qd_trial[i] = self.qd_next[i] = qd[i]
        for stage in range(4):
            self.accelerate(self.q_trial, self.qd_trial)
            for i in range(self.n):
                self.q_next[i] = self.q_next[i] + self.qd_trial[i] * weight[stage]
                self.qd_next[i] = self.qd_next[i] + self.qdd[i] * weight[stage]
                self.q_trial[i] = q[i] + self.qd_trial[i] * node[stage]
                self.qd_trial[i] = qd[i] + self.qdd[i] * node[stage]
        for i in range(self.n):
            q[i], qd[i] = self.q_next[i], self.qd_next[i]

    cdef void limit_speeds(self, double h) noexcept nogil:
        """Correct an explicit step, which was taken with the limiting efforts of the last one."""
        cdef lanes* q = self.now.q
        cdef lanes* qd = self.now.qd
        cdef lanes excess = splat(0.0)
        cdef lanes zero = splat(0.0)
        cdef const FrictionState* joint
        cdef lanes end
        cdef int i
        for i in range(self.n):
            excess = excess + magnitude(self.limiting[i]) + clipped(
                magnitude(qd[i]) - self.friction.speed_limit[i], 0.0, INFINITY
            )
        if not not_below(excess, splat(1e-300)):
            return
        self.accelerate(q, qd)
        for i in range(self.n):
            self.friction.prepare(i, h, self.applied(i, q[i], qd[i]), qd[i] - self.qdd[i] * h, zero)
        self.friction.solve(q, qd, h)
        for i in range(self.n):  # rollouts within their limits stay as they are, to the last bit
            joint = &self.friction.states[i]
            end = where_below(zero, excess, joint.end, qd[i])
            q[i] = q[i] + (end - qd[i]) * (0.5 * h)
            qd[i] = end
            self.limiting[i] = where_below(zero, excess, -joint.holding, zero)
        self.tau_holds = False

    cdef void implicit_step(self, double h, int passes) noexcept nogil:
        """With the dynamics at its middle, as the step before or a first pass foretells that."""
        cdef Gear* gears = self.friction.gears
        cdef Guess links = self.links
        cdef lanes* q = self.now.q
        cdef lanes* qd = self.now.qd
        cdef lanes* start = self.q_next  # these three are speeds in the drives' coordinates
        cdef lanes* end = self.qd_next
        cdef lanes* drives_mean = self.qd_trial
        cdef const FrictionState* joint
        cdef int i, n = self.n
        extrapolate(links, self.now, n, 0.5 * h if self.method == ONE_PASS else 0.0)
        if gears:
            extrapolate(self.motor_guess, self.motors, n, 0.5 * h)
        self.friction.converted(self.friction.to_drives, False, qd, start)
        self.friction.converted(self.friction.to_drives, False, self.motor_guess.qd, drives_mean)
        for _ in range(passes):
            self.prepare(h, start, drives_mean)
            self.friction.solve(links.q, links.qd, h)
            for i in range(n):
                joint = &self.friction.states[i]
                drives_mean[i] = joint.start + (joint.end - joint.start) * joint.weight
                links.qd[i], end[i] = drives_mean[i], joint.end
                if gears and gears[i].elastic:
                    end[i] = start[i] + self.friction.qdd[i] * h
                    links.qd[i] = (start[i] + end[i]) * 0.5
                    gears[i].deflection += (drives_mean[i] - links.qd[i]) * h
            self.friction.converted(self.friction.to_joints, False, links.qd, links.qd)
            for i in range(n):
                links.q[i] = q[i] + links.qd[i] * (0.5 * h)
        self.friction.converted(self.friction.to_joints, False, end, end)
        for i in range(n):
            links.qdd[i] = (end[i] - qd[i]) * (1.0 / h)
            q[i], qd[i] = q[i] + links.qd[i] * h, end[i]
        self.drives.end_step()
        if gears:
            copy_lanes(start, self.motors.qd, n)
            for i in range(n):
                gears[i].speed = self.friction.states[i].end
            self.place_motors()
            for i in range(n):
                self.motor_guess.qdd[i] = (self.motors.qd[i] - start[i]) * (1.0 / h)

    cdef inline void prepare(self, double h, const lanes* start, const lanes* mean) noexcept nogil:
        """Set the joints up for a pass, from the links' speeds and the drives' likely mean ones."""
        cdef Guess motors = self.motor_guess
        cdef Gear* gear
        cdef lanes demand
        cdef int i
        for i in range(self.n):
            if self.implicit_servo:  # what depends on the step's mean speed is with the friction
                demand = self.drives.demand(i, self.command[i], self.now.q[i], splat(0.0))
            else:
                demand = self.drives.between_ticks(i, self.command[i], motors.q[i], motors.qd[i])
            self.tau[i] = self.drives.mean_effort(i, demand)
        self.friction.converted(self.friction.to_joints, True, self.tau, self.tau)
        self.friction.converted(self.friction.to_joints, True, self.load, self.link_load)
        for i in range(self.n):
            if self.friction.gears and self.friction.gears[i].elastic:
                gear = &self.friction.gears[i]
                self.friction.prepare(i, h, self.tau[i], gear.speed, mean[i])
                wind(gear, h, start[i], self.friction.states[i].weight)
                gear.load = self.link_load[i]
            else:
                self.friction.prepare(i, h, self.tau[i] + self.link_load[i], start[i], mean[i])

    cdef void place_motors(self) noexcept nogil:
        cdef lanes* q = self.motors.q
        cdef lanes* qd = self.motors.qd
        cdef int i
        for i in range(self.n):
            q[i], qd[i] = self.friction.gears[i].deflection, self.friction.gears[i].speed
        self.friction.converted(self.friction.to_joints, False, q, q)
        self.friction.converted(self.friction.to_joints, False, qd, qd)
        for i in range(self.n):
            q[i] = q[i] + self.now.q[i]
