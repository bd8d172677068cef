import pafp
from pafp._checks import given
from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.control_options import BusOptions
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import no_effect
from pafp.pipeline.mpi import is_root
from pafp.report.summaries import comparison_json, comparison_table


def compare(
    robot: RobotArg,
    trajectory: MoveArg,
    bus_options: BusOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    schemes: opt.Schemes = None,
    ranks: opt.Ranks = None,
    block: opt.Block = 1,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Measure each scheme's torque error along a move."""
    comm = job.communicator(ranks)
    if comm is None:
        no_effect("on one process", **given(block=block))
    arm = robot_options.load(robot)
    move = move_options.load(trajectory, arm)
    result = pafp.compare(
        arm, move, schemes=schemes or None, comm=comm, bus=bus_options.load_bus(), block=block
    )
    if is_root(comm):
        opt.save_plot(plot, result.plot)
        opt.print_result(as_json, comparison_json(result), comparison_table(arm, result))
