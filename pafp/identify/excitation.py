"""A periodic move from which a robot's dynamics can be identified."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from pafp import _checks
from pafp._checks import Floats, default, given
from pafp._display import Plotted
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, listing, notice
from pafp.identify.gravity import FEWEST_POSES
from pafp.identify.parameters import drive_regressor, drive_terms
from pafp.identify.pose_design import choose_poses, visiting_move
from pafp.model.coupling import transmission
from pafp.model.ranges import joint_bounds, mid_range
from pafp.model.robot import Robot, check_robot
from pafp.motion.limits import doubt_rates, ramp_limits, rate_limits
from pafp.motion.trajectory import Trajectory, sample_times

_OPEN_REACH = {"revolute": np.pi, "prismatic": 0.25}  # either way, where a range is open
_OPEN_SPEED = {"revolute": 3.0, "prismatic": 0.5}
_SAMPLES_PER_HARMONIC = 16
_RIDGE = 1e-6
_PENALTY = 300.0
_STEP = 1e-6
_MOST_EVALUATIONS, _WORK = 150, 4e8  # the second in regressor entries, so that big robots end too


@dataclass(frozen=True, eq=False)
class Excitation(Plotted):
    """A move to record, and how well it shows the parameters.

    Attributes:
        move: Each period starts and ends in the same posture, with no speed or acceleration.
        base_parameters: How many combinations of the parameters any move can show.
        condition: Of the move's regressor, in coordinates in which states spread evenly within
            the limits have 1.
        random_condition: The same for the random move from which the search set out.
        robot: The arm, for tables and plots.
        poses: Those at which the move rests, shape ``(poses, n)``, if it is for `fit_gravity`.
    """

    move: Trajectory
    base_parameters: int
    condition: float
    random_condition: float
    _: KW_ONLY
    robot: Robot | None = None
    poses: Floats | None = None


def excite(
    robot: Robot,
    *,
    period: float = default(10.0),
    repeats: int = default(2),
    harmonics: int = default(6),
    share: float = 0.8,
    dt: float = 0.002,
    seed: int = 0,
    poses: int | None = None,
) -> Excitation:
    """Design a Fourier series for each joint that makes `fit_dynamics` predict well everywhere.

    It minimises the variance of the fitted model's efforts, averaged over states within the
    limits. Collisions are not checked: narrow the ranges, or lock joints, to keep clear.

    Args:
        repeats: How often the move repeats. With two, a fit holds out the second.
        share: Of each range and of each limit on speed, acceleration, jerk and effort.
        poses: Design this many still poses for `fit_gravity` instead, and a slow move that comes
            to each from both sides.
    """
    from scipy.optimize import minimize

    check_robot(robot)
    if poses is not None:
        for name in given(period=period, repeats=repeats, harmonics=harmonics):
            raise InputError(f"{name} is for a periodic move, not for poses.")
    period = _checks.positive("period", period)
    t = sample_times(period * _checks.whole("repeats", repeats, 1), dt, robot.n_joints)
    harmonics = _checks.whole("harmonics", harmonics, 2, 50)
    if _checks.positive("share", share) > 1:
        raise InputError(f"share is {share:g}, but must be at most 1.")
    if period < 4 * harmonics * dt:
        raise InputError(f"a dt of {dt:g} s is too long for {harmonics} harmonics of {period:g} s.")
    rng = np.random.default_rng(_checks.whole("seed", seed, 0))
    design = _Design(robot, period, harmonics, share, rng)
    if poses is not None:
        count, reach = _checks.whole("poses", poses, FEWEST_POSES, 1000), design.limits[0]
        q, *scores = choose_poses(robot, count, design.middle, reach, design.effort_limit, rng)
        move = visiting_move(robot, q, design.middle, design.limits, dt)
        doubt_rates(robot, move, "the move between the poses")
        return Excitation(move, int(scores[0]), scores[1], scores[2], robot=robot, poses=q)
    start = design.within_limits(rng.normal(size=(2 * harmonics - 1, robot.n_joints)))
    work = 3 * robot.n_joints**2 * design.basis.shape[1] * len(design.whiten)
    budget = int(np.clip(_WORK / work, 3, _MOST_EVALUATIONS))
    if budget < 10:
        notice(
            f"with {robot.n_joints} joints the search is slow and stops early. Lock those that "
            "need no fit, such as fingers and wheels (--lock, with_locked)."
        )
    options: Any = {"maxfun": budget, "maxiter": budget, "maxcor": 30}
    found = minimize(design.cost, start.ravel(), jac=True, method="L-BFGS-B", options=options)
    best = design.within_limits(found.x.reshape(start.shape))
    best = min(best, start, key=lambda x: float(np.sum(1 / design.strengths(x))))
    q, qd, qdd, _ = design.states(_fourier_basis(t, period, harmonics), best)
    conditions = (float(np.sqrt(s[-1] / s[0])) for s in map(design.strengths, (best, start)))
    return Excitation(Trajectory(t, q, qd, qdd), design.whiten.shape[1], *conditions, robot=robot)


def _fourier_basis(t: Floats, period: float, harmonics: int) -> Floats:
    """A constant, and waves at rest at t = 0; shape (q to jerk, samples, 2 harmonics - 1)."""
    from scipy.linalg import block_diag, null_space

    k = np.arange(1, harmonics + 1)
    rate = 2j * np.pi * k / period
    waves = np.array([rate**order * np.exp(np.outer(t, rate)) / k for order in range(4)])
    constant = np.zeros((4, len(t), 1))
    constant[0] = 1.0
    # Sines would start with a speed, and cosines with an acceleration, unless they cancel.
    at_rest = block_diag([1.0], null_space(np.ones((1, harmonics))), null_space(1.0 * k[None]))
    return np.asarray(np.concatenate([constant, waves.imag, waves.real], axis=2) @ at_rest)


class _Design:
    """The cost of a move's coefficients, which are in units of each joint's reach."""

    def __init__(
        self, robot: Robot, period: float, harmonics: int, share: float, rng: np.random.Generator
    ) -> None:
        self.robot, self.coupling = robot, transmission(robot)
        lower, upper = joint_bounds(robot)
        half = np.minimum((upper - lower) / 2, [_OPEN_REACH[k.type] for k in robot.joints])
        self.middle = np.clip(mid_range(robot), lower + half, upper - half)
        ramps = ramp_limits(robot)
        open_speed = [_OPEN_SPEED[link.type] for link in robot.joints]
        speed = np.where(np.isinf(ramps["velocity"]), open_speed, ramps["velocity"])
        self.limits = share * np.array([half, speed, ramps["acceleration"], ramps["jerk"]])
        self.effort_limit = self._effort_limit(share)
        # The sizes of q, qd and qdd that a move within the limits has
        rate = np.pi * harmonics / period
        self.sizes = self.limits[:3].copy()
        self.sizes[1] = np.minimum(self.sizes[1], rate * self.sizes[0])
        self.sizes[2] = np.minimum(self.sizes[2], rate * self.sizes[1])
        self.reach = np.minimum(self.sizes[0], 2 * self.sizes[2] / rate**2)
        self.limits = np.maximum(self.limits, 1e-12)
        count = _SAMPLES_PER_HARMONIC * harmonics
        self.basis = _fourier_basis((np.arange(count) + 0.5) * period / count, period, harmonics)
        self.fine = _fourier_basis(np.linspace(0, period, 40 * count), period, harmonics)

        q, qd, qdd = self.sizes[:, None] * rng.uniform(-1, 1, (3, 400, robot.n_joints))
        efforts = inverse_dynamics(robot, q + self.middle, qd, qdd).std(axis=0)
        # Noise is taken to grow with a joint's efforts, down to a floor.
        self.weights = 1 / np.maximum(efforts, 0.02 * efforts.max() or 1.0)
        rows = self._regressor(q + self.middle, qd, qdd) * self.weights[:, None] / len(q) ** 0.5
        rows = rows.reshape(-1, rows.shape[-1])
        norms = np.linalg.norm(rows, axis=0)
        norms[norms < 1e-9 * norms.max()] = np.inf
        strengths, axes = np.linalg.eigh((rows / norms).T @ (rows / norms))
        shown = strengths > 1e-9 * strengths[-1]
        self.whiten = axes[:, shown] / np.sqrt(strengths[shown]) / norms[:, None]

    def _effort_limit(self, share: float) -> Floats:
        limit, rest = rate_limits(self.robot)[1], np.zeros(self.robot.n_joints)
        creep = [inverse_dynamics(self.robot, self.middle, rest + v, rest) for v in (-1e-9, 1e-9)]
        least = np.abs(creep).max(axis=0)
        if weak := [self.robot.joint_names[j] for j in np.flatnonzero(least >= limit)]:
            notice(
                f"{listing(weak)} cannot move the arm at all in the middle of its range, so the "
                "move exceeds the effort limit there."
            )
        allowed = np.where(least < share * limit, share * limit, (least + limit) / 2)
        return np.where(least < limit, allowed, np.inf)

    def _regressor(self, q: Floats, qd: Floats, qdd: Floats) -> Floats:
        speed = qd @ self.coupling.T
        # Friction's step is rounded, so that the cost has a slope.
        forward = (1 + np.tanh(speed / (0.05 * self.sizes[1] + 1e-12))) / 2
        terms = drive_terms(speed, qdd @ self.coupling.T, forward)
        return drive_regressor(self.robot, q, qd, qdd, terms)

    def states(self, basis: Floats, x: Floats) -> Floats:
        states = basis @ (x * self.reach)
        states[0] += self.middle
        return np.asarray(states)

    def _shares(self, states: Floats) -> Floats:
        """Of the limits on range, speed, acceleration, jerk and effort; shape (5, samples, n)."""
        efforts = inverse_dynamics(self.robot, *states[:3]) / self.effort_limit
        rates = np.array([states[0] - self.middle, *states[1:]]) / self.limits[:, None]
        return np.abs([*rates, efforts])

    def _excess(self, states: Floats) -> Floats:
        beyond = np.maximum(self._shares(states) - 0.97, 0)
        return np.asarray(_PENALTY * np.sum(beyond**2, axis=(0, 2)) / states.shape[1])

    def within_limits(self, x: Floats) -> Floats:
        """Shrink each joint's move into its own limits, and then all until the efforts fit."""
        x = x / self._shares(self.states(self.fine, x))[:4].max(axis=(0, 1), initial=0.999) * 0.999
        for _ in range(200):
            if self._shares(self.states(self.fine, x))[4].max() <= 0.999:
                return np.asarray(x)
            x = x * 0.95
        raise InputError(f"{self.robot.name!r} has no room to move within its effort limits.")

    def _information(self, regressor: Floats) -> tuple[Floats, Floats]:
        rows = (regressor * self.weights[:, None]).reshape(-1, len(self.whiten)) @ self.whiten
        return rows, rows.T @ rows / len(regressor) + _RIDGE * np.eye(rows.shape[1])

    def strengths(self, x: Floats) -> Floats:
        regressor = self._regressor(*self.states(self.basis, x)[:3])
        return np.asarray(np.linalg.eigvalsh(self._information(regressor)[1]), np.float64)

    def cost(self, flat: Floats) -> tuple[float, Floats]:
        """The logarithm of the mean variance, plus a penalty beyond the limits; and its slope."""
        states = self.states(self.basis, flat.reshape(-1, self.robot.n_joints))
        regressor = self._regressor(*states[:3])
        rows, information = self._information(regressor)
        covariance = np.linalg.inv(information)
        variance = np.trace(covariance)
        scale = -2 / len(regressor) / variance
        by_rows = rows @ (covariance @ covariance @ self.whiten.T) * scale
        by_regressor = by_rows.reshape(regressor.shape) * self.weights[:, None]
        excess, level = self._excess(states), np.einsum("kjp,kjp->k", regressor, by_regressor)
        # A sample's rows depend on its own state alone, so one difference serves all samples.
        slopes = np.zeros(states.shape)
        for order, j in np.ndindex(3 + int(np.isfinite(self.limits[3]).any()), states.shape[2]):
            moved = states.copy()
            moved[order, :, j] += _STEP
            change = np.einsum("kjp,kjp->k", self._regressor(*moved[:3]), by_regressor) - level
            if excess.any():
                change += self._excess(moved) - excess
            slopes[order, :, j] = change / _STEP
        gradient = np.einsum("okc,okj->cj", self.basis, slopes) * self.reach
        return float(np.log(variance) + excess.sum()), gradient.ravel()
