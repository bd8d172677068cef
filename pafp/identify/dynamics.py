"""Link inertias and drives together from logs, by weighted and consistent least squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, listing, notice
from pafp.identify import parameters
from pafp.identify.consistent import Prior, base_combinations, consistent_solution, prior
from pafp.identify.logs import Log
from pafp.identify.parameters import DRIVE, LINK
from pafp.identify.validation import (
    DEFAULT_LEAST_SPEED,
    DEFAULT_SMOOTH,
    FEWEST,
    Split,
    Validation,
    rate_noise,
    split_logs,
)
from pafp.model.coupling import transmission
from pafp.model.robot import Robot
from pafp.motion.resampling import low_pass
from pafp.pipeline.comparison import rms

_DETERMINED = 0.3  # the share of the doubt about a parameter that the log may leave
_ROWS_PER_PERIOD = 5  # of the filter's cut-off; more would repeat one another
_PRECISION = 1e-4  # no effort is trusted beyond this share of its size
_REWEIGHTINGS = 8
_FIRST_WIDTH = 10.0


@dataclass(frozen=True, eq=False)
class DynamicsFit(Plotted):
    """A fitted robot, and its base parameters: the combinations that the logged efforts show.

    Attributes:
        robot: With real bodies, and drives whose inertia and friction are not negative.
        parameters: The names of the entries of `dynamic_parameters`.
        combinations: The base parameters of a robot are this times its `dynamic_parameters`.
        names: For each base parameter, the parameter into which the others are gathered.
        nominal, values: The base parameters of the given robot and of `robot`.
        uncertainty: One standard deviation. It leaves out effects that the model lacks.
        determined: Whether the logs cut that to under 30% of what it was without them.
        unmoved: The joints whose drives never turn in the fitted samples, and stay as they were.
        before, after: The given robot and `robot` against the held-out samples, or against the
            fitted ones if none are held out.
        held_out: Whether any samples were held out.
        effort_scale: Each drive's logged effort over what the given robot's links need; NaN where
            the logs do not show it.
    """

    robot: Robot
    parameters: tuple[str, ...]
    combinations: Floats
    names: tuple[str, ...]
    nominal: Floats
    values: Floats
    uncertainty: Floats
    determined: NDArray[np.bool_]
    unmoved: tuple[str, ...]
    before: Validation
    after: Validation
    _: KW_ONLY
    held_out: bool = True
    effort_scale: Floats | None = None


@dataclass(frozen=True, eq=False)
class _Equations:
    """One drive's samples in motion: ``columns @ parameters = effort``."""

    columns: Floats
    effort: Floats


def fit_dynamics(
    robot: Robot,
    logs: Log | Sequence[Log],
    *,
    holdout: float = 0.5,
    smooth: float = DEFAULT_SMOOTH,
    least_speed: float = DEFAULT_LEAST_SPEED,
) -> DynamicsFit:
    """Fit link inertias, drive inertia, friction in each direction and effort offsets to logs.

    Each drive counts by how well it can be fitted. What the logs do not show stays near the given
    robot's values. Quadratic friction, water and the drives of mimic joints are taken as given.

    Args:
        holdout: The last share of each log that is kept for scoring.
        smooth, least_speed: As for `validate`. Resting samples are not fitted.

    Raises:
        InputError: If no joint moves in the fitted samples.
    """
    least_speed = _checks.positive("least_speed", least_speed)
    split = split_logs(robot, logs, holdout, smooth)
    model = split.robot
    scale = split.train.effort_scale(split.robot, least_speed)
    speed, change = (x @ transmission(model).T for x in (split.train.qd, split.train.qdd))
    moves = np.count_nonzero(abs(speed) >= least_speed, axis=0) >= FEWEST
    if not moves.any():
        raise InputError(f"no joint moves faster than {least_speed:g} in the fitted samples.")
    equations = _equations(split, smooth, np.where(moves, least_speed, np.inf))
    nominal = parameters.dynamic_parameters(model)
    efforts = np.array([_typical_effort(rows, nominal) for rows in equations])
    # Rates that the log hardly has would allow any inertia or damping.
    speeds = np.maximum(rms(speed), least_speed)
    belief = prior(model, efforts, speeds, np.maximum(rms(change), speeds))
    used = [rows for rows in equations if len(rows.effort)]
    belief, rows = _weighted(belief, used, efforts[[len(e.effort) > 0 for e in equations]])
    columns, scaled = rows[:, :-1], rows[:, :-1] @ belief.spread
    values = consistent_solution(belief, scaled.T @ scaled, scaled.T @ rows[:, -1])

    leading, combinations = base_combinations(columns, np.linalg.norm(belief.spread, axis=1))
    doubt = combinations @ belief.spread
    root = np.asarray(np.linalg.qr(np.vstack([scaled, np.eye(len(values))]), mode="r"))
    uncertainty = np.linalg.norm(np.linalg.solve(root.T, doubt.T), axis=0)
    result = _fitted_robot(model, values, np.count_nonzero(combinations, axis=0) > 0)
    names = parameters.parameter_names(model)
    fit = DynamicsFit(
        result,
        names,
        combinations,
        tuple(names[k] for k in leading),
        combinations @ nominal,
        combinations @ parameters.dynamic_parameters(result),
        uncertainty,
        uncertainty < _DETERMINED * np.linalg.norm(doubt, axis=1),
        tuple(name for name, moved in zip(model.joint_names, moves, strict=True) if not moved),
        split.test.validation(robot, least_speed),
        split.test.validation(result, least_speed),
        held_out=bool(holdout),
        effort_scale=scale,
    )
    _give_notices(fit, least_speed)
    return fit


def _typical_effort(rows: _Equations, nominal: Floats) -> float:
    """How much of its effort a drive may take for itself."""
    unexplained = rms(rows.effort - rows.columns @ nominal)
    return max(float(unexplained), 0.1 * float(rms(rows.effort)), 1e-6)


def _equations(split: Split, smooth: float, least_speed: Floats) -> list[_Equations]:
    """Each drive's equations, at the samples where it has its least speed."""
    robot, coupling = split.robot, transmission(split.robot)
    to_drives = np.linalg.inv(coupling)
    bare = parameters.with_drives(robot, **dict.fromkeys(DRIVE, 0.0))
    bodies = parameters.dynamic_parameters(bare)
    pieces = []
    for log, part in zip(split.logs, split.parts, strict=True):
        if len(part.t) < 2:
            continue
        # A rate that is only noise would prove that nothing has inertia.
        noise = rate_noise(log.q, log.dt, smooth)
        qdd = np.where(rms(part.qdd) > 3 * noise[0], part.qdd, 0.0)
        qd = np.where(rms(part.qd) > 3 * noise[1], part.qd, 0.0)
        speed = qd @ coupling.T
        terms = parameters.drive_terms(speed, qdd @ coupling.T, (1 + np.sign(speed)) / 2)
        # The filter has rounded the steps of the logged friction, so it must round the model's.
        terms[..., 3:5] = low_pass(terms[..., 3:5], log.dt, smooth)
        kept = slice(None, None, max(1, int(1 / (_ROWS_PER_PERIOD * smooth * log.dt))))
        state = part.q[kept], qd[kept], qdd[kept]
        columns = parameters.drive_regressor(robot, *state, terms[kept])
        effort = (part.tau[kept] - inverse_dynamics(bare, *state)) @ to_drives + columns @ bodies
        pieces.append((columns, effort, abs(speed[kept]) >= least_speed))
    columns, effort, moving = map(np.concatenate, zip(*pieces, strict=True))
    return [_Equations(columns[rows, j], effort[rows, j]) for j, rows in enumerate(moving.T)]


def _weighted(belief: Prior, equations: list[_Equations], efforts: Floats) -> tuple[Prior, Floats]:
    """Estimate each drive's noise, and widen the doubt about links that the logs contradict.

    Returns the new prior, and weighted rows whose last column is the unexplained effort.
    """
    # Each drive's rows shrink to a triangle once, and only their weights change after that.
    roots = [_triangle(rows, belief.nominal) for rows in equations]
    # Starting wide keeps a link that is far off, as under a payload, from passing for noise.
    noise, widths = 0.1 * efforts, np.full(len(belief.nominal), _FIRST_WIDTH)
    links = np.arange(len(LINK) * belief.n_links).reshape(-1, len(LINK))
    for _ in range(_REWEIGHTINGS):
        spread = belief.spread * widths
        scaled = [root[:, :-1] @ spread / n for root, n in zip(roots, noise, strict=True)]
        columns = np.vstack(scaled)
        rest = np.concatenate([root[:, -1] / n for root, n in zip(roots, noise, strict=True)])
        inverse = np.linalg.inv(np.linalg.qr(np.vstack([columns, np.eye(len(widths))]), mode="r"))
        step = inverse @ ((columns @ inverse).T @ rest)
        values = belief.nominal + spread @ step
        found = [
            _noise(rows.effort - rows.columns @ values, float(np.sum((a @ inverse) ** 2)))
            for rows, a in zip(equations, scaled, strict=True)
        ]
        noise = np.maximum(found, _PRECISION * efforts)
        # MacKay's evidence rule: a link's squared step over the parameters that it has learnt
        learnt = (1 - np.sum(inverse**2, axis=1))[links].sum(axis=1, keepdims=True)
        moved = ((step * widths)[links] ** 2).sum(axis=1, keepdims=True)
        widths = np.ones(len(widths))
        widths[links] = np.sqrt(np.maximum(moved / (learnt + 1), 1))
    rows = np.vstack([root / n for root, n in zip(roots, noise, strict=True)])
    return replace(belief, spread=belief.spread * widths), rows


def _triangle(rows: _Equations, nominal: Floats) -> Floats:
    table = np.column_stack([rows.columns, rows.effort - rows.columns @ nominal])
    filled = table.any(axis=0)
    result = np.zeros((min(len(table), int(filled.sum())), table.shape[1]))
    result[:, filled] = np.linalg.qr(table[:, filled], mode="r")
    return result


def _noise(residual: Floats, fitted: float) -> float:
    """The white noise that would mislead as much as this residual, whose neighbours are alike.

    `fitted` is the number of parameters that these samples have paid for.
    """
    count = len(residual)
    power = np.fft.irfft(abs(np.fft.rfft(residual, 2 * count)) ** 2)[:count]
    if power[0] == 0:
        return 0.0
    alike = power[: np.argmax(np.append(power, 0) <= 0)]
    run = max(2 * alike.sum() / power[0] - 1, _ROWS_PER_PERIOD / 2)
    return float(np.sqrt(power[0] * run / max(count - run * fitted, count / 10)))


def _fitted_robot(robot: Robot, values: Floats, seen: NDArray[np.bool_]) -> Robot:
    """Links and drives that no equation holds stay exactly as they were."""
    links, width = list(robot.links), len(LINK) * len(robot.links)
    for index, places in enumerate(np.arange(width).reshape(-1, len(LINK))):
        if seen[places].any():
            links[index] = parameters.with_inertia(links[index], values[places])
    drives = np.arange(width, len(values)).reshape(-1, len(DRIVE))
    for index, places in zip(map(robot.link_index, robot.joint_names), drives, strict=True):
        if seen[places].any():
            found = dict(zip(DRIVE, values[places], strict=True))
            links[index] = parameters.with_drive(links[index], **found)
    return replace(robot, links=links)


def _give_notices(fit: DynamicsFit, least_speed: float) -> None:
    if fit.unmoved:
        notice(
            f"the drives of {listing(fit.unmoved)} stay as they were: they do not move faster than "
            f"{least_speed:g} in the fitted samples."
        )
    clearly = fit.after.rms > 1.2 * fit.before.rms + 0.02 * rms(fit.after.measured)
    worse = [fit.robot.joint_names[j] for j in np.flatnonzero(clearly)]
    if worse := [name for name in worse if name not in fit.unmoved]:
        notice(
            f"the fitted robot predicts {listing(worse)} worse than the given one does. Record a "
            "richer move (pafp identify excite), and check the signs and units of the log."
        )
