"""The shortest moves between two states within limits on their rates."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError
from pafp.motion.law import Law, piece_at
from pafp.motion.polynomials import boundary_law


@dataclass(frozen=True, eq=False)
class JointMove:
    """A move in which all joints start and stop together, as `joint_move` plans it.

    Attributes:
        law: The move itself.
        pacing_joint: The index of the joint that needs longest.
        ramp_time: How long that joint takes to reach its cruising speed, and to stop.
        acceleration_factors: The mean acceleration that each joint needs to ramp in that time,
            over its limit.
        in_phase: Whether it does. A joint that cannot keeps only the total duration.
    """

    law: Law
    pacing_joint: int
    ramp_time: float
    acceleration_factors: Floats
    in_phase: tuple[bool, ...]


@dataclass(frozen=True)
class _Axis:
    distance: float
    velocity: float
    acceleration: float
    jerk: float

    def ramp(self, v: float) -> tuple[float, float]:
        """The shortest time to reach a speed, and how much of it the acceleration takes to rise."""
        a, m = self.acceleration, self.jerk
        return (v / a + a / m, a / m) if v >= a * a / m else (2 * (v / m) ** 0.5, (v / m) ** 0.5)

    def duration(self, v: float) -> float:
        return self.distance / v + self.ramp(v)[0] if self.distance else 0.0

    @property
    def top_speed(self) -> float:
        """The limit, or less if the move is too short to cruise."""
        d, a, m = self.distance, self.acceleration, self.jerk
        if m < math.inf and (v := math.cbrt(d * d * m / 4)) <= a * a / m:
            return min(v, self.velocity)
        return min(2 * d / (math.sqrt((a / m) ** 2 + 4 * d / a) + a / m) if d else 0, self.velocity)

    def rise_in_phase(self, ramp: float, total: float) -> float | None:
        """The acceleration's rise time under another joint's timing; None past a limit."""
        v, slack = self.distance / (total - ramp), 1 + 1e-12
        # As long a rise as the acceleration limit allows, but the two halves must not overlap.
        rise = 0.0 if self.jerk == math.inf else min(ramp / 2, ramp - v / self.acceleration)
        if v > self.velocity * slack or v > self.acceleration * ramp * slack:
            return None
        gentle = self.jerk == math.inf or v <= self.jerk * rise * (ramp - rise) * slack
        return rise if gentle else None

    def ramp_alone(self, total: float) -> tuple[float, float]:
        from scipy.optimize import brentq

        v = self.top_speed
        if self.duration(v) < total:
            v = brentq(lambda v: self.duration(v) - total, self.distance / total, v, xtol=1e-300)
        return self.ramp(v)


def joint_move(
    start: ArrayLike,
    goal: ArrayLike,
    *,
    velocity: ArrayLike,
    acceleration: ArrayLike,
    jerk: ArrayLike = math.inf,
    speed: float = 1.0,
) -> JointMove:
    """The shortest rest-to-rest move in which all joints start and stop together.

    Args:
        start, goal: Joint positions.
        velocity, acceleration, jerk: Limits, one for all joints or one for each. Without a
            limit on jerk the velocity is a trapezoid.
        speed: The share of the velocity limits to use.
    """
    first = np.ravel(_checks.finite("start", start))
    step = _checks.finite("goal", np.ravel(goal), first.shape) - first
    if not step.any():
        raise InputError("the goal equals the start, so there is no move.")
    if _checks.positive("speed", speed) > 1:
        raise InputError(f"speed is a share of the limits, so at most 1, not {speed:g}.")
    a = _checks.all_positive("acceleration", acceleration, len(first))
    v, m = _checks.limits("velocity", velocity, len(a)), _checks.limits("jerk", jerk, len(a))
    axes = [_Axis(*row) for row in np.column_stack([abs(step), speed * v, a, m]).tolist()]
    durations = [axis.duration(axis.top_speed) for axis in axes]
    pacing, total = int(np.argmax(durations)), max(durations)
    ramp = axes[pacing].ramp(axes[pacing].top_speed)[0]
    rises = [axis.rise_in_phase(ramp, total) for axis in axes]
    timings = [
        axis.ramp_alone(total) if rise is None else (ramp, rise)
        for axis, rise in zip(axes, rises, strict=True)
    ]
    factors = abs(step) / (a * ramp * (total - ramp))
    law = _integrate(first, step, total, timings)
    return JointMove(law, pacing, ramp, factors, tuple(rise is not None for rise in rises))


def _integrate(
    start: Floats, step: Floats, total: float, timings: list[tuple[float, float]]
) -> Law:
    """From each joint's (ramp time, rise time) to its position, on the knots of all joints."""
    from scipy.interpolate import PPoly

    up = np.array([(0, rise, ramp - rise, ramp) for ramp, rise in timings])
    own = np.maximum.accumulate(np.hstack([up, total - up[:, ::-1]]), axis=1)
    knots = np.unique(own)
    knots = knots[np.diff(knots, prepend=-math.inf) > 1e-13 * total]
    shape, lines = np.array([0, 1, 1, 0, 0, -1, -1, 0]), []
    for corners, distance, (ramp, rise) in zip(own, step, timings, strict=True):
        levels = shape * distance / ((total - ramp) * (ramp - rise))
        k = piece_at(corners, (knots[1:] + knots[:-1]) / 2)
        slope = np.diff(levels)[k] / np.diff(corners)[k]
        lines.append([slope, levels[k] + slope * (knots[:-1] - corners[k])])
    coefficients = PPoly(np.moveaxis(np.array(lines), 0, -1), knots).antiderivative(2).c
    coefficients[-1] += start
    return Law(knots, coefficients)


def cubic_transition(
    start: ArrayLike,
    goal: ArrayLike,
    *,
    acceleration: ArrayLike,
    start_velocity: ArrayLike = 0.0,
    end_velocity: ArrayLike = 0.0,
) -> Law:
    """The shortest cubics between two moving states within acceleration limits, as for a wrist.

    Velocity is not limited; `Law.metrics` gives its peak.
    """
    first = np.ravel(_checks.finite("start", start))
    last = _checks.finite("goal", np.ravel(goal), first.shape)
    v0 = _checks.per_joint("start_velocity", start_velocity, len(first))
    v1 = _checks.per_joint("end_velocity", end_velocity, len(first))
    limit = _checks.all_positive("acceleration", acceleration, len(first))
    # At either end |qdd| T^2 = |6 step - slope T|. The durations that fit have gaps, so every
    # duration at which one limit is just met is tried against all limits.
    step, limit = np.tile(last - first, 2), np.tile(limit, 2)
    slope = np.concatenate([4 * v0 + 2 * v1, 2 * v0 + 4 * v1])
    ends = zip(limit, slope, step, strict=True)
    roots = np.concatenate([np.roots([x, b, -6 * d]) for a, b, d in ends for x in (a, -a)])
    for duration in np.sort(roots[(roots.imag == 0) & (roots.real > 0)].real):
        if (abs(6 * step - slope * duration) <= limit * duration**2 * (1 + 1e-9)).all():
            return boundary_law(duration, [first, v0], [last, v1])
    raise InputError("the goal equals the start, so there is no move.")
