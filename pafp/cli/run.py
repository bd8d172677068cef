import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pafp.cli import job
from pafp.cli import options as opt
from pafp.errors import InputError

_LOG_SECONDS = 30


def run(
    study: Annotated[Path, Argument(metavar="STUDY.toml", help="A kind and a grid.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The result folder.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only check and count the cases.")] = False,
    ranks: opt.Ranks = None,
) -> None:
    """Run a study's grid of cases; the same command resumes."""
    comm = job.communicator(None if dry_run else ranks)

    from pafp.study.file import load_study
    from pafp.study.runner import run_study

    if dry_run:
        plan = load_study(study)
        sizes = " x ".join(f"{len(levels)} {name}" for name, levels in plan.grid.items())
        print(f"{len(plan)} cases: {sizes}")
        return
    if out is None:
        raise InputError("name the result folder with --out DIR.")
    with _progress() as progress:
        result = run_study(study, out, comm=comm, progress=progress)
    if result.stopped_by:
        job.say(
            f"stopped after {result.computed} cases, which are saved. The same command resumes."
        )
        raise Exit(128 + result.stopped_by)
    print(
        f"{result.cases} cases ({result.computed} computed now, {result.diverged} diverged, "
        f"{result.failed} failed) in {out / 'results.csv'}"
    )


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("cases", total=None)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    due = 0.0

    def log(done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _LOG_SECONDS
            job.say(f"{done} of {total} missing cases done")

    yield log
