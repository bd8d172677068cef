"""Find a move by its built-in name or its file."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, located, no_effect
from pafp.files.text import FilePath, find_file
from pafp.model.robot import Robot, check_robot
from pafp.motion import mun
from pafp.motion.fastest import fastest_move
from pafp.motion.files import read_move
from pafp.motion.gal import load_program
from pafp.motion.law import Law
from pafp.motion.limits import doubt_rates, fastest_duration
from pafp.motion.logs.plausibility import doubt_move
from pafp.motion.logs.tables import Selection
from pafp.motion.resampling import retime
from pafp.motion.sweep import sweep
from pafp.motion.trajectory import DEFAULT_DT, Trajectory, sample_law

_THESIS_MOVES = {"mun1": mun.mun1, "mun2": mun.mun2}


def built_in_moves() -> list[str]:
    return [*_THESIS_MOVES, "sweep"]


def load_trajectory(
    source: FilePath,
    robot: Robot,
    *,
    duration: float | None = None,
    dt: float | None = None,
    degrees: bool = False,
    smooth: float | None = None,
    fastest: bool = False,
    optimal: bool = False,
    columns: str | Mapping[str, str] | None = None,
    topic: str | None = None,
    no_repair: str | Sequence[str] | None = None,
) -> Trajectory:
    """Load a built-in move, samples or a log, waypoints (.toml) or a GAL program (.gal).

    Args:
        source: ``mun1``, ``mun2``, ``sweep`` or a path.
        robot: The arm whose joints the move is for.
        duration: Stretch the move to this many seconds. Built-in moves default to 2.
        dt: The sample period. Built-in moves default to 5 ms, as do waypoints and
            programs; samples keep their own, and need it if they have no times.
        degrees: Angles in a file are degrees unless their heading has a unit.
        smooth: Low-pass a file's samples at this many Hz before deriving rates.
        fastest: Scale time evenly, to the shortest duration within the robot's limits.
        optimal: Keep only the path, and time it as `pafp.motion.fastest_move` does.
        columns: Where a log keeps what, as ``{"t": "Zeit [ms]", "q": "Achse *"}`` or
            ``"t=Zeit [ms],q=Achse *"``; ``*`` stands for a joint's name or number.
        topic: Which of a log's several topics or episodes to read.
        no_repair: Repairs of a log to switch off: "stamps", "repeats", "gaps", "dropouts",
            "spikes", "wraps", "rates", "units", or "all".
    """
    check_robot(robot)
    if fastest and duration is not None:
        raise InputError("give either a duration or fastest, not both.")
    if optimal and (fastest or duration is not None):
        raise InputError(
            f"give either {'fastest' if fastest else 'a duration'} or optimal, not both."
        )
    period = DEFAULT_DT if dt is None else dt
    designed = source in built_in_moves() or str(source).lower().endswith((".toml", ".gal"))
    if designed and (columns or topic):
        raise InputError(f"{source} is not a log, so it has no columns or topic to choose.")
    if designed:
        no_effect(f"as {source} is not a log", smooth=smooth, no_repair=no_repair)
    if source in built_in_moves():
        no_effect(f"as {source} is built in", degrees=degrees)
        span = _checks.positive("duration", 2.0 if duration is None else duration)
        shape = _built_in(str(source), robot, span)
        if optimal:
            return fastest_move(robot, sample_law(shape, span, span / 400), period)
        if fastest:
            duration = fastest_duration(robot, sample_law(shape, span, span / 4000))
        return sample_law(shape, span, period, duration)
    path = find_file("trajectory", source, built_in_moves())
    if not designed:
        move = read_move(
            path, robot, degrees, smooth, Selection(columns, topic, dt, no_repair=no_repair)
        )
        if optimal:
            doubt_move(robot, move, path)
            with located(path):
                return fastest_move(robot, move, (move.dt or period) if dt is None else dt)
        move = retime(move, fastest_duration(robot, move) if fastest else duration, dt)
        doubt_move(robot, move, path)
        return move
    law, asks = _designed(path, robot, period, degrees)
    if fastest or optimal or duration is not None:
        asks = None  # the caller overrules the file
    if optimal or asks == "optimal":
        with located(path):
            return fastest_move(robot, law, period)
    if fastest or asks == "fastest":
        with located(path):
            duration = fastest_duration(robot, law)
    move = law.sample(period, duration=duration)
    doubt_rates(robot, move, path)
    return move


def _designed(path: Path, robot: Robot, dt: float, degrees: bool) -> tuple[Law, str | None]:
    if path.suffix.lower() == ".gal":
        return load_program(path, robot, dt=dt, degrees=degrees).law, None
    from pafp.motion.move_file import read_move_file  # Pydantic is slow to load

    return read_move_file(path, robot, degrees)


def _built_in(name: str, robot: Robot, duration: float) -> Callable[[Floats, int], Floats]:
    if name in _THESIS_MOVES and robot.n_joints != mun.POINTS.shape[1]:
        raise InputError(
            f"{name} is a move of 6 joints, but {robot.name!r} has {robot.n_joints}. "
            "The move 'sweep' suits any robot."
        )
    return _THESIS_MOVES[name](duration) if name in _THESIS_MOVES else sweep(robot, duration)
