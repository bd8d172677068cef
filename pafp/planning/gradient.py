"""Splines in time by analytic gradients: L-BFGS-B on an augmented Lagrangian.

The corners of the power and the jump of Coulomb friction are rounded, less at each stage, while
the knots double. That only steers: `Search` prices and checks each result as it is.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp.dynamics import inverse_dynamics, inverse_dynamics_derivatives
from pafp.model.robot import Robot
from pafp.planning.energy import drawn_power, power_and_slopes
from pafp.planning.search import Search
from pafp.planning.task import INFEASIBLE, Judge
from pafp.planning.time_splines import TimeSplines

_ROUNDINGS = (0.3, 0.1, 0.02, 0.004, 0.001)  # of the mean power per joint, and of the top speed
_ITERATIONS = 150  # per round of the multipliers
_TOLERANCE = 1e-8
_ROUNDS = 8
_MARGIN = 1e-3  # from each limit, for the times between the samples
_STIFFNESS = 30.0  # of the first penalty, per sample's share of the time
_ROUGH = 0.01  # the share of the mean power by which friction may make it jump


def coulomb_friction(robot: Robot) -> Floats:
    """Half the jump in each joint's effort as its speed passes through zero."""
    creep = 1e-12 * np.eye(robot.n_joints)
    ahead, back = (inverse_dynamics(robot, 0 * qd, qd, 0 * qd) for qd in (creep, -creep))
    return np.asarray(np.diag(ahead - back).round(8) / 2)


def is_smooth(judge: Judge, family: TimeSplines, row: Floats) -> bool:
    """Whether gradients alone can be trusted, judging by this move.

    Coulomb friction makes the power jump only in a drive that draws some at rest. Mechanical work
    passes through zero with the speed.
    """
    if judge.allowed is not None or judge.robot.wet:
        return False
    samples = family.samples(row[None], False)
    robot, tau, qd = judge.robot, judge.efforts(samples)[0], samples.qd[0]
    stuck = tau - coulomb_friction(robot) * np.sign(qd)
    jump = drawn_power(robot, tau, 0 * qd) - drawn_power(robot, stuck, 0 * qd)
    return bool(abs(jump).sum() <= _ROUGH * drawn_power(robot, tau, qd).sum())


class Lagrangian:
    """The rounded cost plus the limits' penalties, as a function of a step from one row.

    Attributes:
        excess: Past each limit at each sample, at the last step priced; shape (4, samples, n).
    """

    def __init__(self, judge: Judge, family: TimeSplines, row: Floats, rounding: float) -> None:
        self.judge, self.family, self.origin = judge, family, row
        samples = family.samples(row[None], False)
        tau = judge.efforts(samples)
        power = power_and_slopes(judge.robot, tau[0], samples.qd[0])[0]
        watts = max(power.mean(), 0.1 * abs(tau * samples.qd).mean(), 1e-12)
        self.size = row[-1] * (1.0 if judge.timed else watts * judge.robot.n_joints)
        self.watts, self.creep = rounding * watts, rounding * max(abs(samples.qd).max(), 1e-9)
        self.friction = coulomb_friction(judge.robot)
        self.whitening = family.whitening()
        self.multipliers, self.excess = np.zeros((2, 4, *tau.shape[1:]))
        self.stiffness = _STIFFNESS / tau.shape[1]
        # The move may start on a joint's limit, and no variable can take it off there.
        share = samples.t[0, :, None] / row[-1]
        self.margins = np.full(self.excess.shape, _MARGIN)
        self.margins[0] *= np.minimum((family.knots * share * (1 - share)) ** 2, 1)

    def row(self, step: Floats) -> Floats:
        """The last entry of a step is the logarithm of the duration's ratio."""
        shift = self.whitening @ step[:-1].reshape(len(self.whitening), -1)
        return np.append(self.origin[:-1] + shift.ravel(), self.origin[-1] * np.exp(step[-1]))

    def __call__(self, step: Floats) -> tuple[float, Floats]:
        judge, row = self.judge, self.row(step)
        samples = self.family.samples(row[None], False)
        _, weights, q, qd, qdd = (x[0] for x in samples)
        sliding = np.tanh(qd / self.creep)
        tau = judge.efforts(samples)[0] + self.friction * (sliding - np.sign(qd))
        doubt = self.friction * (1 - sliding**2)  # at least what the rounding took from the effort

        cost, by_tau, by_qd = weights.sum() / self.size, np.zeros(q.shape), np.zeros(q.shape)
        if not judge.timed:
            power, *slopes = power_and_slopes(judge.robot, tau, qd, rounding=self.watts)
            cost = (weights @ power).sum() / self.size
            by_tau, by_qd = (weights[:, None] / self.size * slope for slope in slopes)

        below, above = judge.lower - q, q - judge.upper
        self.excess[0] = np.maximum(np.maximum(below, above), -1)
        self.excess[1] = abs(qd) / judge.speed - 1
        self.excess[2] = abs(qdd) / judge.acceleration - 1
        self.excess[3] = (abs(tau) + doubt) / judge.effort - 1
        push = self.pushes()
        by_q = np.where(above > below, push[0], -push[0])
        by_qd += push[1] * np.sign(qd) / judge.speed
        by_qdd = push[2] * np.sign(qdd) / judge.acceleration
        by_tau += push[3] * np.sign(tau) / judge.effort
        by_qd += (by_tau - 2 * sliding * push[3] / judge.effort) * doubt / self.creep

        derivatives = inverse_dynamics_derivatives(judge.robot, q, qd, qdd, threads=1)
        for slope, derivative in zip((by_q, by_qd, by_qdd), derivatives, strict=True):
            slope += (by_tau[:, None] @ derivative)[:, 0]
        by_row = self.family.gradient(row, samples, by_q, by_qd, by_qdd)
        by_shift = self.whitening.T @ by_row[:-1].reshape(len(self.whitening), -1)
        penalty = (push**2).sum() / (2 * self.stiffness)
        return float(cost + penalty), np.append(by_shift, by_row[-1] * row[-1] + cost)

    def pushes(self) -> Floats:
        """The penalty's slope by each excess, which is also the next multiplier."""
        pushes = self.multipliers + self.stiffness * (self.excess + self.margins)
        return np.asarray(np.maximum(pushes, 0))


def descend(
    search: Search, family: TimeSplines, row: Floats, most_knots: int, *, polish: bool = False
) -> None:
    """From this row, feasible or not. To polish it, skip the roundings that would lead far away."""
    import scipy.optimize  # noqa: F401  (its BLAS must be loaded, to be limited)
    from threadpoolctl import threadpool_limits

    # Threads change the rounding of sums, and with it the plan.
    with threadpool_limits(1, "blas"):
        for stage in itertools.count(len(_ROUNDINGS) - 2 if polish else 0):
            finer = replace(family, knots=2 * family.knots - 1)
            last = finer.knots > most_knots and stage >= len(_ROUNDINGS) - 1
            rounding = _ROUNDINGS[min(stage, len(_ROUNDINGS) - 1)]
            row = _converge(search, Lagrangian(search.judge, family, row, rounding), last)
            search.note(f"gradient, {family.knots} knots")
            if last:
                return
            if finer.knots <= most_knots:
                family, row = finer, finer.row(family.law(row))


def _converge(search: Search, problem: Lagrangian, last: bool) -> Floats:
    """Only the last stage insists on the limits."""
    from scipy.optimize import minimize

    judge, step = search.judge, np.zeros(len(problem.origin))
    longest = np.log(judge.deadline / problem.origin[-1])
    pace = (0.0, 0.0) if judge.duration else (min(longest, 0.0) - 5, longest)
    options: dict[str, Any] = {"method": "L-BFGS-B", "jac": True}
    options["bounds"] = [(None, None)] * (len(step) - 1) + [pace]
    options["options"] = {"maxiter": _ITERATIONS, "maxcor": 20, "ftol": _TOLERANCE}
    for _ in range(_ROUNDS if last else 2):
        result = minimize(problem, step, **options)
        step, search.evaluations = result.x, search.evaluations + result.nfev
        if search.costs(problem.family, problem.row(step)[None])[0] < INFEASIBLE:
            break
        problem(step)
        if problem.excess.max() < 1e-9:  # it fails between the samples, or the predicate
            if judge.allowed is not None:
                break
            problem.margins *= 3
        problem.multipliers = problem.pushes()
        problem.stiffness *= 5
    return problem.row(step)
