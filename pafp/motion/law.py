"""A move as piecewise polynomials, before it is sampled."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError
from pafp.motion.trajectory import DEFAULT_DT, Trajectory, sample_law

if TYPE_CHECKING:
    from scipy.interpolate import PPoly


@dataclass(frozen=True, eq=False)
class LawMetrics:
    """A law's peaks, RMS values and overshoot for each joint, exact rather than sampled.

    Attributes:
        peak_jerk: Within the pieces. Where the acceleration jumps, the jerk is unbounded.
        acceleration_jump: The largest, at the knots between the pieces.
        overshoot: How far a piece strays beyond the positions at its two ends.
    """

    peak_velocity: Floats
    peak_acceleration: Floats
    peak_jerk: Floats
    rms_acceleration: Floats
    acceleration_jump: Floats
    overshoot: Floats


class Law:
    """A move in continuous time. ``law(t, order)`` evaluates it, and `sample` makes a Trajectory.

    Args:
        knots: The times at which the pieces begin, and the end.
        coefficients: Shape ``(degree + 1, pieces, n)``, highest power first and in the time
            since the piece began, as for SciPy's ``PPoly``.
    """

    def __init__(self, knots: ArrayLike, coefficients: ArrayLike) -> None:
        self.knots = _checks.frozen(checked_times(knots).copy())
        self.coefficients = _checks.frozen(_checks.finite("coefficients", coefficients).copy())
        if self.coefficients.ndim != 3 or self.coefficients.shape[1] != len(self.knots) - 1:
            raise InputError(
                f"coefficients has shape {self.coefficients.shape}; "
                f"expected (degree + 1, {len(self.knots) - 1}, joints)."
            )

    def __repr__(self) -> str:
        degree, pieces, joints = self.coefficients.shape
        return f"<Law of {joints} joints, {pieces} pieces of degree {degree - 1}>"

    @property
    def duration(self) -> float:
        """The seconds from the first knot to the last."""
        return float(self.knots[-1] - self.knots[0])

    @property
    def n_joints(self) -> int:
        """The number of joints that it moves."""
        return int(self.coefficients.shape[2])

    @property
    def polynomial(self) -> PPoly:
        """The law as SciPy's piecewise polynomial."""
        from scipy.interpolate import PPoly

        return PPoly(self.coefficients.copy(), self.knots.copy())

    @cached_property
    def _own_polynomial(self) -> PPoly:
        return self.polynomial

    def __call__(self, t: ArrayLike, order: int = 0) -> Floats:
        """A derivative, shape ``(*t.shape, n)``. At a knot it is the next piece's."""
        at = np.clip(_checks.finite("t", t), self.knots[0], self.knots[-1])
        return np.asarray(self._own_polynomial(at, _checks.whole("order", order, 0)), np.float64)

    def sample(self, dt: float = DEFAULT_DT, *, duration: float | None = None) -> Trajectory:
        """Samples from t = 0 on; with `duration`, of the move stretched to that."""
        return sample_law(lambda t, k: self(t + self.knots[0], k), self.duration, dt, duration)

    def then(self, *later: Law) -> Law:
        """This law followed by others, each starting when the one before it ends."""
        laws = (self, *later)
        if any(law.n_joints != self.n_joints for law in later):
            raise InputError("laws that follow one another must have the same number of joints.")
        size = max(len(law.coefficients) for law in laws)
        starts = np.cumsum([self.knots[0], *(law.duration for law in laws)])
        knots = [law.knots[:-1] - law.knots[0] + t for law, t in zip(laws, starts, strict=False)]
        padded = [
            np.pad(law.coefficients, ((size - len(law.coefficients), 0), (0, 0), (0, 0)))
            for law in laws
        ]
        return Law(np.concatenate([*knots, starts[-1:]]), np.concatenate(padded, axis=1))

    def turning_points(self, order: int = 0) -> list[Floats]:
        """Per joint, the inner times at which a derivative turns: 1 gives the inflexions."""
        slack = 1e-6 * self.duration
        found = []
        for joint in range(self.n_joints):
            edges = np.union1d(self._level_times(joint, order), self.knots)
            edges = edges[np.diff(edges, prepend=-math.inf) > slack]
            slope = self((edges[1:] + edges[:-1]) / 2, order + 1)[:, joint]
            (moving,) = np.nonzero(abs(slope) > 1e-9 * abs(slope).max(initial=0.0))
            found.append(edges[moving[1:][np.diff(np.sign(slope[moving])) != 0]])
        return found

    def metrics(self) -> LawMetrics:
        """Return the exact peaks, RMS values and overshoot of each joint."""
        peaks = [np.maximum(*map(abs, piece_ranges(self, k))).max(axis=0) for k in (1, 2, 3)]
        nodes, weights = np.polynomial.legendre.leggauss(len(self.coefficients))
        half = np.diff(self.knots)[:, None] / 2
        squares = self(self.knots[:-1, None] + half * (nodes + 1), 2) ** 2
        mean_square = np.einsum("pk,pkj->j", half * weights, squares) / self.duration
        starts, ends = piece_ends(self, 2)
        jump = abs(starts[1:] - ends[:-1]).max(axis=0, initial=0.0)
        (first, last), (low, high) = piece_ends(self, 0), piece_ranges(self, 0)
        beyond = np.maximum(high - np.maximum(first, last), np.minimum(first, last) - low)
        speed, acceleration, jerk = peaks
        return LawMetrics(speed, acceleration, jerk, np.sqrt(mean_square), jump, beyond.max(axis=0))

    def _level_times(self, joint: int, order: int) -> Floats:
        """Where the next derivative is zero."""
        from scipy.interpolate import PPoly

        slope = PPoly(self.coefficients[..., joint].copy(), self.knots.copy()).derivative(order + 1)
        roots = np.asarray(slope.roots(discontinuity=False, extrapolate=False), np.float64)
        return roots[np.isfinite(roots)]


def piece_ends(law: Law, order: int) -> tuple[Floats, Floats]:
    """A derivative at the start and at the end of every piece."""
    slopes = law.polynomial.derivative(order).c
    return slopes[-1], np.asarray(np.polyval(slopes, np.diff(law.knots)[:, None]), np.float64)


def piece_ranges(law: Law, order: int) -> tuple[Floats, Floats]:
    """A derivative's least and greatest value within every piece."""
    ends = piece_ends(law, order)
    low, high = np.minimum(*ends), np.maximum(*ends)
    for joint in range(law.n_joints):
        times = law._level_times(joint, order)
        pieces, values = piece_at(law.knots, times), law(times, order)[:, joint]
        np.minimum.at(low[:, joint], pieces, values)
        np.maximum.at(high[:, joint], pieces, values)
    return low, high


def piece_at(knots: Floats, t: Floats | float) -> _checks.Indices:
    return np.asarray(np.clip(np.searchsorted(knots, t, "right") - 1, 0, len(knots) - 2))


def checked_times(times: ArrayLike) -> Floats:
    t = _checks.finite("times", times)
    if t.ndim != 1 or len(t) < 2:
        raise InputError(f"times has shape {t.shape}; a move needs a list of at least two.")
    if (stalled := t[1:] <= t[:-1]).any():
        k = int(np.argmax(stalled)) + 1
        raise InputError(f"waypoint {k + 1}: its time {t[k]:g} must come after {t[k - 1]:g}.")
    return t


def hermite(knots: Floats, starts: Floats, ends: Floats) -> Law:
    """Pieces that meet derivatives 0, 1, ... at both ends, each given as (orders, pieces, n)."""
    size, spans = len(starts) + len(ends), np.diff(knots)[:, None]
    # Solved in the share of each piece, where the system is the same for all.
    rows = [
        [math.perm(i, j) if end or i == j else 0 for i in range(size)]
        for end, given in enumerate((starts, ends))
        for j in range(len(given))
    ]
    scaled = np.array([x * spans**j for given in (starts, ends) for j, x in enumerate(given)])
    scaled[[0, len(starts)]] -= starts[0]
    solved = np.linalg.solve(np.array(rows, float), scaled.reshape(size, -1)).reshape(scaled.shape)
    solved[0] += starts[0]
    return Law(knots, np.array([c / spans**i for i, c in enumerate(solved)])[::-1])
