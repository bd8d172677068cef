"""Moore and Skelboe's search for a proven global minimum, with a centred form."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.codegen.differentiation import pulled_back
from pafp.codegen.graph import Graph, Scalar, Traced
from pafp.codegen.tape import assemble
from pafp.errors import InputError, notice

DEFAULT_BOXES = 1_000_000
Function: TypeAlias = Callable[[Any], Any]
_MOST_BYTES = 1 << 28  # of the boxes that wait
_FEWEST_CUTS, _MOST_CUTS = 64, 16_384  # at a time
_SAMPLES, _CLIMBERS, _CLIMBS = 4096, 32, 60


@dataclass(frozen=True, eq=False)
class IntervalMinimum:
    """An enclosure of a function's least value.

    The least value lies from ``lower`` to ``upper``. Both are infinite if nothing is allowed.

    Attributes:
        x: An allowed point at which the function is at most ``upper``; NaN if none was found.
        boxes: How many were judged.
        spent: Whether the search ran out of boxes before it reached its tolerance.
    """

    lower: float
    upper: float
    x: Floats
    boxes: int
    spent: bool


class Problem:
    """Traced functions: the first is to be made least, with the others at most 0.

    The first `len(edges)` of the inputs vary within a box, and `edges` are their usual lengths.
    """

    def __init__(
        self, graph: Graph, inputs: Sequence[Scalar], functions: Sequence[Scalar], edges: Floats
    ) -> None:
        varied = inputs[: len(edges)]
        signs = [Traced(graph, k) for k, (kind, _) in graph.needed(functions) if kind == "sign"]
        behind = dict(graph.needed(signs))
        jumps = np.array([cast(Traced, x).number in behind for x in varied], float)
        slopes = [x for f in functions for x in pulled_back(graph, varied, [f], [1.0])]
        self._tape = assemble(graph, cast(list[Traced], inputs), functions, slopes)
        self.intervals = kernels.Intervals(self._tape, np.array(edges, float), jumps)
        self._varied, self._functions = len(edges), len(functions)

    def climb(self, boxes: Floats) -> Floats:
        """Good points to start with, as boxes: the best of a sample, after a descent."""
        rng, program = np.random.default_rng(0), kernels.Program(self._tape)
        low, high = np.hsplit(boxes[rng.integers(len(boxes), size=_SAMPLES)], 2)
        x = low + (high - low) * rng.uniform(-0.25, 1.25, low.shape).clip(0, 1)
        x = np.clip(x, low, high)
        found = program(x)
        best = np.argsort(found[:, 0])[:_CLIMBERS]
        low, high, x, found = low[best], high[best], x[best], found[best]
        edges, steps = (high - low)[:, : self._varied], np.full(len(x), 0.1)
        with np.errstate(all="ignore"):
            for _ in range(_CLIMBS):
                slope, trial = found[:, 1 : 1 + self._varied] * edges, x.copy()
                blocked = np.where(
                    slope > 0, (x <= low)[:, : self._varied], (x >= high)[:, : self._varied]
                )
                slope[blocked] = 0.0
                pace = steps / abs(slope).max(axis=1, initial=1e-300)
                trial[:, : self._varied] -= np.nan_to_num(pace[:, None] * slope * edges)
                tried = program(trial := np.clip(trial, low, high))
                better = tried[:, 0] < found[:, 0]
                x[better], found[better] = trial[better], tried[better]
                steps = np.where(better, np.minimum(1.6 * steps, 1.0), steps / 3)
        return np.hstack([x, x])

    def minimum(
        self,
        boxes: Floats,
        tolerance: float,
        budget: int,
        progress: Callable[[int], None] | None = None,
        known: float = math.inf,
        at_least: float = -math.inf,
    ) -> IntervalMinimum:
        """Over these boxes. A value that is `known` from elsewhere, or a proven bound, may help."""
        search = _Search(self.intervals, boxes.shape[1], len(boxes), tolerance, known)
        if self._functions == 1:
            search.take(self.climb(boxes))
        search.take(np.array(boxes, order="C"))
        while search.waiting and search.judged + 2 <= budget and search.best - at_least > tolerance:
            search.cut((budget - search.judged) // 2)
            if progress is not None:
                progress(search.judged)
        return search.result(at_least)


class _Search:
    """The boxes that wait lie in slots, and an empty slot has an infinite bound."""

    def __init__(
        self,
        intervals: kernels.Intervals,
        width: int,
        first: int,
        tolerance: float,
        known: float,
    ) -> None:
        self.intervals, self.tolerance, self.best = intervals, tolerance, known
        room = max(_MOST_BYTES // (8 * width + 16), first + 4 * _MOST_CUTS)
        self.boxes, self.bounds = np.empty((room, width)), np.empty(room)
        self.edges = np.empty(room, np.intp)
        self.used = self.judged = self.waiting = 0
        self.floor = math.inf  # the least bound that was let go
        self.x = np.full(width // 2, np.nan)
        self.crowded = False

    def take(self, boxes: Floats) -> None:
        found = self.intervals.judge(boxes)
        self.judged += len(boxes)
        if found[k := np.argmin(found[:, 1]), 1] < self.best:
            self.best, self.x = float(found[k, 1]), found[k, 3:].copy()
        goal = self.best - self.tolerance
        wanted = (found[:, 0] < goal) & (found[:, 2] >= 0)
        self.floor = min(self.floor, found[~wanted, 0].min(initial=math.inf))
        self._let_go(goal)
        slots = self._slots(int(wanted.sum()))
        self.boxes[slots], self.bounds[slots] = boxes[wanted], found[wanted, 0]
        self.edges[slots] = found[wanted, 2]
        self.waiting = int((self.bounds[: self.used] < math.inf).sum())

    def _let_go(self, least: float) -> None:
        bounds = self.bounds[: self.used]
        done = bounds >= least
        self.floor = min(self.floor, bounds.min(initial=math.inf, where=done))
        bounds[done] = math.inf

    def _slots(self, count: int) -> Any:
        free = np.flatnonzero(self.bounds[: self.used] == math.inf)[:count]
        if self.used + count - len(free) > len(self.bounds):  # give up the least promising half
            self.crowded = True
            self._let_go(float(np.median(self.bounds[: self.used])))
            return self._slots(count)
        first, self.used = self.used, self.used + count - len(free)
        return np.concatenate([free, np.arange(first, self.used)])

    def cut(self, most: int) -> None:
        """Halve the boxes that have the lowest bounds."""
        count = min(max(self.waiting // 8, _FEWEST_CUTS), _MOST_CUTS, self.waiting, most)
        slots = np.argpartition(self.bounds[: self.used], count - 1)[:count]
        halves, rows, low = self.boxes[np.tile(slots, 2)], np.arange(count), self.edges[slots]
        high = low + halves.shape[1] // 2
        middle = halves[rows, low] / 2 + halves[rows, high] / 2
        halves[rows, high] = halves[count + rows, low] = middle
        self.bounds[slots] = math.inf
        self.take(halves)

    def result(self, at_least: float) -> IntervalMinimum:
        lower = min(self.floor, self.bounds[: self.used].min(initial=self.best))
        lower = max(lower, min(at_least, self.best))
        spent = bool(self.waiting or self.crowded) and not self.best - lower <= self.tolerance
        return IntervalMinimum(float(lower), self.best, self.x, self.judged, spent)


def _traced(
    function: Function, constraints: Function | None, lower: ArrayLike, upper: ArrayLike
) -> tuple[Problem, Floats]:
    low = _checks.finite("lower", lower)
    high = _checks.finite("upper", upper, low.shape)
    if low.ndim > 1 or not low.size or (low > high).any():
        raise InputError("lower and upper must be numbers or lists, with lower at most upper.")
    graph = Graph()
    inputs = graph.inputs("x", low.size)
    x = np.array(inputs, object) if low.ndim else inputs[0]
    try:
        found = [function(x), *(np.ravel(constraints(x)) if constraints else ())]
        functions = [f if isinstance(f, Traced) else float(f) for f in found]
    except TypeError as error:
        raise InputError(
            "the function must give one number, and may use only + - * /, whole powers, abs, and "
            f"NumPy's sin, cos and sqrt: {error}."
        ) from None
    box = np.append(low, high)[None]
    return Problem(graph, inputs, functions, np.ravel(high - low)), box


def interval_extension(
    function: Function, lower: ArrayLike, upper: ArrayLike
) -> tuple[float, float]:
    """Evaluate a function on intervals, as it is written: all its values lie within the result.

    The arguments are those of `interval_minimum`.
    """
    problem, box = _traced(function, None, lower, upper)
    low, high = problem.intervals(box)[0].tolist()
    return low, high


def interval_minimum(
    function: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    constraints: Function | None = None,
    tolerance: float = 1e-6,
    boxes: int = DEFAULT_BOXES,
) -> IntervalMinimum:
    """Enclose the least value of a function over a box, by branch and bound on intervals.

    Args:
        function: It is called once, with a symbolic number or an array of them. It may use
            ``+ - * /``, whole powers, ``abs``, and NumPy's ``sin``, ``cos`` and ``sqrt``, but no
            comparisons.
        lower, upper: The box: one number each, or one for every variable.
        constraints: A function of that kind, whose values must all be at most 0.
        tolerance: How far apart the two bounds may be.
        boxes: The most to judge. After that, the bounds so far are returned with a notice.
    """
    problem, box = _traced(function, constraints, lower, upper)
    allowed = _checks.positive("tolerance", tolerance)
    found = problem.minimum(box, allowed, _checks.whole("boxes", boxes))
    if found.spent:
        notice(
            f"after {found.boxes:,} boxes the minimum is only known to lie from {found.lower:.6g} "
            f"to {found.upper:.6g}. Allow more boxes, or a wider tolerance."
        )
    return found
