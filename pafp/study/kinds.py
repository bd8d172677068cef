"""The kinds of study: which axes each takes, and what it computes for a case."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from pafp._checks import Floats
from pafp.control.simulation import simulate
from pafp.model.load import load_robot
from pafp.model.robot import Robot
from pafp.motion.load import load_trajectory
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.comparison import compare
from pafp.pipeline.mpi import Comm

Case = Mapping[str, Any]  # a value for every axis of the kind


@dataclass(frozen=True)
class Kind:
    axes: tuple[str, ...]
    evaluate: Callable[[Case, "Comm | None"], dict[str, Floats]]


def robot_and_move(case: Case) -> tuple[Robot, Trajectory]:
    robot = load_robot(case["robot"])
    if case["gravity"] is not None:
        robot = robot.with_gravity(case["gravity"])
    return robot, load_trajectory(
        case["trajectory"], robot, duration=case["duration"], dt=case["dt"]
    )


def _torque_error(case: Case, comm: "Comm | None") -> dict[str, Floats]:
    result = compare(*robot_and_move(case), schemes=[case["scheme"]], comm=comm)
    return {"relative_rms_percent": result.relative_rms_percent[case["scheme"]]}


def _tracking(case: Case, comm: "Comm | None") -> dict[str, Floats]:
    kp, kv = case["gains"]
    run = simulate(
        *robot_and_move(case),
        scheme=case["scheme"],
        kp=kp,
        kv=kv,
        integrator=case["integrator"],
        comm=comm,
    )
    return {"relative_rms_percent": run.relative_rms_percent}


_MOVE = ("robot", "gravity", "trajectory", "duration", "dt", "scheme")
KINDS = {
    "torque-error": Kind(_MOVE, _torque_error),
    "tracking": Kind((*_MOVE, "gains", "integrator"), _tracking),
}
