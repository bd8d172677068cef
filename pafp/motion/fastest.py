"""The fastest timing along a path, within a robot's limits."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats, Indices
from pafp._reachability import Grid, path_states
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, notice
from pafp.model.robot import Robot, check_robot
from pafp.motion.law import Law
from pafp.motion.limits import as_law, higher_limits, rate_limits
from pafp.motion.path_grid import PathGrid
from pafp.motion.trajectory import Trajectory, sample_times

_TOLERANCE = 9e-4  # the share by which a sample may pass a limit
_REFINEMENTS = 10
_LINEARISATIONS = 30
_UNBOUNDED = 1e20  # times the law's own pace


@dataclass(frozen=True)
class _Limits:
    velocity: Floats
    acceleration: Floats
    deceleration: Floats
    effort: Floats

    @property
    def bounds_acceleration(self) -> bool:
        return bool(np.isfinite(self.deceleration).any())  # which defaults to the acceleration


def fastest_move(
    robot: Robot,
    law: Law | Trajectory,
    dt: float = 0.001,
    *,
    velocity: ArrayLike | None = None,
    acceleration: ArrayLike | None = None,
    effort: ArrayLike | None = None,
) -> Trajectory:
    """Follow a path from rest to rest in the least time that the limits allow.

    Only the path counts, not its timing. The arm stops at corners and wherever the law
    rests, and goes on at once. Every sample is checked to be within 0.1% of the limits, the
    efforts by `inverse_dynamics`. The acceleration jumps, so a jerk limit only gets a notice.

    Args:
        robot: The arm, whose own limits are the defaults.
        law: The path. A Trajectory's samples are joined by quintics.
        dt: The sample period. The last sample is the first at or past the end.
        velocity, acceleration, effort: One limit or one per joint; ``inf`` for none.
            ``acceleration`` bounds the braking too.

    Raises:
        InputError: If a joint cannot bear gravity and friction somewhere on the path, or if no
            limit bounds the move.
    """
    check_robot(robot)
    dt = _checks.positive("dt", dt)
    grid = PathGrid(as_law(robot, law))
    limits = _limits(robot, velocity=velocity, acceleration=acceleration, effort=effort)
    if np.isinf(np.minimum(limits.acceleration, limits.effort))[grid.slope.any(axis=0)].all():
        raise _unbounded(robot)
    pace = None
    for _ in range(_REFINEMENTS):
        rates = _fastest_rates(robot, grid, limits, pace)
        move, intervals = _sample(grid, rates, dt)
        beyond = _beyond_limits(robot, move, limits)
        in_current = robot.wet and any(robot.water.current)
        if not len(beyond) and (pace is not None or not in_current):
            _doubt_jerk(robot, move)
            return move
        times = grid.law_times()
        grid.refine(intervals[beyond])
        if in_current:  # drag is then no parabola in s', so fit one again close to the answer
            pace = np.interp(grid.law_times(), times, rates)
    raise InputError(
        f"the path is too rough near {times[intervals[beyond[0]]]:.3g} s to be timed within the "
        "limits. Smooth it (--smooth HZ), or scale its time evenly (fastest)."
    )


def _limits(robot: Robot, **given: ArrayLike | None) -> _Limits:
    """The robot's own, but for those that are given."""
    chosen = {k: _checks.limits(k, x, robot.n_joints) for k, x in given.items() if x is not None}
    if "acceleration" in chosen:
        chosen["deceleration"] = chosen["acceleration"]
    (speed, strength), (speeding, braking, _) = rate_limits(robot), higher_limits(robot)
    return replace(_Limits(speed, speeding, braking, strength), **chosen)


def _unbounded(robot: Robot) -> InputError:
    return InputError(
        f"no acceleration or effort limit of {robot.name!r} bounds this move all along, so it has "
        "no fastest timing. Give its joints such limits."
    )


def _fastest_rates(robot: Robot, grid: PathGrid, limits: _Limits, pace: Floats | None) -> Floats:
    """The greatest s' at each node."""
    terms = []
    if np.isfinite(limits.effort).any():
        terms.append(_effort_terms(robot, grid, limits.effort, pace))
    if limits.bounds_acceleration:
        terms.append(_acceleration_terms(grid, limits))
    table = np.concatenate(terms, axis=2)
    rates = 1 / np.maximum(_largest(grid.slope / limits.velocity), 1 / _UNBOUNDED)
    rates[grid.stops] = 0.0
    solver = Grid(table, grid.steps, grid.gain, rates**2)
    # Viscous friction is linear in s', not in s'^2: take its tangent at the last answer, again
    # and again, until that is as good as the friction itself.
    drag = _largest(table[2] / np.minimum(table[4], table[5])) if table[2].any() else 0.0
    around = np.where(rates < _UNBOUNDED / 2, rates, 1.0)
    for _ in range(_LINEARISATIONS):
        rates = solver.fastest_rates(around)
        if (drag * (rates - around) ** 2 <= _TOLERANCE * around / 2).all():
            break
        around = rates
    if (np.minimum(rates[1:], rates[:-1]) * _largest(grid.slope[1:]) > _UNBOUNDED**0.5).any():
        raise _unbounded(robot)
    return rates


def _largest(values: Floats) -> Floats:
    """The greatest magnitude in each row. NumPy is slow along short rows, hence the copy."""
    return np.asarray(abs(values).T.copy().max(axis=0))


def _effort_terms(robot: Robot, grid: PathGrid, effort: Floats, pace: Floats | None) -> Floats:
    """The efforts as `Grid` takes them, from a parabola in s' through three paces."""
    q, slope, still = grid.q, grid.slope, np.zeros(grid.q.shape)
    scale = _largest(slope) ** 2 + _largest(grid.bend)
    natural = 1 / np.sqrt(np.where(scale > 0, scale, 1.0))
    h = (natural if pace is None else np.maximum(pace, natural / 100))[:, None]
    qd, qdd = h * slope, h * h * grid.bend
    static = inverse_dynamics(robot, q, still, still)
    inertial = (inverse_dynamics(robot, q, still, h * qd) - static) / (h * h)
    slow, middle, fast = (inverse_dynamics(robot, q, k * qd, k * k * qdd) for k in (0.75, 1, 1.25))
    square = 8 * (fast - 2 * middle + slow)
    viscous = 2 * (fast - slow) - 2 * square
    coulomb = middle - square - viscous - static
    viscous[abs(viscous) < 1e-10 * abs(middle).max()] = 0.0
    coulomb[grid.stops] = 0.0
    _check_held(robot, grid, static, coulomb, effort)
    bounds = effort - coulomb, effort + coulomb
    return np.array([inertial, square / (h * h), viscous / h, static, *bounds])


def _check_held(
    robot: Robot, grid: PathGrid, static: Floats, coulomb: Floats, effort: Floats
) -> None:
    """Creeping along must be possible, with the friction of either end of each interval."""
    needed = abs(static + coulomb)
    needed[1:] = np.maximum(needed[1:], abs(static[1:] + coulomb[:-1]))
    needed[:-1] = np.maximum(needed[:-1], abs(static[:-1] + coulomb[1:]))
    if (needed >= effort).any():
        k, j = np.unravel_index(np.argmax(needed / effort), needed.shape)
        raise InputError(
            f"the path cannot be held: at {grid.law_times()[k]:.3g} s of it, joint "
            f"{robot.joint_names[j]!r} needs {needed[k, j]:.4g} against gravity and friction, "
            f"but its effort limit is {effort[j]:.4g}."
        )


def _acceleration_bounds(direction: Floats, limits: _Limits) -> tuple[Floats, Floats]:
    """The greatest acceleration upwards and downwards, for joints that move this way."""
    speeding, braking = limits.acceleration, limits.deceleration
    if (speeding == braking).all():
        return speeding, braking
    at_rest = np.maximum(speeding, braking)
    above = np.where(direction > 0, speeding, np.where(direction < 0, braking, at_rest))
    below = np.where(direction > 0, braking, np.where(direction < 0, speeding, at_rest))
    return above, below


def _acceleration_terms(grid: PathGrid, limits: _Limits) -> Floats:
    terms = np.zeros((6, *grid.q.shape))
    terms[0], terms[1] = grid.slope, grid.bend
    terms[4], terms[5] = _acceleration_bounds(grid.slope, limits)
    return terms


def _sample(grid: PathGrid, rates: Floats, dt: float) -> tuple[Trajectory, Indices]:
    """The move, and the interval that each of its samples lies in."""
    (real,) = np.nonzero(grid.steps)
    first, last = rates[real], rates[real + 1]
    spans = 2 * grid.steps[real] / (first + last)
    times = np.concatenate([[0.0], np.cumsum(spans)])
    t = sample_times(float(times[-1]), dt, grid.q.shape[1])
    k = np.minimum(np.searchsorted(times, t, "right") - 1, len(real) - 1)
    since, push, node = t - times[k], ((last - first) / spans)[k], real[k]
    rate = first[k] + push * since
    s = grid.s[node] + (first[k] + rate) / 2 * since
    s[-1], rate[-1], push[-1], node[-1] = grid.s[-1], 0.0, 0.0, real[-1]
    return Trajectory(t, *path_states(grid.coefficients, grid.piece[node], s, rate, push)), node


def _beyond_limits(robot: Robot, move: Trajectory, limits: _Limits) -> Indices:
    """The samples at which some limit does not hold."""
    most = 1 + _TOLERANCE
    broken = abs(move.qd) > most * limits.velocity
    if limits.bounds_acceleration:
        above, below = _acceleration_bounds(move.qd, limits)
        broken |= (move.qdd > most * above) | (move.qdd < -most * below)
    if np.isfinite(limits.effort).any():
        broken |= abs(inverse_dynamics(robot, move.q, move.qd, move.qdd)) > most * limits.effort
    return np.flatnonzero(broken) // robot.n_joints


def _doubt_jerk(robot: Robot, move: Trajectory) -> None:
    limit = higher_limits(robot)[2]
    if limit.min() == math.inf:
        return
    shares = abs(np.diff(move.qdd, axis=0, prepend=0.0)).max(axis=0) / move.dt / limit
    if shares.max() > 1 + _TOLERANCE:
        notice(
            f"the time-optimal move does not honour jerk limits: joint "
            f"{robot.joint_names[int(shares.argmax())]!r} needs {shares.max():.0%} of its own from "
            "one sample to the next. Even scaling (fastest) honours them."
        )
