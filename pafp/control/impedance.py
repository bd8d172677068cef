"""Model-reference impedance control, after Field."""

from __future__ import annotations

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.compiled import BuiltIn, Laws
from pafp.control.controller import Servo
from pafp.dynamics.compiled import frame_kinematics
from pafp.errors import InputError
from pafp.model.ranges import joint_bounds
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory


@dataclass(frozen=True, kw_only=True)
class Impedance(BuiltIn):
    """Impedance control, which makes the tip yield to a force.

    Has a position servo follow a mass that hangs on the move by a spring and a damper.

    The measured wrench acts on that mass. An arm of fewer than six joints yields in position only.

    Attributes:
        mass, damping, stiffness: One number, or six: along and then about the tip's axes.
        feedforward: Give the mass the move's acceleration, so that without a wrench it stays on
            the move. Field's has none, and lags behind.
        contact_damping: If given, the damping jumps to this when the force passes
            ``contact_force``, and falls back linearly within ``contact_time``.
    """

    servo: Servo = field(default_factory=Servo)
    mass: ArrayLike = 20.0
    damping: ArrayLike = 130.0
    stiffness: ArrayLike = 200.0
    feedforward: bool = True
    contact_damping: float | None = None
    contact_force: float = 10.0
    contact_time: float = 1.0

    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        mass, damping, stiffness = (
            _per_axis(name, getattr(self, name)) for name in ("mass", "damping", "stiffness")
        )
        _checks.positive("mass", mass.min())
        raised = self.contact_damping
        in_contact = damping if raised is None else _per_axis("contact_damping", raised)
        terms = SimpleNamespace(mass=mass, damping=damping, stiffness=stiffness)
        terms.contact_damping = in_contact - damping
        contact = (
            _checks.positive("contact_force", self.contact_force),
            _checks.positive("contact_time", self.contact_time),
        )
        bounds = np.array(joint_bounds(robot))

        def make(kp: Floats, kv: Floats) -> kernels.Law:
            tip = frame_kinematics(robot, robot.frame())
            return kernels.Impedance(move, tip, terms, contact, self.feedforward, bounds)

        return Laws(make)


def _per_axis(name: str, value: ArrayLike) -> Floats:
    array = _checks.finite(name, value)
    if array.shape not in ((), (1,), (6,)) or (array < 0).any():
        raise InputError(f"{name} takes one number or six, none of them negative.")
    return np.full(6, array)
