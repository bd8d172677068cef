# Friction and speed limits, taken implicitly so that a step is stable with any amount of them.
#
# Over a step of h, a joint's mean speed is u = v + weight (v' - v), and its friction is
#     b u + c u |u| + F s,    s = sign(v') if it slides, and |s| <= 1 if it is stuck.
# b and F may differ between the directions. Where drives are coupled, all this holds for the
# drives' speeds w = T qd instead of the joints'.
# The viscous part acts as more armature in forward dynamics, and an endless armature holds a
# joint that is stuck or at its speed limit. So a solution for given modes takes O(n), and an
# active-set method finds the modes, starting from those of the step before.
# Behind an elastic gear, all this holds for the motor, and its link is never held.

cdef struct FrictionState:  # one joint's friction during a step
    lanes mode  # 0: stuck. 1: sliding. 2: held at the speed limit. The sign is that of the speed.
    lanes effort  # all else that acts on the joint, and the friction at unchanged speed
    lanes coulomb  # F, less the share of the step that has passed before the joint turns back
    lanes armature
    lanes weight
    lanes start  # the speed that the joint would keep without any acceleration
    lanes end  # v'
    lanes rate  # behind a gear: the motor's acceleration if the link has none
    lanes follows  # and what it gains with the link's
    lanes slope  # of the viscous effort by the speed
    lanes holding  # the effort that holds it; 0 if it slides

cdef double ENDLESS = 2.0 ** 100
# Changing all wrong modes at once can cycle. Changing only the first, as Murty does, cannot.
cdef int BOLD_ROUNDS = 4


cdef inline lanes fitted_weight(lanes z) noexcept nogil:
    """The weight with which a speed decays as exp(-z) in a step: 1/2 at 0, rising to 1.

    That is 1 - R / (1 + z R), where exp(z) = 1 + z + z^2 R.
    """
    cdef lanes series = splat(1.0)
    cdef int k
    z = clipped(z, 0.0, 1e12)
    for k in range(14, 2, -1):
        series = series * z * (1.0 / k) + 1.0
    return 1.0 - series / (z * series + 2.0)


cdef inline lanes if_sliding(lanes mode, lanes yes, lanes no) noexcept nogil:
    return where_below(magnitude(magnitude(mode) - 1.0), splat(0.5), yes, no)


@cython.final
cdef class Friction:
    """The friction and speed limits of a model's joints.

    Args:
        terms: b, c, F, the skew of b, and the offset with the skew of F, by name; each of shape
            (rollouts, n).
        mobility: Likewise the diagonal of M^-1 at a typical posture, which sharpens the weights.
        transmission: T and its inverse, each n x n; or None.
        springs: As `read_gears` takes them; or None.
    """

    cdef Solver solver
    cdef int n
    cdef const lanes* viscous
    cdef const lanes* quadratic
    cdef const lanes* coulomb
    cdef const lanes* viscous_skew
    cdef const lanes* offset
    cdef const double* to_drives  # NULL if drives and joints are one
    cdef const double* to_joints
    cdef lanes* mixed
    cdef lanes* mass
    cdef const double* speed_limit
    cdef const lanes* mobility
    cdef lanes* servo  # the damping that an analogue servo adds, if that is implicit too
    cdef double step
    cdef bint any_friction, any_coulomb, any_limit, linear
    cdef bint locates_stops
    cdef FrictionState* states
    cdef Gear* gears  # NULL if all are rigid
    cdef lanes* tau
    cdef lanes* armature
    cdef lanes* qdd

    def __cinit__(
        self, Solver solver not None, terms, speed_limit, mobility, transmission, springs
    ):
        cdef Arena arena = solver.arena
        cdef int n = solver.n
        self.solver = solver
        self.n = n
        self.viscous = arena.per_lane(terms.viscous, n)
        self.coulomb = arena.per_lane(terms.coulomb, n)
        self.quadratic = arena.per_lane(terms.quadratic, n)
        self.offset = arena.per_lane(terms.offset, n)
        self.viscous_skew = arena.per_lane(terms.viscous_skew, n)
        self.speed_limit, self.mobility = arena.values(speed_limit, n), arena.per_lane(mobility, n)
        if transmission is not None:
            if not solver.mass:
                raise ValueError("expected a model with coupled drives")
            self.to_drives = arena.hold(transmission[0], n, n).data
            self.to_joints = arena.hold(transmission[1], n, n).data
            self.mixed, self.mass = arena.columns(n), arena.columns(n * n)
        self.gears = read_gears(arena, springs, n)
        self.states = <FrictionState*>arena.take(n * sizeof(FrictionState))
        self.tau, self.armature, self.qdd = arena.columns(n), arena.columns(n), arena.columns(n)
        self.any_coulomb = terms.coulomb.any()
        self.linear = not (terms.quadratic.any() or terms.viscous_skew.any())
        self.any_friction = self.any_coulomb or not self.linear
        self.any_friction |= terms.viscous.any() or terms.offset.any()
        self.any_limit = np.isfinite(speed_limit).any()
        self.servo = arena.columns(n)
        for i in range(n):
            self.states[i].mode = splat(1.0)

    cdef void set_step(self, double h) noexcept nogil:
        """Linear friction has the same weights in each step of that length."""
        cdef int i
        if self.linear and fabs(h - self.step) > 1e-9 * h:
            self.step = h
            for i in range(self.n):
                self.weigh(i, h, self.viscous[i])

    cdef inline void weigh(self, int i, double h, lanes slope) noexcept nogil:
        cdef FrictionState* joint = &self.states[i]
        joint.slope = slope + self.servo[i]
        joint.weight = fitted_weight(joint.slope * (h * self.mobility[i]))
        joint.armature = joint.slope * joint.weight * h

    cdef inline void prepare(
        self, int i, double h, lanes effort, lanes start, lanes mean
    ) noexcept nogil:
        """Set joint i up for `solve`, with its friction linearised at a guess of its mean speed."""
        cdef FrictionState* joint = &self.states[i]
        cdef lanes drag, skew
        if not self.linear:
            drag = magnitude(mean) * self.quadratic[i]
            skew = times_sign(1.0, mean) * self.viscous_skew[i]
            self.weigh(i, h, drag + drag + self.viscous[i] + skew)
            effort = effort + drag * mean
        joint.effort = effort - self.offset[i] - joint.slope * start
        joint.start, joint.coulomb = start, self.coulomb[i]

    cdef void solve(self, const lanes* q, const lanes* qd, double h) noexcept nogil:
        """Find each joint's `end` and `holding`, with the dynamics taken at q and qd."""
        cdef int done, i
        if not (self.any_coulomb or self.any_limit or self.gears or self.to_drives):  # no modes
            for i in range(self.n):
                self.tau[i], self.armature[i] = self.states[i].effort, self.states[i].armature
            self.solver.forward(q, qd, self.tau, self.armature, self.qdd)
            for i in range(self.n):
                self.states[i].end = self.states[i].start + self.qdd[i] * h
            return
        for done in range(BOLD_ROUNDS + 8 * self.n):
            self.try_modes(q, qd, h)
            if done == 0 and self.locates_stops:
                self.locate_stops()
            if not self.change_modes(done < BOLD_ROUNDS):
                break

    cdef void try_modes(self, const lanes* q, const lanes* qd, double h) noexcept nogil:
        cdef FrictionState* joint
        cdef const Gear* gear
        cdef lanes direction, rate, taken
        cdef unsigned held = 0
        cdef int i
        for i in range(self.n):
            joint = &self.states[i]
            direction = clipped(joint.mode, -1.0, 1.0)
            joint.end = times_sign(self.speed_limit[i], joint.mode - direction)  # if it is held
            if self.gears and self.gears[i].elastic:
                self.through_gear(i, joint.effort - direction * joint.coulomb, h)
                continue
            self.armature[i] = if_sliding(joint.mode, joint.armature, splat(ENDLESS))
            self.tau[i] = if_sliding(
                joint.mode,
                joint.effort - direction * joint.coulomb,
                (joint.end - joint.start) * (ENDLESS / h),
            )
            held |= not_below(self.armature[i], splat(ENDLESS))
        if self.to_drives:
            self.solve_for_drives(q, qd)
        else:
            self.solver.forward(q, qd, self.tau, self.armature, self.qdd)
            if held:
                self.solver.inverse(q, qd, self.qdd, self.tau)
        for i in range(self.n):
            joint, rate, taken = &self.states[i], self.qdd[i], self.tau[i]
            if self.gears and self.gears[i].elastic:
                gear, rate = &self.gears[i], joint.rate + joint.follows * self.qdd[i]
                taken = gear.effort + (gear.rotor + gear.on_motor) * rate
                taken = taken - gear.on_link * self.qdd[i]
            joint.end = if_sliding(joint.mode, joint.start + rate * h, joint.end)
            joint.holding = if_sliding(
                joint.mode, splat(0.0), joint.effort - taken - joint.armature * rate
            )

    cdef inline void through_gear(self, int i, lanes effort, double h) noexcept nogil:
        """The effort and armature of a link, from the effort on its motor if that slides."""
        cdef FrictionState* joint = &self.states[i]
        cdef const Gear* gear = &self.gears[i]
        cdef lanes inverse = splat(1.0) / (gear.rotor + joint.armature + gear.on_motor)
        joint.rate = if_sliding(
            joint.mode, (effort - gear.effort) * inverse, (joint.end - joint.start) * (1.0 / h)
        )
        joint.follows = if_sliding(joint.mode, gear.on_link * inverse, splat(0.0))
        self.tau[i] = gear.effort + gear.on_motor * joint.rate + gear.load
        self.armature[i] = gear.on_link - gear.on_motor * joint.follows - gear.rotor

    cdef inline void locate_stops(self) noexcept nogil:
        """Where a speed passes 0, let friction act as before until then: a second-order step."""
        cdef FrictionState* joint
        cdef lanes share, zero = splat(0.0)
        cdef int i
        for i in range(self.n):
            joint = &self.states[i]
            if not_below(joint.start * joint.end, zero) != (1 << LANES) - 1:
                share = joint.start / (joint.start - joint.end)
                share = where_below(joint.start * joint.end, zero, share, zero)
                joint.effort = joint.effort - share * joint.coulomb * joint.mode
                joint.coulomb = joint.coulomb - share * joint.coulomb

    cdef void solve_for_drives(self, const lanes* q, const lanes* qd) noexcept nogil:
        """The same two steps, with T^-' M T^-1 for the mass matrix."""
        cdef lanes* mass = self.solver.mass
        cdef int n = self.n
        cdef int i
        self.solver.generic_inverse(q, qd, self.solver.zeros, self.qdd)
        multiply(n, self.to_joints, True, self.qdd, 1, self.mixed)
        self.solver.fill_mass()
        for i in range(n):
            self.qdd[i] = self.tau[i] - self.mixed[i]
            multiply(n, self.to_joints, True, mass + i * n, 1, self.mass + i * n)
        for i in range(n):
            multiply(n, self.to_joints, True, self.mass + i, n, mass + i * n)
            mass[i * (n + 1)] = mass[i * (n + 1)] + self.armature[i]
        solve_symmetric(n, mass, self.qdd)
        multiply(n, self.to_joints, False, self.qdd, 1, self.mixed)
        self.solver.generic_inverse(q, qd, self.mixed, self.tau)
        self.converted(self.to_joints, True, self.tau, self.tau)

    cdef inline void converted(
        self, const double* matrix, bint transposed, const lanes* x, lanes* result
    ) noexcept nogil:
        """Between joints and drives. It may be done in place."""
        if matrix:
            multiply(self.n, matrix, transposed, x, 1, self.mixed)
            x = self.mixed
        if x != result:
            copy_lanes(result, x, self.n)

    cdef inline lanes right_mode(self, int i) noexcept nogil:
        """The mode that the joint's result asks for."""
        cdef const FrictionState* joint = &self.states[i]
        cdef lanes direction = clipped(joint.mode, -1.0, 1.0)
        cdef lanes friction = joint.coulomb
        cdef lanes sliding = where_below(
            splat(self.speed_limit[i]), magnitude(joint.end), times_sign(2.0, joint.end), joint.mode
        )
        # With Coulomb friction, it sticks before it turns back.
        cdef lanes onward = joint.end * direction * times_sign(1.0, self.coulomb[i])
        sliding = where_below(onward, splat(0.0), splat(0.0), sliding)
        # The margin keeps rounding from deciding for a joint that is about to break away.
        cdef lanes stuck = where_below(
            friction * (1 + 1e-10), magnitude(joint.holding), times_sign(1.0, joint.holding),
            joint.mode,
        )
        cdef lanes limited = where_below(joint.holding * direction, friction, direction, joint.mode)
        return if_sliding(
            joint.mode, sliding, where_below(magnitude(joint.mode), splat(1.0), stuck, limited)
        )

    cdef bint change_modes(self, bint all_at_once) noexcept nogil:
        """Say whether any mode was wrong."""
        cdef lanes changes = splat(0.0)
        cdef lanes mode, new
        cdef int i
        for i in range(self.n):
            mode, new = self.states[i].mode, self.right_mode(i)
            if not all_at_once:
                new = where_below(splat(0.0), changes, mode, new)
            changes = changes + magnitude(new - mode)
            self.states[i].mode = new
        return not_below(changes, splat(0.5)) != 0
