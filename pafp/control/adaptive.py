"""Model-reference adaptive control, after Vernon."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.codegen.graph import Scalar, reciprocal
from pafp.codegen.vectors import Vec, dot
from pafp.control.compiled import BuiltIn, Laws
from pafp.control.controller import gain
from pafp.control.friction import expected_friction, frictionless
from pafp.control.tuning import held_response, linear_command
from pafp.dynamics.exact import mass_matrix
from pafp.dynamics.joint_inertia import few_postures, joint_inertia
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.laws.law import Outcome, State, Values
from pafp.pipeline.laws.tracing import traced_law
from pafp.pipeline.network import Network

_KV, _OVERSHOOT = 48.0, 1.5


@dataclass(frozen=True, kw_only=True)
class MRAC(BuiltIn):
    """Model-reference adaptive control.

    Adapts each joint's gains until it answers like qdd = kp (command - q) - kv qd.

    The error is weighted by the solution of the model's Lyapunov equation for Q = (kp, 1). The
    weights that the thesis prints do not solve it, and diverge.

    Attributes:
        adaptation: The integral gain. Too much for the sample period diverges, and the sooner
            the further the joint is from q = 0.
        proportional: The proportional gain as a share of that, in seconds.
        velocity_weight: Of qd among the regressors q, qd and command.
        inertia: The nominal one, as for `Servo`.
        form: Of the tuning that makes the model follow the move: "linear", "discrete", "none".
        model: Turn the wanted accelerations into efforts by the robot's whole dynamics, so that
            only its errors are left to adapt to. The default is to do so where each joint's own
            inertia would be unstable at the move's period, as with a light wrist.
    """

    kp: ArrayLike = 576.0
    kv: ArrayLike = _KV
    adaptation: ArrayLike = 1000.0
    proportional: float = 0.1
    velocity_weight: float = 0.1
    inertia: ArrayLike | None = None
    form: str = "linear"
    model: bool | None = None

    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        n = robot.n_joints
        fixed = {
            "inertia": joint_inertia(robot, move.q, self.inertia),
            "damping": np.array([link.drive.damping for link in robot.joints]),
            "adaptation": gain("adaptation", self.adaptation, n),
        }
        for name in ("proportional", "velocity_weight"):
            fixed[name] = np.full(n, _checks.number(name, getattr(self, name), 0))
        network, known = None, {}
        if self.model and self.inertia is not None:
            raise InputError("give MRAC either an inertia or the model, not both.")
        by_default = self.model is None and self.inertia is None
        if self.model or (by_default and _too_coupled(robot, move, fixed["inertia"])):
            network = Network(frictionless(robot), move, "exact")
            known = {"friction": expected_friction(robot, move, delay)}
        start = np.array([move.q[0], move.qd[0], *np.zeros((3, n))])

        def make(kp: Floats, kv: Floats) -> kernels.Law:
            pairs = [
                (_checks.all_positive("kp", p, n), _checks.all_positive("kv", v, n))
                for p, v in zip(kp, kv, strict=True)
            ]
            tables = {"command": np.array([linear_command(move, *x, self.form) for x in pairs])}
            tables |= known
            held = np.stack([held_response(*x, move.dt).reshape(6, n) for x in pairs], axis=1)
            response = {f"response{k}": x for k, x in enumerate(held)}
            step, links = (_modelled_step, network.kernel(len(kp))) if network else (_step, None)
            return traced_law(step, move, tables, links, start, kp=kp, kv=kv, **fixed, **response)

        return Laws(make)


def _too_coupled(robot: Robot, move: Trajectory, inertia: Floats) -> bool:
    """Whether some mode feels so little inertia that the default kv overshoots in a sample."""
    root = np.sqrt(np.maximum(inertia, 1e-300))
    lightest = np.linalg.eigvalsh(mass_matrix(robot, few_postures(move.q)) / np.outer(root, root))
    return bool(_KV * move.dt > _OVERSHOOT * lightest.min())


def _step(x: Values, memory: Sequence[Scalar], dt: float) -> Outcome:
    wanted, later = _adapted(x, memory, dt)
    return State(), later, wanted * x["inertia"] + x["qd"] * x["damping"]


def _modelled_step(x: Values, memory: Sequence[Scalar], dt: float) -> Outcome:
    wanted, later = _adapted(x, memory, dt)
    return State(x["q"], x["qd"], wanted), later, x["modelled"] + x["friction"]


def _adapted(x: Values, memory: Sequence[Scalar], dt: float) -> tuple[Scalar, list[Scalar]]:
    """The acceleration, and the next memory: the model's q and qd, and the three integrals."""
    q, qd, command = regressors = Vec(x["q"], x["qd"], x["command"])
    model, integral = Vec(memory[0], memory[1], command), Vec(*memory[2:])
    # The model's error, weighted by the solution of its Lyapunov equation
    error = (model.x - q) * 0.5 + (model.y - qd) * reciprocal(x["kv"])
    weighted = Vec(q, qd * x["velocity_weight"], command).times(x["adaptation"])
    adapted = dot(weighted, integral.plus(regressors, error * x["proportional"]))
    wanted = x["kp"] * (command - q) - x["kv"] * qd + adapted
    following = [dot(Vec(*(x[f"response{row + k}"] for k in range(3))), model) for row in (0, 3)]
    later = [*following, *integral.plus(regressors, error * dt)]
    return wanted, later
