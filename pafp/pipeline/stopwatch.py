"""The schedule on real ranks: stages sleep, and only messages keep them in order."""

from __future__ import annotations

import time
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._launcher import INDEPENDENT
from pafp.errors import InputError
from pafp.model.robot import Robot, check_robot
from pafp.pipeline import mpi
from pafp.pipeline.mpi import Comm
from pafp.pipeline.schedule import (
    STAGES,
    Timing,
    Wait,
    overlapping_samples,
    stage_costs,
    tree_of,
    waits,
)
from pafp.pipeline.schemes import per_link
from pafp.pipeline.unit_timing import timing

_POLL = 1e-4  # s; a rank that spun in MPI's own wait would keep the others off the cores


def measure_timing(
    robot: Robot,
    *,
    comm: Comm,
    scheme: str = "pafp1",
    costs: ArrayLike = 1.0,
    latency: float = 0.0,
    samples: int = 8,
    unit: float = 0.01,
) -> Timing:
    """Measure a scheme's schedule on MPI ranks, on which a cost of 1 sleeps `unit` seconds.

    The ranks run freely, so latency counts from the first start on a sample.
    """
    ranks = mpi.shared(comm)
    with mpi.together(ranks) as settings:
        check_robot(robot)
        rule, cost, n = per_link(scheme), stage_costs(costs), len(robot.links)
        hop = _checks.number("latency", latency, 0.0)
        _checks.positive("unit", unit)
        _checks.whole("samples", samples, 2, 1000)
        settings += [
            {"robot": robot, "scheme": scheme, "costs": cost},
            {"latency": hop, "samples": samples, "unit": unit},
        ]
        if ranks is None and comm.size > 1:
            raise InputError(f"measuring takes ranks that work together; unset {INDEPENDENT}.")
        if comm.size < n:
            raise InputError(f"measuring takes one rank per link: {n}, not {comm.size}.")
    own, me = comm.Dup(), comm.rank
    inbox: dict[int, list[Wait]] = defaultdict(list)
    outbox: dict[int, list[Wait]] = defaultdict(list)
    for wait in waits(tree_of(robot), rule):
        for box, (link, stage) in ((inbox, wait.after), (outbox, wait.before)):
            if wait.hops and link == me:
                box[stage].append(wait)
    # Where samples overlap, as many more fill the pipeline before those kept, and follow them.
    spare = min(overlapping_samples(tree_of(robot), rule), 100)
    total = min(samples + 2 * spare, 1000)
    model = timing(robot, scheme=scheme, costs=costs, latency=latency, samples=total)
    order = np.argsort(model.start[:, me].ravel(), kind="stable").tolist() if me < n else []
    trace, requests = np.zeros((2, total, len(STAGES))), []
    zero = own.bcast(time.time() + 0.1)  # hosts are taken to agree on the time of day

    def clock() -> float:
        return float(time.time() - zero) / unit

    def sleep_until(moment: float) -> None:
        time.sleep(max(moment - clock(), 0.0) * unit)

    sleep_until(0.0)
    for k, stage in (divmod(step, len(STAGES)) for step in order):
        for wait in inbox[stage]:
            if k >= wait.age:
                while not own.Iprobe(wait.before[0], stage):
                    time.sleep(_POLL)
                sleep_until(own.recv(source=wait.before[0], tag=stage) + hop)
        trace[0, k, stage] = clock()
        sleep_until(trace[0, k, stage] + cost[stage])
        trace[1, k, stage] = clock()
        for wait in outbox[stage]:
            if k + wait.age < total:
                requests.append(own.isend(clock(), wait.after[0], stage))
    for request in (*requests, own.Ibarrier()):
        while not request.Test():
            time.sleep(10 * _POLL)
    start, end = np.stack(own.allgather(trace)[:n], axis=2)[:, spare : total - spare]
    start, end = np.array([start, end]) - (start.min() if spare else 0.0)
    own.Free()
    # Medians, so that one late wake-up does not count.
    period = float(np.median(np.diff(end[:, :, -1], axis=0)))
    delay = np.median(end[:, :, -1] - start.min(axis=(1, 2))[:, None], axis=0)
    ready = rule.law.ready(delay, np.median(end - start, axis=0).mean(axis=1))
    delay = rule.law.delays(ready, period, slack=0.1)
    busy = np.minimum(np.median((end - start).sum(axis=2), axis=0) / period, 1.0)
    return Timing(scheme, tuple(k.joint for k in robot.links), period, delay, busy, start, end)
