"""What an export fixes: the modules and their neighbours, the rings, and the frames."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.codegen.source import C_DOUBLE, C_FLOAT
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import gain
from pafp.control.delay import Delay, joint_delays
from pafp.errors import InputError, listing, unknown
from pafp.firmware.text import identifier
from pafp.model.coupling import coupled_drives, mimic_map
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.bus import BYTES, Bus, padded_length
from pafp.pipeline.bus_timing import OLDEST, ROUNDING, buffer_ages, period_on_bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws.law import whole_periods
from pafp.pipeline.schemes import find_scheme, with_firmware
from pafp.pipeline.step_schedule import step_schedule

PRECISIONS = {"float32": C_FLOAT, "double": C_DOUBLE}
_TRAILER = 4  # bytes of counter and check
_FIRST_ID, _LAST_CAN_ID, _LAST_ID = 0x100, 0x7FF, 0xFFFF
_MOST_UNDER_WAY = 256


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


def with_trailer(hardware: Hardware, precision: str = "float32") -> Hardware:
    """With the bus as the modules use it. Those in float32 have nothing wider to send."""
    numbers = "float32" if precision == "float32" else hardware.bus.numbers
    return replace(hardware, bus=replace(hardware.bus, numbers=numbers, trailer=_TRAILER))


def _rounded_up(seconds: float) -> float:
    return math.ceil(seconds * 1e6 - 1e-6) / 1e6


def check_exportable(robot: Robot, scheme: str, bus: Bus) -> None:
    if find_scheme(scheme).name not in with_firmware():
        raise InputError(f"the scheme {scheme} cannot be exported; {listing(with_firmware())} can.")
    if robot.wet:
        raise InputError(f"{robot.name!r} is under water, and hulls cannot be exported.")
    for joint in coupled_drives(robot):
        raise InputError(
            f"the drive of {robot.joint_names[joint]!r} is coupled to other joints, and coupled "
            "drives cannot be exported."
        )
    if bus.fixed_point[0]:
        raise InputError(f"{bus.numbers} messages cannot be exported; float32 and float64 can.")


class Layout:
    """A user's settings, checked.

    Attributes:
        controller: The simulated law that the modules equal.
        depth, lag: As ARM_DEPTH and ARM_LAG in the templates.
        ages, sizes, frames: Of the outward and the inward message.
    """

    def __init__(
        self,
        robot: Robot,
        controller: ComputedTorque,
        dt: float,
        delay: Delay,
        precision: str,
        misses: int,
    ) -> None:
        if not isinstance(precision, str) or precision not in PRECISIONS:
            raise unknown("precision", precision, PRECISIONS)
        given = Hardware.of(controller.bus)
        check_exportable(robot, controller.scheme, given.bus)
        self.robot, self.scheme = robot, find_scheme(controller.scheme)
        self.dt, self.language = _checks.positive("dt", dt), PRECISIONS[precision]
        self.misses = _checks.whole("misses", misses, 1, 30000)
        self.kp, self.kv = (gain(k, getattr(controller, k), robot.n_joints) for k in ("kp", "kv"))
        self.hardware = with_trailer(given, precision)
        self.bus, self.law = self.hardware.bus, self.scheme.law
        self.controller = replace(controller, bus=self.hardware.argument)
        self.modules = _modules(robot)
        self._check_period()
        ages = buffer_ages(robot, self.scheme, self.hardware, self.dt)
        self.ages, self.sizes = (ages.outward, ages.inward), self.scheme.message_sizes(False)
        self.delay = self._delays(delay)
        self.lag, self.depth = self.law.memory(self.delay, self.dt), self._depth()
        self._frame()

    def _check_period(self) -> None:
        least = period_on_bus(self.robot, self.scheme, self.hardware, OLDEST)
        if least > self.dt * ROUNDING:
            raise InputError(
                f"on this bus {self.scheme.name} needs a dt of at least {_rounded_up(least):g} s, "
                f"not {self.dt:g} s."
            )

    def _delays(self, delay: Delay) -> Floats:
        if delay is None:
            delay = "schedule" if self.hardware.compute else self.dt
        rest = np.zeros((_MOST_UNDER_WAY + 1, self.robot.n_joints))
        longest = Trajectory(np.arange(len(rest)) * self.dt, rest, rest, rest)
        if (
            not isinstance(delay, str)
            and gain("delay", delay, len(rest.T)).max() >= longest.duration
        ):
            raise InputError(f"delay is in seconds, and must be under {_MOST_UNDER_WAY} periods.")
        return joint_delays(delay, self.robot, longest, self.controller)

    def _depth(self) -> int:
        start = 0.0
        if self.hardware.compute:
            start = self.law.head_start(
                step_schedule(self.robot, self.scheme, self.hardware, self.dt).pipeline
            )
        return whole_periods(self.delay + start, self.dt) + 1

    def _frame(self) -> None:
        bus, width = self.bus, BYTES[self.bus.numbers]
        self.value_words = width // 4
        words = [size * self.value_words + 1 for size in self.sizes]
        if bus.bit_rate and bus.frame_bytes < width:
            raise InputError(f"frames of {bus.frame_bytes} bytes cannot hold a {bus.numbers}.")
        self.can = bool(bus.bit_rate) and not bus.cycle and bus.frame_bytes <= 64
        self.padded = self.can and bus.frame_bytes > 8
        room = bus.frame_bytes // width * self.value_words if bus.bit_rate else max(words)
        self.frame_words = min(room, max(words))
        self.frames = [math.ceil(count / self.frame_words) for count in words]
        most = (_LAST_CAN_ID if self.can else _LAST_ID) + 1 - _FIRST_ID
        if (needed := len(self.modules) * sum(self.frames)) > most:
            raise InputError(f"{self.robot.name!r} needs {needed} frame identifiers, of {most}.")

    def length(self, words: int) -> int:
        """The bytes of a frame that holds that many words."""
        return padded_length(4 * words) if self.padded else 4 * words

    def first_id(self, child: int, inward: bool) -> int:
        """Of the message between a module and its parent. Lower ones win CAN's arbitration."""
        return _FIRST_ID + child * sum(self.frames) + (self.frames[0] if inward else 0)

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
