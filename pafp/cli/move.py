import pafp
from pafp.cli import options as opt
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.robot_options import RobotArg, RobotOptions


def move(
    robot: RobotArg,
    trajectory: MoveArg,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    output: opt.MoveOutput = None,
    plot: opt.Plot = None,
    animate: opt.Animate = None,
) -> None:
    """Sample waypoints, a GAL program or any other move as CSV."""
    arm = robot_options.load(robot)
    samples = move_options.load(trajectory, arm)
    opt.save_plot(plot, samples.plot, arm)
    if animate is not None:
        pafp.animate(arm, samples).save(animate)
    opt.write_move(arm, samples, output)
