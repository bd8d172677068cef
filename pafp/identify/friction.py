"""Drive inertia and friction from logs, by least squares."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, listing, notice
from pafp.identify.logs import Log
from pafp.identify.validation import (
    DEFAULT_LEAST_SPEED,
    DEFAULT_SMOOTH,
    Filtered,
    Validation,
    filtered,
)
from pafp.model.link import Drive, Link
from pafp.model.robot import Robot
from pafp.motion.resampling import low_pass

PARAMETERS = ("armature", "damping", "friction_forward", "friction_backward")
_GRAVITY = ("gravity_cos", "gravity_sin")
_FEWEST = 20  # samples in one direction
_BLOCKS = 40


@dataclass(frozen=True, eq=False)
class FrictionFit:
    """A drive's effort is armature qdd + damping qd, plus the friction of its direction.

    Values are per drive and on the joint side.

    Attributes:
        values, uncertainty: By name, one value per joint; NaN where the logs cannot tell. The
            uncertainty is one standard deviation, and leaves out errors of the model itself.
        undetermined: Those as (joint, name).
        robot: With these drives. It keeps its old value wherever a new one is NaN or negative,
            has the mean of the two frictions, and cannot hold a coupling between joints.
        before, fitted, after: The given robot, the fit itself and `robot` against the held-out
            samples, or against the fitted ones if none are held out.
    """

    values: dict[str, Floats]
    uncertainty: dict[str, Floats]
    undetermined: tuple[tuple[str, str], ...]
    robot: Robot
    before: Validation
    fitted: Validation
    after: Validation


def fit_friction(
    robot: Robot,
    logs: Log | Sequence[Log],
    *,
    holdout: float = 0.5,
    smooth: float = DEFAULT_SMOOTH,
    least_speed: float = DEFAULT_LEAST_SPEED,
    rigid_body: bool = True,
) -> FrictionFit:
    """Fit each drive to what the robot's links leave unexplained of the logged efforts.

    Args:
        holdout: The last share of each log that is kept for scoring.
        smooth, least_speed: As for `validate`. Resting samples are not fitted.
        rigid_body: False ignores the robot's masses, for logs in which one joint moves at a time.
            The armature is then the whole inertia, gravity is fitted as ``gravity_cos`` cos q +
            ``gravity_sin`` sin q, and only friction goes into the new robot.
    """
    logs = list(logs) if isinstance(logs, Sequence) else [logs]
    least_speed = _checks.positive("least_speed", least_speed)
    if not logs or _checks.number("holdout", holdout, 0) >= 1:
        raise InputError("it takes at least one log, and a holdout below 1.")
    parts = [filtered(robot, log, smooth) for log in logs]
    coupling = logs[0].coupling
    if any(not np.allclose(log.coupling, coupling) for log in logs):
        raise InputError("all logs must have the same coupling.")
    cuts = [int(len(part.t) * (1 - holdout)) for part in parts]
    train = _joined([part[:cut] for part, cut in zip(parts, cuts, strict=True)])
    test = (
        _joined([part[cut:] for part, cut in zip(parts, cuts, strict=True)]) if holdout else train
    )
    bare = replace(robot, links=[replace(link, drive=Drive()) for link in robot.links])

    def explained(data: Filtered) -> Floats:
        return inverse_dynamics(bare, data.q, data.qd, data.qdd) * rigid_body

    efforts = (train.tau - explained(train)) @ np.linalg.inv(coupling)
    noise = np.max([_rate_noise(log, smooth) for log in logs], axis=0)
    names = PARAMETERS + _GRAVITY * (not rigid_body)
    values, uncertainty, usable = np.zeros((3, len(names), robot.n_joints))
    predicted = np.zeros(test.tau.shape)
    for j, row in enumerate(coupling):
        columns = _regressors(train, row, least_speed)[:, : len(names)]
        # A direction that is hardly visited is left out with its samples.
        rows = (columns[:, 2:4] != 0) @ (np.count_nonzero(columns[:, 2:4], axis=0) >= _FEWEST)
        floor = np.pad(noise[:, j], (0, len(names) - 2))
        usable[:, j], uncertainty[:, j] = _solve(columns[rows], efforts[rows, j], floor)
        values[:, j] = np.where(np.isnan(uncertainty[:, j]), np.nan, usable[:, j])
        predicted[:, j] = _regressors(test, row, least_speed)[:, : len(names)] @ usable[:, j]
    missing = tuple((robot.joint_names[j], names[k]) for j, k in np.argwhere(np.isnan(values.T)))
    for joint in dict(missing):
        notice(
            f"the logs do not determine {listing(name for j, name in missing if j == joint)} of "
            f"{joint!r}. Move it both ways at changing speeds, above {least_speed:g}."
        )
    result = _fitted_robot(robot, values, coupling, rigid_body)
    return FrictionFit(
        dict(zip(names, values, strict=True)),
        dict(zip(names, uncertainty, strict=True)),
        missing,
        result,
        test.validation(robot, least_speed),
        test.judged(explained(test) + predicted @ coupling, least_speed),
        test.validation(result, least_speed),
    )


def _joined(parts: list[Filtered]) -> Filtered:
    t, *rest = map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
    if len(t) < _FEWEST:
        raise InputError("the holdout leaves too few samples to fit or to score.")
    return Filtered(
        t[0] + np.arange(len(t)) * np.median(np.diff(t)) if len(parts) > 1 else t, *rest
    )


def _regressors(data: Filtered, row: Floats, least_speed: float) -> Floats:
    q, qd, qdd = data.q @ row, data.qd @ row, data.qdd @ row
    directions = qd >= least_speed, -1.0 * (qd <= -least_speed)
    return np.column_stack([qdd, qd, *directions, np.cos(q), np.sin(q)])


def _rate_noise(log: Log, smooth: float) -> Floats:
    """What position noise leaves in each drive's qdd and qd, judged by what the filter removes."""
    q = log.q @ log.coupling.T
    size = np.median(abs(q - low_pass(q, log.dt, smooth)), axis=0) / 0.6745
    # White noise through that filter, and through two or one derivatives
    w = 2 * np.pi * smooth
    return np.asarray(np.outer([w * w / 5**0.5, w / 3**0.5], size) * (2 * smooth * log.dt) ** 0.5)


def _solve(columns: Floats, efforts: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The least-norm solution and its uncertainty, which is NaN for an undetermined parameter."""
    if not len(columns):
        return np.zeros(len(noise)), np.full(len(noise), np.nan)
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes < 1e-9] = 1.0
    u, s, vt = np.linalg.svd(columns / sizes, full_matrices=False)
    # A combination of the columns that hardly rises above their noise tells nothing.
    strong = s > 1e-4 + 3 * np.linalg.norm(vt * noise / sizes, axis=1) * len(columns) ** 0.5
    inverse = (vt[strong].T / s[strong]) @ u[:, strong].T / sizes[:, None]
    values = inverse @ efforts
    # Neighbouring residuals are alike, so whole blocks of them count as one draw each.
    pulls = np.array_split(inverse * (efforts - columns @ values), _BLOCKS, axis=1)
    spread = np.linalg.norm([pull.sum(axis=1) for pull in pulls], axis=0)
    return values, np.where(np.linalg.norm(vt[~strong], axis=0) > 0.1, np.nan, spread)


def _with_drive(link: Link, **values: float) -> Link:
    if "armature" in values:
        values["rotor_inertia"] = values.pop("armature") / link.drive.gear_ratio**2
    changes: dict[str, Any] = values
    return replace(link, drive=replace(link.drive, **changes))


def _fitted_robot(robot: Robot, values: Floats, coupling: Floats, with_inertia: bool) -> Robot:
    known = ~np.isnan(values[2:4])
    friction = np.nansum(values[2:4], axis=0) / np.where(
        known.any(axis=0), known.sum(axis=0), np.nan
    )
    links = list(robot.links)
    for j, joint in enumerate(robot.joint_names):
        found = {"damping": values[1, j], "friction": friction[j]}
        found |= {"armature": values[0, j]} if with_inertia else {}
        if negative := [name for name, value in found.items() if value < 0]:
            notice(
                f"{listing(negative)} of {joint!r} came out negative, so the robot keeps what it "
                "had. Check its masses, and the signs of the log."
            )
        if others := [robot.joint_names[k] for k in np.flatnonzero(coupling[j]) if k != j]:
            notice(
                f"the motor of {joint!r} also turns with {listing(others)}. The fit includes "
                "that, but a robot cannot: it gets the drive for its own joint alone."
            )
        found = {name: value for name, value in found.items() if value >= 0}
        found |= {"quadratic_friction": 0.0} if "damping" in found else {}
        links[robot.link_index(joint)] = _with_drive(links[robot.link_index(joint)], **found)
    return replace(robot, links=links)
