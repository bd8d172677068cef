"""From a task to a plan, by any of the methods."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.law import Law
from pafp.motion.limits import fastest_duration
from pafp.motion.polynomials import boundary_law
from pafp.pipeline import mpi
from pafp.pipeline.mpi import Comm
from pafp.planning import dynamic_programming, full_programming, gradient, optimisers
from pafp.planning.phase_splines import TIMINGS, PhaseSplines, phase_law, seed_vertices
from pafp.planning.search import Search
from pafp.planning.task import INFEASIBLE, Judge, Samples, Task, law_samples
from pafp.planning.time_splines import SPLINES, TimeSplines

METHODS = (
    "gradient",
    "combined",
    "mdp",
    "phase",
    "powell",
    "slsqp",
    "annealing",
    "evolution",
    "full",
)
_MOST_KNOTS = 65


@dataclass(frozen=True, eq=False)
class Plan(Plotted):
    """A planned move, which keeps its limits on a grid twenty times finer than the planner's.

    Attributes:
        energy: In joules, on that grid.
        quintic_energy: That of one quintic of the same duration, whether or not that is feasible.
        history: The cost at the start and after each pass. It never rises, and is infinite while
            no plan is feasible.
        evaluations: Of whole candidates.
        robot, objective: Those of the task.
    """

    law: Law
    energy: float
    quintic_energy: float
    history: Floats
    evaluations: int
    _: KW_ONLY
    robot: Robot | None = None
    objective: str = "energy"


def plan_move(
    task: Task,
    *,
    method: str | None = None,
    spline: str = "c2",
    knots: int | None = None,
    most_knots: int = 17,
    passes: int = 40,
    points: int = 3,
    spacing: float = 0.2,
    initial: Law | Sequence[ArrayLike] | None = None,
    timing: str = "stretch",
    seed: int = 0,
    comm: Comm | None = None,
    progress: Callable[[str, float], None] | None = None,
) -> Plan:
    """Search for the cheapest move. Every method is local or stochastic: none proves an optimum.

    Args:
        method: "gradient" follows analytic gradients. Where a predicate, water or friction in a
            motor's drive makes them a poor guide, or they lead to no feasible move, it runs
            "combined" too.
            "mdp" is Field's modified dynamic programming, "combined" that and then "powell",
            and "phase" that and then the same in phase space. "slsqp", "annealing" and
            "evolution" are baselines. "full" finds the optimum of the first grid of "mdp", for one
            joint and "c1". The default is "gradient", but "slsqp" for the least time without a
            predicate.
        spline: "c2" has free positions at the knots; "c1" and "quartic" have free slopes too.
        knots: With the ends. The default is 5, and 3 for "powell".
        most_knots: Up to which "gradient" and "powell" may halve the intervals.
        passes: The most for dynamic programming, which also ends once its grid is fine enough.
        points, spacing: That grid, per joint. In phase space the spacing starts at half this.
        initial: A law to start from; or for "phase", vertices as for `phase_law`. The default
            is one cubic, of 10 s if the duration is free.
        timing: As for `phase_law`.
        comm: All its ranks make the same call, share the candidates, and get the same plan.
        progress: Called with the name of each pass and the cost after it.

    Raises:
        InputError: Also if no feasible move is found. It names what the best one breaks.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as facts:
        judge = Judge(task)
        method = method or ("slsqp" if judge.timed and not judge.allowed else "gradient")
        _checks.one_of("method", method, METHODS)
        _checks.one_of("spline", spline, SPLINES)
        _checks.one_of("timing", timing, TIMINGS)
        count = (3 if method == "powell" else 5) if knots is None else knots
        knots = _checks.whole("knots", count, 3, _MOST_KNOTS)
        family = TimeSplines(spline, knots, judge.ends, judge.end_velocities)
        most_knots = _checks.whole("most_knots", most_knots, 3, _MOST_KNOTS)
        seed = _checks.whole("seed", seed, 0)
        grid = _checks.whole("passes", passes), _checks.whole("points", points, 3, 7)
        spacing = _checks.positive("spacing", spacing)
        if method == "phase" and judge.end_velocities.any():
            raise InputError("a move in phase space starts and ends at rest.")
        if method == "full" and (judge.robot.n_joints > 1 or spline != "c1"):
            raise InputError("the method 'full' is for a robot of one joint and the spline 'c1'.")
        vertices = _checked_vertices(initial, judge, method)
        facts += [
            {"task": task, "method": method, "spline": spline, "knots": count, "seed": seed},
            {"most_knots": most_knots, "passes": passes, "points": points, "spacing": spacing},
            {"initial": initial, "timing": timing},
        ]
    search, plan = Search(judge, comm, progress), None

    def run_method() -> None:
        if vertices is None:
            law = initial if isinstance(initial, Law) else None
            search.begin(family, _first_row(family, judge, law))
            if method in ("combined", "mdp", "phase"):
                dynamic_programming.in_time(search, family, *grid, spacing)
        if method == "gradient":
            _by_gradient(search, family, most_knots, *grid, spacing)
        elif method == "phase":
            first = vertices or seed_vertices(search.family.law(search.best))
            curves = PhaseSplines(tuple(map(len, first)), judge.duration, timing)
            row = np.concatenate(first).ravel()
            if vertices:
                search.begin(curves, row)
            dynamic_programming.in_phase_space(search, curves, row, *grid, spacing / 2)
        elif method in ("combined", "powell"):
            optimisers.powell(search, family, most_knots)
        elif method == "full":
            full_programming.sweep_grid(search, family, grid[1], spacing)
        elif method == "slsqp":
            optimisers.slsqp(search, family)
        elif method == "annealing":
            optimisers.annealing(search, family, seed)
        elif method == "evolution":
            optimisers.evolution(search, family, seed)

    with mpi.together(comm):
        if comm is not None and comm.rank:
            search.serve(comm)
        else:
            try:
                run_method()
            finally:
                if comm is not None:
                    comm.bcast(None)
            plan = _finish(search)
    result: Plan = plan if comm is None else comm.bcast(plan)  # type: ignore[assignment]
    return result


def _checked_vertices(
    initial: Law | Sequence[ArrayLike] | None, judge: Judge, method: str
) -> list[Floats] | None:
    if initial is None:
        return None
    if not isinstance(initial, Law) and method != "phase":
        raise InputError("initial must be a Law; only the method 'phase' takes vertices.")
    law = initial if isinstance(initial, Law) else phase_law(initial)
    ends = law(law.knots[[0, -1]])
    if ends.shape != judge.ends.shape or abs(ends - judge.ends).max() > 1e-9:
        raise InputError("the initial move must go from the task's start to its goal.")
    return None if isinstance(initial, Law) else [np.array(rows, np.float64) for rows in initial]


def _first_row(family: TimeSplines, judge: Judge, initial: Law | None) -> Floats:
    (start, goal), (first, last) = judge.ends, judge.end_velocities
    span = judge.duration or min(10.0, judge.deadline)
    if initial is None:
        initial = boundary_law(span, [start, first], [goal, last])
        if judge.timed and not judge.end_velocities.any():
            with suppress(InputError):  # another path may be feasible where this one is not
                span = min(1.01 * fastest_duration(judge.robot, initial), judge.deadline)
            initial = boundary_law(span, [start, first], [goal, last])
    row = family.row(initial)
    row[-1] = judge.duration or row[-1]
    return row


def _by_gradient(
    search: Search, family: TimeSplines, most_knots: int, passes: int, points: int, spacing: float
) -> None:
    first = search.best
    smooth = gradient.is_smooth(search.judge, family, first)
    if smooth:
        gradient.descend(search, family, first, most_knots)
        if search.cost < INFEASIBLE:
            return
        search.family, search.best, search.cost = family, first, math.inf
    # Field's search goes first and undisturbed, so that the plan is never worse than its own.
    dynamic_programming.in_time(search, family, passes, points, spacing)
    optimisers.powell(search, family, most_knots)
    if not search.judge.robot.wet:
        found = cast(TimeSplines, search.family)
        gradient.descend(search, found, search.best, most_knots, polish=True)
        if not smooth:
            gradient.descend(search, family, first, most_knots)


def _finish(search: Search) -> Plan:
    judge, law = search.judge, search.family.law(search.best)

    def energy(samples: Samples) -> float:
        return float(judge.energy(samples, judge.efforts(samples))[0])

    samples = law_samples(law, max(2000 // (len(law.knots) - 1), 20))
    if search.cost >= INFEASIBLE:
        raise InputError(
            f"no feasible move was found: in the best one, {judge.complaint(samples)}. Allow more "
            "time, or start from another move."
        )
    start, end = ([q, qd, 0.0] for q, qd in zip(judge.ends, judge.end_velocities, strict=True))
    quintic = energy(law_samples(boundary_law(law.duration, start, end), 2000))
    return Plan(
        law,
        energy(samples),
        quintic,
        np.array(search.history),
        search.evaluations,
        robot=judge.robot,
        objective="time" if judge.timed else "energy",
    )
