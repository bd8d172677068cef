"""Compile the firmware for this computer, and run it in the closed loop."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from pafp._checks import Floats
from pafp._display import Tabulated
from pafp.control.chatter import MOST_CHATTER
from pafp.control.compiled import Laws, Prepared, laws_of
from pafp.control.design_plants import with_sensors
from pafp.control.divergence import ranges
from pafp.control.plant import Plant
from pafp.control.run import Run
from pafp.control.simulation import simulate
from pafp.control.steps import DEFAULT_SUBSTEPS, LONGEST_ELASTIC_STEP
from pafp.firmware.boards import boards_rig
from pafp.firmware.host import HostSettings, host_rig
from pafp.firmware.layout import Layout
from pafp.firmware.network import tables
from pafp.firmware.rig import CAUSES, Rig, compiled, foreign_law
from pafp.firmware.settings import Settings
from pafp.firmware.text import filled

_FAULTS = {
    1: "a number was not finite",
    2: "it missed too many messages",
    4: "a step was out of turn",
}
_MARGIN, _NEGLIGIBLE = 0.1, 0.01  # a share of the simulated error, and % of a joint's range
_SUPERVISED = 0.5, 0.1  # the same: it starts from rest, and loses other messages too
POOR = 5.0  # % of a joint's range


def errors_of(run: Run) -> Floats:
    """RMS, in % of each joint's range. One that stands still counts as having a small one."""
    assert run.robot is not None
    return np.asarray(100 * run.rms / ranges(run.robot, run.reference))


@dataclass(frozen=True)
class Verification(Tabulated):
    """One closed loop run twice: with the simulated scheme, and with the compiled firmware.

    Attributes:
        compiled: With the bare modules, which lose the same messages as the simulation. Of a host,
            it is `supervised`.
        self_test_failures: The number of its checks that failed on this computer.
        fault: The first that the firmware raised, as a sentence; empty if there was none.
        supervised: With the supervisors, an encoder, and the bus frame by frame.
        expected: The simulated scheme on that plant.
    """

    simulated: Run
    compiled: Run
    self_test_failures: int
    fault: str
    _: KW_ONLY
    supervised: Run | None = None
    expected: Run | None = None

    @property
    def effort_difference(self) -> Floats:
        """The largest difference between the two runs' efforts for each joint, in N m or N."""
        count = min(len(self.simulated.q), len(self.compiled.q))
        return np.asarray(abs(self.simulated.tau[:count] - self.compiled.tau[:count]).max(axis=0))

    @property
    def problem(self) -> str:
        """What went wrong; empty if the firmware tracks as simulated, with no fault or chatter."""
        if self.self_test_failures:
            return f"{self.self_test_failures} checks of the self-test failed."
        if self.simulated.diverged:
            return f"the simulated loop itself diverges. {self.simulated.cause}".strip()
        if self.fault:
            return self.fault
        found = [_unlike(self.compiled, self.simulated, _MARGIN, _NEGLIGIBLE)]
        if self.supervised is not None and self.expected is not None:
            own = _unlike(self.supervised, self.expected, *_SUPERVISED)
            found = [*found[: self.compiled is not self.supervised], own]
        return next(filter(None, found), "")


def _unlike(run: Run, wanted: Run, margin: float, negligible: float) -> str:
    if run.diverged:
        return "the loop diverges with the firmware."
    ours, theirs, chatter = errors_of(run), errors_of(wanted), run.chatter_percent
    if run.limit_cycle:
        joint = np.nanargmax(chatter)
        return (
            f"{run.joints[joint]!r} chatters by {chatter[joint]:.3g}% of its effort limit; "
            f"{MOST_CHATTER:g}% are allowed."
        )
    for joint in np.flatnonzero((np.ptp(run.reference.q, axis=0) == 0) & (ours > POOR)):
        return (
            f"{run.joints[joint]!r} should stand still, but is {run.rms[joint]:.3g} rad or m off."
        )
    for joint in np.flatnonzero((ours > (1 + margin) * theirs) & (ours > negligible)):
        return (
            f"{run.joints[joint]!r} tracks to {ours[joint]:.3g}% of its range, but to "
            f"{theirs[joint]:.3g}% in the simulation."
        )
    return ""


def library_of(settings: Settings, files: Mapping[str, str], *flags: str) -> ctypes.CDLL:
    """With the rig."""
    sources = {name: text for name, text in files.items() if name.endswith((".c", ".h"))}
    if isinstance(settings, Layout):
        sources |= {"rig.c": boards_rig(settings), "network_law.c": filled("network_law.c", {})}
    elif isinstance(settings, HostSettings):
        sources["rig.c"] = host_rig(settings)
    return compiled(sources | {"rig.h": filled("rig.h", {})}, *flags)


def verify(settings: Settings, files: Mapping[str, str], enable_time: float) -> Verification:
    robot, move = settings.robot, settings.move
    # The simulated scheme does not clamp, so the drives do, for both.
    sensed = with_sensors(robot)
    plain = Plant(effort_limit=sensed.effort_limit)
    # The default steps depend on the controller, and the two must not differ by those.
    substeps = max(math.ceil(settings.dt / LONGEST_ELASTIC_STEP), DEFAULT_SUBSTEPS)

    def run(laws: Laws | None, plant: Plant, delay: Floats = settings.delay) -> Run:
        controller = settings.controller if laws is None else Prepared(laws)
        return simulate(
            robot, move, controller=controller, plant=plant, delay=delay, substeps=substeps
        )

    if isinstance(settings, Layout):
        library, bare, fault = _bare(settings, files)
        pair = run(None, plain), run(bare, plain)
        found = Verification(*pair, library.arm_self_test(), _bare_fault(settings, fault))
    else:
        library, found = library_of(settings, files), None
    rig = Rig(library, settings, move, enable_time)
    supervised, expected = (
        run(_supervised(settings, rig), sensed, rig_delay(settings)),
        run(None, sensed),
    )
    found = found or Verification(expected, supervised, library.arm_self_test(), "")
    sample, joint, cause = rig.fault.tolist()
    if cause and not found.fault:
        when = f"stopped at {move.t[sample]:g} s" if sample >= 0 else "could not be enabled"
        found = replace(found, fault=f"{robot.joint_names[joint]!r} {when}, as {CAUSES[cause]}.")
    return replace(found, supervised=supervised, expected=expected)


def rig_delay(settings: Settings) -> Floats:
    """The boards' rig takes whole periods by itself. It begins each when the sync is sent."""
    if not isinstance(settings, Layout):
        return settings.delay
    within = settings.delay + settings.sync_time + 1e-9 * settings.dt
    taken = (
        within // settings.dt * settings.dt if settings.hardware.compute or settings.wait else 0.0
    )
    return np.asarray(np.maximum(settings.delay - taken * (not settings.law.runs_ahead), 0.0))


def _supervised(settings: Settings, rig: Rig) -> Laws:
    """The rig in place of the law, with the same sensors and drives."""
    laws = laws_of(settings.controller, settings.robot, settings.move, settings.delay)
    if laws.drives is None or laws.first is None or not isinstance(settings, HostSettings):
        return Laws(lambda kp, kv: rig.law(), noise=laws.noise)
    loop = laws.drives(*settings.drive_gains[:, None])
    rig.gains[:] = loop.stiffness[0], loop.damping[0]
    return replace(laws, make=lambda kp, kv: rig.law(), drives=lambda kp, kv: loop)


def _bare(layout: Layout, files: Mapping[str, str]) -> tuple[ctypes.CDLL, Laws, np.ndarray]:
    """The modules in place of the scheme, and where they will note their first fault."""
    move, fault = layout.move, np.zeros(3, np.int64)
    found = tables(layout, layout.controller, move)
    library = library_of(layout, files, f"-DNETWORK_IN_FLIGHT={found.deliveries[..., 1].max() + 1}")
    library.network_size.restype = ctypes.c_int64
    state = np.zeros(library.network_size() // 8 + 1)
    queued = found.queued.astype("f4" if layout.language.single else "f8")
    library.network_init(*(ctypes.c_void_p(x.ctypes.data) for x in (state, queued)))
    arrays = state, found.set_points, found.deliveries, fault
    context = np.array([array.ctypes.data for array in arrays], np.uintp)
    law = foreign_law(move, library.network_step, context.ctypes.data, (library, context, arrays))
    return (
        library,
        Laws(lambda kp, kv: law, noise=layout.hardware.sensor_errors(*move.q.shape)),
        fault,
    )


def _bare_fault(layout: Layout, fault: np.ndarray) -> str:
    sample, module, bits = fault.tolist()
    joint = layout.robot.links[module].joint
    return f"{joint!r} stopped at {layout.move.t[sample]:g} s, as {_FAULTS[bits]}." if bits else ""
