from dataclasses import replace
from typing import Annotated

from typer import Option

import pafp
from pafp.cli import options as opt
from pafp.cli.control_options import BusOptions, FeedbackOptions
from pafp.cli.loop import PlantOption, load_plant
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import no_effect
from pafp.report.stability import plot_margins, stability_table
from pafp.report.summaries import delay_json

_USUAL = ("exact", "pafp1", "pafp2", "case3", "binder", "predictive", "feedforward")


def stability(
    robot: RobotArg,
    trajectory: MoveArg,
    feedback: FeedbackOptions,
    bus_options: BusOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    schemes: opt.Schemes = None,
    periods: Annotated[
        str | None, Option(metavar="SECONDS,...", help="Map these sample periods.")
    ] = None,
    plant: PlantOption = None,
    lead: opt.Lead = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Find the gains and sample periods that stay stable."""
    arm = robot_options.load(robot)
    if periods is not None:
        no_effect("beside --periods", dt=move_options.dt)
    steps = [move_options.dt] if periods is None else sorted(opt.numbers("--periods", periods))
    moves = [replace(move_options, dt=dt).load(trajectory, arm) for dt in steps]
    settings = feedback.load_feedback() | opt.lead_option(lead)
    bus = bus_options.given_bus()
    settings["plant"] = load_plant(plant or "", robot_options.no_friction)
    found = {
        name: [
            pafp.stability(arm, move, **feedback.load_law(name, bus), **settings) for move in moves
        ]
        for name in schemes or (_USUAL if feedback.kd is None else ["hosted"])
    }
    dts = [move.dt for move in moves]
    margins = {name: [s.gain_margin for s in row] for name, row in found.items()}
    radii = {name: [float(s.radius.max()) for s in row] for name, row in found.items()}
    opt.save_plot(plot, plot_margins, dts, margins)
    delays = {name: [delay_json(s.delay) for s in row] for name, row in found.items()}
    lost = {name: [s.lost or None for s in row] for name, row in found.items()}
    document = {"dt": dts, "gain_margin": margins, "radius": radii, "delay": delays, "lost": lost}
    table = stability_table(arm.name, (s for row in found.values() for s in row))
    opt.print_result(as_json, document, table)
