"""What an export for each joint fixes: the modules, their rings, frames and deadlines."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pafp import _checks
from pafp._checks import Indices
from pafp.errors import InputError, notice
from pafp.firmware.settings import LAST_CAN_ID, Settings
from pafp.firmware.text import identifier
from pafp.model.coupling import mimic_map
from pafp.model.robot import Robot
from pafp.pipeline.bus import BYTES, padded_length
from pafp.pipeline.bus_timing import buffer_ages
from pafp.pipeline.frames import WORD_FRAME, Kind, frame_time, messages
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws.law import whole_periods
from pafp.pipeline.laws.tracing import set_point_names
from pafp.pipeline.step_schedule import StepSchedule, shortest_period, step_schedule

DEFAULT_FIRST_ID, _LAST_ID = 0x100, 0xFFFF
_GRACE, _TIMER = 1.05, 0.02  # a factor on the schedule's times; a share of the period after them
_EARLY = 2  # periods, for which a set point may have to wait for the bus


@dataclass(frozen=True)
class Module:
    """One link's processor. It moves by `ratio` times its `joint`'s position, plus `bias`."""

    index: int
    name: str
    parent: int
    children: tuple[int, ...]
    joint: int
    ratio: float
    bias: float
    mimic: bool


class Layout(Settings):
    """Call `arrange` before anything else.

    Attributes:
        depth, lag, wait, ahead, ring, late: As ARM_DEPTH and so on in the templates.
        ages, sizes, frames: Of the outward and the inward message.
    """

    def arrange(self, first_id: int | None) -> "Layout":
        robot, self.modules = self.robot, _modules(self.robot)
        ages = buffer_ages(robot, self.scheme, self.hardware, self.dt)
        self.ages, self.sizes = (ages.outward, ages.inward), self.scheme.message_sizes(False)
        if any(self.ages) and self.bus.jitter > ages.slack:
            self.overdue = 1 - ages.slack / self.bus.jitter
        self._frame(DEFAULT_FIRST_ID if first_id is None else first_id)
        start = self.law.head_start(self.schedule.pipeline) if self.hardware.compute else 0.0
        self.lag = self.law.memory(self.delay, self.dt)
        self.depth = whole_periods(self.delay + start, self.dt) + 1
        self.wait = self.law.wait(self.lag, self.depth)
        self.ahead = _EARLY + self.law.runs_ahead * self.wait
        self.ring = 1 << max(self.ahead + 1, self.depth + 1).bit_length()
        self.listen = self.misses + self.depth + 2 * len(robot.links) * max(*self.ages, 1) + 4
        longest = max(max(x.lengths) for x in self.messages)
        late = min(frame_time(self.bus, longest) * self.can + _TIMER * self.dt, self.dt / 2)
        self.late = math.ceil(1e6 * late)
        if not self.schedule.one_wire:
            notice(
                f"at a dt of {self.dt:g} s the bus has room for the links' messages only. The "
                "sync, statuses and set points need a second bus, or else a longer dt."
            )
        return self

    def _check_period(self) -> None:
        self._refuse_below(shortest_period(self.robot, self.scheme, self.hardware))

    @cached_property
    def timed(self) -> Hardware:
        """Without a compute time, one with which the whole arm would take half a period."""
        least = self.dt / (2 * len(self.robot.links))
        return replace(self.hardware, compute=self.hardware.compute or least)

    @property
    def schedule(self) -> StepSchedule:
        return step_schedule(self.robot, self.scheme, self.timed, self.dt)

    @cached_property
    def deadlines(self) -> Indices:
        """Of each module's outward and inward step, in microseconds after its sample's tick."""
        latest = np.column_stack([self.schedule.outward, self.schedule.inward])
        return np.ceil(np.minimum(1e6 * (latest * _GRACE + _TIMER * self.dt), 2e9)).astype(np.intp)

    @property
    def sync_time(self) -> float:
        return frame_time(self.bus, WORD_FRAME) * (
            self.schedule.one_wire and not self.schedule.cycle
        )

    def _frame(self, first_id: int) -> None:
        bus, width = self.bus, BYTES[self.bus.numbers]
        self.value_words, self.set_point_size = width // 4, len(set_point_names(self.law))
        words = [size * self.value_words + 1 for size in (*self.sizes, self.set_point_size)]
        if bus.bit_rate and bus.frame_bytes < width:
            raise InputError(f"frames of {bus.frame_bytes} bytes cannot hold a {bus.numbers}.")
        self.can = bool(bus.bit_rate) and not bus.cycle and bus.frame_bytes <= 64
        self.padded = self.can and bus.frame_bytes > 8
        room = bus.frame_bytes // width * self.value_words if bus.bit_rate else max(words)
        self.frame_words = min(room, max(words))
        self.frame_bytes = max(self.length(self.frame_words), WORD_FRAME)
        *self.frames, self.set_point_frames = (-(-count // self.frame_words) for count in words)
        self.messages = messages(self.robot, self.scheme, replace(bus, trailer=0))
        self.first_id, last = _checks.whole("first_id", first_id, 0), LAST_CAN_ID
        self.setting_id = first_id + self.messages[-1].offset + self.set_point_frames
        if self.setting_id > (last if self.can else _LAST_ID):
            raise InputError(
                f"{self.robot.name!r} needs the frame identifiers from {first_id:#x} to "
                f"{self.setting_id:#x}, but they end at {last if self.can else _LAST_ID:#x}."
            )

    def length(self, words: int) -> int:
        """The bytes of a frame that holds that many words."""
        return padded_length(4 * words) if self.padded else 4 * words

    def id_of(self, kind: Kind, link: int) -> int:
        """Of that message's first frame."""
        return self.first_id + next(x.offset for x in self.messages if x[:2] == (kind, link))

    @property
    def leaders(self) -> list[Module]:
        """One for each board."""
        return [module for module in self.modules if not module.mimic]

    def on_board(self, leader: Module) -> list[Module]:
        return [module for module in self.modules if module.joint == leader.joint]

    def taken_by(self, leader: Module) -> list[range]:
        """The identifiers that a board needs, besides the sync's and the statuses."""
        wanted: list[tuple[Kind, int]] = [("set point", leader.index)]
        for module in self.on_board(leader):
            wanted += [("motion", module.index), *(("wrench", k) for k in module.children)]
        found = (
            (self.first_id + x.offset, len(x.lengths)) for x in self.messages if x[:2] in wanted
        )
        return [range(first, first + count) for first, count in (*found, (self.setting_id, 1))]

    def inputs(self, module: Module) -> list[Module]:
        """Whose readings and set points a module takes."""
        return [module, *(self.modules[child] for child in module.children)]

    def mimics(self, module: Module) -> list[Module]:
        return [k for k in self.modules if k.mimic and k.joint == module.joint and not module.mimic]


def _modules(robot: Robot) -> list[Module]:
    links = robot.links
    return [
        Module(
            index,
            identifier(index + 1, link.joint),
            link.parent,
            tuple(i for i, other in enumerate(links) if other.parent == index),
            *mimic,
            link.mimic is not None,
        )
        for index, (link, mimic) in enumerate(zip(links, mimic_map(robot), strict=True))
    ]
