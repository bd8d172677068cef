"""Which of a study's settings is best: the median over seeds, in the hardest condition."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats, Indices
from pafp.report.study_cases import STATUSES, Cases

# Each of these gets an answer of its own.
SUBJECTS = ("robot", "scheme", "controller")
# What a designer is free to choose. Every other axis but the seed is a condition to be met.
SETTINGS = ("gains", "kp", "kv", "lead", "friction_from", "learning_runs")


@dataclass(frozen=True)
class Scores:
    """One entry for each point of the grid, taken over its seeds."""

    cases: Cases
    metric: str
    case: Indices  # one of the point's cases, for its labels
    median: Floats  # infinite if any seed went wrong; NaN if the metric is undefined
    low: Floats
    high: Floats
    status: Indices  # the gravest of the seeds'

    @property
    def subjects(self) -> list[str]:
        return [axis for axis in self.cases.varying if axis in SUBJECTS]

    @property
    def settings(self) -> list[str]:
        return [axis for axis in self.cases.varying if axis in SETTINGS]

    @property
    def conditions(self) -> list[str]:
        return [axis for axis in self.cases.varying if axis not in (*SUBJECTS, *SETTINGS, "seed")]

    @property
    def seeds(self) -> int:
        return len(self.cases.levels.get("seed", [""]))

    @cached_property
    def unrun(self) -> Indices:
        """The points of conditions in which no setting could be run, and which so rank none."""
        order, starts = _groups(self.cases, self.case, self.subjects + self.conditions, self.median)
        failed = np.minimum.reduceat(self.status[order], starts) == STATUSES.index("failed")
        return order[np.flatnonzero(np.repeat(failed, np.diff(starts, append=len(order))))]

    def places(self, axis: str, points: Indices) -> Indices:
        return self.cases.places[axis][self.case[points]].astype(np.intp)

    def best(self, axes: Sequence[str]) -> Indices:
        """For each combination of `axes`, the point of the best setting in its worst condition."""
        ease = -np.nan_to_num(self.median, nan=-np.inf, posinf=np.inf)
        ease[self.unrun] = np.nan  # sorts last
        hardest = self._least(np.arange(len(self.case)), [*axes, *self.settings], ease)
        return self._least(hardest, axes, self.median[hardest])

    def _least(self, points: Indices, axes: Sequence[str], values: Floats) -> Indices:
        order, starts = _groups(self.cases, self.case[points], axes, values)
        return points[order[starts]]


def score(cases: Cases) -> Scores:
    """By the first metric that all good cases have: an arm at rest has no relative error."""
    complete = ~np.isnan(cases.worst[cases.status == 0]).any(axis=0)
    column = int(complete.argmax())
    values = np.where(cases.status == 0, cases.worst[:, column], np.inf)
    axes = [axis for axis in cases.varying if axis != "seed"]
    order, starts = _groups(cases, np.arange(len(cases)), axes, values)
    ranked, last = values[order], np.append(starts[1:], len(cases)) - 1
    median = ranked[(starts + last) // 2] / 2 + ranked[(starts + last + 1) // 2] / 2
    status = np.maximum.reduceat(cases.status[order], starts).astype(np.intp)
    median[status > 0] = np.inf
    metric = cases.metrics[column]
    return Scores(cases, metric, order[starts], median, ranked[starts], ranked[last], status)


def _groups(
    cases: Cases, chosen: Indices, axes: Sequence[str], values: Floats
) -> tuple[Indices, Indices]:
    """The order that sorts by the axes and then by value, and where each group starts in it."""
    keys = [cases.places[axis][chosen] for axis in dict.fromkeys(axes)]
    columns: list[NDArray[np.generic]] = [values, *reversed(keys)]
    order = np.lexsort(columns)
    starts = np.arange(len(order)) == 0
    for key in keys:
        starts[1:] |= np.diff(key[order]) != 0
    return order, np.flatnonzero(starts)
