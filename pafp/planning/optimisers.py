"""SciPy's optimisers on splines in time: Powell with knot refinement, and three baselines."""

import warnings
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp.planning.search import Search
from pafp.planning.task import INFEASIBLE
from pafp.planning.time_splines import TimeSplines

_WORTHWHILE = 0.01  # the share of the cost that more knots must save


@dataclass(frozen=True, eq=False)
class _Problem:
    """The free variables of a row: all of it, or all but a fixed duration."""

    search: Search
    family: TimeSplines
    row: Floats

    @property
    def start(self) -> Floats:
        return self.row[:-1] if self.search.judge.duration else self.row

    def rows(self, x: Floats) -> Floats:
        rows = np.tile(self.row, (len(np.atleast_2d(x)), 1))
        rows[:, : len(self.start)] = x
        return rows

    def cost(self, x: Floats) -> float:
        return float(self.search.costs(self.family, self.rows(x))[0])

    def box(self) -> list[tuple[float, float]]:
        """Each position within its joint's range, and as far from the start as the longest way."""
        judge, inner = self.search.judge, self.row[:-1].reshape(self.family.shape)
        reach = max(abs(np.diff(judge.ends, axis=0)).max(), 0.1) * np.array([[1.0], [3.0]])
        low, high = inner - reach[: inner.shape[1]], inner + reach[: inner.shape[1]]
        low[:, 0], high[:, 0] = (np.clip(x[:, 0], judge.lower, judge.upper) for x in (low, high))
        span = (self.row[-1] / 5, min(2 * self.row[-1], judge.deadline))
        return [*zip(low.flat, high.flat, strict=True), span][: len(self.start)]


def powell(search: Search, family: TimeSplines, most_knots: int) -> None:
    """Converge from the best plan, halve its intervals, and go on while that pays."""
    from scipy.optimize import minimize

    before = np.inf
    while True:
        problem = _Problem(search, family, family.row(search.family.law(search.best)))
        steps = np.full(len(problem.row), 0.05)  # the first trial of each line search
        steps[-1] *= problem.row[-1]
        options: Any = {"xtol": 1e-3, "ftol": 1e-4, "maxfev": 250 * len(problem.start)}
        options["direc"] = np.diag(steps[: len(problem.start)])
        minimize(problem.cost, problem.start, method="Powell", options=options)
        search.note(f"Powell, {family.knots} knots")
        family = replace(family, knots=2 * family.knots - 1)
        if family.knots > most_knots or INFEASIBLE > search.cost > (1 - _WORTHWHILE) * before:
            return
        before = search.cost


def annealing(search: Search, family: TimeSplines, seed: int) -> None:
    from scipy.optimize import dual_annealing

    problem, options = _Problem(search, family, search.best), dict[str, Any](seed=seed)
    dual_annealing(problem.cost, problem.box(), no_local_search=True, maxiter=500, **options)
    search.note("annealing")


def evolution(search: Search, family: TimeSplines, seed: int) -> None:
    from scipy.optimize import differential_evolution

    problem = _Problem(search, family, search.best)
    options: dict[str, Any] = {"seed": seed, "maxiter": 200, "tol": 1e-3, "polish": False}
    options |= {"vectorized": True, "updating": "deferred"}
    options["func"] = lambda x: search.costs(family, problem.rows(x.T))
    options["bounds"] = problem.box()
    differential_evolution(**options)
    search.note("evolution")


def slsqp(search: Search, family: TimeSplines) -> None:
    """With each limit at each sample as a constraint, and gradients by batched differences."""
    from scipy.optimize import minimize

    problem, judge = _Problem(search, family, search.best), search.judge

    def values(x: Floats) -> Floats:
        """Per candidate: the objective, then the room to every limit."""
        samples = family.samples(problem.rows(x), False)
        search.evaluations += len(samples.t)
        tau = judge.efforts(samples)
        excesses = judge.excesses(samples, tau).values()
        room = [np.minimum(-e.reshape(len(tau), -1), 1.0) for e in excesses]
        return np.column_stack([judge.objective(samples, tau), *room])

    @lru_cache(2)
    def at(packed: bytes, slopes: bool) -> Floats:
        x = np.frombuffer(packed)
        if not slopes:
            return np.asarray(values(x)[0])
        nudge = 1e-5 * np.eye(len(x))
        return ((values(x + nudge) - values(x - nudge)) / 2e-5).T

    # The move may start on a joint's limit, and no variable can take it off there.
    first, slopes = (at(problem.start.tobytes(), order)[1:] for order in (False, True))
    inner = (abs(first) > 0.02) | (abs(slopes).max(axis=1) > 0.1)
    size = abs(at(problem.start.tobytes(), False)[0]) or 1.0
    bounds = [(None, None)] * (len(problem.row) - 1) + [(1e-3, judge.deadline)]
    options: dict[str, Any] = {"method": "SLSQP", "bounds": bounds[: len(problem.start)]}
    options["jac"] = lambda x: at(x.tobytes(), True)[0] / size
    options["options"] = {"maxiter": 300, "ftol": 1e-8}
    options["fun"] = lambda x: at(x.tobytes(), False)[0] / size
    options["callback"] = lambda x: problem.cost(x)  # every iterate may become the plan
    x = problem.start
    for margin in (1e-7, 1e-4, 1e-3, 1e-2):  # until the fine grid accepts the result
        options["constraints"] = {
            "type": "ineq",
            "fun": lambda x, margin=margin: at(x.tobytes(), False)[1:] - margin * inner,
            "jac": lambda x: at(x.tobytes(), True)[1:],
        }
        with warnings.catch_warnings():  # older SciPy tells of each step that it clips
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            x = minimize(x0=x, **options).x
        if problem.cost(x) < INFEASIBLE:
            break
    search.note("SLSQP")
