from dataclasses import replace

import pafp
from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.loop import LoopOptions
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.pipeline.mpi import is_root
from pafp.report.summaries import run_json, run_table
from pafp.report.table import print_table


def simulate(
    robot: RobotArg,
    trajectory: MoveArg,
    loop_options: LoopOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    lead: opt.Lead = None,
    ranks: opt.Ranks = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
    animate: opt.Animate = None,
) -> None:
    """Track a move in closed loop."""
    comm = job.communicator(ranks)
    arm = robot_options.load(robot)
    loop = loop_options.load(robot_options.no_friction) | opt.lead_option(lead)
    run = pafp.simulate(arm, move_options.load(trajectory, arm), comm=comm, **loop)
    scheme = getattr(loop["controller"], "scheme", None)
    name = scheme or loop_options.name
    if not is_root(comm):
        return
    opt.save_plot(plot, replace(run, label=name).plot)
    if animate is not None:
        pafp.animate(arm, run, title=f"{arm.name} with {name}").save(animate)
    if as_json:
        opt.print_json({"controller": loop_options.name, "scheme": scheme} | run_json(run))
    else:
        print_table(run_table(arm, run, name))
