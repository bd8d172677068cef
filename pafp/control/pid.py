"""Independent joint control."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp._checks import Floats
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV
from pafp.control.controller import ControlLaw, Controller, Reading, gain, joint_inertia
from pafp.dynamics.exact import inverse_dynamics
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory


@dataclass(frozen=True, kw_only=True)
class PID(Controller):
    """effort = inertia (kp e + kv de + ki integral of e); with ki = 0 it is PD.

    The integral's share stays within the robot's effort limits.

    Attributes:
        inertia: As for `Servo`.
        gravity: Add the model's gravity effort at the measured position.
    """

    kp: ArrayLike = DEFAULT_KP
    kv: ArrayLike = DEFAULT_KV
    ki: ArrayLike = 0.0
    inertia: ArrayLike | None = None
    gravity: bool = True

    def start(self, robot: Robot, move: Trajectory) -> ControlLaw:
        scale, limit = joint_inertia(robot, move, self.inertia), rate_limits(robot)[1]
        kp, kv, ki = (scale * gain(k, getattr(self, k), len(scale)) for k in ("kp", "kv", "ki"))
        integral, rest = np.zeros((2, len(scale)))

        def law(now: Reading) -> Floats:
            error = move.q[now.k] - now.q
            np.clip(integral + ki * error * move.dt, -limit, limit, out=integral)
            effort: Floats = kp * error + kv * (move.qd[now.k] - now.qd) + integral
            return effort + inverse_dynamics(robot, now.q, rest, rest) if self.gravity else effort

        return law
