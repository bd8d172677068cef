"""Fit joint axes to measured points, as far as the points determine them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pafp._checks import Floats, Indices
from pafp.identify.axes import moved

_MOTION, _PLACING = 6, 9  # the first parameters: the base's turn and shift, then the target's shift
_LEAST_EFFECT = 1e-5  # of a parameter on the points; less is none
_MOST_UNCERTAIN = 0.01  # m, or rad: a correction that is known no better is not made
_FOLDS, _ITERATIONS, _STEP = 10, 20, 1e-5


@dataclass(frozen=True, eq=False)
class Axes:
    """The joints' lines and the target at the home posture, in the tracker's frame.

    Denavit-Hartenberg parameters would not do: they jump for nearly parallel axes.
    Leading dimensions of the arrays, if any, count variants of the arm.
    """

    directions: Floats
    centers: Floats
    target: Floats
    sliding: list[bool]

    def predict(self, steps: Floats) -> Floats:
        """Where the target is with the joints that far from home."""
        points = self.target[..., None, :]
        for j in reversed(range(len(self.sliding))):
            line = self.directions[..., j, None, :], self.centers[..., j, None, :]
            points = moved(points, steps[:, j], *line, self.sliding[j])
        return points

    def motion(self, x: Floats) -> tuple[Floats, Floats]:
        """The rotation and translation of the whole arm, which turns about its first joint."""
        from scipy.spatial.transform import Rotation

        turn = Rotation.from_rotvec(x[..., :3]).as_matrix()
        return turn, x[..., 3:6] + self.centers[0] - turn @ self.centers[0]

    def changed(self, x: Floats) -> "Axes":
        """`x` is that motion, the target's shift, then two tilts and two shifts per axis."""
        across = np.linalg.svd(self.directions[:, None])[2][:, 1:]
        changes = x[..., _PLACING:].reshape(*x.shape[:-1], -1, 2, 2) @ across
        directions = self.directions + changes[..., 0, :]
        directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
        turn, shift = self.motion(x)
        back = np.swapaxes(turn, -1, -2)
        centers = (self.centers + changes[..., 1, :]) @ back + shift[..., None, :]
        target = np.einsum("...ij,...j->...i", turn, self.target + x[..., 6:_PLACING]) + shift
        return Axes(directions @ back, centers, target, self.sliding)

    def jacobian(self, x: Floats, steps: Floats, count: int | None = None) -> Floats:
        """Of all coordinates of the points, by the first `count` parameters."""
        nudges = _STEP * np.eye(len(x))[:count]
        ahead, behind = (self.changed(x + d).predict(steps) for d in (nudges, -nudges))
        return np.asarray((ahead - behind).reshape(len(nudges), -1).T / (2 * _STEP))


def fit_axes(
    first: Axes,
    steps: Floats,
    measured: Floats,
    *,
    anchored: bool,
    rigid: bool = False,
    start: Floats | None = None,
) -> tuple[Floats, int]:
    """Gauss-Newton steps to the argument of `first.changed`, and how many corrections it frees.

    A `rigid` arm is only placed, with its target. The base of an `anchored` one is known in the
    tracker's frame, so moving it is a correction like any other.
    """
    x = np.zeros(_PLACING + 4 * len(first.sliding)) if start is None else start.copy()
    count, freed = _PLACING if rigid else len(x), 0
    free = np.arange(_MOTION if anchored else 0, _PLACING)
    held = np.setdiff1d(np.arange(count), free)
    for _ in range(_ITERATIONS):
        jacobian = first.jacobian(x, steps, count)
        gap = (measured - first.changed(x).predict(steps)).ravel() + jacobian @ x[:count]
        placing, shaping = jacobian[:, free], jacobian[:, held]
        u, s, vt = np.linalg.svd(placing, full_matrices=False)
        u, s, vt = u[:, s > _LEAST_EFFECT], s[s > _LEAST_EFFECT], vt[s > _LEAST_EFFECT]
        new = np.zeros_like(x)
        if not rigid:
            # Only what placing the arm cannot explain is evidence about its shape.
            rest = shaping - u @ (u.T @ shaping), gap - u @ (u.T @ gap)
            new[held], freed = _shrunk(*rest, len(gap) - len(s))
            gap = gap - shaping @ new[held]
        new[free] = vt.T @ (u.T @ gap / s)
        x, change = new, abs(jacobian @ (new - x)[:count]).max()
        if change < 1e-12 + 1e-3 * np.std(gap - placing @ x[free]):
            break
    return x, freed


def _shrunk(columns: Floats, gap: Floats, freedom: int) -> tuple[Floats, int]:
    """Ridge regression on the singular directions that rise above the noise, and their number.

    The ridge is the ratio of the noise to the size of the arm's errors. Both are unknown, so it
    is the one under which the measurements are likeliest (restricted maximum likelihood).
    """
    u, s, vt = np.linalg.svd(columns, full_matrices=False)
    u, s, vt = u[:, s > _LEAST_EFFECT], s[s > _LEAST_EFFECT], vt[s > _LEAST_EFFECT]
    seen = u.T @ gap
    ridges = np.logspace(-10, 2, 121)
    spreads = 1 + (s / ridges[:, None]) ** 2
    variances = (((gap - u @ seen) ** 2).sum() + (seen**2 / spreads).sum(axis=1)) / freedom
    best = np.argmin(freedom * np.log(variances + 1e-300) + np.log(spreads).sum(axis=1))
    free = s > max(ridges[best], np.sqrt(variances[best]) / _MOST_UNCERTAIN)
    return vt.T @ np.where(free, seen * s / (s**2 + ridges[best] ** 2), 0.0), int(free.sum())


def held_out_squares(first: Axes, steps: Floats, measured: Floats, **options: Any) -> Floats:
    """Each posture's mean squared miss, by a `fit_axes` that saw no measurement of that posture."""
    folds, squares = postures_of(steps) % _FOLDS, np.zeros(len(steps))
    for fold in np.unique(folds):
        out = folds == fold
        x, _ = fit_axes(first, steps[~out], measured[~out], **options)
        squares[out] = ((first.changed(x).predict(steps[out]) - measured[out]) ** 2).sum(axis=1)
    return posture_means(steps, squares)


def postures_of(steps: Floats) -> Indices:
    """A number for each row, the same for repeated measurements of one posture."""
    return np.unique(np.round(steps, 3) + 0.0, axis=0, return_inverse=True)[1].ravel()


def posture_means(steps: Floats, values: Floats) -> Floats:
    postures = postures_of(steps)
    return np.asarray(np.bincount(postures, values) / np.bincount(postures))


def open_axes(axes: Axes, steps: Floats, noise: float) -> list[int]:
    """The joints whose lines the poses do not fix, at that noise in each coordinate."""
    # The base's motion is left out, as it is the same as moving every axis.
    jacobian = axes.jacobian(np.zeros(_PLACING + 4 * len(axes.sliding)), steps)[:, _MOTION:]
    _, sizes, ways = np.linalg.svd(jacobian, full_matrices=False)
    weak = sizes < max(0.01, noise / _MOST_UNCERTAIN)
    loose = np.linalg.norm(ways[weak, 3:], axis=0).reshape(-1, 4) > 0.1
    loose[axes.sliding, 2:] = False  # a slide has a direction, but no place
    return [int(j) for j in np.flatnonzero(loose.any(axis=1))]
