from typing import Annotated

from typer import Option

import pafp
from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.inputs import BusOptions, GainOptions, MoveArg, MoveOptions, RobotArg, RobotOptions
from pafp.control.simulation import DEFAULT_SUBSTEPS
from pafp.pipeline.mpi import is_root
from pafp.report.summaries import run_json, run_table
from pafp.report.table import print_table


def simulate(
    robot: RobotArg,
    trajectory: MoveArg,
    gains: GainOptions,
    bus_options: BusOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    scheme: opt.Scheme = "pafp1",
    integrator: Annotated[str, Option(metavar="NAME", help="rk4 or thesis.")] = "rk4",
    substeps: Annotated[int, Option(metavar="N", help="RK4 steps per sample.")] = DEFAULT_SUBSTEPS,
    ranks: opt.Ranks = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Track a move in closed loop with a scheme."""
    comm = job.communicator(ranks)
    arm = robot_options.load(robot)
    run = pafp.simulate(
        arm,
        move_options.load(trajectory, arm),
        scheme=scheme,
        **gains.load(),
        integrator=integrator,
        substeps=substeps,
        comm=comm,
        bus=bus_options.load(),
    )
    if not is_root(comm):
        return
    if plot is not None:
        from pafp.report import figures, plots

        figures.save_figure(plots.plot_tracking(arm, run, scheme), plot)
    if as_json:
        opt.print_json({"scheme": scheme} | run_json(run))
    else:
        print_table(run_table(arm, run, scheme))
