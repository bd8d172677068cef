"""What a bus and a scheme's work do to the schedule: its period, delay, and the buffers' age."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pafp.errors import notice
from pafp.model.robot import Robot
from pafp.pipeline.bus import BYTES, Bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schedule import STAGES, Costs, Timing, least_period, schedule, tree_of

if TYPE_CHECKING:
    from pafp.pipeline.schemes import Scheme

PLAIN_OPERATIONS = 140  # of a link and sample, under computed torque
OLDEST = 64
ROUNDING = 1 + 1e-9


@dataclass(frozen=True)
class Ages:
    """In samples. A message may be `slack` seconds late before it misses its turn."""

    outward: int
    inward: int
    slack: float


def _traffic(robot: Robot, scheme: Scheme, bus: Bus) -> float:
    """The seconds that the busiest wire takes to carry one sample's messages."""
    sizes, edges = scheme.message_sizes(robot.wet), sum(k.parent >= 0 for k in robot.links)
    edges = edges if bus.shared else min(edges, 1)
    if bus.cycle:  # they all ride in the master's frames, which pass every node
        size = edges * (sum(sizes) * BYTES[bus.numbers] + 2 * bus.trailer)
        return cyclic_time(bus, size, edges + 1) if edges else 0.0
    return edges * sum(map(bus.transmit_time, sizes))


def cyclic_time(bus: Bus, size: int, nodes: int) -> float:
    """Of a master's frames with that many bytes, through all the nodes."""
    wire = 8 * size / bus.bit_rate if bus.bit_rate else 0.0
    return wire + math.ceil(size / bus.frame_bytes) * bus.frame_time + nodes * bus.latency


def whole_cycles(seconds: float, cycle: float) -> float:
    return math.ceil(seconds / cycle / ROUNDING) * cycle if cycle else seconds


def cycle_for(bus: Bus, traffic: float) -> float:
    """The bus's own, or the multiple of it that the traffic needs; 0 if it has none."""
    return max(whole_cycles(traffic, bus.cycle), bus.cycle) if bus.cycle else 0.0


def _cycle(robot: Robot, scheme: Scheme, bus: Bus) -> float:
    return cycle_for(bus, _traffic(robot, scheme, bus))


def stage_time(scheme: Scheme, hardware: Hardware) -> float:
    return hardware.compute * scheme.operations / PLAIN_OPERATIONS / len(STAGES)


def _costs(robot: Robot, scheme: Scheme, hardware: Hardware) -> Costs:
    bus = hardware.bus
    stages = (stage_time(scheme, hardware),) * len(STAGES)
    if bus.cycle:
        return Costs(stages, _cycle(robot, scheme, hardware.bus))
    message = sum(map(bus.transmit_time, scheme.message_sizes(robot.wet))) / 2
    return Costs(stages, bus.latency + message, message if bus.shared else 0.0)


def period_on_bus(robot: Robot, scheme: Scheme, hardware: Hardware, age: int = 1) -> float:
    """The least sample period that the waits and the traffic allow, with messages that old."""
    by_waits = least_period(tree_of(robot), scheme, _costs(robot, scheme, hardware), age)
    period, cycle = (
        max(by_waits, _traffic(robot, scheme, hardware.bus)),
        _cycle(robot, scheme, hardware.bus),
    )
    return whole_cycles(period, cycle)


def link_load(robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> float:
    """The share of the time for which the links' messages take the busiest wire."""
    return _traffic(robot, scheme, hardware.bus) / (_cycle(robot, scheme, hardware.bus) or dt)


def stage_timing(
    robot: Robot, scheme: Scheme, hardware: Hardware, dt: float | None = None
) -> Timing:
    """The schedule in seconds: with a sample every dt if it keeps up, or else at its best rate."""
    age = 1 if dt is None else buffer_age(robot, scheme, hardware, dt)
    period = max(period_on_bus(robot, scheme, hardware, age), dt or 0.0)
    found = schedule(robot, scheme, _costs(robot, scheme, hardware), 8, period, age)
    if dt and period <= dt * ROUNDING:
        notice_if_slow(scheme, found.period, dt)  # messages may also queue for a shared wire
    return found


def buffer_ages(robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> Ages:
    """The youngest buffers with which the pipeline keeps up with dt."""
    age = buffer_age(robot, scheme, hardware, dt)
    period = period_on_bus(robot, scheme, hardware, age)
    notice_if_slow(scheme, period, dt)
    return Ages(*scheme.ages(age), max(dt - period, 0.0) * age)


def buffer_age(robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> int:
    if period_on_bus(robot, scheme, hardware) <= dt * ROUNDING:
        return 1
    goal = max(dt, period_on_bus(robot, scheme, hardware, OLDEST)) * ROUNDING
    return next(
        a for a in range(1, OLDEST + 1) if period_on_bus(robot, scheme, hardware, a) <= goal
    )


def notice_if_slow(scheme: Scheme, period: float, dt: float) -> None:
    if period > dt * ROUNDING > 0:
        notice(
            f"on this bus {scheme.name} needs a sample period of {1000 * period:.4g} ms, not "
            f"{1000 * dt:.4g} ms. The results pretend that it keeps up."
        )
