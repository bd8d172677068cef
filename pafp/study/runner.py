"""Run a study's missing cases, in one process or over MPI."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import cast

from pafp._display import Plotted
from pafp.errors import MpiError, notice
from pafp.files.text import FilePath, make_folder
from pafp.pipeline import mpi
from pafp.pipeline.mpi import Comm
from pafp.study.file import Study, load_study
from pafp.study.kinds import KINDS
from pafp.study.results import write_manifest, write_results
from pafp.study.shard import Shard, case_numbers, check_shard
from pafp.study.store import Record, Store, open_store
from pafp.study.worker import Worker, check_files, run_chunk, stopping_gently

_CHUNK_SECONDS = 0.25
_MOST_IN_CHUNK = 1024
_BUSY_COORDINATOR = 16  # with more workers than this, rank 0 only hands out and stores


@dataclass(frozen=True)
class StudyResult(Plotted):
    """The outcome of `run_study`: its folder, and the counts of its cases.

    results.csv is not written if `stopped_by` holds a signal's number, or if the run is
    `waiting` for other shards' cases. `failed` and `diverged` count those in results.csv.
    """

    folder: Path
    cases: int
    computed: int
    failed: int = 0
    diverged: int = 0
    stopped_by: int = 0
    waiting: bool = False


def run_study(
    study: FilePath,
    out: FilePath,
    *,
    comm: Comm | None = None,
    progress: Callable[[int, int], None] | None = None,
    shard: tuple[int, int] | None = None,
) -> StudyResult:
    """Compute the cases of a study file that the folder lacks, and write its results.csv.

    Args:
        study: The TOML file.
        out: The result folder, new or from earlier runs.
        comm: An mpi4py communicator; all its ranks make the same call.
        progress: Called on rank 0 with the cases done and the cases to do.
        shard: (K, N) computes only the Kth of N shares, counted from 1. Whichever shard
            finds all cases in the folder writes results.csv.
    """
    comm, folder = mpi.shared(comm), Path(out)
    loaded = None
    with mpi.together(comm) as settings:
        share = check_shard(shard)
        settings.append("shard {}/{}".format(*share))
        if mpi.is_root(comm):
            loaded = load_study(Path(study))
            make_folder(folder)
            make_folder(folder / "cases")
    plan = cast(Study, loaded if comm is None else comm.bcast(loaded))
    with mpi.together(comm):
        if not mpi.is_root(comm):
            check_files(plan)
    team, leaders = _teams(plan, comm)
    worker = Worker.current = Worker(plan, team)
    hosts = mpi.hosts(comm)
    result = None
    with mpi.together(comm), stopping_gently(worker), _executors(worker, comm, leaders) as slots:
        if slots:
            with open_store(folder) as store:
                # Now, not at the end, when it might replace that of a shard that found all cases.
                write_manifest(plan, folder, hosts, {})
                computed = _compute(worker, store, share, slots, progress or (lambda *_: None))
                stopped_by = worker.stopped_by
                counts = {} if stopped_by else _finish(plan, store, folder, hosts)
            result = StudyResult(
                folder,
                len(plan),
                computed,
                counts.get("failed", 0),
                counts.get("diverged", 0),
                stopped_by,
                waiting=not (counts or stopped_by),
            )
    return cast(StudyResult, result if comm is None else comm.bcast(result))


def _finish(study: Study, store: Store, folder: Path, hosts: list[str]) -> dict[str, int]:
    """Write the results if all cases are there. Returns the cases by status, or nothing.

    Every shard saves before it looks, so of those that end together at least one sees all.
    """
    store.refresh()
    if not all(store.get(study.key(study.work(k))) for k in reversed(range(len(study)))):
        return {}
    while True:
        counts = write_results(study, store, folder)
        write_manifest(study, folder, hosts, counts)
        # Another shard may have mended a failure meanwhile, and we have just replaced its results.
        if not store.refresh():
            return counts


def _teams(study: Study, comm: Comm | None) -> tuple[Comm | None, Comm | None]:
    """This rank's pipeline if it has several ranks, and the pipelines' first ranks if it is one."""
    if comm is None or not study.rank_per_link:
        return None, comm
    api, robots = mpi.import_mpi(), study.grid["robot"]
    size = min(comm.size, max(len(robots[k].value.links) for k in range(len(robots))))
    busy = comm.size // size * size
    if busy > size and api.Query_thread() < api.THREAD_MULTIPLE:
        raise MpiError("several pipelines need an MPI library with MPI_THREAD_MULTIPLE.")
    if busy < comm.size and comm.rank == 0:
        notice(f"pipelines of {size} ranks leave {comm.size - busy} of {comm.size} idle.")
    team = comm.Split(comm.rank // size if comm.rank < busy else api.UNDEFINED)
    leaders = comm.Split(0 if comm.rank < busy and comm.rank % size == 0 else api.UNDEFINED)
    pipeline = api.Intracomm(team) if team and size > 1 else None
    return pipeline, api.Intracomm(leaders) if leaders else None


@contextmanager
def _executors(worker: Worker, comm: Comm | None, leaders: Comm | None) -> Iterator[list[Executor]]:
    """On rank 0, an executor for each chunk that may be under way. Other ranks serve here."""
    team = worker.team
    with ExitStack() as stack:
        slots: list[Executor] = []
        if team is not None and team.rank:
            worker.follow(team)
        elif team is not None:
            stack.callback(team.bcast, None)
        if leaders is not None and leaders.size > 1:
            from mpi4py.futures import MPICommExecutor

            # The pool's own thread must get the GIL soon, or the workers wait for it.
            stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(2e-4)
            if (pool := stack.enter_context(MPICommExecutor(leaders))) is not None:
                slots += [cast(Executor, pool)] * (2 * (leaders.size - 1))
        if mpi.is_root(comm) and len(slots) <= 2 * _BUSY_COORDINATOR:
            slots += [stack.enter_context(ThreadPoolExecutor(1))] * 2
        yield slots


def _compute(
    worker: Worker,
    store: Store,
    shard: Shard,
    slots: list[Executor],
    progress: Callable[[int, int], None],
) -> int:
    """Keep every slot filled with a chunk of about a quarter of a second."""
    study = worker.study

    def missing() -> Iterator[int]:
        for number in case_numbers(len(study), shard):
            if worker.stopped_by:
                return
            if not store.settled(study.key(study.work(number))):
                yield number

    total = outdated = 0
    for number in missing():
        point = study.work(number)
        total += 1
        outdated += any(store.settled(study.key(point, k)) for k in range(1, study.revision(point)))
    if outdated:
        subjects = " or ".join(fix.subject for fix in KINDS[study.kind].corrections)
        notice(
            f"{outdated:,} stored cases predate a correction to the simulation of {subjects}, "
            "and are computed again."
        )
    todo = missing()
    free, size, done = list(slots), 1, 0
    running: dict[Future[tuple[list[Record], float, int]], Executor] = {}
    progress(0, total)
    while True:
        # Chunks shrink towards the end, so that all workers finish together.
        share = max(min(size, (total - done) // (2 * len(slots))), min(size, 8))
        while free and (numbers := list(islice(todo, share))):
            running[free[-1].submit(run_chunk, numbers)] = free[-1]
            free.pop()
        if not running:
            return done
        records = []
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            free.append(running.pop(future))
            chunk, seconds, signal = future.result()
            worker.stopped_by = worker.stopped_by or signal  # it may have reached one rank only
            records += chunk
            size = max(1, min(int(len(chunk) * _CHUNK_SECONDS / seconds), 4 * size, _MOST_IN_CHUNK))
        store.save(records)
        done += len(records)
        progress(done, total)
