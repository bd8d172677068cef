"""Compile the modules for this computer, and run them in the closed loop."""

from __future__ import annotations

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pafp._checks import Floats, Indices
from pafp._display import Tabulated
from pafp._kernels import kernels
from pafp.control.compiled import Laws, Prepared
from pafp.control.plant import Plant
from pafp.control.run import Run
from pafp.control.simulation import simulate
from pafp.errors import InputError, PafpError
from pafp.firmware.layout import Layout
from pafp.firmware.network import Tables, tables
from pafp.firmware.text import filled
from pafp.motion.trajectory import Trajectory

_FAULTS = {
    1: "a number was not finite",
    2: "it missed too many messages",
    4: "a step was out of turn",
}
_MARGIN, _NEGLIGIBLE = 0.1, 0.01  # a share of the simulated error, and % of a joint's range


@dataclass(frozen=True)
class Verification(Tabulated):
    """The same closed loop with the simulated scheme and with the compiled modules.

    Attributes:
        self_test_failures: The number of its checks that failed on this computer.
        fault: The first that a module raised, as a sentence; empty if none did.
    """

    simulated: Run
    compiled: Run
    self_test_failures: int
    fault: str

    @property
    def effort_difference(self) -> Floats:
        """Each joint's largest, in N m or N."""
        count = min(len(self.simulated.q), len(self.compiled.q))
        return np.asarray(abs(self.simulated.tau[:count] - self.compiled.tau[:count]).max(axis=0))

    @property
    def problem(self) -> str:
        """Empty if every joint's RMS error is within 10% of the simulated, or 0.01% of range."""
        if self.self_test_failures:
            return f"{self.self_test_failures} checks of the self-test failed."
        if self.simulated.diverged:
            return f"the simulated loop itself diverges. {self.simulated.cause}".strip()
        if self.fault or self.compiled.diverged:
            return self.fault or "the loop diverges with the modules."
        wanted, found = self.simulated.relative_rms_percent, self.compiled.relative_rms_percent
        for joint in np.flatnonzero(
            (abs(found - wanted) > _MARGIN * wanted) & (found > _NEGLIGIBLE)
        ):
            return (
                f"{self.compiled.joints[joint]!r} tracks to {found[joint]:.3g}% of its range, but "
                f"to {wanted[joint]:.3g}% in the simulation."
            )
        return ""


def _modules(
    library: ctypes.CDLL, layout: Layout, found: Tables, move: Trajectory, fault: Indices
) -> Prepared:
    """The compiled network in place of the scheme."""
    library.host_size.restype = ctypes.c_int64
    state = np.zeros(library.host_size() // 8 + 1)
    queued = found.queued.astype("f4" if layout.language.single else "f8")
    library.network_init(*(ctypes.c_void_p(x.ctypes.data) for x in (state, queued)))
    arrays = state, found.set_points, found.deliveries, fault
    host = np.array([array.ctypes.data for array in arrays], np.uintp)
    step = ctypes.cast(library.host_step, ctypes.c_void_p).value or 0
    law = kernels.ForeignLaw(move, step, host.ctypes.data, (library, host, arrays))
    return Prepared(Laws(lambda kp, kv: law, noise=layout.hardware.sensor_errors(*move.q.shape)))


def verify(layout: Layout, files: Mapping[str, str], move: Trajectory) -> Verification:
    found, first_fault = tables(layout, layout.controller, move), np.zeros(3, np.int64)
    library = _compiled(files, int(found.deliveries[..., 1].max()) + 1)
    modules = _modules(library, layout, found, move, first_fault)
    # The simulated scheme does not clamp, so the drives do, for both.
    limits = np.array([joint.effort_limit for joint in layout.robot.joints])
    plant = Plant(effort_limit=bool(np.isfinite(limits).any()))
    simulated, compiled = (
        simulate(layout.robot, move, controller=controller, plant=plant, delay=layout.delay)
        for controller in (layout.controller, modules)
    )
    sample, module, bits = first_fault.tolist()
    joint = layout.robot.links[module].joint
    fault = f"{joint!r} stopped at {move.t[sample]:g} s, as {_FAULTS[bits]}." if bits else ""
    return Verification(simulated, compiled, library.arm_self_test(), fault)


def _compiled(files: Mapping[str, str], in_flight: int) -> ctypes.CDLL:
    compiler = shlex.split(os.environ.get("CC", "")) or ["cc"]
    if not shutil.which(compiler[0]):
        raise InputError(f"verifying needs a C compiler, but {compiler[0]!r} is not found. Set CC.")
    sources = {k: v for k, v in files.items() if k.endswith((".c", ".h")) and k != "main.c"}
    sources["host.c"] = filled("host.c", {})
    flags = ["-std=c99", "-O1", "-shared", "-fPIC", f"-DNETWORK_IN_FLIGHT={in_flight}"]
    with tempfile.TemporaryDirectory(prefix="pafp-") as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        units = [name for name in sources if name.endswith(".c")]
        command = [*compiler, *flags, *units, "-lm", "-o", "modules.so"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise PafpError(f"{compiler[0]} could not compile the modules: {done.stderr[:500]}")
        return ctypes.CDLL(str(Path(folder, "modules.so")))
