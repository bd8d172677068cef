from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pafp
from pafp._kernels import AVAILABLE
from pafp.cli import options as opt
from pafp.cli.outputs import Writes
from pafp.cli.robot_options import RobotOptions
from pafp.dynamics.export import export_dynamics
from pafp.errors import InputError, no_effect
from pafp.model.drive_kinds import built_in_drives
from pafp.model.load import built_in_robots
from pafp.motion.load import built_in_moves
from pafp.pipeline import mpi
from pafp.report.summaries import robot_json, robot_table
from pafp.report.table import print_table


def info(
    robot_options: RobotOptions,
    robot: Annotated[str | None, Argument(metavar="[ROBOT]", help="A robot to describe.")] = None,
    output: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            metavar="FILE",
            help="Save it as .toml or .urdf, or its equations as .py or .c.",
        ),
        Writes((".toml", ".urdf", ".py", ".c")),
    ] = None,
    as_json: opt.Json = False,
) -> None:
    """Describe a robot, or this installation."""
    if robot is not None:
        arm = robot_options.load(robot)
        if output is not None:
            as_code = output.suffix.lower() in (".py", ".c")
            (export_dynamics if as_code else pafp.save_robot)(arm, output)
        if as_json:
            opt.print_json(robot_json(arm))
        else:
            print_table(robot_table(arm))
        return
    if output is not None:
        raise InputError("-o saves a robot, so name one.")
    no_effect("without a robot", **vars(robot_options))
    facts = {
        "version": pafp.__version__,
        "simd": pafp.SIMD,
        "simd_available": list(AVAILABLE),
        "mpi": mpi.library_name(),
        "robots": built_in_robots(),
        "trajectories": built_in_moves(),
        "drives": built_in_drives(),
        "schemes": list(pafp.SCHEMES),
    }
    if as_json:
        opt.print_json(facts)
        return
    for name, value in (facts | {"mpi": facts["mpi"] or f"none. {mpi.HOW_TO_GET_MPI}"}).items():
        print(f"{name:15} {', '.join(value) if isinstance(value, list) else value}")
