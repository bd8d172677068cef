"""Independent joint control."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.codegen.graph import Scalar, clip
from pafp.control.compiled import BuiltIn, Laws
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV
from pafp.control.controller import gain
from pafp.dynamics.joint_inertia import joint_inertia
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.laws.law import Joint, Outcome, State, Values
from pafp.pipeline.laws.tracing import traced_law
from pafp.pipeline.network import Network


@dataclass(frozen=True, kw_only=True)
class PID(BuiltIn):
    """A PID controller on each joint's own error.

    effort = inertia (kp e + kv de + ki integral of e); with ki = 0 it is PD.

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

    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        inertia, n = joint_inertia(robot, move.q, self.inertia), robot.n_joints
        fixed = {"ki": inertia * gain("ki", self.ki, n), "limit": rate_limits(robot)[1]}
        tables, network = {"aim_q": move.q, "aim_qd": move.qd}, Network(robot, move, "exact")

        def make(kp: Floats, kv: Floats) -> kernels.Law:
            model, gains = network.kernel() if self.gravity else None, inertia * np.array([kp, kv])
            start = np.zeros((1, n))
            return traced_law(_step, move, tables, model, start, kp=gains[0], kv=gains[1], **fixed)

        return Laws(make)


def _step(x: Values, memory: Sequence[Scalar], dt: float) -> Outcome:
    integral = clip(memory[0] + (x["aim_q"] - x["q"]) * x["ki"] * dt, x["limit"])
    feedback = Joint.of(x, (), dt).feedback(x["q"], x["qd"], integral)
    return State(x["q"]), [integral], x["modelled"] + feedback
