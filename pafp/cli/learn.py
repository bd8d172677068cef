from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from pafp import _checks
from pafp._checks import Floats, given
from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.loop import LoopOptions
from pafp.cli.move_options import MoveArg, MoveOptions
from pafp.cli.options import Seconds
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.control.learning import DEFAULT_DWELL, Runner, learning_step, with_dwell
from pafp.control.teaching import learn_move, learn_program, simulated_arm, suitable_lead
from pafp.errors import InputError, no_effect
from pafp.model.robot import Robot
from pafp.motion.files import read_positions
from pafp.motion.gal import load_program
from pafp.motion.load import built_in_moves
from pafp.motion.logs.tables import Selection


def learn(
    robot: RobotArg,
    trajectory: MoveArg,
    loop_options: LoopOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    tolerance: Annotated[
        str, Option(metavar="E,...", help="The error at which to stop, in rad or m.")
    ] = "0.001",
    shorten: Annotated[
        bool, Option("--shorten", help="First shorten the move until it saturates.")
    ] = False,
    runs: Annotated[int, Option(metavar="N", help="The most runs to make.")] = 50,
    gain: Annotated[float, Option(metavar="L", help="The share of the error to correct.")] = 0.9,
    lead: Annotated[
        float | None,
        Seconds(help="How far ahead the error is taken; default kv / (2 kp), or 0.05 for a log."),
    ] = None,
    window: Annotated[float, Seconds(help="The time over which a correction fades.")] = 1.0,
    dwell: Annotated[
        float | None,
        Seconds(help="Rest to append and learn too; default 0.5 if the move ends at rest."),
    ] = None,
    cutoff: Annotated[
        float | None, Option(metavar="HZ", help="Low-pass the corrections at this frequency.")
    ] = None,
    response: Annotated[
        Path | None, Option(metavar="LOG", help="Make one step from a real arm's positions.")
    ] = None,
    command: Annotated[
        Path | None,
        Option(metavar="FILE", help="The command that gave --response; default: the move."),
    ] = None,
    datum: Annotated[
        float, Seconds(help="With --response: where corrections start, as the last step printed.")
    ] = 0.0,
    output: opt.File = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Learn the command that tracks a move, from repeated runs."""
    arm = robot_options.load(robot)
    log = {name: getattr(move_options, name) for name in ("columns", "topic", "no_repair")}
    selection, degrees = Selection(dt=move_options.dt, **log), move_options.degrees
    if response is not None:  # then that is the log which these describe
        own_degrees = degrees and trajectory not in built_in_moves()
        move_options = replace(
            move_options, degrees=own_degrees, columns=None, topic=None, no_repair=None
        )
    move = move_options.load(trajectory, arm)
    dt = _checks.positive("the move's sample period", move.dt)
    if dwell is None:
        dwell = DEFAULT_DWELL if abs(move.qd[-1]).max() <= 0.01 * abs(move.qd).max() else 0.0
    settings: dict[str, Any] = {"gain": gain, "window": window, "cutoff": cutoff}
    settings["tolerance"] = opt.numbers("--tolerance", tolerance)
    if response is not None:
        if shorten or as_json or plot:
            raise InputError("one step from --response takes none of --shorten, --json and --plot.")
        no_effect("in one step from --response", **given(runs=runs, **vars(loop_options)))
        reference = with_dwell(move.q, dwell, dt)
        actual = read_positions(response, arm, dt, degrees, selection)
        sent = read_positions(command, arm, dt, degrees) if command else reference
        if len(actual) < len(move):
            raise InputError(
                f"{response}: it covers {len(actual)} of the move's {len(move)} samples."
            )
        settings |= {"dt": dt, "datum": datum} | ({} if lead is None else {"lead": lead})
        _write(arm, _step(reference, sent, actual, settings), dt, output)
        return
    if command is not None or datum:
        raise InputError("--command and --datum go with --response.")
    loop = loop_options.load(robot_options.no_friction)
    settings |= {"runs": runs, "dwell": dwell}
    settings["lead"] = suitable_lead(loop["controller"]) if lead is None else lead
    runner: Callable[..., Runner] = partial(simulated_arm, arm, dwell=dwell, **loop)
    if trajectory.lower().endswith(".gal"):
        if shorten or move_options.duration or move_options.fastest or move_options.optimal:
            raise InputError("a program sets its own pace, with SPEED and MOVFAS.")
        program = load_program(trajectory, arm, dt=dt, degrees=degrees)
        taught = learn_program(program, runner, **settings)
        lessons, result = {f"line {k}": v for k, v in taught.lessons.items()}, taught.command
        if not lessons:
            raise InputError(f"{trajectory}: there is no MOVACC or MOVFAS to learn.")
    else:
        lesson = learn_move(runner(move), move, shorten, **settings)
        lessons, result = {Path(trajectory).name: lesson}, lesson.accuracy.command
    from pafp.report import learning

    if output is not None:
        _write(arm, result, dt, output)
    opt.save_plot(plot, learning.plot_lessons, arm, lessons)
    if as_json or str(output) != "-":
        moves = [learning.lesson_json(*item) for item in lessons.items()]
        tables = (t for item in lessons.items() for t in learning.lesson_tables(arm, *item))
        opt.print_result(as_json, {"joints": arm.joint_names, "moves": moves}, *tables)


def _step(reference: Floats, command: Floats, response: Floats, settings: dict[str, Any]) -> Floats:
    """A log may end within the dwell."""
    count = min(len(reference), len(response))
    command = np.pad(command, ((0, max(count - len(command), 0)), (0, 0)), "edge")
    reference, command, response = (x[:count] for x in (reference, command, response))
    result, datum = learning_step(reference, command, response, **settings)
    advice = "nothing is left to correct" if datum is None else f"next time pass --datum {datum:g}"
    job.say(f"the peak error is {abs(reference - response).max():.3g}; {advice}.")
    return result


def _write(robot: Robot, command: Floats, dt: float, path: Path | None) -> None:
    opt.write_csv(path, robot, np.arange(len(command), dtype=np.float64) * dt, q=command)
