"""Evaluate a chunk of cases, on one rank or on the ranks of one pipeline."""

import itertools
import math
import platform
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from pafp.errors import InputError, PafpError, located
from pafp.pipeline.mpi import Comm
from pafp.study.axes import file_digest
from pafp.study.file import Point, Study
from pafp.study.kinds import KINDS, Outcome
from pafp.study.store import Record


@dataclass
class Worker:
    """What a process keeps between chunks. `team` is its pipeline, if it has one."""

    study: Study
    team: "Comm | None"
    stopped_by: int = 0  # a signal's number
    current: ClassVar["Worker"]

    def evaluate(self, numbers: Sequence[int]) -> list[Record]:
        batched, records = KINDS[self.study.kind].batched, []

        def shared(point: Point) -> object:
            rest = [level.content for axis, level in point.items() if axis not in batched]
            return rest if batched else object()

        for _, group in itertools.groupby(map(self.study.work, numbers), shared):
            if self.stopped_by and self.team is None:  # a pipeline's ranks must stay in step
                break
            points = list(group)
            for point, outcome in zip(points, self._outcomes(points), strict=True):
                records.append(self._record(point, outcome))
        return records

    def _record(self, point: Point, outcome: Outcome) -> Record:
        return Record(
            key=self.study.key(point),
            status=outcome.status,
            reason=outcome.reason,
            joints=list(outcome.joints),
            metrics=[
                [x if math.isfinite(x) else None for x in m.tolist()] for m in outcome.metrics
            ],
        )

    def _outcomes(self, points: list[Point]) -> list[Outcome]:
        try:
            return KINDS[self.study.kind].evaluate([self.study.case(p) for p in points], self.team)
        except Exception as error:
            if self.team is not None and not isinstance(error, PafpError):
                raise  # the pipeline's other ranks may be waiting for this one
            if len(points) > 1:  # find the culprit, and keep the rest
                return [outcome for point in points for outcome in self._outcomes([point])]
            kind = "" if isinstance(error, PafpError) else f"{type(error).__name__}: "
            return [Outcome([""], (), "failed", f"{kind}{error}")]

    def follow(self, team: Comm) -> None:
        """Run the chunks that the pipeline's first rank announces, until it says None."""
        while (numbers := team.bcast(None)) is not None:
            self.evaluate(numbers)


def check_files(study: Study) -> None:
    """Raise unless this rank sees the moves that rank 0 saw. All else comes from rank 0 itself."""
    levels = study.grid.get("trajectory", ())
    moves = {levels[k].value.source: levels[k].value.digest for k in range(len(levels))}
    with located(f"host {platform.node()}"):
        for path, digest in moves.items():
            if isinstance(path, Path) and file_digest(path) != digest:
                raise InputError(
                    f"{path} differs from the file that rank 0 read. "
                    "Give every node the same copy, and run again."
                )


def run_chunk(numbers: Sequence[int]) -> tuple[list[Record], float, int]:
    """The task that executors run. Returns the records, the seconds taken and any signal."""
    worker, start = Worker.current, time.perf_counter()
    if worker.team is not None:
        worker.team.bcast(numbers)
    return worker.evaluate(numbers), time.perf_counter() - start, worker.stopped_by


@contextmanager
def stopping_gently(worker: Worker) -> Iterator[None]:
    """The first SIGINT or SIGTERM asks for a stop; a second one has its usual effect."""

    def restore() -> None:
        for number, handler in before.items():
            signal.signal(number, handler)

    def ask(number: int, _: object) -> None:
        worker.stopped_by = number
        restore()

    main = threading.current_thread() is threading.main_thread()
    stops = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {number: signal.signal(number, ask) for number in stops}
    try:
        yield
    finally:
        restore()
