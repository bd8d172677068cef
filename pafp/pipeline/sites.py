"""Where a scheme runs, and the timing that follows: on a processor per link, or on one host."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np

from pafp._checks import Floats
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.pipeline import bus_timing, step_schedule
from pafp.pipeline.bus import Bus
from pafp.pipeline.bus_timing import Ages, cycle_for, cyclic_time, notice_if_slow, whole_cycles
from pafp.pipeline.frames import frame_time
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schedule import STAGES, Costs, Timing, schedule

if TYPE_CHECKING:
    from pafp.pipeline.schemes import Scheme

_DRIVE_BYTES = 8  # of a command, and of its reply
_SHORTEST_PERIODS = (250e-6, 1e-3)  # s, that a drive takes: any, and one with MIT frames


def drive_period(robot: Robot) -> float:
    return _SHORTEST_PERIODS[any(link.drive.ranges for link in robot.joints)]


class Site(ABC):
    """`hardware` says what it takes, and a lower `complexity` is simpler to build."""

    hardware: str
    complexity: int
    polls_drives = False  # whether states and efforts cross the bus, in the drives' frames

    @abstractmethod
    def schedule(self, robot: Robot, scheme: Scheme, costs: Costs, samples: int) -> Timing:
        """At its shortest period, in the unit of the costs."""

    @abstractmethod
    def period(self, robot: Robot, scheme: Scheme, hardware: Hardware) -> float:
        """The shortest in seconds, with the bus's load within its `max_load`."""

    @abstractmethod
    def timing(self, robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> Timing:
        """In seconds, with a sample every dt. If it cannot keep up, a notice says so."""

    @abstractmethod
    def load(self, robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> float:
        """The share of the time for which the busiest wire is taken."""

    def ages(self, robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> Ages | None:
        """Of the messages between links, if they cross the bus."""
        return None


class PerLink(Site):
    """A real bus gets the firmware's schedule, and an abstract one Mun's, stage by stage."""

    hardware, complexity = "a processor in each joint", 2

    def schedule(self, robot: Robot, scheme: Scheme, costs: Costs, samples: int) -> Timing:
        return schedule(robot, scheme, costs, samples)

    def period(self, robot: Robot, scheme: Scheme, hardware: Hardware) -> float:
        if not hardware.compute:
            raise InputError(
                f"{scheme.name} needs the compute time per link: --compute, or Bus(compute=...)."
            )
        if not hardware.framed:
            return bus_timing.stage_timing(robot, scheme, hardware).period
        least = step_schedule.best_period(robot, scheme, hardware)
        return step_schedule.step_schedule(robot, scheme, hardware, least).timing.period

    def timing(self, robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> Timing:
        if not hardware.compute:
            self.period(robot, scheme, hardware)
        if not hardware.framed:
            return bus_timing.stage_timing(robot, scheme, hardware, dt)
        found = step_schedule.step_schedule(robot, scheme, hardware, dt).timing
        notice_if_slow(scheme, found.period, dt)
        return found

    def load(self, robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> float:
        if not hardware.framed:
            return bus_timing.link_load(robot, scheme, hardware, dt)
        return step_schedule.step_schedule(robot, scheme, hardware, dt).load

    def ages(self, robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> Ages | None:
        return bus_timing.buffer_ages(robot, scheme, hardware, dt)


class Host(Site):
    """One processor computes all links. Each drive gets a command a period, and replies to it.

    So the state that a command rests on is one period old.
    """

    hardware, complexity = "one host that closes the loop over the bus", 1
    polls_drives = True

    def schedule(self, robot: Robot, scheme: Scheme, costs: Costs, samples: int) -> Timing:
        period = self._busy(len(robot.links) * sum(costs.stages), 2 * costs.hop)
        arrivals = np.full(len(robot.links), costs.hop)
        return self._timing(robot, scheme, np.array(costs.stages), period, arrivals, 0.0, samples)

    def period(self, robot: Robot, scheme: Scheme, hardware: Hardware) -> float:
        traffic, bus = _traffic(robot, hardware.bus), hardware.bus
        least = max(self._least(robot, hardware), traffic / bus.max_load, drive_period(robot))
        return whole_cycles(least, cycle_for(bus, traffic / bus.max_load))

    def timing(self, robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> Timing:
        bus, period = hardware.bus, max(dt, self._least(robot, hardware))
        notice_if_slow(scheme, period, dt)
        cycle = cycle_for(bus, _traffic(robot, bus) / bus.max_load)
        # The commands go in the joints' order, and each one's reply may come before the next.
        joints = [
            robot.joint_names.index(k.mimic.joint if k.mimic else k.joint) for k in robot.links
        ]
        frames = 2 * np.array(joints) + 1 if bus.shared else np.ones(len(joints))
        arrivals = frames * frame_time(bus, _DRIVE_BYTES) + bus.latency
        stages = np.full(len(STAGES), hardware.compute / len(STAGES))
        return self._timing(
            robot, scheme, stages, period, 0 * arrivals if cycle else arrivals, cycle
        )

    def load(self, robot: Robot, scheme: Scheme, hardware: Hardware, dt: float) -> float:
        traffic = _traffic(robot, hardware.bus)
        return traffic / (cycle_for(hardware.bus, traffic / hardware.bus.max_load) or dt)

    def _least(self, robot: Robot, hardware: Hardware) -> float:
        bus = hardware.bus
        waits = 0.0 if bus.cycle else 2 * (bus.latency + bus.jitter)
        return self._busy(len(robot.links) * hardware.compute, _traffic(robot, bus), waits)

    def _busy(self, work: float, traffic: float, waits: float = 0.0) -> float:
        return work + traffic + waits

    def _delays(self, period: float, arrivals: Floats) -> Floats:
        return np.full(len(arrivals), period)

    def _timing(
        self,
        robot: Robot,
        scheme: Scheme,
        stages: Floats,
        period: float,
        arrivals: Floats,
        cycle: float,
        samples: int = 8,
    ) -> Timing:
        """The outward steps from base to tip, and the inward ones back."""
        n, turn = len(robot.links), 3
        first = np.cumsum(stages) - stages + np.arange(n)[:, None] * stages[:turn].sum()
        back = np.arange(n)[::-1, None]
        first[:, turn:] += back * stages.sum()
        start = first + period * np.arange(samples)[:, None, None]
        joints, use = tuple(k.joint for k in robot.links), np.full(n, n * stages.sum() / period)
        latency = self._delays(period, arrivals) + cycle
        return Timing(scheme.name, joints, period, latency, use, start, start + stages)


class HostAndDrives(Host):
    """The host works ahead, and waits for no reply."""

    hardware, complexity = "one host, and drives that close their own loops", 0

    def _busy(self, work: float, traffic: float, waits: float = 0.0) -> float:
        return max(work, traffic)

    def _delays(self, period: float, arrivals: Floats) -> Floats:
        return arrivals


def _traffic(robot: Robot, bus: Bus) -> float:
    """A command and a reply for each drive."""
    if bus.cycle:
        return cyclic_time(bus, 2 * _DRIVE_BYTES * robot.n_joints, robot.n_joints)
    return 2 * frame_time(bus, _DRIVE_BYTES) * (robot.n_joints if bus.shared else 1)
