"""Moves in files: read from any log, and written as CSV or .npz."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, listing, located, notice
from pafp.files.csv_writer import format_rows
from pafp.files.text import FilePath, writing
from pafp.model.robot import Robot
from pafp.motion import resampling
from pafp.motion.columns import Headings, Signal, joint_factor, position_signals
from pafp.motion.logs.check import check_log
from pafp.motion.logs.clock import onto_even_grid
from pafp.motion.logs.tables import Selection, read_samples
from pafp.motion.trajectory import Trajectory, check_move, check_size

_BLOCK = 4096


def _signals(headings: Headings, robot: Robot, degrees: bool, path: Path) -> list[Signal]:
    """Every joint's position, and then the rates that the file has."""
    positions = position_signals(headings, robot, degrees)
    rates, inherited = [], []
    for order, prefix in ((1, "qd"), (2, "qdd")):
        for j, column in enumerate(headings.per_joint(prefix, robot.joints)):
            if column is not None:
                own, position = joint_factor(column, robot.joints[j], order), positions[j]
                if own is None and position.column.unit and position.factor != 1:
                    inherited.append(column.heading)
                rates.append(Signal(column, own or position.factor, order, j, own is not None))
    if inherited:
        notice(f"{path}: taken in their positions' unit, having none: {listing(inherited)}.")
    return positions + rates


def _read_states(
    path: Path, robot: Robot, degrees: bool, selection: Selection, derives: bool
) -> tuple[Floats, list[Floats], Floats]:
    """Even times; q, qd and qdd; and which of their columns the file has."""
    log = read_samples(path, robot, lambda h: _signals(h, robot, degrees, path), selection)
    if not log.timed:
        raise InputError(
            f"{path}: no time column. Give the sample period with --dt (dt=), or name the "
            "column with --columns t=HEADING (columns=)."
        )
    check_log(log, robot, derives=derives)
    t, origin = log.t, log.origin
    states = [np.zeros((len(t), robot.n_joints)) for _ in range(3)]
    known = np.zeros((3, robot.n_joints))
    for start in range(0, len(t), _BLOCK):  # in blocks, as columns are far apart in memory
        rows = slice(start, start + _BLOCK)
        for signal, values in log.values.items():
            states[signal.order][rows, signal.joint] = values[rows]
            known[signal.order, signal.joint] = 1
    del log, values
    return *onto_even_grid(t, states, path, origin), known


def read_positions(
    path: Path, robot: Robot, dt: float, degrees: bool, selection: Selection | None = None
) -> Floats:
    """A file's positions alone, every `dt`."""
    t, (q, *_), _ = _read_states(path, robot, degrees, selection or Selection(), derives=False)
    check_size(t[-1] / dt, robot.n_joints)
    at = np.arange(int(t[-1] / dt + 0.5) + 1, dtype=np.float64) * dt
    return resampling.interpolate_linearly(t, q, at)


def read_move(
    path: Path, robot: Robot, degrees: bool, smooth: float | None, selection: Selection
) -> Trajectory:
    t, states, known = _read_states(path, robot, degrees, selection, derives=True)
    with located(path):
        if smooth is not None and len(t) > 1:
            states = [resampling.low_pass(x, t[1] - t[0], smooth) for x in states]
        if not known.all():
            resampling.fill_rates(t, states[0], states[1], states[2], known[1:])
            rates = zip(("speeds", "accelerations"), known[1:], strict=True)
            what = " and ".join(name for name, there in rates if not there.all())
            hint = "" if smooth else " For a noisy log, pass --smooth HZ (smooth=)."
            notice(f"{path}: derived the missing {what} with a spline.{hint}")
        return Trajectory(t, *map(_checks.frozen, states))


def write_signals(stream: BinaryIO, robot: Robot, t: Floats, **signals: Floats) -> None:
    """Write CSV at full precision, with a column for each signal and joint."""
    header = ["t", *(f"{prefix}_{name}" for prefix in signals for name in robot.joint_names)]
    stream.write(format_rows([header]).encode())
    for start in range(0, len(t), _BLOCK):
        rows = np.column_stack([x[start : start + _BLOCK] for x in (t, *signals.values())])
        stream.write("".join(",".join(map(repr, row)) + "\n" for row in rows.tolist()).encode())


def save_trajectory(robot: Robot, move: Trajectory, path: FilePath) -> None:
    """Write a move at full precision: as .npz if the name ends so, and otherwise as CSV."""
    check_move(robot, move)
    with writing(path) as stream:
        if Path(path).suffix.lower() == ".npz":
            np.savez(stream, version=1, joint_names=robot.joint_names, **vars(move))
        else:
            write_signals(stream, robot, **vars(move))
