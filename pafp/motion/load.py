"""Find a move by its built-in name or its file."""

from pafp import _checks
from pafp._files import FilePath, find_file
from pafp.errors import InputError
from pafp.model.robot import Robot, check_robot
from pafp.motion import mun
from pafp.motion.files import read_move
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
) -> Trajectory:
    """Load a built-in move, or a CSV or .npz file.

    Args:
        source: ``mun1``, ``mun2``, ``sweep`` or a path.
        robot: The arm whose joints the move is for.
        duration: Stretch the move to this many seconds. Built-in moves default to 2.
        dt: The sample period. Built-in moves default to 5 ms, files to their own.
        degrees: Angles in a file are degrees unless their heading has a unit.
        smooth: Low-pass a file's samples at this many Hz before deriving rates.
    """
    check_robot(robot)
    if source in built_in_moves():
        return _built_in(str(source), robot, duration, dt)
    path = find_file("trajectory", source, built_in_moves())
    return retime(read_move(path, robot, degrees, smooth), duration, dt)


def _built_in(name: str, robot: Robot, duration: float | None, dt: float | None) -> Trajectory:
    duration = _checks.positive("duration", 2.0 if duration is None else duration)
    if name in _THESIS_MOVES and robot.n_joints != mun.POINTS.shape[1]:
        raise InputError(
            f"{name} is a move of 6 joints, but {robot.name!r} has {robot.n_joints}. "
            "The move 'sweep' suits any robot."
        )
    law = _THESIS_MOVES[name](duration) if name in _THESIS_MOVES else sweep(robot, duration)
    return sample_law(law, duration, DEFAULT_DT if dt is None else dt)
