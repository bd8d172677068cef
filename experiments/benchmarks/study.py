"""Time one study, alone or under mpiexec: study.py STUDY.toml DIR."""

import json
import re
import sys
import time
from pathlib import Path

import scipy.interpolate  # noqa: F401  (loaded before the clock starts)

from pafp import run_study
from pafp.pipeline import mpi

comm, start = mpi.world(), time.perf_counter()
run_study(*sys.argv[1:], comm=comm)
if mpi.is_root(comm):
    # getrusage would count the memory of the process that forked this one.
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    print(json.dumps({"seconds": time.perf_counter() - start, "bytes": peak}))
