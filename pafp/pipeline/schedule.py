"""The timing model: when each stage of each link runs, derived from what it waits for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.pipeline.events import Task, settle

if TYPE_CHECKING:
    from pafp.pipeline.schemes import Scheme

OUTWARD_STAGES = ("w", "dw", "dv")
STAGES = (*OUTWARD_STAGES, "f", "n")
Tree: TypeAlias = tuple[int, ...]  # each link's parent


@dataclass(frozen=True, eq=False)
class Timing(Plotted):
    """A scheme's schedule: its period and latencies, in the unit of the stage costs.

    Attributes:
        scheme: Its name.
        joints: One per processor.
        period: The shortest time between samples that can be kept up.
        latency: From a sample to each joint's torque, at that period.
        processor_utilization: The share of the time that each processor works, 0 to 1.
        start, end: Of every stage, shape ``(samples, links, 5)``.
    """

    scheme: str
    joints: tuple[str, ...]
    period: float
    latency: Floats
    processor_utilization: Floats
    start: Floats
    end: Floats

    @property
    def utilization(self) -> float:
        """The share of the time for which a processor works, as a mean over them."""
        return float(self.processor_utilization.mean())


@dataclass(frozen=True)
class Wait:
    """Stage `after` needs what `before` made `age` samples ago. Both are (link, stage)."""

    before: tuple[int, int]
    after: tuple[int, int]
    age: int

    @property
    def hops(self) -> int:
        """1 for a message, and 0 within a processor."""
        return int(self.before[0] != self.after[0])


@dataclass(frozen=True)
class Costs:
    """The time of each stage, of a message between neighbours, and of that on a shared wire."""

    stages: tuple[float, ...]
    hop: float
    on_shared_wire: float = 0.0


def tree_of(robot: Robot) -> Tree:
    return tuple(link.parent for link in robot.links)


def waits(tree: Tree, scheme: Scheme, age: int = 1) -> Iterator[Wait]:
    """Every dependency, with stale messages that many samples old.

    Those within one sample come in an order in which they can run.
    """
    turn, last = len(OUTWARD_STAGES), len(STAGES) - 1
    outward_age, inward_age = scheme.ages(age)
    # A processor finishes a sample before the next, or else only each of its two steps.
    steps = ((0, turn - 1), (turn, last)) if scheme.law.overlaps else ((0, last),)
    for i, parent in enumerate(tree):
        for first, final in steps:
            yield Wait((i, final), (i, first), 1)
        for stage in range(turn):
            if parent >= 0:
                yield Wait((parent, stage), (i, stage), outward_age)
            yield Wait((i, stage), (i, stage + 1), 0)
    for i, parent in reversed(list(enumerate(tree))):
        for stage in range(turn, len(STAGES)):
            if stage < last:
                yield Wait((i, stage), (i, stage + 1), 0)
            if parent >= 0:
                yield Wait((i, stage), (parent, stage), inward_age)


def overlapping_samples(tree: Tree, scheme: Scheme) -> int:
    """About how many are under way at once, beyond one."""
    return len(tree) if scheme.law.overlaps else 0


def stage_costs(costs: ArrayLike) -> Floats:
    array = _checks.finite("costs", costs)
    if array.shape not in ((), (1,), (len(STAGES),)) or (array < 0).any() or not array.any():
        raise InputError(
            f"costs must be one number, or one for each of the stages {', '.join(STAGES)}; "
            "none negative and not all 0."
        )
    return np.full(len(STAGES), array)


def schedule(
    robot: Robot, scheme: Scheme, costs: Costs, samples: int, period: float = 0.0, age: int = 1
) -> Timing:
    """At that period, or the shortest that can be kept up."""
    tree, cost = tree_of(robot), np.array(costs.stages)
    period = max(least_period(tree, scheme, costs, age), period)
    period, start, latest = _settled(tree, scheme, costs, age, period, samples)
    ready = scheme.law.ready(latest[:, -1] + cost[-1], np.full(len(tree), cost.mean()))
    latency = scheme.law.delays(ready, period)
    joints, use = tuple(k.joint for k in robot.links), np.full(len(tree), cost.sum() / period)
    return Timing(scheme.name, joints, period, latency, use, start.copy(), start + cost)


def _index(place: tuple[int, int]) -> int:
    link, stage = place
    return len(STAGES) * link + stage


def _awaited(wait: Wait) -> Wait:
    """Firmware sends a message when its whole step is done, and needs it to start the next."""
    first, last = (0, 2) if wait.before[1] < len(OUTWARD_STAGES) else (3, 4)
    return Wait((wait.before[0], last), (wait.after[0], first), wait.age) if wait.hops else wait


@lru_cache(1024)
def least_period(
    tree: Tree, scheme: Scheme, costs: Costs, age: int, whole_steps: bool = False
) -> float:
    """The least P with start[after] >= start[before] + delay - age P for all waits."""
    if scheme.law.overlaps or not costs.hop + sum(costs.stages):
        return sum(costs.stages)  # nothing waits for an earlier sample but the processor itself

    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    graph = [_awaited(wait) if whole_steps else wait for wait in waits(tree, scheme, age)]
    delays = [costs.stages[wait.before[1]] + costs.hop * wait.hops for wait in graph]
    size, unit = len(tree) * len(STAGES), max(delays) or 1.0
    columns = [(_index(wait.before), _index(wait.after), size) for wait in graph]
    values = [(1.0, -1.0, -float(wait.age)) for wait in graph]
    matrix: Any = coo_array(
        (np.ravel(values), (np.repeat(np.arange(len(graph)), 3), np.ravel(columns)))
    )
    result = linprog(np.eye(1, size + 1, size)[0], A_ub=matrix, b_ub=np.divide(delays, -unit))
    return float(f"{float(result.fun or 0.0) * unit:.12g}")


@lru_cache(64)
def _settled(
    tree: Tree, scheme: Scheme, costs: Costs, age: int, period: float, samples: int
) -> tuple[float, Floats, Floats]:
    """The period, the first samples' starts, and the latest ones counted from their sample."""
    tasks = [Task(link, cost) for link in range(len(tree)) for cost in costs.stages]
    stages = len(tasks)
    for wait in waits(tree, scheme, age):
        sender, receiver = tasks[_index(wait.before)], _index(wait.after)
        sender.followers.append((receiver, costs.hop * wait.hops, wait.age))
        if costs.on_shared_wire and wait.hops and STAGES[wait.before[1]] in ("w", "f"):
            # The step's first stage puts the whole message on the wire.
            beyond_wire = costs.hop - costs.on_shared_wire
            sender.followers.append((len(tasks), 0.0, 0))
            tasks.append(Task(-1, costs.on_shared_wire, [(receiver, beyond_wire, wait.age)]))
    # Samples that overlap must all have started before the steady state shows.
    overlap = overlapping_samples(tree, scheme) * (1 + 2 * costs.hop / period)
    period, start, latest = settle(tasks, period, samples, 4 * round(overlap))
    shape = len(tree), len(STAGES)
    return period, start[:, :stages].reshape(-1, *shape), latest[:stages].reshape(shape)
