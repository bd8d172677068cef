"""Run the command line and MPI jobs as subprocesses, with a time limit, on loopback."""

import csv
import io
import os
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np

TESTS = Path(__file__).parents[1]
MPIEXEC = str(Path(sysconfig.get_path("scripts")) / "mpiexec")
ENVIRONMENT = {
    "PYTHONPATH": str(TESTS),
    "OPENBLAS_NUM_THREADS": "1",
    "HYDRA_IFACE": "lo",
    "FI_TCP_IFACE": "lo",
    "UCX_NET_DEVICES": "lo",
    "OMPI_MCA_btl": "self,sm",
    "OMPI_MCA_pml": "ob1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def start(*arguments, ranks=None, env=None, **options):
    """Start Python in a process group of its own."""
    launcher = [MPIEXEC, "-n", str(ranks)] if ranks else []
    return subprocess.Popen(
        [*launcher, sys.executable, *map(str, arguments)],
        env=os.environ | ENVIRONMENT | (env or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def finish(process, timeout=120):
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        raise
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def python(*arguments, timeout=120, **options):
    return finish(start(*arguments, **options), timeout)


def command(*arguments, **options):
    return python("-m", "pafp", *arguments, **options)


def succeed(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def read_csv(text):
    header, *rows = csv.reader(io.StringIO(text))
    return header, np.array(rows, dtype=float)
