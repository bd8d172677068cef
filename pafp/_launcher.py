"""What the environment says about how this process was started. Nothing here loads MPI."""

import os

# (size, rank) as Open MPI, MPICH and its kin, and srun set them. A batch script has
# SLURM_NTASKS too, but only the processes of a job step have SLURM_STEP_NUM_TASKS.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def launched() -> tuple[int, int]:
    """Return (number of copies, which one this is) according to the launcher; (1, 0) if none."""
    for size, rank in _VARIABLES:
        try:
            return int(os.environ[size]), int(os.environ[rank])
        except (KeyError, ValueError):
            continue
    return 1, 0


def usable_cores() -> int:
    """The cores in this process's affinity mask."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
