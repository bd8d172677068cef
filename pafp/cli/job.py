"""Run a command as one process or as the ranks of a job, and end it with one message."""

import os
import shutil
import sys
import sysconfig
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
from typer import Exit
from typer.core import TyperCommand

from pafp import _checks
from pafp._launcher import HOW_TO_FARM, INDEPENDENT, is_spare_copy, launched
from pafp.cli.outputs import named_outputs
from pafp.errors import InputError, MpiError, PafpError, PafpWarning, notice
from pafp.files.text import printable
from pafp.pipeline import mpi
from pafp.pipeline.mpi import Comm

_RELAUNCHED = "PAFP_LAUNCHED"
_OF_THIS_TASK = (INDEPENDENT, "PMI_", "PMIX_RANK", "PMIX_NAMESPACE", "OMPI_COMM_WORLD_")
_PATIENCE = 2.0  # seconds that a failed rank waits for the others to end by themselves


def say(message: str) -> None:
    """Progress and notices go to standard error."""
    print("pafp:", "\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


@dataclass
class _Job:
    """What `run` must know of the command that it runs."""

    ending: "Comm | None" = None  # on which the ranks agree how it went, once MPI has started
    silence: ExitStack = field(default_factory=ExitStack)

    def set_quiet(self, quiet: bool) -> None:
        self.silence.close()
        if quiet:
            nowhere = self.silence.enter_context(Path(os.devnull).open("w"))  # noqa: SIM115
            self.silence.enter_context(redirect_stdout(nowhere))
            self.silence.enter_context(redirect_stderr(nowhere))

    def join(self) -> "Comm | None":
        """Start MPI, if a launcher started several copies."""
        world = mpi.world()
        if world is not None and self.ending is None:
            self.ending = world.Dup()
            self.set_quiet(not mpi.is_root(world))
        return world


_job = _Job()


class Command(TyperCommand):
    """Marks the defaults. A rank with a bad command line tells the others, or they would wait."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        try:
            rest = super().parse_args(ctx, args)
        except Exception as error:
            if isinstance(error, Exit) or all(p.name != "ranks" for p in self.params):
                raise
            if _job.join() is None:
                raise
            raise InputError(getattr(error, "format_message", error.__str__)()) from None
        for name, value in ctx.params.items():
            if ctx.get_parameter_source(name).name == "DEFAULT":
                ctx.params[name] = _checks.default(value)
        return rest


def _uses_ranks(values: dict[str, Any]) -> bool:
    only_looks = values.get("dry_run") or values.get("status") or values.get("measure") is False
    return "ranks" in values and not only_looks


def on_its_ranks(command: Callable[..., None]) -> Callable[..., None]:
    """Start MPI for a command that has a use for ranks. Of any other, one copy runs."""

    @wraps(command)
    def placed(**values: Any) -> None:
        if _uses_ranks(values):
            with mpi.together(_job.join()) as settings:
                settings += [{"the command": command.__name__}, _as_typed(values)]
            command(**values)
        elif not is_spare_copy():
            with _alone():
                command(**values)
        elif launched()[1] == 1 and named_outputs(command, values):
            _job.set_quiet(False)
            notice(f"only rank 0 runs this command and writes its files. {HOW_TO_FARM}")

    return placed


@contextmanager
def _alone() -> Iterator[None]:
    before = os.environ.get(INDEPENDENT, "")
    os.environ[INDEPENDENT] = "1"
    try:
        yield
    finally:
        os.environ[INDEPENDENT] = before


def _as_typed(values: dict[str, Any]) -> dict[str, str]:
    words = {k: v if isinstance(v, list | tuple) else [v] for k, v in values.items()}
    return {f"the argument {k.replace('_', '-')}": " ".join(map(str, v)) for k, v in words.items()}


def communicator(ranks: int | None) -> "Comm | None":
    """The ranks that this command was given. For --ranks, become their launcher instead."""
    if ranks is not None:
        _checks.whole("--ranks", ranks, 1, 1_000_000)
    comm = _job.join()
    if comm is not None and ranks not in (None, comm.size):
        notice(f"already started on {comm.size} ranks, so --ranks {ranks} is ignored.")
    if comm is None and ranks not in (None, 1):
        if _RELAUNCHED in os.environ:
            raise MpiError("mpiexec started copies that mpi4py does not recognise as one job.")
        _relaunch(ranks)
    return comm


def _relaunch(ranks: int | None) -> NoReturn:
    # A wheel's mpiexec lies beside this Python, and matches the library that mpi4py finds.
    folders = [sysconfig.get_path("scripts"), os.environ.get("PATH", "")]
    launcher = shutil.which("mpiexec", path=os.pathsep.join(folders))
    if launcher is None:
        raise MpiError(f"--ranks needs MPI, but no mpiexec was found. {mpi.HOW_TO_GET_MPI}")
    environment = {
        # Open MPI refuses more ranks than cores unless told; MPICH ignores these.
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
        # mpiexec calls srun, which would wait for ever for the CPUs of the step that we are in.
        **({"SLURM_OVERLAP": "1"} if "SLURM_STEP_ID" in os.environ else {}),
        # The new ranks work together, and belong to no launcher that started this task.
        **{k: v for k, v in os.environ.items() if not k.startswith(_OF_THIS_TASK)},
        _RELAUNCHED: "1",
    }
    command = [launcher, "-n", str(ranks), sys.executable, "-m", "pafp", *sys.argv[1:]]
    os.execve(launcher, command, environment)


def run(command: Callable[[], object]) -> NoReturn:
    """Exit with 0, with 2 for bad input, or with 1. Only rank 0 prints results."""
    spare = is_spare_copy()
    with _job.silence:
        _job.set_quiet(spare)
        status, message = _attempt(command)
    if _job.ending is not None:
        status, message = _agree(_job.ending, status, message)
    elif status and spare:
        time.sleep(_PATIENCE)  # rank 0 speaks; the launcher ends all copies when one fails
        message = ""
    if message:
        say(message)
    sys.exit(status)


def _attempt(command: Callable[[], object]) -> tuple[int, str]:
    with warnings.catch_warnings():
        _show_each_notice_once()
        try:
            try:
                command()
            finally:
                sys.stdout.flush()
        except SystemExit as end:
            return (end.code if isinstance(end.code, int) else int(bool(end.code))), ""
        except KeyboardInterrupt:
            return 130, ""
        except Exception as error:
            return _explain(error)
    return 0, ""


def _show_each_notice_once() -> None:
    seen: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"note: {message}")

    warnings.simplefilter("always", PafpWarning)
    warnings.showwarning = show


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, OSError) and error.filename is None:
        # Standard output is gone or full; Python's own last flush must not complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 1, "" if isinstance(error, BrokenPipeError) else f"{error.strerror or error}."
    if os.environ.get("PAFP_DEBUG"):
        message = "".join(traceback.format_exception(error))
    elif isinstance(error, PafpError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "out of memory. Use fewer samples or fewer schemes at a time."
    else:
        message = f"unexpected {type(error).__name__}: {error} (PAFP_DEBUG=1 shows where)"
    return (2 if isinstance(error, InputError) else 1), message


def _agree(comm: Comm, status: int, message: str) -> tuple[int, str]:
    """Let the first failed rank speak for all. If others still wait for it, abort the job."""
    if status and message and comm.rank:
        message = f"rank {comm.rank}: {message}"
    mine, statuses = np.array([status]), np.zeros(comm.size, int)
    request = comm.Iallgather(mine, statuses)
    deadline = time.monotonic() + _PATIENCE
    while not request.Test():
        if status and time.monotonic() > deadline:
            _abort_in_turn(comm, status, message)
        time.sleep(0.001)
    first = int(np.argmax(statuses != 0))
    if comm.rank == first and message:
        say(message)
    if statuses[first]:
        comm.Barrier()  # the launcher may end every rank as soon as one exits
    return int(statuses[first]), ""


def _abort_in_turn(comm: Comm, status: int, message: str) -> NoReturn:
    """Several ranks may have failed: each silences those above it."""
    requests = [comm.Isend(b"!", rank) for rank in range(comm.rank + 1, comm.size)]
    silenced = False
    for _ in range(50):
        silenced = comm.Iprobe() or silenced
        requests = [request for request in requests if not request.Test()]
        time.sleep(0.01)
    if silenced:
        time.sleep(3 * _PATIENCE)
    elif message:
        say(message)
    mpi.abort(status)
