"""Find a move by its built-in name or its file."""

from pafp import _checks
from pafp._files import FilePath
from pafp.errors import InputError, unknown
from pafp.model.robot import Robot, check_robot
from pafp.motion import mun
from pafp.motion.trajectory import DEFAULT_DT, Trajectory, sample_law

_THESIS_MOVES = {"mun1": mun.mun1, "mun2": mun.mun2}


def built_in_moves() -> list[str]:
    return list(_THESIS_MOVES)


def load_trajectory(
    source: FilePath, robot: Robot, *, duration: float | None = None, dt: float | None = None
) -> Trajectory:
    """Load a built-in move by name. It lasts 2 s at 5 ms unless told otherwise."""
    check_robot(robot)
    if source not in _THESIS_MOVES:
        raise unknown("trajectory", source, _THESIS_MOVES)
    if robot.n_joints != mun.POINTS.shape[1]:
        raise InputError(
            f"{source} is a move of 6 joints, but {robot.name!r} has {robot.n_joints}."
        )
    duration = _checks.positive("duration", 2.0 if duration is None else duration)
    return sample_law(
        _THESIS_MOVES[str(source)](duration), duration, DEFAULT_DT if dt is None else dt
    )
