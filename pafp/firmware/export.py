"""From a robot and a controller's settings to a folder of C."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import given
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV, ComputedTorque
from pafp.control.delay import Delay
from pafp.control.hosted import Hosted
from pafp.errors import InputError, listing, notice
from pafp.files.text import FilePath, make_folder, write_text
from pafp.firmware.boards import board_files
from pafp.firmware.dbc import dbc_text
from pafp.firmware.host import HostSettings, host_constants, host_files
from pafp.firmware.host_tables import yaml_files
from pafp.firmware.layout import Layout
from pafp.firmware.modules import module_files, shared_constants
from pafp.firmware.network import network_files
from pafp.firmware.readme import boards_readme, host_readme
from pafp.firmware.self_test import host_self_test_files, self_test_files
from pafp.firmware.settings import SET_POINT, Settings
from pafp.firmware.supervision import Supervision, Thresholds, thresholds
from pafp.firmware.text import MARK, filled, identifier, quoted, signed
from pafp.firmware.verification import Verification, verify
from pafp.model.robot import Robot, check_robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.bus import Bus
from pafp.pipeline.schemes import find_scheme

DEFAULT_MISSES = 8
# What another export may have left
_OPTIONAL = ("set_points.csv", "arm.dbc", "j[0-9]*.[ch]", "arm_*.[ch]", "network.[ch]", "*.yaml")


@dataclass(frozen=True)
class Firmware:
    """A controller as C files, before or after they are saved.

    Attributes:
        files: The text of each, by its name.
        modules: The name in C of each link's joint. For one host it is empty.
    """

    files: Mapping[str, str] = field(repr=False)
    modules: Mapping[str, str]
    _settings: Settings = field(repr=False)
    _thresholds: Thresholds = field(repr=False)

    @property
    def supervision(self) -> Supervision:
        """The supervisor's thresholds, with all that were derived filled in."""
        joints, most_gain, most_payload = self._thresholds
        own = {name: values for name, values in joints.items() if name != "effort"}
        return Supervision(**own, most_gain=most_gain, most_payload=most_payload)

    def save(self, folder: FilePath) -> None:
        """Write the files. Those of an earlier export are replaced, but no others."""
        for path in (Path(folder, name) for name in self.files):
            if path.exists() and not (path.is_file() and MARK.encode() in path.read_bytes()):
                raise InputError(f"{path}: no export wrote this file. Choose another folder.")
        target = make_folder(folder)
        for name, text in self.files.items():
            write_text(target / name, text)
        others = (path for pattern in _OPTIONAL for path in target.glob(pattern) if path.is_file())
        earlier = (path.name for path in others if MARK.encode() in path.read_bytes())
        if stale := sorted(set(earlier) - set(self.files)):
            notice(f"{target}: not part of this export, and left as they were: {listing(stale)}.")

    def verify(self) -> Verification:
        """Compile the firmware, and track the export's move with it, or else ``sweep``.

        The compiler is the variable CC, or ``cc``.
        """
        return verify(self._settings, self.files, self._thresholds.joints["enable_time"].max())


def export_firmware(
    robot: Robot,
    *,
    dt: float,
    scheme: str = _checks.default("pafp1"),
    kp: ArrayLike = _checks.default(DEFAULT_KP),
    kv: ArrayLike = _checks.default(DEFAULT_KV),
    bus: Bus | str | None = None,
    delay: Delay = None,
    lead: float | Literal["auto"] = _checks.default(0.0),
    precision: str = "float32",
    misses: int = DEFAULT_MISSES,
    move: Trajectory | None = None,
    controller: ComputedTorque | Hosted | None = None,
    supervision: Supervision | None = None,
    first_id: int | None = None,
    sign: ArrayLike | None = None,
    zero: ArrayLike | None = None,
) -> Firmware:
    """Print a controller as C99, with a supervisor, a self-test, a CMake file and instructions.

    Args:
        dt: Seconds between samples.
        scheme: hosted or central, for one host. For a board in each joint: exact, pafp1, pafp2,
            case3, binder, predictive or feedforward.
        kp, kv, bus, lead: As for `simulate`.
        delay: Seconds from a sample to its effort. By default the schedule's; but ``dt`` for
            boards without a compute time.
        precision: "float32" or "double".
        misses: So many messages missed in a row are a fault.
        move: Sampled every ``dt``; by default ``sweep``. The supervisor's thresholds are taken from
            it, and `Firmware.verify` tracks it. If it is given, its set points are exported too.
        controller: In place of ``scheme``, ``kp``, ``kv``, ``bus`` and ``lead``, such as that of
            a design's candidate.
        supervision: Thresholds of your own.
        first_id: Where the frames' identifiers start: by default 0x100 for boards, and 1 for a
            host's drives.
        sign, zero: For one host: each drive reads zero + sign q.
    """
    check_robot(robot)
    law = _law(controller, scheme=scheme, kp=kp, kv=kv, bus=bus, lead=lead)
    arguments = robot, law, dt, delay, precision, misses, move
    supervision, modules = Supervision() if supervision is None else supervision, {}
    settings: Settings
    if find_scheme(law.scheme).site.polls_drives:
        mounting = 1 if sign is None else sign, 0.0 if zero is None else zero
        settings = host = HostSettings(*arguments).arrange(first_id, *mounting)
        limits = thresholds(host, supervision, host.drive_gains if host.in_drives else None)
        files = _for_a_host(host, limits)
    else:
        for name in given(sign=sign, zero=zero):
            raise InputError(f"{name} is for hosted and central. A board's own driver applies it.")
        settings = layout = Layout(*arguments).arrange(first_id)
        files = _for_boards(layout, limits := thresholds(layout, supervision))
        modules = {link.joint: k.name for link, k in zip(robot.links, layout.modules, strict=True)}
    if move is not None:
        files["set_points.csv"] = _set_points(settings, move)
    return Firmware(signed(files), modules, settings, limits)


def _law(controller: ComputedTorque | Hosted | None, **parts: Any) -> ComputedTorque | Hosted:
    if controller is None:
        return ComputedTorque(**parts)
    for name in given(**parts):
        raise InputError(f"give {name} or a controller, which has its own; not both.")
    if type(controller) not in (ComputedTorque, Hosted):
        raise InputError(
            f"only ComputedTorque and Hosted can be exported, not {type(controller).__name__}."
        )
    if isinstance(controller, ComputedTorque) and (
        controller.predictor or controller.friction_from != "reference"
    ):
        raise InputError("firmware has no predictor, and takes friction from the reference.")
    return controller


def _shared(settings: Settings, limits: Thresholds, own: str) -> dict[str, str]:
    single, number = settings.language.single, settings.language.number
    values = {
        "arm": quoted(settings.robot.name),
        "real": "float" if single else "double",
        "single": int(single),
        "dt": number(settings.dt),
        "joints": settings.robot.n_joints,
        "most_gain": number(limits.most_gain),
        "most_payload": number(limits.most_payload),
        "first_id": f"{settings.first_id:#x}u",
        "own": own,
    }
    values |= {name: getattr(settings, name) for name in ("misses", "listen", "frame_bytes")}
    return {name: filled(name, values) for name in ("arm.h", "arm_maths.h", "arm_supervisor.h")}


def _for_boards(layout: Layout, limits: Thresholds) -> dict[str, str]:
    files = _shared(layout, limits, shared_constants(layout))
    files |= {name: filled(name, {}) for name in ("arm_mail.h", "arm_bus.h", "arm_board.h")}
    for module in layout.modules:
        files |= module_files(layout, module)
    for leader in layout.leaders:
        files |= board_files(layout, leader, limits)
    names = " ".join(module.name for module in layout.modules)
    boards = [
        f"arm_board({k.name} {' '.join(m.name for m in layout.mimics(k))}".strip() + ")"
        for k in layout.leaders
    ]
    files["CMakeLists.txt"] = _cmake(names, " network.c", boards)
    files |= {"arm.dbc": dbc_text(layout)} if layout.can else {}
    return (
        files
        | network_files(layout)
        | self_test_files(layout)
        | {"README.md": boards_readme(layout, limits)}
    )


def _for_a_host(host: HostSettings, limits: Thresholds) -> dict[str, str]:
    files = _shared(host, limits, host_constants(host)) | host_files(host, limits)
    files |= {"CMakeLists.txt": _cmake("arm_host", "", []), "README.md": host_readme(host, limits)}
    return files | yaml_files(host, limits) | host_self_test_files(host)


def _cmake(names: str, network: str, boards: list[str]) -> str:
    return filled(
        "CMakeLists.txt", {"names": names, "network": network, "boards": "\n".join(boards)}
    )


def _set_points(settings: Settings, move: Trajectory) -> str:
    values, links = settings.set_points(move).reshape(len(move), -1), settings.robot.links
    leaders = [identifier(i, link.joint) for i, link in enumerate(links, 1) if not link.mimic]
    names = ["t", *(f"{leader}.{name}" for leader in leaders for name in SET_POINT)]
    text = io.StringIO()
    header = f"# {MARK}\n{','.join(names)}"
    np.savetxt(text, np.column_stack([move.t, values]), "%.17g", ",", header=header, comments="")
    return text.getvalue()
