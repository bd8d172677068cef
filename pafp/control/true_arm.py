"""A `Plant` that is checked against a model and a move, as the parts of the kernels' loop."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.friction import Friction, frictionless, joint_friction, with_coulomb_only
from pafp.control.plant import Plant, Variation, setting, true_robot, variation_of
from pafp.control.sensing import sensing
from pafp.control.steps import MOST_SUBSTEPS, Steps, Traits
from pafp.dynamics.compiled import exact_model, frame_kinematics, varied_solver
from pafp.dynamics.exact import check_status, inverse_dynamics, mass_matrix
from pafp.dynamics.joint_inertia import few_postures, mobility
from pafp.errors import InputError
from pafp.model.coupling import coupled_drives, mimic_map, rotor_inertia, transmission
from pafp.model.ranges import mid_range
from pafp.model.robot import Robot, once_per_robot
from pafp.model.springs import Gears, gears
from pafp.model.table import link_table
from pafp.model.variation import own_parameters
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory, check_move

_DIVERGED = 1e6  # rad/s or m/s
_NO_WRENCH = np.zeros(6)


class DriveLoop(NamedTuple):
    """A drive gives gain command - stiffness q - damping qd. Each has shape (rollouts, n).

    It is analogue, unless it has `ticks` in each sample.
    """

    gain: Floats
    stiffness: Floats
    damping: Floats
    ticks: int = 0

    def rows(self, rollouts: list[int]) -> DriveLoop:
        return DriveLoop(
            self.gain[rollouts], self.stiffness[rollouts], self.damping[rollouts], self.ticks
        )


class TrueArm:
    """The kernels apply its `variation` to the robot `base`, so that no other need be made."""

    def __init__(self, plant: Plant, model: Robot, move: Trajectory) -> None:
        arm = model if plant.robot is None else plant.robot
        check_move(model, move)
        check_move(arm, move)
        if arm is not model and (
            len(arm.links) != len(model.links) or mimic_map(arm) != mimic_map(model)
        ):
            raise InputError("the plant must have the same mimic joints as the controller's model.")
        self.plant, self.model, self.move = plant, model, move
        self.base, self.variation = arm, variation_of(plant, arm)
        if not can_vary(plant, arm, self.variation):
            self.base, self.variation = self.robot, Variation.none(arm)
        arm = self.base

        speed, effort = rate_limits(arm)
        self.gears = Gears(*np.array(_gears(arm, [self.variation]))[:, 0])
        self.elastic, self.sensing = bool(self.gears.elastic.any()), sensing(plant, arm)
        self.effort_limit = setting("effort_limit", plant.effort_limit, effort)
        if plant.effort_limit is False:
            self.effort_limit = np.where(self.gears.current_rate < math.inf, effort, math.inf)
        self._speed_limit = setting("velocity_limit", plant.velocity_limit, speed)
        if not plant.sticking and self.gears.elastic.any():
            raise InputError("friction behind an elastic gear always sticks; leave sticking on.")

        terms, none = joint_friction(arm), np.zeros(arm.n_joints)
        if plant.sticking:  # a skew shifts the range in which a joint sticks, as an offset does
            self._friction = terms._replace(offset=terms.offset + terms.coulomb_skew)
        else:
            self._friction = terms._replace(coulomb=none, offset=none)
        self._transmission = None
        if coupled_drives(arm):
            if plant.velocity_limit is not False:
                raise InputError("velocity_limit cannot be simulated where drives are coupled.")
            self._transmission = np.array([transmission(arm), np.linalg.inv(transmission(arm))])
        self._rigid = frictionless(arm) if plant.sticking else with_coulomb_only(arm)
        solver = self._solver([self.variation])
        self._solve(solver, True, none, none, 1)  # names a joint without inertia

    @cached_property
    def robot(self) -> Robot:
        return true_robot(self.plant, self.model)

    def traits(self, varied: Variation) -> Traits:
        own, limited = self._traits, bool(np.isfinite(self._speed_limit).any())
        if not varied.friction:
            return own._replace(friction=False, sticking=limited, decay=0.0)
        lightest = min(1.0, *varied.masses, *varied.rotor)
        return own._replace(
            sticking=own.sticking or limited, decay=own.decay * varied.friction / lightest
        )

    @cached_property
    def _traits(self) -> Traits:
        terms, arm, decay = self._friction, self.base, 0.0
        if terms.quadratic.any() or terms.viscous_skew.any() or self._transmission is not None:
            decay = math.inf if terms.any() else 0.0
        elif terms.viscous.any():
            decay = float(terms.viscous @ _greatest_mobility(arm))
        return Traits(
            lagging=not self.gears.ideal,
            friction=bool(
                (terms.viscous + terms.quadratic + terms.coulomb).any() or terms.offset.any()
            ),
            sticking=bool(terms.coulomb.any()),
            decay=decay,
            saturates=self._transmission is not None or bool(np.isfinite(self.effort_limit).any()),
            rough=arm.wet or (not self.plant.sticking and bool(joint_friction(arm).coulomb.any())),
        )

    def stable_substeps(self, stiffness: Floats, damping: Floats) -> int:
        """Enough for the fastest mode of an analogue loop."""
        mass, rigid = mass_matrix(self.robot, few_postures(self.move.q)), ~self.gears.elastic
        # At such frequencies, a motor behind a spring feels its rotor alone.
        behind_springs = np.diag(np.where(rigid, 0.0, self.gears.rotor))
        inverse = np.linalg.inv(np.where(np.outer(rigid, rigid), mass, behind_springs))
        stiff, damped = (abs(np.linalg.eigvals(inverse * k)).max() for k in (stiffness, damping))
        longest = np.diff(self.move.t).max(initial=0.0)
        count: int = math.ceil(longest * max(math.sqrt(stiff), damped))
        if count > MOST_SUBSTEPS:
            raise InputError(
                f"the servo is too stiff for this arm: a sample takes {count:,} steps."
            )
        return count

    def kernel(self, drives: DriveLoop, steps: Steps, varied: Sequence[Variation]) -> kernels.Plant:
        """With a variation for each rollout, or one for all."""
        solver, drive = self._solver(varied), _gears(self.base, varied)
        factors = np.array([[x.friction] for x in varied])
        terms, inverse = Friction(*np.array(self._friction)[:, None] * factors), 0 * drive.rotor
        implicit = steps.implicit or np.isfinite(self._speed_limit).any()
        if steps.implicit_servo and not terms.coulomb.any():  # the slow modes make the error
            inverse = 1 / self._diagonal(solver, False, len(varied))
        elif steps.implicit_servo or (implicit and (terms.viscous + terms.quadratic).any()):
            inverse = self._diagonal(solver, True, len(varied))
        inverse = np.divide(1, drive.rotor, inverse, where=drive.elastic)
        effort, springs = 0 * inverse, None
        if not self.gears.ideal:
            effort, springs = self._start(solver, drive, factors)
        return kernels.Plant(
            kernels.Friction(
                solver, terms, self._speed_limit, inverse, self._transmission, springs
            ),
            self.move.q[:1],
            self.move.qd[:1],
            kernels.Drives(drives, self.effort_limit, self.gears.current_rate, effort),
            self._external(len(drives.gain)),
            self.sensing.on_links,
            steps,
        )

    def _solver(self, varied: Sequence[Variation]) -> kernels.Solver:
        if not any(x.of_inertia for x in varied):
            return kernels.Solver(exact_model(self._rigid))
        masses, payloads, _, rotors, _ = map(np.array, zip(*varied, strict=True))
        parameters = np.repeat(masses, 10, axis=1) * own_parameters(self._rigid)
        joints = [joint for joint, _, _ in mimic_map(self._rigid)]
        armatures = np.ascontiguousarray(
            rotors[:, joints] * link_table(self._rigid).records["armature"]
        )
        return varied_solver(
            self._rigid, parameters, payloads[:, None] if payloads.any() else None, armatures
        )

    def _solve(
        self, solver: kernels.Solver, forward: bool, qd: Floats, given: Floats, rollouts: int
    ) -> Floats:
        """At the move's first posture, with a row for each rollout."""
        q, speeds, values, found = arrays = np.empty((4, rollouts, self.base.n_joints))
        arrays[:3] = np.array([self.move.q[0], qd, given])[:, None]
        check_status(self.base, [solver.batch(forward, q, speeds, values, found)], {})
        return np.asarray(found)

    def _diagonal(self, solver: kernels.Solver, of_inverse: bool, rollouts: int) -> Floats:
        """Of the mass matrix, or of its inverse."""
        rest, units = np.zeros(self.base.n_joints), enumerate(np.eye(self.base.n_joints))
        bias = self._solve(solver, of_inverse, rest, rest, rollouts)
        found = [self._solve(solver, of_inverse, rest, unit, rollouts)[:, j] for j, unit in units]
        return np.asarray(np.maximum(np.column_stack(found) - bias, 1e-300))

    def _start(
        self, solver: kernels.Solver, drive: Gears, friction: Floats
    ) -> tuple[Floats, SimpleNamespace | None]:
        """The efforts that keep the links on the move, and the springs wound to pass them on."""
        arm, qd, qdd = self.base, self.move.qd[0], self.move.qdd[0]
        ratios, rigid = transmission(arm), self._solve(solver, False, qd, qdd, len(friction))
        terms = joint_friction(arm)
        if not self.plant.sticking:  # then the solver has these
            terms = terms._replace(coulomb=0 * qd, coulomb_skew=0 * qd, offset=0 * qd)
        effort = rigid + friction * (terms.at(ratios @ qd) @ ratios)
        if not self.gears.elastic.any():
            return effort, None
        springs = SimpleNamespace(
            stiffness=drive.stiffness, damping=drive.damping, rotor=drive.rotor
        )
        in_drives = (
            rigid
            if self._transmission is None
            else np.array([x @ self._transmission[1] for x in rigid])
        )
        springs.deflection = (in_drives - drive.rotor * (ratios @ qdd)) / drive.stiffness
        springs.speed = (ratios @ qd)[None]
        return effort, springs

    def _external(self, rollouts: int) -> kernels.ExternalWrench | None:
        external = self.plant.external
        if external is None:
            return None
        tip = frame_kinematics(self.base, self.base.frame())
        if not callable(external):
            return kernels.ExternalWrench(tip, _wrench(external)[None], rollouts)

        def wrenches(t: float, q: Floats, qd: Floats) -> Floats:
            # A rollout that has diverged only waits for the others to end.
            return np.array(
                [
                    _wrench(external(t, *state)) if abs(state[1]).max() < _DIVERGED else _NO_WRENCH
                    for state in zip(q, qd, strict=True)
                ]
            )

        return kernels.ExternalWrench(tip, wrenches, rollouts)


@once_per_robot
def _greatest_mobility(robot: Robot) -> Floats:
    """Over a few postures. It is infinite for an arm that needs its payload to have an inertia."""
    postures = mid_range(robot) + np.random.default_rng(0).uniform(-1, 1, (8, robot.n_joints))
    try:
        return np.asarray(mobility(robot, postures).max(axis=0))
    except InputError:
        return np.full(robot.n_joints, 1e300)


def can_vary(plant: Plant, arm: Robot, varied: Variation) -> bool:
    """The kernels hold a coupled rotor, and friction that does not stick, as constants."""
    rotors = bool(coupled_drives(arm)) and set(varied.rotor) != {1.0}
    return not rotors and (plant.sticking or varied.friction == 1)


def _gears(arm: Robot, varied: Sequence[Variation]) -> Gears:
    """With a row for each."""
    rotor, spring = np.array([x.rotor for x in varied]), np.array([x.stiffness for x in varied])
    factors = spring, np.sqrt(spring), rotor, np.ones(rotor.shape)
    return Gears(*np.array(gears(arm))[:, None] * factors)


def link_efforts(robot: Robot, q: Floats, qd: Floats, qdd: Floats) -> Floats:
    """What passes through each drive's gear: the efforts without its rotor and friction."""
    on_links = inverse_dynamics(frictionless(robot), q, qd, qdd) - qdd @ rotor_inertia(robot)
    return np.asarray(on_links @ np.linalg.inv(transmission(robot)))


def _wrench(value: ArrayLike) -> Floats:
    return _checks.finite("the external wrench", value, (6,))
