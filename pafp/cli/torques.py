import pafp
from pafp._checks import given
from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.control_options import BusOptions
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import no_effect
from pafp.pipeline.mpi import is_root


def torques(
    robot: RobotArg,
    trajectory: MoveArg,
    bus_options: BusOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    scheme: opt.Scheme = "pafp1",
    ranks: opt.Ranks = None,
    block: opt.Block = 1,
    output: opt.Output = None,
    plot: opt.Plot = None,
) -> None:
    """Write a scheme's torques along a move as CSV."""
    comm = job.communicator(ranks)
    if comm is None:
        no_effect("on one process", **given(block=block))
    arm = robot_options.load(robot)
    move = move_options.load(trajectory, arm)
    tau = pafp.torques(arm, move, scheme=scheme, comm=comm, bus=bus_options.load_bus(), block=block)
    if not is_root(comm):
        return
    if plot is not None:
        from pafp.report import figures, plots

        figures.save_figure(plots.plot_torques(arm, move.t, {scheme: tau}), plot)
    opt.write_csv(output, arm, move.t, tau=tau)
