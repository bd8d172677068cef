"""The schedule that the firmware keeps: whole steps, and every frame's turn on the wire."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pafp._checks import Floats
from pafp.model.coupling import mimic_map
from pafp.model.robot import Robot
from pafp.pipeline.bus import Bus
from pafp.pipeline.bus_timing import (
    ROUNDING,
    buffer_age,
    cycle_for,
    cyclic_time,
    stage_time,
    whole_cycles,
)
from pafp.pipeline.events import Task, bounded
from pafp.pipeline.frames import Message, frame_time, messages
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schedule import STAGES, Costs, Timing, least_period, tree_of

if TYPE_CHECKING:
    from pafp.pipeline.schemes import Scheme

_TICK, _OUTWARD, _INWARD = range(3)  # a link's tasks
_STAGES = (0, 3, 2)  # of each; the outward step includes the work at the tick
_SHARED_WIRE = -1


class StepSchedule(NamedTuple):
    """Times count from a sample's tick, or for a pipeline that runs ahead from its own.

    Attributes:
        outward, inward: When each link's step starts at the latest.
        load: The share of the time for which the busiest wire is taken.
        cycle: That of a cyclic bus; else 0.
        one_wire: False if the period has room for the links' messages only, so that the sync,
            statuses and set points need a second bus.
    """

    timing: Timing
    outward: Floats
    inward: Floats
    load: float
    cycle: float
    one_wire: bool

    @property
    def pipeline(self) -> float:
        """Until the last link's inward step has ended."""
        return float(self.inward.max() + self.timing.end[0, 0, -1] - self.timing.start[0, 0, -2])


def wire_time(robot: Robot, bus: Bus, sent: list[Message]) -> float:
    """The seconds that the busiest wire takes to carry these."""
    if bus.cycle:
        return cyclic_time(bus, sum(sum(x.lengths) for x in sent), len(robot.links))
    wires = dict[int, float]()
    for message in sent:
        seconds = sum(frame_time(bus, length) for length in message.lengths)
        wires[wire_of(bus, message)] = wires.get(wire_of(bus, message), 0.0) + seconds
    return max(wires.values(), default=0.0)


def wire_of(bus: Bus, message: Message) -> int:
    """As a resource. Unless all share one, each link has a wire to its parent."""
    return _SHARED_WIRE if bus.shared else _SHARED_WIRE - 1 - message.link


def _boards(robot: Robot) -> list[int]:
    """A mimic's steps run on its leader's."""
    return [joint for joint, _, _ in mimic_map(robot)]


def shortest_period(robot: Robot, scheme: Scheme, hardware: Hardware) -> float:
    """Below it, the processors or the links' own messages cannot keep up."""
    links = [x for x in messages(robot, scheme, hardware.bus) if x.between_links]
    work = len(STAGES) * stage_time(scheme, hardware) * max(np.bincount(_boards(robot)).tolist())
    return max(work, wire_time(robot, hardware.bus, links))


def best_period(robot: Robot, scheme: Scheme, hardware: Hardware) -> float:
    """The shortest with all frames on one bus, and with its buffers one sample old."""
    bus, sent = hardware.bus, messages(robot, scheme, hardware.bus)
    traffic = wire_time(robot, bus, sent) / bus.max_load
    hops = [wire_time(robot, bus, [x]) for x in sent if x.between_links]
    hop = cycle_for(bus, traffic) or bus.latency + sum(hops) / max(len(hops), 1)
    costs = Costs((stage_time(scheme, hardware),) * len(STAGES), hop)
    period = max(least_period(tree_of(robot), scheme, costs, 1, whole_steps=True), traffic)
    return whole_cycles(period, cycle_for(bus, traffic))


@lru_cache(64)
def step_schedule(robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> StepSchedule:
    """With a sample every dt, or as often as the processors and the bus keep up."""
    bus, n, stage = hardware.bus, len(robot.links), stage_time(scheme, hardware)
    period = max(dt, shortest_period(robot, scheme, hardware))
    sent = messages(robot, scheme, bus)
    one_wire = wire_time(robot, bus, sent) <= period * ROUNDING
    traffic = wire_time(robot, bus, [x for x in sent if one_wire or x.between_links])
    cycle = cycle_for(bus, traffic / bus.max_load)
    tasks = [Task(board, count * stage) for board in _boards(robot) for count in _STAGES]
    for i in range(n):
        tick, outward, inward = tasks[3 * i : 3 * i + 3]
        tick.priority = -1
        tick.followers.append((3 * i + _OUTWARD, 0.0, 0))
        outward.followers += [(3 * i + _INWARD, 0.0, 0), (3 * i + _OUTWARD, 0.0, 1)]
        inward.followers.append((3 * i + _INWARD, 0.0, 1))
    ages = scheme.ages(buffer_age(robot, scheme, hardware, period))
    for message in sent:
        on_this_bus = one_wire or message.between_links
        _add_message(tasks, robot, message, bus if on_this_bus else Bus(), cycle, stage, ages)
    period, start, latest = bounded(tasks, period, 8, 8 * n)
    sync = tasks[3 * n].duration  # the tick is when that frame has come
    start, latest = start[:, : 3 * n].reshape(-1, n, 3) - sync, latest[: 3 * n].reshape(n, 3) - sync
    stages = start[..., [_OUTWARD] * 3 + [_INWARD] * 2] + stage * np.array([0, 1, 2, 0, 1])
    ready = scheme.law.ready(latest[:, _INWARD] + 2 * stage, latest[:, _TICK] + stage)
    timing = Timing(
        scheme.name,
        tuple(link.joint for link in robot.links),
        period,
        scheme.law.delays(np.maximum(ready, 0.0), period),
        np.full(n, len(STAGES) * stage / period),
        stages,
        stages + stage,
    )
    load = traffic / (cycle or period)
    return StepSchedule(timing, latest[:, _OUTWARD], latest[:, _INWARD], load, cycle, one_wire)


def _add_message(
    tasks: list[Task],
    robot: Robot,
    message: Message,
    bus: Bus,
    cycle: float,
    stage: float,
    ages: tuple[int, int],
) -> None:
    """Its frames go in order, and its readers wait for the last."""
    own, first = 3 * message.link, len(tasks)
    parent = 3 * robot.links[message.link].parent
    for k, length in enumerate(message.lengths):
        seconds = 0.0 if cycle else frame_time(bus, length)
        tasks.append(Task(wire_of(bus, message), seconds, [], message.offset + k))
        if k:
            tasks[-2].followers.append((len(tasks) - 1, 0.0, 0))
    followers, flight = tasks[-1].followers, cycle or bus.latency
    followers.append((first, 0.0, 1))
    if message.kind == "sync":
        followers += [(3 * i + _TICK, 0.0, 0) for i in range(len(robot.links))]
    elif message.kind == "status":
        tasks[own + _TICK].followers.append((first, stage, 0))
        if parent >= 0:  # which turns this link's wrench by the position in it
            followers.append((parent + _INWARD, flight, 0))
    elif message.kind == "motion":
        tasks[parent + _OUTWARD].followers.append((first, 0.0, 0))
        followers.append((own + _OUTWARD, flight, ages[0]))
    elif message.kind == "wrench":
        tasks[own + _INWARD].followers.append((first, 0.0, 0))
        followers.append((parent + _INWARD, flight, ages[1]))
