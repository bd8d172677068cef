from typing import Annotated

from typer import Option

import pafp
from pafp.cli import options as opt
from pafp.cli.inputs import BusOptions, GainOptions, MoveArg, MoveOptions, RobotArg, RobotOptions
from pafp.report.summaries import json_number
from pafp.report.table import print_table


def design(
    robot: RobotArg,
    trajectory: MoveArg,
    bus_options: BusOptions,
    gains: GainOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    budget: Annotated[float, Option(metavar="PERCENT", help="The RMS torque error allowed.")] = 1.0,
    tracking_budget: Annotated[
        float | None, Option(metavar="PERCENT", help="The RMS tracking error allowed.")
    ] = None,
    schemes: opt.Schemes = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Recommend a scheme and a rate for an arm and a bus."""
    from pafp.report import figures
    from pafp.report.design import design_table, plot_design

    arm = robot_options.load(robot)
    move = move_options.load(trajectory, arm)
    found = pafp.design(
        arm,
        move,
        bus=bus_options.load_bus(),
        budget=budget,
        tracking_budget=tracking_budget,
        schemes=schemes,
        **gains.load_gains(),
    )
    if plot is not None:
        figures.save_figure(plot_design(found, budget), plot)
    if as_json:
        rows = [
            {k: json_number(v) if isinstance(v, float) else v for k, v in vars(c).items()}
            for c in found.candidates
        ]
        opt.print_json(
            {"recommended": found.recommended and found.recommended.scheme, "candidates": rows}
        )
    else:
        print_table(design_table(arm.name, found))
