"""The firmware compiled for this computer, with its supervisors and its bus, as a control law."""

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from pafp._kernels import kernels
from pafp.errors import InputError, PafpError
from pafp.firmware.settings import Settings
from pafp.motion.trajectory import Trajectory

CAUSES = (  # in the order of the templates' ARM_CAUSE constants
    "",
    "it was beyond its range, or too fast to stop within it",
    "it was too fast",
    "it was too far from its set point",
    "its encoder stood still while its set point moved",
    "its encoder jumped",
    "it was at its effort limit for too long",
    "its set points were stale",
    "it lost too many messages",
    "it heard nothing from the others",
    "a number was not finite",
    "it could not start from its set point",
    "its host was from another export",
    "its drive reported an error",
)
REPORT = ("state", "cause", "joint", "brake", "lost", "stale", "delay")
_ALL_KINDS = 0x7F


def compiled(sources: Mapping[str, str], *flags: str) -> ctypes.CDLL:
    compiler = shlex.split(os.environ.get("CC", "")) or ["cc"]
    if not shutil.which(compiler[0]):
        raise InputError(f"verifying needs a C compiler, but {compiler[0]!r} is not found. Set CC.")
    with (
        tempfile.TemporaryDirectory(prefix="pafp-") as folder,
        ThreadPoolExecutor(os.cpu_count()) as pool,
    ):

        def run(*words: str) -> None:
            done = subprocess.run(
                [*compiler, *words], cwd=folder, capture_output=True, text=True, check=False
            )
            if done.returncode:
                raise PafpError(
                    f"{compiler[0]} could not compile the firmware: {done.stderr[:500]}"
                )

        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        units = [name[:-2] for name in sources if name.endswith(".c") and name != "main.c"]
        list(pool.map(lambda unit: run("-std=c99", "-fPIC", *flags, "-c", f"{unit}.c"), units))
        run("-shared", *(f"{unit}.o" for unit in units), "-lm", "-o", "firmware.so")
        return ctypes.CDLL(str(Path(folder, "firmware.so")))


def foreign_law(move: Trajectory, function: Any, context: int, owner: object) -> kernels.Law:
    return kernels.ForeignLaw(
        move, ctypes.cast(function, ctypes.c_void_p).value or 0, context, owner
    )


class Rig(ctypes.Structure):
    """The templates' `rig`. The move starts once the arm is enabled, and at its set point."""

    _fields_ = (
        ("_points", ctypes.c_void_p),
        *((name, ctypes.c_int64) for name in ("samples", "start", "period", "mode")),
        ("loss", ctypes.c_double),
        ("kinds", ctypes.c_int64),
        ("random", ctypes.c_uint64),
        *(
            (f"_{name}", ctypes.c_void_p)
            for name in ("commands", "report", "gains", "fault", "own")
        ),
    )

    def __init__(
        self, library: ctypes.CDLL, settings: Settings, move: Trajectory, enable_time: float
    ) -> None:
        n, self.library, self.move = settings.robot.n_joints, library, move
        library.rig_size.restype = ctypes.c_int64
        self.points, self.own = settings.set_points(move), np.zeros(library.rig_size() // 8 + 1)
        self.commands, self.gains = np.zeros((n, 5)), np.zeros((2, n))
        self.report, self.fault = np.zeros((n, len(REPORT))), np.zeros(3, np.int64)
        for name in ("points", "commands", "report", "gains", "fault", "own"):
            setattr(self, f"_{name}", getattr(self, name).ctypes.data)
        self.samples, self.loss, self.random = len(move), settings.bus.loss, settings.bus.seed
        self.start = 2 * (settings.listen + settings.misses + int(enable_time / settings.dt) + 8)
        self.kinds = _ALL_KINDS
        library.rig_open(ctypes.byref(self))

    def law(self) -> kernels.Law:
        return foreign_law(self.move, self.library.rig_step, ctypes.addressof(self), self)
