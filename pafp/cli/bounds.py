from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from pafp._checks import given
from pafp.cli import options as opt
from pafp.cli.move_options import MoveOptions
from pafp.cli.progress import counting
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.limits import higher_limits, rate_limits


def bounds(
    robot: RobotArg,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    trajectory: Annotated[
        str | None,
        Argument(
            metavar="[TRAJECTORY]",
            help="Bound the efforts along this move, instead of over ranges.",
        ),
    ] = None,
    lower: Annotated[
        str | None,
        Option(
            metavar="Q,...", help="The lowest positions, in rad or m; default: the joints' limits."
        ),
    ] = None,
    upper: Annotated[
        str | None,
        Option(
            metavar="Q,...", help="The highest positions, in rad or m; default: the joints' limits."
        ),
    ] = None,
    speed: Annotated[
        str | None, Option(metavar="V,...|limit", help="The greatest speed, either way; default 0.")
    ] = None,
    acceleration: Annotated[
        str | None,
        Option(metavar="A,...|limit", help="The greatest acceleration, either way; default 0."),
    ] = None,
    tolerance: Annotated[
        float,
        Option(
            metavar="SHARE", help="The share of each effort limit by which a bound may be too high."
        ),
    ] = 0.01,
    boxes: Annotated[
        int, Option(metavar="N", help="The most boxes to search for each joint.")
    ] = 1_000_000,
    as_json: opt.Json = False,
) -> None:
    """Prove the most effort that each joint can need."""
    from pafp.planning.bounds import effort_bounds
    from pafp.report.bounds import bounds_json, bounds_tables

    arm, ranges = robot_options.load(robot), dict[str, Any]()
    if trajectory is not None:
        for name in given(lower=lower, upper=upper, speed=speed, acceleration=acceleration):
            raise InputError(f"--{name} is for ranges, not for a TRAJECTORY.")
        ranges["q"] = move_options.load(trajectory, arm)
    elif move_options != MoveOptions():
        raise InputError("the options for a move need a TRAJECTORY.")
    if (lower is None) != (upper is None):
        raise InputError("give --lower and --upper together.")
    if lower is not None and upper is not None:
        ranges["q"] = opt.numbers("--lower", lower), opt.numbers("--upper", upper)
    if speed is not None:
        ranges["qd"] = _most(arm, "--speed", speed, "velocity")
    if acceleration is not None:
        ranges["qdd"] = _most(arm, "--acceleration", acceleration, "acceleration")
    with counting("percent", every=5) as progress:
        found = effort_bounds(arm, **ranges, tolerance=tolerance, boxes=boxes, progress=progress)
    opt.print_result(as_json, bounds_json(found), *bounds_tables(found))


def _most(robot: Robot, option: str, text: str, kind: str) -> Any:
    if text != "limit":
        return opt.numbers(option, text)
    # A bound must cover the harder of speeding up and braking.
    limits = rate_limits(robot)[0] if kind == "velocity" else np.max(higher_limits(robot)[:2], 0)
    for j in np.flatnonzero(np.isinf(limits)):
        raise InputError(
            f"joint {robot.joint_names[j]!r} has no {kind} limit; give {option} a number."
        )
    return limits
