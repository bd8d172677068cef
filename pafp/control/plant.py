"""The arm that really moves, where that differs from the controller's model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.controller import Servo
from pafp.control.friction import frictionless, joint_friction, with_coulomb_only
from pafp.dynamics.compiled import exact_model, frame_kinematics
from pafp.dynamics.exact import forward_dynamics, mass_matrix
from pafp.dynamics.joint_inertia import few_postures, mobility
from pafp.errors import InputError
from pafp.model.coupling import coupled_drives, mimic_map, transmission
from pafp.model.geometry import Inertia
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory, check_move

MOST_SUBSTEPS = 10_000
_DIVERGED = 1e6  # rad/s or m/s
_NO_WRENCH = np.zeros(6)


@dataclass(frozen=True)
class Plant:
    """A simulated arm. By default it is the controller's model, with nothing added.

    Attributes:
        robot: Another model of the arm.
        payload: Kilograms at the tip that the controller does not know of.
        sticking: Coulomb friction holds a joint still until the other efforts exceed it. If
            False it is F sign(qd), which chatters at rest.
        effort_limit, velocity_limit: Saturation: True for the robot's own limits, or values.
        encoder: The controller sees whole counts, and their differences as the velocity: True
            for the robot's own ``encoder_scale``, or counts per rad or m.
        servo: The arm takes position commands instead of efforts.
        external: An outside force and moment on the tip in base axes: six numbers, or a
            function of ``(t, q, qd)`` that gives them.
        mismatch, seed: Each link's mass and inertia is scaled by its own uniform draw from
            1 - mismatch to 1 + mismatch.
        friction: A factor on all friction.
    """

    robot: Robot | None = None
    _: KW_ONLY
    payload: float = 0.0
    sticking: bool = True
    effort_limit: bool | ArrayLike = False
    velocity_limit: bool | ArrayLike = False
    encoder: bool | ArrayLike = False
    servo: Servo | None = None
    external: ArrayLike | Callable[[float, Floats, Floats], ArrayLike] | None = None
    mismatch: float = 0.0
    seed: int = 0
    friction: float = 1.0

    @property
    def ideal(self) -> bool:
        """Whether it is the arm's own dynamics, with nothing added."""
        faults = (self.effort_limit, self.velocity_limit, self.encoder)
        plain = self.servo is None and self.external is None
        plain = plain and not (self.payload or self.mismatch) and self.friction == 1
        return plain and all(fault is False for fault in faults)


class DriveLoop(NamedTuple):
    """A drive gives gain command - stiffness q - damping qd. Each has shape (rollouts, n)."""

    gain: Floats
    stiffness: Floats
    damping: Floats


class TrueArm:
    """A `Plant` that is checked against a model and a move, and makes the kernels' parts."""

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
        self.effort_limit = _setting("effort_limit", plant.effort_limit, effort)
        self._speed_limit = _setting("velocity_limit", plant.velocity_limit, speed)
        counts = np.array([abs(link.drive.encoder_scale) or math.inf for link in arm.joints])
        self.resolution = 1 / _setting("encoder", plant.encoder, counts)

        terms, none = joint_friction(arm), np.zeros(arm.n_joints)
        damped = (terms.viscous + terms.quadratic).any()
        self._mobility = mobility(arm, move.q[:1])[0] if damped else none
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
        inverse = np.linalg.inv(mass_matrix(self.robot, few_postures(self.move.q)))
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
        return kernels.Plant(
            kernels.Friction(kernels.Solver(self._model), *friction),
            self.move.q[:1],
            self.move.qd[:1],
            kernels.Drives(drives, self.effort_limit),
            self._external(len(drives.gain)),
            substeps,
        )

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


def _wrench(value: ArrayLike) -> Floats:
    return _checks.finite("the external wrench", value, (6,))


@lru_cache(16)
def _true_robot(arm: Robot, mismatch: float, seed: int, friction: float, payload: float) -> Robot:
    factors = np.random.default_rng(seed).uniform(1 - mismatch, 1 + mismatch, len(arm.links))
    links = []
    for link, factor in zip(arm.links, factors, strict=True):
        body = link.inertia
        inertia = Inertia(factor * body.mass, body.center, factor * np.array(body.tensor))
        drive = link.drive.with_friction(friction, friction)
        links.append(replace(link, inertia=inertia, drive=drive))
    arm = replace(arm, links=links)
    return arm.with_payload(payload) if payload else arm


def true_robot(plant: Plant, model: Robot) -> Robot:
    """The arm of a plant, with its masses, friction and payload."""
    arm = model if plant.robot is None else plant.robot
    if (mismatch := _checks.number("mismatch", plant.mismatch, 0)) >= 1:
        raise InputError(f"mismatch is a share of the mass, below 1; not {mismatch:g}.")
    seed = _checks.whole("seed", plant.seed, 0, 2**63)
    friction = _checks.number("friction", plant.friction, 0)
    payload = _checks.number("payload", plant.payload, 0)
    if not (mismatch or payload or friction != 1):
        return arm
    return _true_robot(arm, mismatch, seed, friction, payload)


def _setting(name: str, value: bool | ArrayLike, own: Floats) -> Floats:
    if value is False:
        return np.full(len(own), math.inf)
    if value is True and np.isinf(own).all():
        raise InputError(f"the robot's file gives nothing for {name}; set it to a number.")
    return _checks.limits(name, own if value is True else value, len(own))
