"""Model-reference adaptive control, after Vernon."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.control.controller import ControlLaw, Controller, Reading, gain, joint_inertia
from pafp.control.tuning import held_response, linear_command
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory


@dataclass(frozen=True, kw_only=True)
class MRAC(Controller):
    """Adapts each joint's gains until it answers like qdd = kp (command - q) - kv qd.

    The error is weighted by the solution of the model's Lyapunov equation for Q = (kp, 1). The
    weights that the thesis prints do not solve it, and diverge.

    Attributes:
        adaptation: The integral gain. Too much for the sample period diverges, and the sooner
            the further the joint is from q = 0.
        proportional: The proportional gain as a share of that, in seconds.
        velocity_weight: Of qd among the regressors q, qd and command.
        inertia: The nominal one, as for `Servo`.
        form: Of the tuning that makes the model follow the move: "linear", "discrete", "none".
    """

    kp: ArrayLike = 576.0
    kv: ArrayLike = 48.0
    adaptation: ArrayLike = 1000.0
    proportional: float = 0.1
    velocity_weight: float = 0.1
    inertia: ArrayLike | None = None
    form: str = "linear"

    def start(self, robot: Robot, move: Trajectory) -> ControlLaw:
        n, inertia = robot.n_joints, joint_inertia(robot, move, self.inertia)
        kp, kv = (_checks.limits(k, gain(k, getattr(self, k), n), n) for k in ("kp", "kv"))
        weights = np.outer(
            [1, _checks.number("velocity_weight", self.velocity_weight, 0), 1],
            gain("adaptation", self.adaptation, n),
        )
        proportional = _checks.number("proportional", self.proportional, 0)
        damping = np.array([link.drive.damping for link in robot.joints])
        command, response = linear_command(move, kp, kv, self.form), held_response(kp, kv, move.dt)
        model, integral = np.array([move.q[0], move.qd[0], command[0]]), np.zeros((3, n))

        def law(now: Reading) -> Floats:
            model[2] = command[now.k]
            regressors = np.array([now.q, now.qd, model[2]])
            drive = ((model[0] - now.q) / 2 + (model[1] - now.qd) / kv) * regressors
            adapted = (weights * regressors * (integral + proportional * drive)).sum(axis=0)
            integral[:] += drive * move.dt
            model[:2] = (response * model).sum(axis=1)
            wanted = kp * (model[2] - now.q) - kv * now.qd + adapted
            return np.asarray(inertia * wanted + damping * now.qd)

        return law
