"""How far each scheme's torques lie from the exact ones."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline import mpi
from pafp.pipeline.bus import Bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.mpi import Comm
from pafp.pipeline.open_loop import torques
from pafp.pipeline.predictor import Predictor
from pafp.pipeline.schemes import find_scheme, thesis_rivals


@dataclass(frozen=True, eq=False)
class Comparison(Plotted):
    """The torques of several schemes along a move, and their errors, each keyed by scheme.

    Attributes:
        joints: The order of the last axis.
        t: The sample times.
        exact: Newton-Euler's torques, shape ``(samples, n)``.
        torques: Each scheme's, likewise.
        rms: RMS error per joint, N m or N.
        relative_rms_percent: 100 RMS / (max - min of the exact torque). NaN for a joint
            whose exact torque is constant; see ``rms`` there.
        robot: The arm, for tables and plots.
    """

    joints: tuple[str, ...]
    t: Floats
    exact: Floats
    torques: dict[str, Floats]
    rms: dict[str, Floats]
    relative_rms_percent: dict[str, Floats]
    _: KW_ONLY
    robot: Robot | None = None


def rms(error: Floats) -> Floats:
    """Root mean square over the samples."""
    result: Floats = np.sqrt(np.einsum("i...,i...->...", error, error) / max(len(error), 1))
    return result


def percent_of_range(size: Floats, signal: Floats) -> Floats:
    """100 size / (max - min) per joint; NaN where the signal is constant to rounding."""
    low, high = signal.min(axis=0), signal.max(axis=0)
    rounding = 1e-13 * max(abs(low).max(), abs(high).max())
    result: Floats = 100 * size / np.where(high - low > rounding, high - low, np.nan)
    return result


def compare(
    robot: Robot,
    move: Trajectory,
    *,
    schemes: Sequence[str] | None = None,
    comm: Comm | None = None,
    block: int = 1,
    bus: Bus | str | None = None,
    predictor: Predictor | None = None,
) -> Comparison:
    """Run schemes along a move and measure them against exact Newton-Euler.

    ``schemes`` defaults to the thesis's approximate ones. The other arguments are those of
    `torques`; the exact torques are computed without the bus and the predictor.
    """
    with mpi.together(mpi.shared(comm)) as settings:
        hardware = Hardware.of(bus)
        default = ["pafp1"] if predictor else thesis_rivals(not hardware.ideal)
        chosen = [
            find_scheme(s).name for s in _checks.names(default if schemes is None else schemes)
        ]
        if not chosen:
            raise InputError("schemes is empty; name at least one, or pass None for all.")
        settings += [
            {"robot": robot, "move": move, "schemes": chosen},
            {"bus": hardware.argument, "predictor": predictor},
        ]
    exact = torques(robot, move, scheme="exact", comm=comm, block=block)
    found = {
        name: torques(
            robot, move, scheme=name, comm=comm, block=block, bus=bus, predictor=predictor
        )
        for name in chosen
    }
    errors = {name: rms(tau - exact) for name, tau in found.items()}
    relative = {name: percent_of_range(error, exact) for name, error in errors.items()}
    return Comparison(robot.joint_names, move.t, exact, found, errors, relative, robot=robot)
