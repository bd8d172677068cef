"""SIGKILL a study at random moments; each resume must give the undisturbed results.csv."""

import os
import random
import signal
import sys
import tempfile
import time
from pathlib import Path

from support import SAMPLES
from support.processes import command, finish, start, succeed

with tempfile.TemporaryDirectory() as scratch:
    study = Path(scratch, "study.toml")
    study.write_text((SAMPLES / "study.toml").read_text().replace("stop = 2 ", "stop = 60 "))
    begun = time.monotonic()
    succeed(command("run", study, "--out", Path(scratch, "whole")))
    seconds, rng = time.monotonic() - begun, random.Random(0)
    for trial in range(int(sys.argv[1])):
        out = Path(scratch, str(trial))
        process = start("-m", "pafp", "run", study, "--out", out)
        time.sleep(rng.uniform(0.2, 1) * seconds)
        os.killpg(process.pid, signal.SIGKILL)
        finish(process)
        print(succeed(command("run", study, "--out", out)).partition(" in ")[0])
        assert (out / "results.csv").read_bytes() == Path(scratch, "whole/results.csv").read_bytes()
print("Every resumed run equals the undisturbed one.")
