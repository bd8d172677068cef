"""Tune friction so that the simulated arm, under the logged efforts, moves as the real one did."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics, mass_matrix
from pafp.errors import InputError, listing, notice
from pafp.identify.logs import Log
from pafp.identify.parameters import with_drive
from pafp.identify.validation import DEFAULT_LEAST_SPEED, DEFAULT_SMOOTH, FEWEST, filtered
from pafp.model.link import Link
from pafp.model.robot import Robot
from pafp.pipeline.comparison import rms

_NAMES = ("damping", "friction_forward", "friction_backward")


@dataclass(frozen=True, eq=False)
class FrictionTuning:
    """Friction tuned by simulation, with the RMS errors of simulated positions in rad or m.

    Attributes:
        values: ``damping``, ``friction_forward`` and ``friction_backward``, one per joint; NaN
            for a joint that does not move both ways.
        robot: With those, wherever they beat the given robot on the held-out stretches.
        before, after: Of the given robot and of `robot`, on the held-out stretches.
    """

    values: dict[str, Floats]
    robot: Robot
    before: Floats
    after: Floats


def tune_friction(
    robot: Robot,
    logs: Log | Sequence[Log],
    *,
    horizon: float = 0.25,
    smooth: float = DEFAULT_SMOOTH,
) -> FrictionTuning:
    """Find the friction that minimises the error of positions simulated under the logged efforts.

    Each joint is simulated alone, with the others moving as logged, and may stick. Inertias are
    not tuned, so start from the robot that `fit_friction` gives.

    Args:
        horizon: Logs are cut into stretches of this many seconds, each simulated from its
            logged start. Every second stretch is held out.
        smooth: As for `validate`.
    """
    from scipy.optimize import least_squares

    logs = list(logs) if isinstance(logs, Sequence) else [logs]
    stretches, dt = _stretches(robot, logs, _checks.positive("horizon", horizon), smooth)
    train, test = stretches[:, :, ::2], stretches[:, :, 1::2]
    values = np.full((len(_NAMES), robot.n_joints), np.nan)
    before, after = np.zeros((2, robot.n_joints))
    links, still, kept = list(robot.links), [], []
    for j, link in enumerate(robot.joints):
        drive, speeds = link.drive, train[1, ..., j]
        backward = drive.friction if drive.reverse_friction is None else drive.reverse_friction
        given = np.array([drive.damping, drive.friction, backward])
        before[j] = after[j] = rms(_misses(given, test[..., j], dt, drive.reverse_damping))
        if min((way * speeds > DEFAULT_LEAST_SPEED).sum() for way in (1, -1)) < FEWEST:
            still.append(link.joint)
            continue
        # The solver cannot leave a start that lies on its bounds.
        start = np.maximum(given, 0.01 * train[2, ..., j].std() + 1e-9)
        values[:, j] = least_squares(
            _misses, start, bounds=(0, np.inf), x_scale="jac", gtol=None, args=(train[..., j], dt)
        ).x
        error = rms(_misses(values[:, j], test[..., j], dt))
        if error < before[j]:
            after[j] = error
            links[robot.link_index(link.joint)] = _with_friction(link, *values[:, j])
        else:
            kept.append(link.joint)
    if still:
        notice(f"the logs do not move {listing(still)} both ways, so that friction is not tuned.")
    if kept:
        notice(f"tuning is no better on held-out stretches for {listing(kept)}; nothing changes.")
    named = dict(zip(_NAMES, values, strict=True))
    return FrictionTuning(named, replace(robot, links=links), before, after)


def _with_friction(link: Link, damping: float, forward: float, backward: float) -> Link:
    return with_drive(
        link, damping=damping, reverse_damping=None, friction=forward, reverse_friction=backward
    )


def _stretches(
    robot: Robot, logs: list[Log], horizon: float, smooth: float
) -> tuple[Floats, float]:
    """Position, speed, driving effort and inertia, ``(4, samples, stretches, n)``, and dt."""
    parts = [filtered(robot, log, smooth) for log in logs]
    if not logs or any(abs(log.dt / logs[0].dt - 1) > 1e-3 for log in logs):
        raise InputError("it takes at least one log, and all must have one sample period.")
    apart = all(np.allclose(log.coupling, np.eye(robot.n_joints)) for log in logs)
    if not apart or any(link.drive.coupling for link in robot.joints):
        raise InputError("friction is tuned joint by joint, so the drives must not be coupled.")
    length, cut = round(horizon / logs[0].dt), []
    if length < 5 or sum(len(part.t) // length for part in parts) < 6:
        raise InputError(
            f"a horizon of {horizon:g} s must span 5 samples, and fit into the logs 6 times."
        )
    links = [_with_friction(link, 0.0, 0.0, 0.0) for link in robot.links]
    max(parts, key=lambda part: len(part.t)).effort_scale(robot, DEFAULT_LEAST_SPEED)
    for part in parts:
        inertia = np.einsum("kii->ki", mass_matrix(robot, part.q))
        if (inertia <= 0).any():
            raise InputError("every joint needs an inertia to be simulated.")
        # What is left of the effort for the joint's own acceleration and its friction
        rest = inverse_dynamics(replace(robot, links=links), part.q, part.qd, part.qdd)
        signals = np.array([part.q, part.qd, part.tau - rest + inertia * part.qdd, inertia])
        count = len(part.t) // length
        cut.append(signals[:, : count * length].reshape(4, count, length, robot.n_joints))
    return np.concatenate(cut, axis=1).swapaxes(1, 2), logs[0].dt


def _misses(
    friction: Floats, stretches: Floats, dt: float, reverse_damping: float | None = None
) -> Floats:
    """Simulated less logged positions of one joint, all stretches at once.

    Friction is implicit in each step: it takes up to its bound out of the momentum, so a joint
    sticks exactly.
    """
    (damping, forward, backward), (q, qd, effort, inertia) = friction, stretches
    reverse = damping if reverse_damping is None else reverse_damping
    speeds = np.empty_like(qd)  # half a sample after each position
    speeds[0] = (qd[0] + qd[1]) / 2
    for k in range(1, len(q)):
        momentum = inertia[k] * speeds[k - 1] + dt * effort[k]
        momentum -= np.clip(momentum, -dt * backward, dt * forward)
        speeds[k] = momentum / (inertia[k] + dt * np.where(momentum > 0, damping, reverse))
    return np.asarray(q[0] + dt * np.cumsum(speeds[:-1], axis=0) - q[1:]).ravel()
