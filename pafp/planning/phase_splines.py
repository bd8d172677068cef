"""Field's B-splines in phase space: each joint's velocity against its position.

Time follows from dt = dq / qd, so a curve must meet qd = 0 vertically. The thesis's construction
for that has unbounded acceleration. Here the curve is split wherever it meets the axis, and each
arc's end gets the mirror image of its neighbour.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, located
from pafp.motion.law import Law, hermite
from pafp.planning.task import INFEASIBLE, Judge, Samples, law_samples
from pafp.planning.time_splines import offsets

TIMINGS = ("stretch", "hold")
_PIECES = 12  # cubics in time per segment of a B-spline
_ARC_VERTICES = 3


def phase_law(
    vertices: Sequence[ArrayLike], *, duration: float | None = None, timing: str = "stretch"
) -> Law:
    """The move with these control vertices: per joint, rows of (position, velocity).

    A joint starts, turns and ends at the rows with velocity 0; one with a single row rests.

    Args:
        duration: By default that of the slowest joint.
        timing: Faster joints "stretch" to the duration, or finish early and "hold".
    """
    _checks.one_of("timing", timing, TIMINGS)
    laws = []
    for number, rows in enumerate(vertices, 1):
        with located(f"joint {number}"):
            points = _checks.finite("vertices", rows)
            if points.ndim != 2 or points.shape[1] != 2 or not len(points):
                raise InputError("expected rows of position and velocity.")
            laws.append(_joint_law(points.tobytes()))
    longest = max((law.duration for law in laws), default=0.0)
    if longest < 1e-9:
        raise InputError("no joint moves.")
    total = longest if duration is None else _checks.positive("duration", duration)
    paces = [(longest if timing == "hold" else law.duration) / total for law in laws]
    knots = np.unique(np.concatenate([k.knots / p for k, p in zip(laws, paces, strict=True)]))
    knots = knots[np.diff(knots, prepend=-math.inf) > 1e-9 * total]
    columns = []
    for law, pace in zip(laws, paces, strict=True):
        # From each new piece's middle, since its start may round into the old piece before.
        half = np.diff(knots) / 2
        at = (knots[:-1] + half) * pace
        q, moving = law(at)[:, 0], at < law.duration
        qd, qdd, jerk = (np.where(moving, law(at, k)[:, 0] * pace**k, 0.0) for k in (1, 2, 3))
        start = q - half * (qd - half * (qdd / 2 - half * jerk / 6))
        columns.append(
            [jerk / 6, (qdd - half * jerk) / 2, qd - half * (qdd - half * jerk / 2), start]
        )
    return Law(knots, np.moveaxis(np.array(columns), 0, -1))


@lru_cache(64)
def _joint_law(packed: bytes) -> Law:
    vertices = np.frombuffer(packed).reshape(-1, 2)
    if vertices[[0, -1], 1].any():
        raise InputError("its first and last vertex must have velocity 0.")
    if len(vertices) == 1:
        return Law([0, 1e-12], [[vertices[0, :1]]])
    stops = np.flatnonzero(vertices[:, 1] == 0)
    first, *rest = (_arc(vertices[a : b + 1]) for a, b in itertools.pairwise(stops))
    return first.then(*rest)


def _arc(vertices: Floats) -> Law:
    from scipy.interpolate import BSpline

    steps, speeds = np.diff(vertices[:, 0]), vertices[1:-1, 1]
    if not len(speeds) or (np.append(steps, speeds) * speeds[0] <= 0).any():
        raise InputError("between two stops it needs vertices that advance as their velocity says.")
    (first, second), (last, before) = vertices[:2], vertices[:-3:-1]
    opening = [second * [1, -1], first - (second - first) * [0.5, 0]]
    closing = [last - (before - last) * [0.5, 0], before * [1, -1]]
    control = np.vstack([*opening, vertices[1:-1], *closing])
    curve = BSpline(np.arange(len(control) + 4.0) - 3, control, 3)
    s = np.linspace(0, len(control) - 3, (len(control) - 3) * _PIECES + 1)
    nodes, weights = np.polynomial.legendre.leggauss(6)  # never at an end, where dt is 0 / 0
    inside = s[:-1, None] + (nodes + 1) / (2 * _PIECES)
    spans = (curve(inside, 1)[..., 0] / curve(inside)[..., 1]) @ weights / (2 * _PIECES)
    states = np.asarray(curve(s), np.float64)
    states[[0, -1]] = first, last
    return hermite(np.cumsum([0, *spans]), states.T[:, :-1, None], states.T[:, 1:, None])


def seed_vertices(law: Law) -> list[Floats]:
    """Vertices along a plan in time, with a stop wherever a joint turns back noticeably."""
    found = []
    for joint, turns in enumerate(law.turning_points()):
        times = [law.knots[0], *turns, law.knots[-1]]
        while len(times) > 2 and (size := abs(np.diff(law(times)[:, joint]))).min() < 1e-3:
            k = int(np.argmin(size))
            del times[max(k, 1) : min(k + 2, len(times) - 1)]
        rows = [(law(times[0])[joint], 0.0)]
        for start, stop in itertools.pairwise(times):
            t = np.linspace(start, stop, 200)
            q = law(t)[:, joint]
            if abs(step := q[-1] - q[0]) > 1e-9:
                shares = np.linspace(0, 1, _ARC_VERTICES + 2)[1:-1]
                passing = np.interp(shares, np.maximum.accumulate((q - q[0]) / step), t)
                speeds = np.maximum(law(passing, 1)[:, joint] / step, 0.1 / (stop - start)) * step
                rows += [*zip(q[0] + shares * step, speeds, strict=True), (q[-1], 0.0)]
        found.append(np.array(rows))
    return found


@dataclass(frozen=True)
class PhaseSplines:
    """A row holds the vertices of one joint after another."""

    counts: tuple[int, ...]
    duration: float | None
    timing: str

    def vertices(self, row: Floats) -> list[Floats]:
        return np.split(row.reshape(-1, 2), np.cumsum(self.counts)[:-1])

    def law(self, row: Floats) -> Law:
        return phase_law(self.vertices(row), duration=self.duration, timing=self.timing)

    def costs(self, judge: Judge, rows: Floats, fine: bool) -> Floats:
        costs = np.full(len(rows), INFEASIBLE**2)
        found = {}
        for k, row in enumerate(rows):
            with suppress(InputError):  # a vertex has passed its neighbour, or crossed the axis
                found[k] = law_samples(self.law(row), 20 if fine else 1)
        # Candidates differ in length where the knots of two joints coincide.
        for length in {samples.t.size for samples in found.values()}:
            alike = [k for k, samples in found.items() if samples.t.size == length]
            fields = zip(*(found[k] for k in alike), strict=True)
            costs[alike] = judge.costs(Samples(*map(np.concatenate, fields)))
        return costs

    def stages(self, row: Floats, joint: int, points: int, spacing: float) -> list[Floats]:
        """An inner vertex moves across the chord between its neighbours, and a stop along q."""
        vertices, found = self.vertices(row)[joint], []
        for k in range(1, len(vertices) - 1):
            along, up = vertices[k + 1] - vertices[k - 1]
            normal = np.array([-up, along]) / math.hypot(along, up) if vertices[k, 1] else (1, 0)
            stage, at = np.zeros((points, len(row))), 2 * (sum(self.counts[:joint]) + k)
            stage[:, at : at + 2] = np.outer(offsets(points) * spacing, normal)
            found.append(stage)
        return found
