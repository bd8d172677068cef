"""The arm that really moves, where that differs from the controller's model."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.controller import Reading, Servo, few_postures
from pafp.dynamics.compiled import kernel_model
from pafp.dynamics.coupling import ties
from pafp.dynamics.exact import forward_dynamics, mass_matrix
from pafp.dynamics.kinematics import pose_and_jacobian
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory, check_move

MOST_SUBSTEPS = 10_000


@dataclass(frozen=True)
class Plant:
    """A simulated arm. By default it is the controller's model, with nothing added.

    Attributes:
        robot: Another model of the arm.
        payload: Kilograms at the tip that the controller does not know of.
        sticking: Coulomb friction holds a joint still until the other efforts exceed it.
        effort_limit, velocity_limit: Saturation: True for the robot's own limits, or values.
        encoder: The controller sees whole counts, and their differences as the velocity: True
            for the robot's own ``encoder_scale``, or counts per rad or m.
        servo: The arm takes position commands instead of efforts.
        external: An outside force and moment on the tip in base axes: six numbers, or a
            function of ``(t, q, qd)`` that gives them.
    """

    robot: Robot | None = None
    _: KW_ONLY
    payload: float = 0.0
    sticking: bool = False
    effort_limit: bool | ArrayLike = False
    velocity_limit: bool | ArrayLike = False
    encoder: bool | ArrayLike = False
    servo: Servo | None = None
    external: ArrayLike | Callable[[float, Floats, Floats], ArrayLike] | None = None

    @property
    def ideal(self) -> bool:
        """Whether it is rigid-body dynamics alone."""
        faults = (self.effort_limit, self.velocity_limit, self.encoder)
        plain = not self.sticking and self.servo is None and self.external is None
        return plain and all(fault is False for fault in faults)


def true_arm(plant: Plant, model: Robot, move: Trajectory) -> Robot:
    arm = model if plant.robot is None else plant.robot
    check_move(model, move)
    check_move(arm, move)
    if len(arm.links) != len(model.links) or ties(arm) != ties(model):
        raise InputError("the plant must have the same mimic joints as the controller's model.")
    arm = arm.with_payload(_checks.number("payload", plant.payload, 0)) if plant.payload else arm
    # This names a joint that moves no inertia.
    forward_dynamics(arm, move.q[0], move.qd[0], np.zeros(arm.n_joints))
    return arm


class Machine:
    """A plant during one run. Its drives give ``held - stiffness q - damping qd``."""

    def __init__(
        self, plant: Plant, arm: Robot, move: Trajectory, feedback: Floats, substeps: int
    ) -> None:
        n = arm.n_joints
        self.arm, self.move, self.external = arm, move, plant.external
        self.state = np.array([move.q[0], move.qd[0], np.zeros(n)])  # the last row is the effort
        self.substeps = max(substeps, _stable_substeps(arm, move, feedback))
        speed, effort = rate_limits(arm)
        effort = _setting("effort_limit", plant.effort_limit, effort)
        speed = _setting("velocity_limit", plant.velocity_limit, speed)
        own = [abs(link.drive.encoder_scale) or math.inf for link in arm.joints]
        self.resolution = 1 / _setting("encoder", plant.encoder, np.array(own))
        self.counted = np.flatnonzero(self.resolution)
        friction = np.zeros(n)
        if plant.sticking:
            for link, (joint, ratio, _) in zip(arm.links, ties(arm), strict=True):
                friction[joint] += abs(ratio) * link.drive.friction
            links = [replace(k, drive=replace(k.drive, friction=0.0)) for k in arm.links]
            arm = replace(arm, links=links)
        drives = np.array([*feedback, effort, speed, friction])
        self.kernel = kernels.Plant(kernel_model(arm), self.state, drives)
        self.load, self.wrench = np.zeros((1, n)), _checks.frozen(np.zeros(6))
        self.seen = move.q[0]

    def read(self, k: int) -> Reading:
        t, (q, qd) = float(self.move.t[k]), self.state[:2].copy()
        if self.external is not None:
            given = self.external(t, q, qd) if callable(self.external) else self.external
            self.wrench = _checks.finite("the external wrench", given, (6,))
            self.load = self.wrench @ pose_and_jacobian(self.arm, q[None], self.arm.frame())[1]
        if len(j := self.counted):
            q[j] = np.round(q[j] / self.resolution[j]) * self.resolution[j]
            if k:
                qd[j] = (q - self.seen)[j] / (t - self.move.t[k - 1])
            self.seen = q.copy()
        return Reading(k, t, q, qd, self.wrench)

    def advance(self, k: int, held: Floats) -> None:
        dt = self.move.t[min(k + 1, len(self.move) - 1)] - self.move.t[k]
        self.kernel.advance(held[None], self.load, dt, self.substeps)


def _setting(name: str, value: bool | ArrayLike, own: Floats) -> Floats:
    if value is True and np.isinf(own).all():
        raise InputError(f"the robot's file gives nothing for {name}; set it to a number.")
    return _checks.limits(
        name, own if value is True else math.inf if value is False else value, len(own)
    )


def _stable_substeps(arm: Robot, move: Trajectory, feedback: Floats) -> int:
    """Enough for the fastest mode of an analogue loop."""
    if not feedback.any():
        return 0
    mobility = np.linalg.inv(mass_matrix(arm, few_postures(move)))
    stiff, damped = (abs(np.linalg.eigvals(mobility * gains)).max() for gains in feedback)
    count: int = math.ceil(np.diff(move.t).max(initial=0.0) * max(math.sqrt(stiff), damped))
    if count > MOST_SUBSTEPS:
        raise InputError(f"the servo is too stiff for this arm: a sample takes {count:,} steps.")
    return count
