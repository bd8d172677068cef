"""A `Plant` that is checked against a model and a move, as the parts of the kernels' loop."""

from __future__ import annotations

import math
from functools import cached_property
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.friction import frictionless, joint_friction, with_coulomb_only
from pafp.control.plant import Plant, setting, true_robot
from pafp.control.sensing import sensing
from pafp.dynamics.compiled import exact_model, frame_kinematics
from pafp.dynamics.exact import forward_dynamics, inverse_dynamics, mass_matrix
from pafp.dynamics.joint_inertia import few_postures, mobility
from pafp.errors import InputError
from pafp.model.coupling import coupled_drives, mimic_map, rotor_inertia, transmission
from pafp.model.robot import Robot
from pafp.model.springs import gears
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory, check_move

MOST_SUBSTEPS = 10_000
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

    def rows(self, rollouts: slice) -> DriveLoop:
        return DriveLoop(
            self.gain[rollouts], self.stiffness[rollouts], self.damping[rollouts], self.ticks
        )


class TrueArm:
    def __init__(self, plant: Plant, model: Robot, move: Trajectory) -> None:
        arm = model if plant.robot is None else plant.robot
        check_move(model, move)
        check_move(arm, move)
        if arm is not model and (
            len(arm.links) != len(model.links) or mimic_map(arm) != mimic_map(model)
        ):
            raise InputError("the plant must have the same mimic joints as the controller's model.")
        arm = true_robot(plant, model)
        # This names a joint that moves no inertia.
        forward_dynamics(arm, move.q[0], move.qd[0], np.zeros(arm.n_joints))
        self.plant, self.robot, self.move = plant, arm, move

        speed, effort = rate_limits(arm)
        self.gears, self.sensing = gears(arm), sensing(plant, arm)
        self.effort_limit = setting("effort_limit", plant.effort_limit, effort)
        if plant.effort_limit is False:
            self.effort_limit = np.where(self.gears.current_rate < math.inf, effort, math.inf)
        self._speed_limit = setting("velocity_limit", plant.velocity_limit, speed)
        if not plant.sticking and self.gears.elastic.any():
            raise InputError("friction behind an elastic gear always sticks; leave sticking on.")

        terms, none = joint_friction(arm), np.zeros(arm.n_joints)
        damped = (terms.viscous + terms.quadratic).any()
        self._mobility = mobility(arm, move.q[:1])[0] if damped else none.copy()
        self._mobility = np.divide(1, self.gears.rotor, self._mobility, where=self.gears.elastic)
        if plant.sticking:  # a skew shifts the range in which a joint sticks, as an offset does
            self._friction = terms._replace(offset=terms.offset + terms.coulomb_skew)
        else:
            self._friction = terms._replace(coulomb=none, offset=none)
        self._transmission = None
        if coupled_drives(arm):
            if plant.velocity_limit is not False:
                raise InputError("velocity_limit cannot be simulated where drives are coupled.")
            self._transmission = np.array([transmission(arm), np.linalg.inv(transmission(arm))])
        self._model = exact_model(frictionless(arm) if plant.sticking else with_coulomb_only(arm))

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

    def kernel(self, drives: DriveLoop, substeps: int) -> kernels.Plant:
        friction = self._friction, self._speed_limit, self._mobility, self._transmission
        effort, springs = self._start
        return kernels.Plant(
            kernels.Friction(kernels.Solver(self._model), *friction, springs),
            self.move.q[:1],
            self.move.qd[:1],
            kernels.Drives(drives, self.effort_limit, self.gears.current_rate, effort),
            self._external(len(drives.gain)),
            self.sensing.on_links,
            substeps,
        )

    @cached_property
    def _start(self) -> tuple[Floats, SimpleNamespace | None]:
        """The efforts that keep the links on the move, and the springs wound to pass them on."""
        arm, (stiffness, damping, rotor, _) = self.robot, np.array(self.gears)[:, None]
        q, qd, qdd = self.move.q[:1], self.move.qd[:1], self.move.qdd[:1]
        effort = inverse_dynamics(arm, q, qd, qdd)
        if not self.gears.elastic.any():
            return effort, None
        springs = SimpleNamespace(stiffness=stiffness, damping=damping, rotor=rotor)
        springs.deflection = link_efforts(arm, q, qd, qdd) / stiffness
        springs.speed = qd @ transmission(arm).T
        return effort, springs

    def _external(self, rollouts: int) -> kernels.ExternalWrench | None:
        external = self.plant.external
        if external is None:
            return None
        tip = frame_kinematics(self.robot, self.robot.frame())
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


def link_efforts(robot: Robot, q: Floats, qd: Floats, qdd: Floats) -> Floats:
    """What passes through each drive's gear: the efforts without its rotor and friction."""
    on_links = inverse_dynamics(frictionless(robot), q, qd, qdd) - qdd @ rotor_inertia(robot)
    return np.asarray(on_links @ np.linalg.inv(transmission(robot)))


def _wrench(value: ArrayLike) -> Floats:
    return _checks.finite("the external wrench", value, (6,))
