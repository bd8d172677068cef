"""Time one study, alone or under mpiexec: study.py STUDY.toml DIR."""

import json
import resource
import sys
import time

import scipy.interpolate  # noqa: F401  (loaded before the clock starts)

from pafp import run_study
from pafp.pipeline import mpi

comm, start = mpi.world(), time.perf_counter()
run_study(*sys.argv[1:], comm=comm)
if mpi.is_root(comm):
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps({"seconds": time.perf_counter() - start, "bytes": peak}))
