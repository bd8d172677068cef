# Impedance control: position commands that follow a mass, which hangs on the move by a spring
# and a damper, and on which the measured wrench acts.


cdef inline Twist in_axes(Axes r, Twist x) noexcept nogil:
    x.v, x.w = components(r, x.v), components(r, x.w)
    return x


cdef inline Twist out_of_axes(Axes r, Twist x) noexcept nogil:
    x.v, x.w = along(r, x.v), along(r, x.w)
    return x


@cython.final
cdef class Impedance(Law):
    """Six values are along and then about the tip's axes.

    Args:
        tip: The frame that yields.
        terms: Its mass, damping, stiffness, and the `contact_damping` that a contact adds.
        contact: The force that counts as one, and the seconds in which its damping fades.
        feedforward: Whether the mass is given the move's acceleration.
        bounds: Rows of the joints' lower and upper limits.
    """

    cdef Kinematics tip
    cdef double[6] inertia, damping, stiffness, contact_damping
    cdef const double* bounds
    cdef double contact_force, contact_time
    cdef bint feedforward
    cdef Twist* mass  # its offset from the move and that offset's rate, in base axes
    cdef lanes* contact  # whether there is one, and when the last began
    cdef lanes* shift  # the offset in the joints

    def __cinit__(self, move, Kinematics tip not None, terms, contact, bint feedforward, bounds):
        self.allocate(move)
        if tip.n != self.n:
            raise ValueError("the move does not fit the model")
        self.tip = tip
        self.inertia, self.stiffness = terms.mass, terms.stiffness
        self.damping, self.contact_damping = terms.damping, terms.contact_damping
        self.bounds = self.arena.hold(bounds, 2, self.n).data
        self.contact_force, self.contact_time = contact
        self.feedforward = feedforward
        self.mass = <Twist*>self.arena.take(2 * sizeof(Twist))
        self.contact = self.arena.columns(2)
        self.contact[1] = splat(-INFINITY)
        self.shift = self.arena.columns(self.n)

    cdef lanes contact_share(self, const Reading* now) noexcept nogil:
        """1 when a contact begins, falling to 0."""
        cdef lanes touching = where_below(
            splat(self.contact_force), length(now.wrench.f), splat(1.0), splat(0.0)
        )
        self.contact[1] = where_below(self.contact[0], touching, splat(now.t), self.contact[1])
        self.contact[0] = touching
        return clipped(1.0 - (now.t - self.contact[1]) / splat(self.contact_time), 0.0, INFINITY)

    cdef Twist move_velocity(self, Py_ssize_t k) noexcept nogil:
        cdef State joints = self.move.load(min(k, self.move.count - 1), False)
        return self.tip.velocity(self.tip.locate(joints.q).origin, joints.qd)

    cdef void advance_mass(self, const Reading* now, Axes tip) noexcept nogil:
        """By the trapezoidal rule, which is stable for any damping and adds none."""
        cdef double dt = self.move.mean_period()
        cdef lanes share = self.contact_share(now)
        cdef Twist offset = in_axes(tip, self.mass[0])
        cdef Twist rate = in_axes(tip, self.mass[1])
        cdef Twist force = in_axes(tip, twist(now.wrench.f, now.wrench.n))
        cdef Twist kick = twist(zero_vec(), zero_vec())  # the move's change of velocity
        cdef Twist before
        cdef lanes* x = <lanes*>&offset
        cdef lanes* v = <lanes*>&rate
        cdef lanes damping, impulse, dv
        cdef double mass, stiffness
        cdef int i
        if not self.feedforward:
            before, kick = self.move_velocity(now.k), self.move_velocity(now.k + 1)
            kick = in_axes(tip, twist(subtract(kick.v, before.v), subtract(kick.w, before.w)))
        for i in range(6):
            mass, stiffness = self.inertia[i], self.stiffness[i]
            damping = share * self.contact_damping[i] + self.damping[i]
            impulse = (<lanes*>&force)[i] - damping * v[i] - (x[i] + v[i] * (dt / 2)) * stiffness
            impulse = impulse * dt - (<lanes*>&kick)[i] * mass
            dv = impulse / (damping * (dt / 2) + (mass + stiffness * dt * dt / 4))
            x[i] = x[i] + (v[i] + dv * 0.5) * dt
            v[i] = v[i] + dv
        self.mass[0], self.mass[1] = out_of_axes(tip, offset), out_of_axes(tip, rate)

    cdef int control(self, const Reading* now, lanes* command) except -1 nogil:
        cdef const double* nominal = self.move.q.data + now.k * self.n
        cdef Pose goal = self.tip.locate(self.move.load(now.k, False).q)
        cdef int rows = 6 if self.n >= 6 else 3  # a shorter arm yields in position only
        cdef Pose pose
        cdef Twist error
        cdef lanes damping
        cdef int i
        self.advance_mass(now, goal.axes)
        goal.origin = add(goal.origin, self.mass[0].v)
        goal.axes = turned(self.mass[0].w, goal.axes)
        # The goal moves little in a sample, so one damped Newton step keeps up with it.
        for i in range(self.n):
            command[i] = self.shift[i] + nominal[i]
        pose = self.tip.locate(command)
        error = pose_error(goal, pose, rows)
        damping = add_dot(dot(error.v, error.v), error.w, error.w) + 1e-8
        add_damped_step(self.tip.jacobian(pose.origin), self.n, rows, error, damping, command)
        for i in range(self.n):
            command[i] = clipped(command[i], self.bounds[i], self.bounds[self.n + i])
            self.shift[i] = command[i] - nominal[i]
        return 0
