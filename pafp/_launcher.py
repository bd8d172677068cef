"""What the environment says about how this process was started. Nothing here loads MPI."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

INDEPENDENT = "PAFP_INDEPENDENT"
HOW_TO_FARM = f"If each task has work of its own, set {INDEPENDENT}=1."

# (size, rank) as Open MPI, MPICH and its kin, and srun set them. A batch script has
# SLURM_NTASKS too, but only the processes of a job step have SLURM_STEP_NUM_TASKS.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_INTERACTIVE_STEP = "4294967290"  # SLURM_STEP_ID of the shell that salloc opens on a node


def launched() -> tuple[int, int]:
    """Return (number of copies, which one this is) according to the launcher; (1, 0) if none."""
    if not interactive():
        with suppress(KeyError, ValueError):  # mpiexec -pmi-port tells the size only to MPI
            if "PMI_PORT" in os.environ:
                own, local = int(os.environ["PMI_ID"]), int(os.environ.get("MPI_LOCALNRANKS", 1))
                return max(local, own + 1), own
        for size, rank in _VARIABLES:
            with suppress(KeyError, ValueError):
                return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def independent() -> bool:
    """Whether the user has asked that every task work alone."""
    return os.environ.get(INDEPENDENT, "").lower() not in ("", "0", "false", "no", "off")


def interactive() -> bool:
    """Whether this runs in a Slurm shell or batch script, which no other task follows."""
    if "OMPI_COMM_WORLD_SIZE" in os.environ or "MPI_LOCALNRANKS" in os.environ:
        return False  # an mpiexec within that shell
    if os.environ.get("SLURM_STEP_ID") == _INTERACTIVE_STEP or _inherited_step():
        return True
    if "SLURM_PTY_PORT" not in os.environ or os.getsid(0) == os.getpid():
        return False
    try:  # steps started from that shell inherit the variable, but not the terminal
        os.close(os.open("/dev/tty", os.O_RDONLY | os.O_NONBLOCK))
    except OSError:
        return False
    return True


def _inherited_step() -> bool:
    """Whether this is a batch script that was sent from within a step, and has its variables.

    Slurm sets SLURM_GTIDS and SLURM_TASK_PID anew for the script, but leaves the step's sizes.
    """
    if "SLURM_STEP_NUM_TASKS" not in os.environ:
        return False
    if task := os.environ.get("SLURM_TASK_PID", ""):
        daemon = _read(f"/proc/{_parent(f'/proc/{task}')}/cmdline")
        if daemon.startswith(b"slurmstepd"):
            return b".batch]" in daemon
    sizes = re.findall(r"(\d+)(?:\(x\d+\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    if os.environ.get("SLURM_STEP_NUM_NODES", "1") == "1" and not sizes:
        sizes = [os.environ["SLURM_STEP_NUM_TASKS"]]
    here = os.environ.get("SLURM_GTIDS")
    return here is not None and bool(sizes) and str(here.count(",") + 1) not in sizes


def local_tasks() -> tuple[int, int]:
    """The process that started this node's tasks, and how many it started; 0 if not known."""
    launcher = _parent([f"/proc/{os.getpid()}", *_callers()][-1])
    for name in ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_LOCAL_SIZE"):
        if os.environ.get(name, "").isdigit():
            return launcher, int(os.environ[name])
    return launcher, len(re.findall(r"\d+", os.environ.get("SLURM_GTIDS", "")))


def is_spare_copy() -> bool:
    """Whether rank 0 runs this very command too, as far as one can tell without asking it.

    It may not if a program started this one, or a shell script that looks at its rank.
    """
    if independent() or (not launched()[1] and os.environ.get("PMIX_RANK", "0") == "0"):
        return False
    for process in _callers():
        words = _read(f"{process}/cmdline").split(b"\0")
        scripts = [_read(Path(process, "cwd", os.fsdecode(word))) for word in words[1:]]
        if b"python" in words[0].rpartition(b"/")[2] or _has_mpi(process):
            return False
        if re.search(rb"_RANK|RANKID|_PROCID|_LOCALID|_NODEID", b" ".join(words + scripts)):
            return False
    return True


def connection_is_taken() -> bool:
    """A launcher lets each task start MPI once. Whether a caller or an earlier command has."""
    if any(map(_has_mpi, _callers())):
        return True
    if not os.environ.get("PMI_FD", "").isdigit():
        return False
    import select

    descriptor, poll = int(os.environ["PMI_FD"]), select.poll()
    try:
        if not stat.S_ISSOCK(os.fstat(descriptor).st_mode):
            return True
    except OSError:
        return True
    poll.register(descriptor, select.POLLIN)
    return bool(poll.poll(0))  # the launcher never speaks first, so it has hung up


def _callers() -> Iterator[str]:
    """The /proc folders of the processes between the launcher and this one; none off Linux."""
    names = [
        name
        for name in (*(rank for _, rank in _VARIABLES), "PMIX_RANK", "PMI_ID")
        if name in os.environ
    ]
    marks = {os.fsencode(f"{name}={os.environ[name]}") for name in names}
    process = f"/proc/{os.getppid()}"
    while marks and marks <= set(_read(f"{process}/environ").split(b"\0")):
        yield process
        process = f"/proc/{_parent(process)}"


def _parent(process: str) -> int:
    found = re.search(rb"PPid:\s*(\d+)", _read(f"{process}/status"))
    return int(found[1]) if found else 0


def _has_mpi(process: str) -> bool:
    return b"/libmpi" in _read(f"{process}/maps")


def _read(path: str | Path) -> bytes:
    with suppress(OSError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(1 << 20)
    return b""


def usable_cores() -> int:
    """The cores in this process's affinity mask."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
