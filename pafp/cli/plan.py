from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pafp._checks import given
from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.options import Name, Seconds
from pafp.cli.outputs import WritesFolder
from pafp.cli.progress import counting, now_and_then
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import located, no_effect
from pafp.files.text import make_folder
from pafp.motion.trajectory import DEFAULT_DT, sample_times
from pafp.pipeline import mpi
from pafp.planning import grasp, planner
from pafp.planning.sharing import share_load
from pafp.planning.sizing import actuator_sizing
from pafp.planning.task import Task
from pafp.report.summaries import json_numbers
from pafp.report.table import print_table

_USERS = {  # the methods that each option bears on
    "passes": ("gradient", "combined", "mdp", "phase"),
    "timing": ("phase",),
    "seed": ("annealing", "evolution"),
}
Period = Annotated[float, Seconds(help="The sample period.")]


def energy(
    robot: RobotArg,
    robot_options: RobotOptions,
    start: Annotated[
        str, Option(metavar="Q,...", help="Joint positions at the start, in rad or m.")
    ],
    goal: Annotated[str, Option(metavar="Q,...", help="Joint positions at the end, in rad or m.")],
    duration: Annotated[
        float | None, Seconds(help="How long the move takes; default: the planner chooses.")
    ] = None,
    deadline: Annotated[float, Seconds(help="The longest free duration.")] = Task.deadline,
    objective: Annotated[str, Name(help="What to minimise: energy or time.")] = "energy",
    method: Annotated[str | None, Name(help=f"{', '.join(planner.METHODS)}.")] = None,
    spline: Annotated[str, Name(help="The kind of spline: c2, c1 or quartic.")] = "c2",
    knots: Annotated[
        int | None, Option(metavar="N", help="The spline's knots, counting both ends.")
    ] = None,
    passes: Annotated[
        int, Option(metavar="N", help="The most passes of dynamic programming.")
    ] = 40,
    timing: Annotated[
        str, Name(help="For --method phase: joints that finish early stretch or hold.")
    ] = "stretch",
    seed: Annotated[
        int, Option(metavar="N", help="The random seed, for annealing and evolution.")
    ] = 0,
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
    if duration is not None:
        no_effect("beside --duration", **given(deadline=deadline))
    chosen = given(passes=passes, timing=timing, seed=seed)
    used = method or ("slsqp" if objective == "time" else "gradient")
    no_effect(
        f"as the method is {used}", **{k: x for k, x in chosen.items() if used not in _USERS[k]}
    )
    task = Task(arm, *ends, duration=duration, deadline=deadline, objective=objective)
    unit, tell = "s" if objective == "time" else "J", now_and_then(1.0)
    settings: dict[str, Any] = {"spline": spline, "knots": knots, "passes": passes, "seed": seed}
    settings["progress"] = lambda stage, cost: tell(f"{stage}: {cost:.5g} {unit}")
    plan = planner.plan_move(task, method=method, timing=timing, comm=comm, **settings)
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
    method: Annotated[str, Name(help=f"{', '.join(grasp.METHODS)}.")] = "general",
    dt: Period = DEFAULT_DT,
    no_friction: opt.NoFriction = False,
    out: Annotated[
        Path | None,
        opt.OutFolder(help="Write each arm's move and efforts as CSV."),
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
    arms = []
    for i, (robot, move, tau) in enumerate(
        zip(result.robots, result.moves, result.tau, strict=True)
    ):
        arms.append({"joints": robot.joint_names, "peak": json_numbers(abs(tau).max(axis=0))})
        if out:
            opt.write_csv(make_folder(out) / f"arm{i + 1}.csv", robot, **vars(move), tau=tau)
    opt.save_plot(plot, result.plot)
    document = {"mean_effort": result.mean_effort, "residual": result.residual, "arms": arms}
    opt.print_result(as_json, document, planning.share_table(result))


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
    figures = {name: json_numbers(values) for name, values in vars(sizing).items()}
    document = {"joints": arm.joint_names, "fits": sizing.fits} | figures
    opt.print_result(as_json, document, planning.sizing_table(arm, sizing))
