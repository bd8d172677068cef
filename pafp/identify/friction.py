"""Drive inertia and friction from logs, by least squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import listing, notice
from pafp.identify.logs import Log
from pafp.identify.parameters import with_drive, with_drives
from pafp.identify.validation import (
    DEFAULT_LEAST_SPEED,
    DEFAULT_SMOOTH,
    FEWEST,
    Filtered,
    Validation,
    rate_noise,
    split_logs,
)
from pafp.model.coupling import transmission
from pafp.model.robot import Robot

PARAMETERS = ("armature", "damping", "friction_forward", "friction_backward")
_GRAVITY = ("gravity_cos", "gravity_sin")
_BLOCKS = 40


@dataclass(frozen=True, eq=False)
class FrictionFit(Plotted):
    """A robot with fitted rotors and friction, and their uncertainty.

    A drive's effort is armature qdd + damping qd, plus the friction of its direction.

    Values are per drive and on the joint side.

    Attributes:
        values, uncertainty: By name, one value per joint; NaN where the logs cannot tell. The
            uncertainty is one standard deviation, and leaves out errors of the model itself.
        undetermined: Those as (joint, name).
        robot: With these drives and the logs' coupling. It keeps its old value wherever a new one
            is NaN or negative, but takes one direction's friction for both if the other is NaN.
        before, fitted, after: The given robot, the fit itself and `robot` against the held-out
            samples, or against the fitted ones if none are held out.
        held_out: Whether any samples were held out.
        effort_scale: Each drive's logged effort over what the given robot's links need; NaN where
            the logs do not show it.
    """

    values: dict[str, Floats]
    uncertainty: dict[str, Floats]
    undetermined: tuple[tuple[str, str], ...]
    robot: Robot
    before: Validation
    fitted: Validation
    after: Validation
    _: KW_ONLY
    held_out: bool = True
    effort_scale: Floats | None = None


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

    Offsets and the drives of mimic joints are taken as given.

    Args:
        holdout: The last share of each log that is kept for scoring.
        smooth, least_speed: As for `validate`. Resting samples are not fitted.
        rigid_body: False ignores the robot's masses, for logs in which one joint moves at a time.
            The armature is then the whole inertia, gravity is fitted as ``gravity_cos`` cos q +
            ``gravity_sin`` sin q, and only friction goes into the new robot.
    """
    least_speed = _checks.positive("least_speed", least_speed)
    split = split_logs(robot, logs, holdout, smooth)
    train, test, coupling = split.train, split.test, transmission(split.robot)
    scale = split.train.effort_scale(split.robot, least_speed, rigid_body)
    # Offsets and the drives of mimic joints are not fitted here, so they count as known.
    zeros = dict.fromkeys(("rotor_inertia", "damping", "friction", "quadratic_friction"), 0.0)
    known = with_drives(split.robot, **zeros, reverse_damping=None, reverse_friction=None)

    def explained(data: Filtered) -> Floats:
        state = data.q, data.qd, data.qdd
        ignored = 0.0 if rigid_body else inverse_dynamics(known.without_friction(), *state)
        return inverse_dynamics(known, *state) - ignored

    efforts = (train.tau - explained(train)) @ np.linalg.inv(coupling)
    noise = np.max([rate_noise(log.q @ coupling.T, log.dt, smooth) for log in split.logs], axis=0)
    names = PARAMETERS if rigid_body else PARAMETERS + _GRAVITY
    values, uncertainty, usable = np.zeros((3, len(names), robot.n_joints))
    predicted = np.zeros(test.tau.shape)
    for j, row in enumerate(coupling):
        columns = _regressors(train, row, least_speed)[:, : len(names)]
        # A direction that is hardly visited is left out with its samples.
        rows = (columns[:, 2:4] != 0) @ (np.count_nonzero(columns[:, 2:4], axis=0) >= FEWEST)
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
    result = _fitted_robot(split.robot, values, rigid_body)
    return FrictionFit(
        dict(zip(names, values, strict=True)),
        dict(zip(names, uncertainty, strict=True)),
        missing,
        result,
        test.validation(robot, least_speed),
        test.judged(result, explained(test) + predicted @ coupling, least_speed),
        test.validation(result, least_speed),
        held_out=bool(holdout),
        effort_scale=scale,
    )


def _regressors(data: Filtered, row: Floats, least_speed: float) -> Floats:
    q, qd, qdd = data.q @ row, data.qd @ row, data.qdd @ row
    directions = qd >= least_speed, -np.where(qd <= -least_speed, 1.0, 0.0)
    return np.column_stack([qdd, qd, *directions, np.cos(q), np.sin(q)])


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


def _fitted_robot(robot: Robot, values: Floats, with_inertia: bool) -> Robot:
    forward, backward = np.where(np.isnan(values[2:4]), values[[3, 2]], values[2:4])
    links = list(robot.links)
    for j, joint in enumerate(robot.joint_names):
        found: dict[str, Any]
        found = {"damping": values[1, j], "friction": forward[j], "reverse_friction": backward[j]}
        found |= {"armature": values[0, j]} if with_inertia else {}
        if negative := [name for name, value in found.items() if value < 0]:
            notice(
                f"{listing(negative)} of {joint!r} came out negative, so the robot keeps what it "
                "had. Check its masses, and the signs of the log."
            )
        found = {name: value for name, value in found.items() if value >= 0}
        found |= {"quadratic_friction": 0.0, "reverse_damping": None} if "damping" in found else {}
        links[robot.link_index(joint)] = with_drive(robot.joints[j], **found)
    return replace(robot, links=links)
