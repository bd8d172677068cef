"""Polynomial laws from boundary conditions, and splines through waypoints."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, listing
from pafp.motion.law import Law, checked_times, hermite

RATES = ("velocity", "acceleration", "jerk", "snap")


def boundary_law(duration: float, start: Sequence[ArrayLike], end: Sequence[ArrayLike]) -> Law:
    """The polynomial that meets given positions and derivatives at both of its ends.

    Its degree is ``len(start) + len(end) - 1``.

    ``start`` and ``end`` each list the first one to five of position, velocity, acceleration,
    jerk and snap. An entry is a number, or one per joint.
    """
    if not (1 <= len(start) <= 5 and 1 <= len(end) <= 5):
        raise InputError("start and end each take 1 to 5 conditions, from position to snap.")
    n = max(_checks.finite("a condition", x).size for x in (*start, *end))
    first, last = (
        np.array([[_checks.per_joint(f"{name}[{k}]", x, n)] for k, x in enumerate(given)])
        for name, given in (("start", start), ("end", end))
    )
    return hermite(np.array([0.0, _checks.positive("duration", duration)]), first, last)


def polynomial_law(
    times: ArrayLike,
    points: ArrayLike,
    *,
    degree: int = 5,
    velocity: ArrayLike | None = None,
    acceleration: ArrayLike | None = None,
    jerk: ArrayLike | None = None,
    snap: ArrayLike | None = None,
) -> Law:
    """One polynomial of degree 1, 3, 5, 7 or 9 from each waypoint to the next.

    ``points`` has shape ``(waypoints, n)``, and so has each rate. Degree 3 meets the velocities,
    5 the accelerations too, and so on. Those not given are 0, so by default the move stops at
    every waypoint.
    """
    t, q = checked_waypoints(times, points)
    count = _degree(degree, (1, 3, 5, 7, 9)) // 2
    conditions = [q]
    for k, (name, rate) in enumerate(zip(RATES, (velocity, acceleration, jerk, snap), strict=True)):
        if k < count:
            given = 0 * q if rate is None else _checks.finite(name, rate, np.shape(points))
            conditions.append(given.reshape(q.shape))
        elif rate is not None:
            raise InputError(f"to meet a given {name} takes degree {2 * k + 3}, not {degree}.")
    return hermite(t, np.array(conditions)[:, :-1], np.array(conditions)[:, 1:])


def spline_law(
    times: ArrayLike,
    points: ArrayLike,
    *,
    degree: int = 5,
    start_velocity: ArrayLike = 0.0,
    end_velocity: ArrayLike = 0.0,
) -> Law:
    """The spline of degree 3, 5 or 7 through the waypoints, with degree - 1 smooth derivatives.

    Degree 5 also starts and ends without acceleration, and degree 7 without jerk.
    """
    t, q = checked_waypoints(times, points)
    rest = [(k, 0 * q[0]) for k in range(2, _degree(degree, (3, 5, 7)) // 2 + 1)]
    first, last = (
        [(1, _checks.per_joint(name, value, q.shape[1])), *rest]
        for name, value in (("start_velocity", start_velocity), ("end_velocity", end_velocity))
    )
    return solve_spline(t, q, degree, (first, last))


def solve_spline(t: Floats, q: Floats, degree: int, ends: Any) -> Law:
    """`ends` lists (order, value) for the start and for the end."""
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(t, q, k=degree, bc_type=ends)
    return Law(t, [spline(t[:-1], k) / math.factorial(k) for k in range(degree, -1, -1)])


def spline_434(times: ArrayLike, points: ArrayLike) -> Law:
    """Cubics between a first and a last quartic, which start and end without acceleration."""
    from scipy.linalg import solve_banded

    t, q = checked_waypoints(times, points)
    if len(t) < 3:
        raise InputError("the 4-3-4 spline needs at least three waypoints.")
    span = np.diff(t)
    # At either end of a piece, |qdd| = near * (velocity there) + far * (at the other) - pull.
    near, far, pull = 4 / span, 2 / span, 6 * np.diff(q, axis=0) / span[:, None] ** 2
    near[[0, -1]] *= 1.5
    pull[[0, -1]] *= 2
    bands = np.array([far[:-1], near[:-1] + near[1:], far[1:]])
    inner = solve_banded((1, 1), bands, pull[:-1] + pull[1:])
    state = np.array([q[1:-1], inner])
    first, last = (np.array([[point], [0 * point], [0 * point]]) for point in q[[0, -1]])
    cubics = [hermite(t[1:-1], state[:, :-1], state[:, 1:])] if len(t) > 3 else []
    return hermite(t[:2], first, state[:, :1]).then(*cubics, hermite(t[-2:], state[:, -1:], last))


def checked_waypoints(times: ArrayLike, points: ArrayLike) -> tuple[Floats, Floats]:
    t, q = checked_times(times), _checks.finite("points", points)
    if q.ndim not in (1, 2) or len(q) != len(t) or not q.size:
        raise InputError(f"points has shape {q.shape}; expected ({len(t)}, joints).")
    return t, q.reshape(len(t), -1)


def _degree(degree: int, choices: tuple[int, ...]) -> int:
    if _checks.whole("degree", degree) not in choices:
        raise InputError(f"degree must be one of {listing(choices)}, not {degree}.")
    return degree
