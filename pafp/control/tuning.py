"""Model-based command tuning after Vernon: the command that makes a servo follow a move."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.codegen.graph import Scalar
from pafp.control.compiled import BuiltIn, Laws
from pafp.control.controller import Servo
from pafp.dynamics.exact import inverse_dynamics
from pafp.dynamics.joint_inertia import joint_inertia
from pafp.errors import InputError, unknown
from pafp.model.robot import Robot
from pafp.motion.law import Law
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.laws.law import Outcome, State, Values
from pafp.pipeline.laws.tracing import traced_law

FORMS = ("none", "linear", "discrete", "dynamics")


@dataclass(frozen=True, kw_only=True)
class CommandTuning(BuiltIn):
    """A controller that shapes a position servo's commands so as to cancel its lag.

    Sends a servo the commands of `tune_command`; with the form "none", the move itself.
    """

    servo: Servo = field(default_factory=Servo)
    form: str = "dynamics"

    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        def make(kp: Floats, kv: Floats) -> kernels.Law:
            servos = (replace(self.servo, kp=p, kv=v) for p, v in zip(kp, kv, strict=True))
            commands = [tune_command(robot, move, s, form=self.form) for s in servos]
            return traced_law(_play_back, move, {"command": np.array(commands)})

        return Laws(make)


def _play_back(x: Values, memory: Sequence[Scalar], dt: float) -> Outcome:
    return State(), (), x["command"]


def tune_command(robot: Robot, move: Trajectory, servo: Servo, *, form: str = "dynamics") -> Floats:
    """Position commands that cancel a servo's lag, one for each sample; ``(samples, n)``.

    Args:
        form: "dynamics" inverts the whole model. "linear" and "discrete" take each joint for
            a constant inertia without gravity, and invert that in continuous or sampled time.
    """
    check_move(robot, move)
    _checks.instance("servo", servo, Servo, "pafp.control.Servo")
    stiffness, damping = servo.gains(robot, move)
    if not stiffness.all():
        raise InputError("a servo needs kp above 0.")
    if form not in FORMS:
        raise unknown("form of tuning", form, FORMS)
    if form != "dynamics":
        inertia = joint_inertia(robot, move.q)
        return linear_command(move, stiffness / inertia, damping / inertia, form)
    effort = inverse_dynamics(robot, move.q, move.qd, move.qdd)
    return _mid_interval(move.q + (effort + damping * move.qd) / stiffness)


def linear_command(move: Trajectory, kp: Floats, kv: Floats, form: str) -> Floats:
    """For qdd = kp (command - q) - kv qd."""
    if form not in FORMS[:-1]:
        raise unknown("form of tuning", form, FORMS[:-1])
    if form == "none" or len(move) < 2:
        return move.q
    if form == "linear":
        return _mid_interval(move.q + (kv * move.qd + move.qdd) / kp)
    # With the move's own velocity. The model's would be exact, but makes the command ring.
    from_q, from_qd, from_command = held_response(kp, kv, move.dt)[0]
    return np.asarray((_next(move.q) - from_q * move.q - from_qd * move.qd) / from_command)


def held_response(kp: Floats, kv: Floats, dt: float) -> Floats:
    """That model's next q and qd from q, qd and a held command; shape (2, 3, n)."""
    from scipy.linalg import expm

    rates = np.zeros((len(kp), 3, 3))
    rates[:, 0, 1], rates[:, 1] = 1.0, np.column_stack([-kp, -kv, kp])
    return np.moveaxis(np.asarray(expm(rates * dt), np.float64), 0, -1)[:2]


def _next(values: Floats) -> Floats:
    return np.vstack([values[1:], values[-1:]])


def _mid_interval(values: Floats) -> Floats:
    return (values + _next(values)) / 2


def tune_law(law: Law, motion_terms: ArrayLike, command_terms: ArrayLike) -> Law:
    """The polynomial command r under which a linear plant follows a law exactly.

    The plant is ``sum(motion_terms[j] * q^(j)) = sum(command_terms[j] * r^(j))``. The command
    may jump at the law's knots and ends.
    """
    _checks.instance("law", law, Law, "pafp.motion.polynomial_law")
    left, right = (
        _checks.finite("motion_terms", motion_terms),
        _checks.finite("command_terms", command_terms),
    )
    if left.ndim != 1 or right.ndim != 1 or not (left.size and right.size and right[0]):
        raise InputError("both terms are lists of numbers, and command_terms[0] must not be 0.")
    size = len(law.coefficients)
    derivative = np.diag(np.arange(size - 1.0, 0, -1), -1)  # acts on coefficients
    force, drive = (
        sum(term * np.linalg.matrix_power(derivative, j) for j, term in enumerate(terms))
        for terms in (left, right)
    )
    return Law(law.knots, np.tensordot(np.linalg.solve(drive, force), law.coefficients, 1))
