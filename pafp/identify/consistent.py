"""Least squares over real bodies and drives, pulled toward a nominal model.

The unknown is a step x from the nominal parameters, in units of how far they may plausibly be
wrong. A barrier keeps each pseudo-inertia positive definite (Wensing, Kim and Slotine 2018) and
each drive's inertia and friction positive. The problem is convex, so it has one solution.
"""

from dataclasses import dataclass

import numpy as np

from pafp._checks import Floats, Indices
from pafp.identify.parameters import DRIVE, LINK, dynamic_parameters, link_length, pseudo_inertia
from pafp.model.robot import Robot

_BASIS = np.array([pseudo_inertia(unit) for unit in np.eye(len(LINK))])
_LINK_DOUBT = 0.5  # of a link's own size
_ASYMMETRY = 0.2  # offsets and differences between directions, over friction itself
_LAST_BARRIER = 0.01  # stops a fraction of a standard deviation short of a bound


@dataclass(frozen=True, eq=False)
class Prior:
    """Parameters are ``nominal + spread @ x``, where x is standard normal before the log is seen.

    Attributes:
        inside: Strictly consistent parameters, to start from.
    """

    nominal: Floats
    spread: Floats
    inside: Floats
    n_links: int


def prior(robot: Robot, effort: Floats, speed: Floats, change: Floats) -> Prior:
    """Size the doubt by the links' own bodies, and by each drive's typical effort and rates."""
    from scipy.linalg import block_diag

    nominal, count = dynamic_parameters(robot), len(robot.links)
    bodies, drives = np.split(nominal, [len(LINK) * count])
    length = link_length(robot)
    # A twentieth of the usual link, or without any masses what the efforts suggest
    least_mass = 0.05 * bodies[:: len(LINK)].mean() or effort.max() / (9.81 * length)
    flat = _BASIS.reshape(len(LINK), -1)
    blocks, inside = [], []
    for values in bodies.reshape(count, -1):
        moments, axes = np.linalg.eigh(pseudo_inertia(values))
        size = (axes * abs(moments)) @ axes.T
        size += (0.1 * values[0] + least_mass) * np.diag([*[length**2 / 3] * 3, 1.0])
        whiten = np.linalg.inv(np.linalg.cholesky(size))
        metric = (whiten @ _BASIS @ whiten.T).reshape(len(LINK), -1)
        blocks.append(_LINK_DOUBT * np.linalg.inv(np.linalg.qr(metric.T, mode="r")))
        inside.append(np.linalg.lstsq(flat.T, size.ravel())[0])
    # The two directions are probably alike, so one that the log lacks follows the other.
    pair = np.array([[1, _ASYMMETRY], [1, -_ASYMMETRY]])
    sizes = effort[:, None] / np.column_stack([change, speed, speed, np.ones((len(speed), 3))])
    for values, size in zip(drives.reshape(-1, len(DRIVE)), sizes, strict=True):
        blocks.append((size + abs(values))[:, None] * block_diag([1.0], pair, pair, [_ASYMMETRY]))
        inside.append(values + 0.1 * size)
    return Prior(nominal, block_diag(*blocks), np.concatenate(inside), count)


def consistent_solution(prior: Prior, information: Floats, pull: Floats) -> Floats:
    """The consistent parameters that minimise x' (information + 1) x / 2 - pull' x."""
    from scipy.sparse import csr_array

    curvature, spread = information + np.eye(len(pull)), csr_array(prior.spread)
    x = np.linalg.solve(prior.spread, prior.inside - prior.nominal)
    weight = max(float(abs(curvature @ x - pull).max()), 1.0)
    while True:
        for _ in range(50):
            values, misfit = prior.nominal + spread @ x, (curvature @ x - pull) / weight
            slope, bend = _barrier(prior, values)
            gradient = misfit + spread.T @ slope
            step = -np.linalg.solve(curvature / weight + spread.T @ bend @ spread, gradient)
            if -gradient @ step < (1e-8 if weight == _LAST_BARRIER else 1.0):
                break
            growth = _growth(prior, values, spread @ step)
            bowl = float(step @ curvature @ step) / weight
            x = x + step * _step_length(float(misfit @ step), bowl, growth)
        if weight == _LAST_BARRIER:
            return np.asarray(prior.nominal + spread @ x)
        weight = max(weight / 8, _LAST_BARRIER)


def _places(prior: Prior) -> tuple[Indices, Indices]:
    """Of each link's parameters, and of the drive values that must be positive."""
    links, drives = np.split(np.arange(len(prior.nominal)), [len(LINK) * prior.n_links])
    return links.reshape(-1, len(LINK)), drives.reshape(-1, len(DRIVE))[:, :-1].ravel()


def _barrier(prior: Prior, values: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian of -log det of each pseudo-inertia, and -log of each drive value."""
    links, positive = _places(prior)
    slope, bend = np.zeros(len(values)), np.zeros((len(values), len(values)))
    ratios = np.linalg.inv(np.tensordot(values[links], _BASIS, 1))[:, None] @ _BASIS
    slope[links] = -np.trace(ratios, axis1=2, axis2=3)
    bend[links[:, :, None], links[:, None, :]] = np.einsum("laij,lbji->lab", ratios, ratios)
    slope[positive] = -1 / values[positive]
    bend[positive, positive] = slope[positive] ** 2
    return slope, bend


def _growth(prior: Prior, values: Floats, step: Floats) -> Floats:
    """The g for which the barrier at ``values + t step`` changes by -sum log(1 + t g)."""
    links, positive = _places(prior)
    bodies, changes = (np.tensordot(v[links], _BASIS, 1) for v in (values, step))
    rates = np.linalg.eigvals(np.linalg.solve(bodies, changes)).real
    return np.append(rates, step[positive] / values[positive])


def _step_length(slope: float, curvature: float, growth: Floats) -> float:
    """The best of a range of lengths, all well short of the nearest bound."""
    t = np.geomspace(1e-4, 1, 60) / max(1.0, -growth.min() / 0.9)
    costs = slope * t + curvature * t**2 / 2 - np.log1p(np.outer(t, growth)).sum(axis=1)
    return float(t[np.argmin(costs)])


def base_combinations(columns: Floats, scale: Floats) -> tuple[Indices, Floats]:
    """The parameters that lead the base parameters, and those as rows of coefficients."""
    from scipy.linalg import qr, solve_triangular

    triangle, order = qr(columns * scale, mode="r", pivoting=True)
    sizes = abs(np.diag(triangle))
    rank = np.count_nonzero(sizes > 1e-9 * sizes[0])
    rows = np.zeros((rank, len(scale)))
    rows[:, order] = solve_triangular(triangle[:rank, :rank], triangle[:rank])
    rows[abs(rows) < 1e-8] = 0.0
    leading = order[:rank].astype(np.intp)
    return np.sort(leading), (rows * scale[leading, None] / scale)[np.argsort(leading)]
