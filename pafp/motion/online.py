"""Cubic splines through waypoints that arrive one by one."""

from __future__ import annotations

import itertools

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError
from pafp.motion.law import Law
from pafp.motion.polynomials import checked_waypoints, solve_spline

END_RULES = ("quadratic", "chord")


class OnlineSpline:
    """Turns a stream of waypoints into cubic pieces whose position and velocity join.

    Once it holds ``look_ahead`` waypoints beyond the last piece, it solves the spline through
    them and gives out the first ``advance`` pieces, which never change again.

    Args:
        t, q, qd: The start.
        look_ahead: `look_ahead_depth` helps to choose it.
        end_rule: What stands in for the unknown velocity at the newest waypoint: the last piece
            is "quadratic", or ends with the slope of its "chord".
        advance: 1 to ``look_ahead``.
    """

    def __init__(
        self,
        t: float,
        q: ArrayLike,
        qd: ArrayLike = 0.0,
        *,
        look_ahead: int = 5,
        end_rule: str = "quadratic",
        advance: int = 1,
    ) -> None:
        _checks.one_of("end rule", end_rule, END_RULES)
        self._look_ahead, self._end_rule = _checks.whole("look_ahead", look_ahead), end_rule
        self._advance = _checks.whole("advance", advance, 1, look_ahead)
        self._times, self._points = [_checks.number("t", t)], [_checks.finite("q", q).flatten()]
        self._velocity = _checks.per_joint("qd", qd, len(self._points[0]))

    def push(self, t: float, q: ArrayLike, qd: ArrayLike | None = None) -> Law | None:
        """Add a waypoint, and return the pieces that this settles, if any.

        A known ``qd`` replaces the end rule while this waypoint is the newest.
        """
        velocity = self._add(t, q, qd)
        full = len(self._times) > self._look_ahead
        return self._settle(self._advance, velocity) if full else None

    def finish(self, t: float, q: ArrayLike, qd: ArrayLike = 0.0) -> Law:
        """Add the last waypoint, and return all pieces that are left."""
        velocity = self._add(t, q, qd)
        return self._settle(len(self._times) - 1, velocity)

    def _add(self, t: float, q: ArrayLike, qd: ArrayLike | None) -> Floats | None:
        n = len(self._velocity)
        point = _checks.finite("q", np.ravel(q), (n,)).copy()
        velocity = None if qd is None else _checks.per_joint("qd", qd, n)
        if _checks.number("t", t) <= self._times[-1]:
            raise InputError(f"the waypoint's time {t:g} must come after {self._times[-1]:g}.")
        self._times.append(float(t))
        self._points.append(point)
        return velocity

    def _settle(self, count: int, velocity: Floats | None) -> Law:
        t, q = np.array(self._times), np.array(self._points)
        if velocity is None and self._end_rule == "chord":
            velocity = (q[-1] - q[-2]) / (t[-1] - t[-2])
        end = (3, 0 * q[0]) if velocity is None else (1, velocity)
        window = solve_spline(t, q, 3, ([(1, self._velocity)], [end]))
        self._velocity = window(t[count], 1)
        del self._times[:count], self._points[:count]
        return Law(t[: count + 1], window.coefficients[:, :count])


def online_law(
    times: ArrayLike, points: ArrayLike, *, look_ahead: int = 5, end_rule: str = "quadratic"
) -> Law:
    """All that an `OnlineSpline` makes of these waypoints, from rest to rest."""
    t, q = checked_waypoints(times, points)
    stream = OnlineSpline(t[0], q[0], look_ahead=look_ahead, end_rule=end_rule)
    first, *rest = *filter(None, map(stream.push, t[1:-1], q[1:-1])), stream.finish(t[-1], q[-1])
    return first.then(*rest)


def memory_factors(intervals: ArrayLike) -> Floats:
    """The share of an error in a cubic spline's end velocity that reaches each inner knot."""
    span = _checks.finite("intervals", intervals)
    if span.ndim != 1 or len(span) < 2 or (span <= 0).any():
        raise InputError("intervals must be a list of at least two times above 0.")
    ratios = [0.0]  # of one knot's error to the next one's
    for before, after in itertools.pairwise(span):
        ratios.append(before / (2 * (before + after) - after * ratios[-1]))
    return np.cumprod(ratios[:0:-1], dtype=np.float64)[::-1]


def look_ahead_depth(intervals: ArrayLike, *, threshold: float = 0.005) -> int:
    """How many knots back from the end the memory factor first falls below the threshold."""
    return 1 + int((memory_factors(intervals) >= _checks.positive("threshold", threshold)).sum())
