"""How fast this installation is, without any peer."""

import platform
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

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
    work: dict[str, tuple[Callable[[], object], int]] = {
        "inverse dynamics, one call": (
            partial(inverse_dynamics, robot, *(x[1] for x in states)),
            1,
        ),
        "inverse dynamics": (partial(inverse_dynamics, robot, *states, threads=1), samples),
        f"inverse dynamics, threads={cores}": (
            partial(inverse_dynamics, robot, *states, threads=cores),
            samples,
        ),
        "forward dynamics": (partial(forward_dynamics, robot, *states, threads=1), samples),
        **{
            name: (partial(torques, robot, move, scheme=name), samples)
            for name in ("pafp1", "pafp2", "binder")
        },
        "closed-loop step, 64 rollouts": (
            partial(
                simulate_many,
                robot,
                short,
                kp=gains,
                kv=gains,
                scheme="exact",
                integrator="thesis",
                threads=1,
            ),
            len(gains) * len(short),
        ),
    }
    found = {}
    for name, (call, count) in work.items():
        calls = max(2000 // count, 1)
        found[name] = min(timeit.repeat(call, number=calls, repeat=9)) / (calls * count)
    return found
