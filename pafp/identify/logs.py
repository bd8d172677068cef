"""Logs of positions and efforts, from the joints or from the motors."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, no_effect
from pafp.files.text import FilePath
from pafp.model.coupling import transmission
from pafp.model.robot import Robot, check_robot
from pafp.motion.columns import OTHER, Headings, Signal, position_signals
from pafp.motion.logs.check import check_log
from pafp.motion.logs.clock import onto_even_grid
from pafp.motion.logs.plausibility import check_units, suspect_degrees
from pafp.motion.logs.samples import Samples
from pafp.motion.logs.tables import Selection, read_samples
from pafp.motion.resampling import interpolate_linearly

_EFFORTS = {"": 1.0, "nm": 1.0, "n": 1.0, "mnm": 1e-3, "ncm": 1e-2, "knm": 1e3, "kn": 1e3}
_POSES_APART = 0.4  # s
_CURRENTS = {"": 1.0, "a": 1.0, "ma": 1e-3}


@dataclass(frozen=True, eq=False, init=False)
class Log:
    """Evenly spaced measurements on the joint side, shape ``(samples, n)``.

    Attributes:
        coupling: Row i says how far motor i turns with each joint, over how far with its own.
            It is the identity unless drives are coupled, as in many wrists. A fit takes the
            identity to mean the robot's own coupling.
    """

    dt: float
    q: Floats
    tau: Floats
    coupling: Floats

    def __init__(
        self, dt: float, q: ArrayLike, tau: ArrayLike, *, coupling: ArrayLike | None = None
    ) -> None:
        positions = _checks.finite("q", q)
        if positions.ndim != 2 or not positions.size:
            raise InputError(f"q has shape {positions.shape}; expected (samples, joints).")
        n = positions.shape[1]
        object.__setattr__(self, "dt", _checks.positive("dt", dt))
        object.__setattr__(self, "q", positions)
        object.__setattr__(self, "tau", _checks.finite("tau", tau, positions.shape))
        given = np.eye(n) if coupling is None else _gear_matrix(coupling, n)
        object.__setattr__(self, "coupling", given / np.diag(given)[:, None])


def load_log(
    path: FilePath,
    robot: Robot,
    *,
    efforts: FilePath | None = None,
    dt: float | None = None,
    gear: ArrayLike | None = None,
    offset: ArrayLike = 0.0,
    torque_constant: ArrayLike | None = None,
    degrees: bool = False,
    columns: str | Mapping[str, str] | None = None,
    topic: str | None = None,
    no_repair: str | Sequence[str] | None = None,
) -> Log:
    """Read positions with efforts (``tau_NAME``) or motor currents (``i_NAME``) from a log.

    Args:
        efforts: A second file that holds those. There the joints' bare names will do.
        dt: The sample period of a file without a time column.
        gear: Says that the log is from the motors: their ratios, or the matrix G in
            motor angles = G (q - offset). Ratios alone go with the robot's own coupling.
        offset: Added to the joint positions, SI.
        torque_constant: For currents, if the robot has no motors. Without ``gear``, currents go
            through the robot's own gear ratios. Where a joint has no current, it multiplies the
            logged effort, and so mends amperes under that name, or a sign.
        columns, topic, no_repair: As for ``load_trajectory``.
    """
    selection = Selection(columns, topic, dt, efforts is not None, no_repair)
    return read_log(path, robot, efforts, selection, gear, offset, torque_constant, degrees)[0]


def read_log(
    path: FilePath,
    robot: Robot,
    efforts: FilePath | None,
    selection: Selection,
    gear: ArrayLike | None = None,
    offset: ArrayLike = 0.0,
    torque_constant: ArrayLike | None = None,
    degrees: bool = False,
    poses: bool = False,
) -> tuple[Log, bool]:
    """With `poses`, rows without times or far apart in time stay as they are; then it says True."""
    dt, selection, listed = selection.dt, replace(selection, dt=None), list[bool]()
    check_robot(robot)
    n, first = robot.n_joints, Path(path)
    matrix, coupling = np.eye(n), transmission(robot)
    if gear is not None:
        given = _gear_matrix(gear, n)
        matrix = coupling = given if np.shape(gear) == (n, n) else given @ coupling
    currents = np.zeros(n, bool)
    geared = gear is not None

    def positions(headings: Headings) -> list[Signal]:
        # A motor turns even where its joint slides.
        return position_signals(headings, robot, degrees, all_turn=geared)

    def loads(headings: Headings) -> list[Signal]:
        apart = efforts is not None
        signals, currents[:] = _effort_signals(robot, apart, geared, torque_constant, headings)
        return signals

    def read(file: Path, pick: Callable[[Headings], list[Signal]]) -> Samples:
        log = read_samples(file, robot, pick, selection)
        spacing = np.median(np.diff(log.t)) if log.timed and len(log.t) > 1 else dt or np.inf
        listed[:] = listed or [poses and spacing > _POSES_APART]
        if listed[0]:
            for signal, values in log.values.items():
                for k in np.flatnonzero(np.isnan(values))[:1]:
                    raise log.no_value(signal, k)
            if not geared:
                check_units(log, robot)
            return replace(log, timed=False)
        if log.timed and dt is not None and abs(dt / spacing - 1) > 0.01:
            no_effect(f"as {file} has its own times", dt=dt)
        if not log.timed:
            if dt is None and efforts is None:
                raise InputError(f"{path}: no time column; give the sample period with --dt (dt=).")
            log.t = log.t * (1.0 if dt is None else _checks.positive("dt", dt))
        # Rows that are paired by their number must all stay.
        paired = efforts is not None and not log.timed
        check_log(log, robot, gear=np.diag(matrix) if geared else None, keep_rows=paired)
        return log

    log = read(first, positions if efforts is not None else lambda h: positions(h) + loads(h))
    t, table, origin = log.t if log.timed else None, log.table(), log.origin
    if efforts is not None:
        second = read(Path(efforts), loads)
        other = second.table()
        if t is not None and second.timed:
            other_t = second.t + (second.origin - origin)
            if not (inside := (other_t[0] <= t) & (t <= other_t[-1])).any():
                raise InputError(f"{efforts}: its times do not overlap those of {path}.")
            t, table = t[inside], table[inside]
            other = interpolate_linearly(other_t, other, t)
        elif second.timed:
            t, origin = second.t, second.origin
        if len(other) != len(table):
            raise InputError(f"{efforts}: {len(other)} rows, but {path} has {len(table)}.")
        table = np.hstack([table, other])
    if t is None and dt is None and not listed[0]:
        raise InputError(f"{path}: no time column; give the sample period with --dt (dt=).")
    if len(table) < 2:
        raise InputError(f"{path}: a log needs more than one row.")
    if t is not None:
        t, (table,) = onto_even_grid(t, [table], first, origin)
        dt = float(t[-1]) / (len(t) - 1)
    q = table[:, :n] @ np.linalg.inv(matrix).T + _checks.per_joint("offset", offset, n)
    if geared:
        suspect_degrees(robot, enumerate(q.T), first)
    # A current is its drive's, which may also turn other joints.
    to_joints = np.where(currents[:, None], coupling, matrix)
    return Log(dt or 1.0, q, table[:, n:] @ to_joints, coupling=coupling), listed[0]


def _effort_signals(
    robot: Robot, own_file: bool, geared: bool, constants: ArrayLike | None, headings: Headings
) -> tuple[list[Signal], list[bool]]:
    """The columns, and whether each is a current."""
    joints, wanted, currents = robot.joints, [], []
    given: Sequence[float] = [k.drive.motor.torque_constant if k.drive.motor else 0 for k in joints]
    if constants is not None:
        given = _checks.per_joint("torque_constant", constants, len(joints)).tolist()
        if not all(given):
            raise InputError("a torque constant must not be 0")
    columns = zip(headings.per_joint("tau", joints), headings.per_joint("i", joints), strict=True)
    for j, (effort, current) in enumerate(columns):
        link, constant = joints[j], given[j]
        bare = headings.find(link.joint) if own_file else None
        first, second = (effort, current) if constants is None else (current, effort)
        if (column := first or second or bare) is None:
            raise InputError(
                f"no effort column for joint {link.joint!r}. Expected 'tau_{link.joint}' or "
                f"'i_{link.joint}', or a second file after --efforts"
            )
        unit = re.sub(r"[\s.*\u00b7-]", "", column.unit.casefold())
        amperes = (
            column is current or unit in ("a", "ma") or (column is bare and constants is not None)
        )
        if unit not in (units := _CURRENTS if amperes else _EFFORTS):
            raise InputError(f"column {column.heading!r} has an unknown unit; use N m, N or A")
        if amperes and not constant:
            raise InputError(
                f"column {column.heading!r} is a current, so it needs --torque-constant"
            )
        factor = constant * (1.0 if geared else link.drive.gear_ratio)
        if not amperes:
            factor = 1.0 if constants is None else constant
        wanted.append(Signal(column, units[unit] * factor, OTHER, j))
        currents.append(amperes)
    return wanted, currents


def _gear_matrix(gear: ArrayLike, n: int) -> Floats:
    given = _checks.finite("gear", gear)
    matrix = given if given.shape == (n, n) else np.diag(_checks.per_joint("gear", given, n))
    if not np.diag(matrix).all() or np.linalg.cond(matrix / np.diag(matrix)[:, None]) > 1e9:
        raise InputError("gear must have no ratio of 0, and as a matrix it must be invertible.")
    return matrix
