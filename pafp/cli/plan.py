from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.outputs import WritesFolder
from pafp.cli.progress import counting, now_and_then
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import located
from pafp.files.text import make_folder, writing
from pafp.motion.files import write_move_csv
from pafp.motion.trajectory import DEFAULT_DT, sample_times
from pafp.pipeline import mpi
from pafp.planning import grasp, planner
from pafp.planning.sharing import share_load
from pafp.planning.sizing import actuator_sizing
from pafp.planning.task import Task
from pafp.report.summaries import json_numbers
from pafp.report.table import print_table

Period = Annotated[float, Option(metavar="SECONDS", help="The sample period.")]


def energy(
    robot: RobotArg,
    robot_options: RobotOptions,
    start: Annotated[str, Option(metavar="Q,...", help="Joint positions, rad or m.")],
    goal: Annotated[str, Option(metavar="Q,...", help="The same at the end.")],
    duration: Annotated[
        float | None, Option(metavar="SECONDS", help="Fix it; else it is free.")
    ] = None,
    deadline: Annotated[
        float, Option(metavar="SECONDS", help="The longest free duration.")
    ] = Task.deadline,
    objective: Annotated[str, Option(metavar="NAME", help="energy or time.")] = "energy",
    method: Annotated[
        str | None, Option(metavar="NAME", help=f"{', '.join(planner.METHODS)}.")
    ] = None,
    spline: Annotated[str, Option(metavar="NAME", help="c2, c1 or quartic.")] = "c2",
    knots: Annotated[int | None, Option(metavar="N", help="Of the spline, with its ends.")] = None,
    passes: Annotated[int, Option(metavar="N", help="The most, of dynamic programming.")] = 40,
    timing: Annotated[
        str, Option(metavar="NAME", help="In phase space: stretch or hold.")
    ] = "stretch",
    seed: Annotated[int, Option(metavar="N", help="For annealing and evolution.")] = 0,
    dt: Period = DEFAULT_DT,
    ranks: opt.Ranks = None,
    output: opt.MoveFile = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Plan the move of least energy, or time, between two postures."""
    comm = job.communicator(ranks)
    arm = robot_options.load(robot)
    ends = opt.numbers("--start", start, arm.n_joints), opt.numbers("--goal", goal, arm.n_joints)
    sample_times(duration or deadline, dt, arm.n_joints)  # a bad --dt fails before the search
    task = Task(arm, *ends, duration=duration, deadline=deadline, objective=objective)
    unit, tell = "s" if objective == "time" else "J", now_and_then(1.0)
    settings: dict[str, Any] = {
        "method": method,
        "spline": spline,
        "knots": knots,
        "passes": passes,
    }
    settings["progress"] = lambda stage, cost: tell(f"{stage}: {cost:.5g} {unit}")
    plan = planner.plan_move(task, timing=timing, seed=seed, comm=comm, **settings)
    if not mpi.is_root(comm):
        return
    from pafp.report import planning

    move = plan.law.sample(dt)
    if output is not None:
        opt.write_move(arm, move, output)
    opt.save_plot(plot, planning.plot_plan, arm, plan, move, unit)
    if as_json:
        figures_of = ("energy", "quintic_energy", "evaluations")
        document = {"joints": arm.joint_names, "duration": plan.law.duration}
        document |= {name: getattr(plan, name) for name in figures_of}
        opt.print_json(document | {"history": json_numbers(plan.history)})
    elif str(output) != "-":
        print_table(planning.plan_table(arm, plan, move))


def share(
    task: Annotated[Path, Argument(metavar="TASK.toml", help="An object, its path and the arms.")],
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(grasp.METHODS)}.")] = "general",
    dt: Period = DEFAULT_DT,
    no_friction: opt.NoFriction = False,
    out: Annotated[
        Path | None,
        Option(
            "-o",
            "--output",
            "--out",
            metavar="DIR",
            help="Write each arm's move and efforts as CSV.",
        ),
        WritesFolder(("arm1.csv", "arm2.csv")),
    ] = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Share one object's load between the arms that carry it."""
    from pafp.planning.share_file import read_share_file
    from pafp.report import planning

    arguments = read_share_file(task, no_friction)
    with counting("samples") as progress, located(task):
        result = share_load(**arguments, method=method, dt=dt, progress=progress)
    for i, robot in enumerate(result.robots if out else ()):
        with writing(make_folder(out or "") / f"arm{i + 1}.csv") as stream:
            write_move_csv(stream, robot, result.moves[i], result.tau[i])
    opt.save_plot(plot, result.plot)
    if as_json:
        arms = [
            {"joints": robot.joint_names, "peak": json_numbers(abs(tau).max(axis=0))}
            for robot, tau in zip(result.robots, result.tau, strict=True)
        ]
        opt.print_json(
            {"mean_effort": result.mean_effort, "residual": result.residual, "arms": arms}
        )
    else:
        print_table(planning.share_table(result, method))


def size(
    robot: RobotArg,
    trajectory: MoveArg,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    as_json: opt.Json = False,
) -> None:
    """Set a move's speeds and efforts against the drives' limits."""
    from pafp.report import planning

    arm = robot_options.load(robot)
    sizing = actuator_sizing(arm, move_options.load(trajectory, arm))
    if as_json:
        figures = {name: json_numbers(values) for name, values in vars(sizing).items()}
        opt.print_json({"joints": arm.joint_names, "fits": sizing.fits} | figures)
    else:
        print_table(planning.sizing_table(arm, sizing))
