"""From a robot and a controller's settings to a folder of C."""

from __future__ import annotations

import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV, ComputedTorque
from pafp.control.delay import Delay
from pafp.errors import InputError, listing, notice
from pafp.files.text import FilePath, make_folder, write_text
from pafp.firmware.dbc import dbc_text
from pafp.firmware.layout import Layout
from pafp.firmware.modules import module_files, shared_files
from pafp.firmware.network import SET_POINT, network_files, tables
from pafp.firmware.readme import readme_text
from pafp.firmware.self_test import self_test_files
from pafp.firmware.text import MARK, filled
from pafp.firmware.verification import Verification, verify
from pafp.model.robot import Robot, check_robot
from pafp.motion.load import load_trajectory
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.bus import Bus

DEFAULT_MISSES = 8
_OPTIONAL = ("set_points.csv", "arm.dbc", "j[0-9]*.[ch]")  # what another export may have left


@dataclass(frozen=True)
class Firmware:
    """An export, before or after it is saved.

    Attributes:
        files: The text of each, by its name.
        modules: The name in C of each link's joint.
    """

    files: Mapping[str, str] = field(repr=False)
    modules: Mapping[str, str]
    _layout: Layout = field(repr=False)
    _move: Trajectory | None = field(repr=False)

    def save(self, folder: FilePath) -> None:
        """Write the files. Those of an earlier export are replaced, but no others."""
        for path in (Path(folder, name) for name in self.files):
            if path.exists() and not (path.is_file() and MARK.encode() in path.read_bytes()):
                raise InputError(f"{path}: no export wrote this file. Choose another folder.")
        target = make_folder(folder)
        for name, text in self.files.items():
            write_text(target / name, text)
        earlier = (path.name for pattern in _OPTIONAL for path in target.glob(pattern))
        if stale := sorted(set(earlier) - set(self.files)):
            notice(f"{target}: not part of this export, and left as they were: {listing(stale)}.")

    def verify(self) -> Verification:
        """Compile the modules, and track the export's move with them, or else ``sweep``.

        The compiler is the variable CC, or ``cc``.
        """
        move, layout = self._move, self._layout
        if move is None:
            move = load_trajectory("sweep", layout.robot, dt=layout.dt)
        return verify(layout, self.files, move)


def export_firmware(
    robot: Robot,
    *,
    dt: float,
    scheme: str = "pafp1",
    kp: ArrayLike = DEFAULT_KP,
    kv: ArrayLike = DEFAULT_KV,
    bus: Bus | str | None = None,
    delay: Delay = None,
    lead: float | Literal["auto"] = 0.0,
    precision: str = "float32",
    misses: int = DEFAULT_MISSES,
    move: Trajectory | None = None,
) -> Firmware:
    """Print a C99 module for each joint, with a self-test, a CMake file and instructions.

    Args:
        dt: Seconds between samples.
        scheme: exact, pafp1, pafp2, case3, binder, predictive or feedforward.
        kp, kv, bus, lead: As for `simulate`.
        delay: Likewise. By default the schedule's if the bus has a compute time, or else ``dt``.
        precision: "float32" or "double".
        misses: So many messages missed in a row are a fault.
        move: Sampled every ``dt``. Its set points are exported too, and `Firmware.verify` uses it.
    """
    check_robot(robot)
    controller = ComputedTorque(scheme=scheme, kp=kp, kv=kv, bus=bus, lead=lead)
    layout = Layout(robot, controller, dt, delay, precision, misses)
    files = shared_files(layout) | {"README.md": readme_text(layout)}
    for module in layout.modules:
        files |= module_files(layout, module)
    names = " ".join(module.name for module in layout.modules)
    files |= network_files(layout) | {"CMakeLists.txt": filled("CMakeLists.txt", {"names": names})}
    if layout.can:
        files["arm.dbc"] = dbc_text(layout)
    files |= self_test_files(layout)
    if move is not None:
        files["set_points.csv"] = _set_points(layout, move)
    modules = {link.joint: k.name for link, k in zip(robot.links, layout.modules, strict=True)}
    return Firmware(files, modules, layout, move)


def _set_points(layout: Layout, move: Trajectory) -> str:
    check_move(layout.robot, move)
    if len(move) < 2 or not np.allclose(np.diff(move.t), layout.dt, rtol=1e-6, atol=0):
        raise InputError(f"the move must have a sample every {layout.dt:g} s, as the firmware has.")
    values = tables(layout, layout.controller, move).set_points.reshape(len(move), -1)
    leaders = [module.name for module in layout.modules if not module.mimic]
    names = ["t", *(f"{leader}.{name}" for leader in leaders for name in SET_POINT)]
    text = io.StringIO()
    header = f"# {MARK}\n{','.join(names)}"
    np.savetxt(text, np.column_stack([move.t, values]), "%.17g", ",", header=header, comments="")
    return text.getvalue()
