"""An export for one host: its settings, and its module's C."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.codegen.body import regrouped
from pafp.codegen.dynamics import Dynamics
from pafp.codegen.graph import Graph, Scalar
from pafp.codegen.link import Link
from pafp.control.computed_torque import ComputedTorque, in_own_units
from pafp.control.friction import frictionless
from pafp.control.hosted import Hosted, live_terms, terms_of
from pafp.errors import InputError, notice
from pafp.firmware.mit_frames import Mounting, frame_ranges
from pafp.firmware.settings import LAST_CAN_ID, SET_POINT, Settings
from pafp.firmware.supervision import Thresholds
from pafp.firmware.text import filled, quoted
from pafp.model.coupling import mimic_map
from pafp.model.table import link_table
from pafp.motion.resampling import states_at
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.laws import in_drives
from pafp.pipeline.laws.law import AIM, Joint, Law, State
from pafp.pipeline.laws.set_points import half_periods, lead_time

_MOST_DRIVES = 16  # that a reply's first byte tells apart
_Results = dict[str, Scalar]


class HostSettings(Settings):
    """Call `arrange` before anything else.

    Attributes:
        drive_gains: The drives' kp and kd, shape (2, n); 0 if the host closes the loop.
        mit: Whether all drives take MIT frames.
    """

    scheduled = True

    def arrange(self, first_id: int | None, sign: ArrayLike, zero: ArrayLike) -> "HostSettings":
        robot, n, law = self.robot, self.robot.n_joints, self.controller
        self.mounting, self.listen = Mounting.of(robot, sign, zero), self.misses + 4
        self.first_id = _checks.whole(
            "first_id", 1 if first_id is None else first_id, 0, LAST_CAN_ID + 1 - n
        )
        self.mit = all(link.drive.ranges for link in robot.joints)
        if self.mit and n > _MOST_DRIVES:
            raise InputError(f"MIT replies tell {_MOST_DRIVES} drives apart, and this arm has {n}.")
        self.lead = lead_time(self.law, law.lead, self.delay, self.dt)
        if isinstance(law, ComputedTorque):
            own, scale, _ = in_own_units(law, robot, self.move)
            if isinstance(own, Hosted):
                self.controller = replace(
                    own, kp=scale * self.kp, kd=scale * self.kv, lead=self.lead
                )
        self.in_drives = self.controller if isinstance(self.controller, Hosted) else None
        self.drive_gains = self.in_drives.gains(robot) if self.in_drives else np.zeros((2, n))
        return self

    def _check_period(self) -> None:
        full = replace(self.hardware, bus=replace(self.bus, max_load=1.0))
        self._refuse_below(self.scheme.site.period(self.robot, self.scheme, full))
        load = self.scheme.site.load(self.robot, self.scheme, self.hardware, self.dt)
        if load > self.bus.max_load * (1 + 1e-6):
            notice(f"at a dt of {self.dt:g} s, commands and replies take {load:.0%} of the bus.")

    @property
    def ahead(self) -> Floats:
        """Seconds from a step to the middle of the time for which each drive's command holds."""
        return self.delay + self.dt / 2 + self.lead

    def set_points(self, move: Trajectory) -> Floats:
        if not self.in_drives:
            return super().set_points(move)
        points = np.zeros((*move.q.shape, len(SET_POINT)))
        aims = states_at(move, move.t[:, None] + half_periods(move) + self.delay + self.lead)
        points[..., : len(AIM)] = np.moveaxis(aims, 0, 2)
        return points


def host_constants(settings: HostSettings) -> str:
    return f"#define ARM_MIT {int(settings.mit)} /* 1 if the drives take MIT frames */\n"


def host_files(settings: HostSettings, thresholds: Thresholds) -> dict[str, str]:
    robot, n = settings.robot, settings.robot.n_joints
    limits = (thresholds.of(j, settings).items() for j in range(n))
    law = _InDrives(settings, settings.in_drives) if settings.in_drives else _Central(settings)
    values = {
        "arm": quoted(robot.name),
        "scheme": settings.scheme.name,
        "in_drives": int(bool(settings.in_drives)),
        "reading_age": settings.language.number(
            bool(settings.in_drives) * (1.5 * settings.dt + settings.lead)
        ),
        "drives": rows(settings, np.column_stack([*settings.mounting, *settings.drive_gains])),
        "limits": ["{" + ", ".join(f".{k} = {x}" for k, x in row) + "}," for row in limits],
        "ranges": rows(settings, frame_ranges(robot)) if settings.mit else "",
        "enter": law.enter(),
        "command": law.command(),
        **_model(settings),
    }
    return {name: filled(name, values) for name in ("arm_host.h", "arm_host.c")}


def host_rig(settings: HostSettings) -> str:
    ranges = (
        frame_ranges(settings.robot) if settings.mit else np.zeros((settings.robot.n_joints, 5))
    )
    drives = [
        f"{{{str(row)[1:-1]}}}," for row in np.column_stack([*settings.mounting, ranges]).tolist()
    ]
    return filled("host_rig.c", {"drives": drives, "in_drives": int(bool(settings.in_drives))})


def rows(settings: Settings, table: Floats) -> list[str]:
    def braced(values: Floats) -> str:
        parts = map(braced, values) if values.ndim > 1 else map(settings.language.number, values)
        return f"{{{', '.join(parts)}}}"

    return [f"{braced(row)}," for row in table]


def _friction(settings: Settings, speeds: Sequence[Scalar]) -> list[Scalar]:
    efforts: list[Scalar] = [0.0] * len(speeds)
    links = zip(link_table(settings.robot).records, mimic_map(settings.robot), strict=True)
    for record, (joint, ratio, _) in links:
        efforts[joint] = (
            efforts[joint] + Link.at(record, 0.0).friction(speeds[joint] * ratio) * ratio
        )
    return efforts


def _model(settings: Settings) -> dict[str, list[str]]:
    robot, n, graph = frictionless(settings.robot), settings.robot.n_joints, Graph()
    q, qd, qdd = (graph.inputs(name, n) for name in ("q", "qd", "qdd"))
    arm = Dynamics(robot, q, regrouped(robot, payload=graph.input("payload")))
    efforts = {
        "gravity": arm.bias([0.0] * n),
        "inverse_dynamics": arm.efforts(qd, qdd),
        "friction": _friction(settings, qd),
    }
    return {
        name: settings.printed(graph, {f"effort[{j}]": x for j, x in enumerate(values)})
        for name, values in efforts.items()
    }


class _HostLaw:
    """It reads and writes the names of the template."""

    def __init__(self, settings: HostSettings) -> None:
        self.settings, self.graph, self.joints = settings, Graph(), range(settings.robot.n_joints)
        self.modelled = self.graph.inputs("modelled", len(self.joints))

    def point(self, j: int, name: str) -> Scalar:
        return self.graph.input(f"host->points[{j}].{name}")

    def entered(self, j: int) -> State:
        raise NotImplementedError

    def commanded(self, j: int) -> tuple[in_drives.Command, _Results]:
        """With what it must keep."""
        raise NotImplementedError

    def enter(self) -> list[str]:
        states = ((j, self.entered(j)._asdict()) for j in self.joints)
        return self.settings.printed(
            self.graph, {f"{k}[{j}]": x for j, state in states for k, x in state.items()}
        )

    def command(self) -> list[str]:
        results: _Results = {}
        for j in self.joints:
            command, kept = self.commanded(j)
            results |= kept | {f"commands[{j}].{k}": x for k, x in command._asdict().items()}
        return self.settings.printed(self.graph, results)


class _InDrives(_HostLaw):
    def __init__(self, settings: HostSettings, law: Hosted) -> None:
        super().__init__(settings)
        terms = live_terms(terms_of(law, settings.robot), settings.dt)
        self.terms = [{name: float(x[j]) for name, x in terms.items()} for j in self.joints]
        self.aims = [State(*(self.point(j, name) for name in AIM)) for j in self.joints]

    def entered(self, j: int) -> State:
        return in_drives.entered(self.aims[j], self.terms[j])

    def commanded(self, j: int) -> tuple[in_drives.Command, _Results]:
        aim, modelled, terms, memory = (
            self.aims[j],
            self.modelled[j],
            self.terms[j],
            f"host->memory[{j}]",
        )
        wind, later = State(), list[Scalar]()
        if terms["compliance"]:
            now = in_drives.deflection(aim, modelled, terms)
            wind, later = in_drives.tracked(now, self.graph.inputs(memory, 3), terms)
        kept = {f"{memory}[{i}]": x for i, x in enumerate(later)}
        return in_drives.command(aim, modelled, wind, terms), kept


class _Central(_HostLaw):
    def __init__(self, settings: HostSettings) -> None:
        super().__init__(settings)
        self.law: Law = settings.law
        self.friction = _friction(settings, [self.point(j, "friction_speed") for j in self.joints])

    def _joint(self, j: int) -> Joint:
        read, settings = self.graph.input, self.settings
        values = {name: self.point(j, name) for name in SET_POINT}
        values["aim_q"] = values["aim_q"] + read(f"host->supervisors[{j}].offset")
        values |= {name: read(f"host->{name}[{j}]") for name in ("q", "qd")}
        for i, (name, gains) in enumerate((("kp", settings.kp), ("kv", settings.kv))):
            values[name] = read(f"host->gains[{j}][{i}]") * float(gains[j])
        return Joint.of(values, (), settings.dt)

    def entered(self, j: int) -> State:
        return self.law.enter(self._joint(j))[0]

    def commanded(self, j: int) -> tuple[in_drives.Command, _Results]:
        effort = self.law.effort(self._joint(j), self.modelled[j] + self.friction[j])
        return in_drives.Command(self.point(j, "aim_q"), 0.0, effort), {}
