# Move: the arm under its drives, its friction and an outside wrench.

from libc.math cimport ceil


@cython.final
cdef class Drives:
    """What turns commands into efforts: clip(gain command - stiffness q - damping qd).

    `loop` has those three, of shape (rollouts, n). An analogue position servo has
    gain = stiffness, and a drive that takes efforts has a gain of 1 alone.
    """

    cdef Arena arena
    cdef int n
    cdef const lanes* gain
    cdef const lanes* stiffness
    cdef const lanes* damping
    cdef const double* limit
    cdef bint analogue  # whether the effort changes between commands

    def __cinit__(self, loop, limit):
        self.arena = Arena()
        self.n = len(limit)
        self.gain = self.arena.per_lane(loop.gain, self.n)
        self.stiffness = self.arena.per_lane(loop.stiffness, self.n)
        self.damping = self.arena.per_lane(loop.damping, self.n)
        self.limit = self.arena.values(limit, self.n)
        for i in range(self.n):
            self.analogue |= not_below(self.stiffness[i] + self.damping[i], splat(1e-300)) != 0

    cdef inline lanes effort(self, int i, lanes command, lanes q, lanes qd) noexcept nogil:
        cdef lanes wanted = self.gain[i] * command - (self.stiffness[i] * q + self.damping[i] * qd)
        return clipped(wanted, -self.limit[i], self.limit[i])


@cython.final
cdef class ExternalWrench:
    """An outside wrench on a frame, in base axes.

    `wrench` has shape (1, 6), or is a function of t, q and qd, whose arrays and result have a
    row for each rollout.
    """

    cdef Kinematics tip
    cdef object function
    cdef int rollouts
    cdef Wrench* wrench

    def __cinit__(self, Kinematics tip not None, wrench, int rollouts):
        if not 0 < rollouts <= LANES:
            raise ValueError("expected one vector of rollouts")
        self.tip = tip
        self.rollouts = rollouts
        self.wrench = <Wrench*>tip.arena.take(sizeof(Wrench))
        if callable(wrench):
            self.function = wrench
        else:
            self.wrench[0] = read_wrenches(wrench)

    cdef int ask(self, const Reading* now) except -1 with gil:
        q = as_rows(now.q, self.rollouts, self.tip.n)
        qd = as_rows(now.qd, self.rollouts, self.tip.n)
        self.wrench[0] = read_wrenches(self.function(now.t, q, qd))
        return 0

    cdef int act(self, Reading* now, lanes* load) except -1 nogil:
        """Set the wrench of this sample, and the joint efforts that it amounts to."""
        if self.function is not None:
            self.ask(now)
        now.wrench = self.wrench[0]
        memset(load, 0, self.tip.n * sizeof(lanes))
        self.tip.add_efforts(now.q, self.wrench, load)
        return 0


@cython.final
cdef class Plant:
    """Rollouts of one arm.

    Args:
        friction: Its solver is that of the arm without this friction.
        q, qd: At the start, shape (1, n).
        substeps: Steps per sample, or 0 for Mun's one step of constant acceleration.
    """

    cdef Solver solver
    cdef Drives drives
    cdef Friction friction
    cdef ExternalWrench external
    cdef int n, substeps
    cdef Reading* now  # the true state
    cdef const lanes* command
    cdef lanes* load  # from outside, held from one sample to the next
    cdef lanes* limiting  # what keeps an arm without friction within its speed limits
    cdef lanes* tau
    cdef bint tau_holds  # whether it is still that of the command
    cdef lanes* qdd
    cdef lanes* q_trial
    cdef lanes* qd_trial
    cdef lanes* q_next
    cdef lanes* qd_next

    def __cinit__(
        self, Friction friction not None, q, qd, Drives drives not None,
        ExternalWrench external, int substeps,
    ):
        self.solver, self.friction = friction.solver, friction
        cdef Arena arena = self.solver.arena
        cdef int n = self.solver.n
        if substeps < 0 or drives.n != n or (external is not None and external.tip.n != n):
            raise ValueError("the parts of the plant do not fit")
        self.n, self.substeps = n, substeps
        self.drives, self.external = drives, external
        self.now = <Reading*>arena.take(sizeof(Reading))
        self.now.q, self.now.qd = arena.per_lane(q, n), arena.per_lane(qd, n)
        self.load, self.limiting = arena.columns(n), arena.columns(n)
        self.tau, self.qdd = arena.columns(n), arena.columns(n)
        self.q_trial, self.qd_trial = arena.columns(n), arena.columns(n)
        self.q_next, self.qd_next = arena.columns(n), arena.columns(n)

    cdef const Reading* at_sample(self, Py_ssize_t k, double t) except NULL nogil:
        self.now.k, self.now.t = k, t
        if self.external is not None:
            self.external.act(self.now, self.load)
        return self.now

    cdef const lanes* efforts(self, const lanes* command) noexcept nogil:
        """What the drives give now."""
        cdef int i
        for i in range(self.n):
            self.tau[i] = self.drives.effort(i, command[i], self.now.q[i], self.now.qd[i])
        return self.tau

    cdef void move(self, const lanes* command, double span, double period) noexcept nogil:
        """Hold a command for a span of the sample period."""
        cdef int steps = self.substeps
        if span < period:
            steps = <int>ceil(steps * (span / period) - 1e-9)
        steps = max(steps, 1)
        cdef double h = span / steps
        self.command = command
        self.tau_holds = False
        for _ in range(steps):
            if self.friction.any_friction:
                self.implicit_step(h, 2 if self.substeps else 1)
                continue
            if self.substeps:
                self.runge_kutta(h)
            else:
                self.constant_acceleration(h)
            if self.friction.any_limit:
                self.limit_speeds(h)

    cdef inline lanes applied(self, int i, lanes q, lanes qd) noexcept nogil:
        return self.drives.effort(i, self.command[i], q, qd) + self.load[i]

    cdef inline void accelerate(self, const lanes* q, const lanes* qd) noexcept nogil:
        cdef int i
        if self.drives.analogue or not self.tau_holds:
            for i in range(self.n):
                self.tau[i] = self.applied(i, q[i], qd[i]) + self.limiting[i]
            self.tau_holds = True
        self.solver.forward(q, qd, self.tau, self.solver.zeros, self.qdd)

    cdef void constant_acceleration(self, double h) noexcept nogil:
        """Mun's step."""
        cdef lanes* q = self.now.q
        cdef lanes* qd = self.now.qd
        cdef int i
        self.accelerate(q, qd)
        for i in range(self.n):
            q[i] = q[i] + (qd[i] + self.qdd[i] * (0.5 * h)) * h
            qd[i] = qd[i] + self.qdd[i] * h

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
        """The first pass takes the dynamics at the step's start, and the second at its middle."""
        cdef lanes* q = self.now.q
        cdef lanes* qd = self.now.qd
        cdef lanes* middle = self.q_trial
        cdef lanes* mean = self.qd_trial
        cdef lanes* start = self.q_next  # these two are the drives' speeds
        cdef lanes* drives_mean = self.qd_next
        cdef const FrictionState* states = self.friction.states
        cdef int i
        for i in range(self.n):
            middle[i], mean[i], start[i] = q[i], qd[i], qd[i]
        self.friction.convert(self.friction.to_drives, False, start)
        copy_lanes(drives_mean, start, self.n)
        for _ in range(passes):
            for i in range(self.n):
                self.tau[i] = self.applied(i, middle[i], mean[i])
            self.friction.convert(self.friction.to_joints, True, self.tau)
            for i in range(self.n):
                self.friction.prepare(i, h, self.tau[i], start[i], drives_mean[i])
            self.friction.solve(middle, mean, h)
            for i in range(self.n):
                drives_mean[i] = mean[i] = start[i] + (states[i].end - start[i]) * states[i].weight
            self.friction.convert(self.friction.to_joints, False, mean)
            for i in range(self.n):
                middle[i] = q[i] + mean[i] * (0.5 * h)
        for i in range(self.n):
            q[i], qd[i] = q[i] + mean[i] * h, states[i].end
        self.friction.convert(self.friction.to_joints, False, qd)
