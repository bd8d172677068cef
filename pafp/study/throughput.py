"""How fast this installation is, without any peer."""

import platform
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pafp import _checks
from pafp._launcher import usable_cores
from pafp.control.simulation import simulate_many
from pafp.dynamics.exact import forward_dynamics, inverse_dynamics
from pafp.model.robot import Robot
from pafp.motion.load import load_trajectory
from pafp.pipeline.open_loop import torques


def processor_name() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.processor() or platform.machine())


def throughput(robot: Robot, samples: int) -> dict[str, float]:
    """Seconds per sample for each kind of work, the best of several rounds."""
    steps = _checks.whole("--samples", samples, 2) - 1
    move = load_trajectory("sweep", robot, duration=2.0, dt=2.0 / steps)
    short, cores = load_trajectory("sweep", robot), usable_cores()
    states, gains = (move.q, move.qd, move.qdd), np.linspace(10, 20, 64)
    found = {}

    def measure(
        name: str, count: int, work: Callable[..., Any], *data: Any, **options: Any
    ) -> None:
        call, calls = partial(work, robot, *data, **options), max(2000 // count, 1)
        found[name] = min(timeit.repeat(call, number=calls, repeat=9)) / (calls * count)

    measure("inverse dynamics, one call", 1, inverse_dynamics, *(x[1] for x in states))
    measure("inverse dynamics", samples, inverse_dynamics, *states, threads=1)
    measure(f"inverse dynamics, threads={cores}", samples, inverse_dynamics, *states, threads=cores)
    measure("forward dynamics", samples, forward_dynamics, *states, threads=1)
    for name in ("pafp1", "pafp2", "binder"):
        measure(name, samples, torques, move, scheme=name)
    loop = {"kp": gains, "kv": gains, "scheme": "exact", "integrator": "thesis", "threads": 1}
    measure("closed-loop step, 64 rollouts", len(gains) * len(short), simulate_many, short, **loop)
    return found
