"""What all planners share: counted evaluations, on any ranks, and the best plan so far."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from pafp._checks import Floats
from pafp.motion.law import Law
from pafp.pipeline.mpi import Comm
from pafp.planning.task import INFEASIBLE, Judge

_BLOCK = 32  # candidates; the same on any number of ranks, so that rounding is too
_TRUST = 1.01  # how much more a candidate may cost on the fine grid than on the coarse one


class Family(Protocol):
    """Candidates that are rows of numbers."""

    def costs(self, judge: Judge, rows: Floats, fine: bool) -> Floats: ...
    def law(self, row: Floats) -> Law: ...


class Search:
    """Runs on rank 0, while the others `serve`.

    A candidate counts as the best only once a much finer grid confirms it. Otherwise a planner
    would learn to hide effort and collisions between the samples.
    """

    family: Family
    best: Floats

    def __init__(
        self, judge: Judge, comm: "Comm | None", progress: Callable[[str, float], None] | None
    ) -> None:
        self.judge, self.comm, self.progress = judge, comm, progress
        self.cost, self.evaluations, self.history = math.inf, 0, list[float]()

    def begin(self, family: Family, row: Floats) -> None:
        """Take a first plan, which is not counted as an evaluation."""
        self.family, self.best = family, row
        self.costs(family, row[None])
        self.evaluations -= 1
        self.note("start")

    def note(self, stage: str) -> None:
        self.history.append(self.cost if self.cost < INFEASIBLE else math.inf)
        if self.progress is not None:
            self.progress(stage, self.history[-1])

    def costs(self, family: Family, rows: Floats) -> Floats:
        self.evaluations += len(rows)
        if self.comm is None or len(rows) <= _BLOCK:
            costs = self._share(family, rows, 0, 1)
        else:
            costs = np.sum(self._together(self.comm, *self.comm.bcast((family, rows))), axis=0)
        for k in np.argsort(costs, kind="stable"):
            if not costs[k] < self.cost:
                break
            fine = family.costs(self.judge, rows[k : k + 1], True)[0]
            if costs[k] < INFEASIBLE and fine > _TRUST * costs[k]:
                costs[k] = fine
            if costs[k] < self.cost:
                self.family, self.best, self.cost = family, rows[k].copy(), float(costs[k])
        return costs

    def _share(self, family: Family, rows: Floats, rank: int, ranks: int) -> Floats:
        costs = np.zeros(len(rows))
        for first in range(rank * _BLOCK, len(rows), ranks * _BLOCK):
            block = slice(first, first + _BLOCK)
            costs[block] = family.costs(self.judge, rows[block], False)
        return costs

    def _together(self, comm: Comm, family: Family, rows: Floats) -> list[Floats]:
        try:
            mine: Floats | Exception = self._share(family, rows, comm.rank, comm.size)
        except Exception as error:  # the user's predicate may fail on one rank alone
            mine = error
        shares = comm.gather(mine) or []
        for share in shares:
            if isinstance(share, Exception):
                raise share
        return shares

    def serve(self, comm: Comm) -> None:
        while (work := comm.bcast(None)) is not None:
            self._together(comm, *work)
