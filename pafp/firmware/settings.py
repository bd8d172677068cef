"""A user's settings for an export, checked. `Layout` adds what a processor in each joint needs."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.codegen.graph import Graph, Scalar
from pafp.codegen.source import C_DOUBLE, C_FLOAT, statements
from pafp.control.compiled import own_gains
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import gain
from pafp.control.delay import Delay, joint_delays
from pafp.control.hosted import Hosted
from pafp.errors import InputError, PafpWarning, listing, notice, unknown
from pafp.model.coupling import coupled_drives
from pafp.model.robot import Robot
from pafp.motion.load import load_trajectory
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.bus import Bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws.law import AIM, LEAD
from pafp.pipeline.laws.set_points import SetPoints, friction_speeds, set_points
from pafp.pipeline.schemes import find_scheme, with_firmware

PRECISIONS = {"float32": C_FLOAT, "double": C_DOUBLE}
SET_POINT = (*AIM, *LEAD, "friction_speed", "inertia")
LAST_CAN_ID = 0x7FF
_MOST_UNDER_WAY = 256
_FUNCTIONS = {"sin": "arm_sin({})", "cos": "arm_cos({})", "clip": "arm_clamp({}, {})"}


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


class Settings:
    """What every export fixes.

    Attributes:
        controller: The simulated law that the firmware equals.
        listen, frame_bytes: As ARM_LISTEN and ARM_FRAME_BYTES in the templates.
        overdue: The share of messages that jitter makes miss their step.
    """

    first_id: int
    listen: int
    frame_bytes = 8
    overdue = 0.0

    def __init__(
        self,
        robot: Robot,
        controller: ComputedTorque | Hosted,
        dt: float,
        delay: Delay,
        precision: str,
        misses: int,
        move: Trajectory | None,
    ) -> None:
        if not isinstance(precision, str) or precision not in PRECISIONS:
            raise unknown("precision", precision, PRECISIONS)
        given = Hardware.of(controller.bus)
        check_exportable(robot, controller.scheme, given.bus)
        self.robot, self.scheme = robot, find_scheme(controller.scheme)
        self.dt, self.law = _checks.positive("dt", dt), self.scheme.law
        language = PRECISIONS[precision]
        self.language = replace(language, functions={**language.functions, **_FUNCTIONS})
        self.misses = _checks.whole("misses", misses, 1, 30000)
        self.kp, self.kv = own_gains(controller, robot.n_joints)[:, 0]
        # Firmware in float32 has nothing wider to send.
        numbers = "float32" if language.single else given.bus.numbers
        self.bus = replace(given.bus, numbers=numbers, trailer=given.for_firmware.bus.trailer)
        self.hardware = replace(given, bus=self.bus)
        self.controller = replace(controller, bus=self.hardware.argument)
        with warnings.catch_warnings(action="ignore", category=PafpWarning):
            self.tip = robot.frame()  # only a payload at run time needs it, and README.md names it
        self.robot = robot.with_tip(self.tip.name) if self.tip.link >= 0 else robot
        self.given_move = move
        if move is not None:
            check_move(robot, move)
            if len(move) < 2 or not np.allclose(np.diff(move.t), self.dt, rtol=1e-6, atol=0):
                raise InputError(
                    f"the move must have a sample every {self.dt:g} s, as the firmware has."
                )
        self._check_period()
        self.delay = self._delays(delay)

    @cached_property
    def move(self) -> Trajectory:
        """The one that thresholds are taken from, and that verifies."""
        given = self.given_move
        return load_trajectory("sweep", self.robot, dt=self.dt) if given is None else given

    def printed(self, graph: Graph, results: Mapping[str, Scalar]) -> list[str]:
        return statements(graph, results, self.language)

    def set_points(self, move: Trajectory) -> Floats:
        """Shape (samples, joints, 8), in the order of SET_POINT."""
        known = self.told(move).tables
        known["friction_speed"] = friction_speeds(self.robot, move, self.delay)
        return np.stack([known.get(name, np.zeros(move.q.shape)) for name in SET_POINT], axis=2)

    def told(self, move: Trajectory) -> SetPoints:
        return set_points(self.law, self.robot, move, self.delay, self.controller.lead)

    def _check_period(self) -> None:
        raise NotImplementedError

    def _refuse_below(self, least: float) -> None:
        if least > self.dt * (1 + 1e-9):
            shown = np.ceil(least * 1e6 - 1e-6) / 1e6
            raise InputError(
                f"on this bus {self.scheme.name} needs a dt of at least {shown:g} s, "
                f"not {self.dt:g} s."
            )

    @property
    def scheduled(self) -> bool:
        """Whether enough is known of the hardware to work out its delay."""
        return bool(self.hardware.compute)

    def _delays(self, delay: Delay) -> Floats:
        if delay is None:
            delay = "schedule" if self.scheduled else self.dt
        rest = np.zeros((_MOST_UNDER_WAY + 1, self.robot.n_joints))
        longest = Trajectory(np.arange(len(rest)) * self.dt, rest, rest, rest)
        if isinstance(delay, str):
            return joint_delays(delay, self.robot, longest, self.controller)
        if gain("delay", delay, len(rest.T)).max() >= longest.duration:
            raise InputError(f"delay is in seconds, and must be under {_MOST_UNDER_WAY} periods.")
        given = joint_delays(delay, self.robot, longest, self.controller)
        if self.scheduled:
            least = joint_delays("schedule", self.robot, longest, self.controller)
            if (given < least * (1 - 1e-6)).any():
                notice(
                    f"this hardware cannot keep that delay: its schedule takes up to "
                    f"{least.max():.3g} s. Leave the delay out to get the schedule's."
                )
        return given
