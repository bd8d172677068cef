"""What a bus and a scheme's work do to the schedule: its period, delay, and the buffers' age."""

import math
from dataclasses import dataclass

from pafp.errors import notice
from pafp.model.robot import Robot
from pafp.pipeline.bus import Bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schedule import STAGES, Costs, Timing, least_period, schedule, tree_of
from pafp.pipeline.schemes import PLAIN_OPERATIONS, Scheme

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
        frames = bus.transmit_time(edges * sum(sizes), 2 * edges)
        return frames + bus.latency * (edges + 1) if edges else 0.0
    return edges * sum(map(bus.transmit_time, sizes))


def _cycle(robot: Robot, scheme: Scheme, bus: Bus) -> float:
    """The bus's own, or the multiple of it that the frames need; 0 if it has none."""
    if not bus.cycle:
        return 0.0
    return max(math.ceil(_traffic(robot, scheme, bus) / bus.cycle / ROUNDING), 1) * bus.cycle


def _costs(robot: Robot, scheme: Scheme, hardware: Hardware) -> Costs:
    bus = hardware.bus
    stage = hardware.compute * scheme.operations / PLAIN_OPERATIONS / len(STAGES)
    stages = (stage,) * len(STAGES)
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
    return math.ceil(period / cycle / ROUNDING) * cycle if cycle else period


def bus_load(robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> float:
    """The share of the time for which the busiest wire is taken."""
    return _traffic(robot, scheme, hardware.bus) / (_cycle(robot, scheme, hardware.bus) or dt)


def timing_on_bus(
    robot: Robot, scheme: Scheme, hardware: Hardware, dt: float | None = None
) -> Timing:
    """The schedule in seconds: with a sample every dt if it keeps up, or else at its best rate."""
    age = 1 if dt is None else _age(robot, scheme, hardware, dt)
    period = max(period_on_bus(robot, scheme, hardware, age), dt or 0.0)
    found = schedule(robot, scheme, _costs(robot, scheme, hardware), 8, period, age)
    if dt and period <= dt * ROUNDING:
        _notice_if_slow(scheme, found.period, dt)  # messages may also queue for a shared wire
    return found


def buffer_ages(robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> Ages:
    """The youngest buffers with which the pipeline keeps up with dt."""
    age = _age(robot, scheme, hardware, dt)
    period = period_on_bus(robot, scheme, hardware, age)
    _notice_if_slow(scheme, period, dt)
    return Ages(*scheme.ages(age), max(dt - period, 0.0) * age)


def _age(robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> int:
    if period_on_bus(robot, scheme, hardware) <= dt * ROUNDING:
        return 1
    goal = max(dt, period_on_bus(robot, scheme, hardware, OLDEST)) * ROUNDING
    return next(
        a for a in range(1, OLDEST + 1) if period_on_bus(robot, scheme, hardware, a) <= goal
    )


def _notice_if_slow(scheme: Scheme, period: float, dt: float) -> None:
    if period > dt * ROUNDING > 0:
        notice(
            f"on this bus {scheme.name} needs a sample period of {1000 * period:.4g} ms, not "
            f"{1000 * dt:.4g} ms. The results pretend that it keeps up."
        )
