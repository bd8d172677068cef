from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

import pafp
from pafp.cli import options as opt
from pafp.cli.move_options import Columns, NoRepair, Topic
from pafp.cli.options import Name, Seconds
from pafp.cli.outputs import Writes
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import InputError, located, unknown
from pafp.identify import excitation, validation
from pafp.identify.dynamics import fit_dynamics
from pafp.identify.friction import fit_friction
from pafp.identify.geometry import calibrate, load_poses
from pafp.identify.gravity import fit_gravity
from pafp.identify.logs import load_log
from pafp.identify.resting import DEFAULT_REST, load_still_poses
from pafp.model.robot import Robot
from pafp.report.table import print_table

RobotFile = Annotated[
    Path | None, opt.OutFile(help="Save the robot as .toml or .urdf."), Writes((".toml", ".urdf"))
]


@dataclass(frozen=True)
class ReadingOptions:
    efforts: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="A file of efforts for each log that lacks them."),
    ] = None
    dt: Annotated[float | None, Seconds(help="The sample period, if there is no time.")] = None
    gear: Annotated[
        str | None, Option(metavar="G,...", help="The log is from motors with these ratios.")
    ] = None
    coupling: Annotated[
        list[str] | None,
        Option(metavar="MOTOR,JOINT,G", help="One joint's motor also turns with another joint."),
    ] = None
    offset: Annotated[str, Option(metavar="Q,...", help="Add to the joint positions; SI.")] = "0"
    torque_constant: Annotated[
        str | None,
        Option(metavar="K,...", help="N m/A for currents; else a factor on the logged efforts."),
    ] = None
    degrees: opt.Degrees = False
    columns: Columns = None
    topic: Topic = None
    no_repair: NoRepair = None

    def load(
        self, paths: list[Path], robot: Robot, read: Callable[..., Any] = load_log
    ) -> list[Any]:
        if self.efforts and len(self.efforts) != len(paths):
            raise InputError(f"give --efforts once for each of the {len(paths)} logs.")
        options: dict[str, Any] = {
            "dt": self.dt,
            "degrees": self.degrees,
            "no_repair": self.no_repair,
        }
        if self.offset:
            options["offset"] = opt.numbers("--offset", self.offset)
        if self.torque_constant:
            options["torque_constant"] = opt.numbers("--torque-constant", self.torque_constant)
        options |= {"gear": self._gear(robot), "columns": self.columns, "topic": self.topic}
        pairs = zip_longest(paths, self.efforts or ())
        return [read(path, robot, efforts=efforts, **options) for path, efforts in pairs]

    def _gear(self, robot: Robot) -> Any:
        if self.gear is None:
            if self.coupling:
                raise InputError("--coupling goes with --gear.")
            return None
        ratios = opt.numbers("--gear", self.gear, robot.n_joints)
        if not self.coupling:
            return ratios
        matrix = np.diag(ratios)
        for text in self.coupling:
            *joints, ratio = map(str.strip, text.split(","))
            if len(set(joints)) != 2 or len(joints) != 2:
                raise InputError(f"--coupling takes two joints and a ratio, not {text!r}.")
            for name in set(joints) - set(robot.joint_names):
                raise unknown("joint", name, robot.joint_names)
            motor, joint = map(robot.joint_names.index, joints)
            matrix[motor, joint] = opt.numbers("--coupling", ratio, 1)[0]
        return matrix


@dataclass(frozen=True)
class LogOptions(ReadingOptions):
    smooth: Annotated[float, Option(metavar="HZ", help="Low-pass positions and efforts.")] = (
        validation.DEFAULT_SMOOTH
    )
    least_speed: Annotated[float, Option(metavar="V", help="Slower samples count as rest; SI.")] = (
        validation.DEFAULT_LEAST_SPEED
    )

    @property
    def filtering(self) -> dict[str, Any]:
        return {"smooth": self.smooth, "least_speed": self.least_speed}


def _fit_command(name: str, fit_logs: Callable[..., Any], summary: str) -> Callable[..., None]:
    def command(
        robot: RobotArg,
        logs: Annotated[
            list[Path], Argument(metavar="LOG...", help="CSV of positions and efforts.")
        ],
        log_options: LogOptions,
        robot_options: RobotOptions,
        holdout: Annotated[
            float,
            Option(
                metavar="SHARE",
                help="The share of each log that is not fitted, and scores the fit.",
            ),
        ] = 0.5,
        output: RobotFile = None,
        as_json: opt.Json = False,
        plot: opt.Plot = None,
    ) -> None:
        from pafp.report.identification import fit_json, fit_tables

        arm = robot_options.load(robot)
        data = log_options.load(logs, arm)
        with located(", ".join(map(str, logs))):
            fit = fit_logs(arm, data, holdout=holdout, **log_options.filtering)
        if output is not None:
            pafp.save_robot(fit.robot, output)
        opt.save_plot(plot, fit.plot)
        opt.print_result(as_json, fit_json(fit), *fit_tables(fit))

    command.__name__, command.__doc__ = name, summary
    return command


friction = _fit_command("friction", fit_friction, "Fit each drive's inertia and friction to logs.")
dynamics = _fit_command(
    "dynamics", fit_dynamics, "Fit link inertias, drive inertia and friction together to logs."
)


def gravity(
    robot: RobotArg,
    logs: Annotated[
        list[Path],
        Argument(metavar="LOG...", help="Still poses with efforts, or a log with rests."),
    ],
    reading: ReadingOptions,
    robot_options: RobotOptions,
    known_payload: Annotated[
        str | None,
        Option(
            metavar="KG,...",
            help="The mass at the tip in each log; two different ones fix the common scale.",
        ),
    ] = None,
    rest: Annotated[
        float, Seconds(help="The shortest rest that counts as a still pose.")
    ] = DEFAULT_REST,
    output: RobotFile = None,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Fit masses and torque scales to still poses."""
    from pafp.report.identification import gravity_json, gravity_table

    arm = robot_options.load(robot)
    masses = opt.numbers("--known-payload", known_payload, len(logs)) if known_payload else 0.0
    parts = reading.load(logs, arm, partial(load_still_poses, rest=rest))
    payload = np.repeat(np.broadcast_to(masses, len(logs)), [len(part.q) for part in parts])
    q, tau, approach = map(np.concatenate, zip(*parts, strict=True))
    with located(", ".join(map(str, logs))):
        fit = fit_gravity(arm, q, tau, approach, payload=payload)
    if output is not None:
        pafp.save_robot(fit.robot, output)
    opt.save_plot(plot, fit.plot)
    opt.print_result(as_json, gravity_json(fit), gravity_table(fit))


def geometry(
    robot: RobotArg,
    poses: Annotated[list[Path], Argument(metavar="POSES...", help="CSV of joints and x, y, z.")],
    robot_options: RobotOptions,
    link: Annotated[
        str | None, Name(help="The link that carries the target; default: the tip.")
    ] = None,
    degrees: opt.Degrees = False,
    columns: Columns = None,
    check: Annotated[
        str | None,
        Option(metavar="TRAJECTORY", help="Say if this move leaves the poses that were measured."),
    ] = None,
    output: RobotFile = None,
    as_json: opt.Json = False,
) -> None:
    """Calibrate the joint axes from a tracker's measurements."""
    from pafp.report.identification import calibration_json, calibration_table

    arm = robot_options.load(robot)
    data = load_poses(poses, arm, degrees=degrees, columns=columns)
    with located(", ".join(map(str, poses))):
        result = calibrate(arm, *data, link=link)
    if check is not None:
        result.outside(pafp.load_trajectory(check, arm).q)
    if output is not None:
        pafp.save_robot(result.robot, output)
    opt.print_result(as_json, calibration_json(result), calibration_table(result))


def validate(
    robot: RobotArg,
    log: Annotated[Path, Argument(metavar="LOG", help="CSV of positions and efforts.")],
    log_options: LogOptions,
    robot_options: RobotOptions,
    as_json: opt.Json = False,
    plot: opt.Plot = None,
) -> None:
    """Compare a model's efforts with a log's, joint by joint."""
    from pafp.report import identification

    arm = robot_options.load(robot)
    (data,) = log_options.load([log], arm)
    with located(log):
        result = validation.validate(arm, data, **log_options.filtering)
    opt.save_plot(plot, result.plot)
    document = {"joints": arm.joint_names} | identification.scores_json(result)
    opt.print_result(as_json, document, identification.validation_table(arm, result))


def excite(
    robot: RobotArg,
    robot_options: RobotOptions,
    period: Annotated[float, Seconds(help="The length of one repetition.")] = 10.0,
    repeats: Annotated[int, Option(metavar="N", help="How often the move repeats.")] = 2,
    harmonics: Annotated[int, Option(metavar="N", help="Sine waves for each joint.")] = 6,
    share: Annotated[
        float,
        Option("--share", metavar="SHARE", help="The share of each limit that the move may use."),
    ] = 0.8,
    dt: Annotated[float, Seconds(help="The sample period.")] = 0.002,
    seed: Annotated[int, Option(metavar="N", help="The random seed; each gives another move.")] = 0,
    poses: Annotated[
        int | None, Option(metavar="N", help="Instead, visit N still poses, for identify gravity.")
    ] = None,
    output: opt.MoveFile = None,
    plot: opt.Plot = None,
) -> None:
    """Design a move to record for a fit."""
    from pafp.report import identification

    arm = robot_options.load(robot)
    result = excitation.excite(
        arm,
        period=period,
        repeats=repeats,
        harmonics=harmonics,
        share=share,
        dt=dt,
        seed=seed,
        poses=poses,
    )
    if output is not None:
        opt.write_move(arm, result.move, output)
    opt.save_plot(plot, result.plot)
    print_table(identification.excitation_table(arm, result))
