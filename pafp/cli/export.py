from pathlib import Path
from typing import Annotated

from typer import Option

import pafp
from pafp.cli import options as opt
from pafp.cli.control_options import BusOptions, DelayOptions
from pafp.cli.move_options import MoveOptions
from pafp.cli.outputs import WritesFolder
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import InputError, PafpError
from pafp.pipeline.schemes import with_firmware
from pafp.report.table import print_table


def export(
    robot: RobotArg,
    output: Annotated[
        Path, Option("-o", "--output", metavar="DIR", help="The folder to fill."), WritesFolder()
    ],
    delay_options: DelayOptions,
    bus_options: BusOptions,
    robot_options: RobotOptions,
    move_options: MoveOptions,
    scheme: Annotated[
        str,
        Option(metavar="S", help=f"One of {', '.join(with_firmware())}."),
    ] = "pafp1",
    lead: opt.Lead = None,
    precision: Annotated[str, Option(metavar="WHAT", help="float32 or double.")] = "float32",
    misses: Annotated[
        int, Option(metavar="N", help="So many messages missed in a row are a fault.")
    ] = 8,
    move: Annotated[
        str | None, Option(metavar="TRAJECTORY", help="Also write this move's set points.")
    ] = None,
    verify: Annotated[
        bool, Option("--verify", help="Compile the modules, and run them in closed loop.")
    ] = False,
) -> None:
    """Write each joint's processor as C firmware."""
    if move_options.dt is None:
        raise InputError("give the firmware's sample period with --dt SECONDS.")
    if move is None and move_options != MoveOptions(dt=move_options.dt):
        raise InputError("the options for a move need --move TRAJECTORY.")
    arm = robot_options.load(robot)
    firmware = pafp.export_firmware(
        arm,
        dt=move_options.dt,
        scheme=scheme,
        bus=bus_options.load_bus(),
        delay=delay_options.load_delay(),
        precision=precision,
        misses=misses,
        move=None if move is None else move_options.load(move, arm),
        **delay_options.load_gains(),
        **opt.lead_option(lead),
    )
    firmware.save(output)
    print(f"Wrote {len(firmware.modules)} modules to {output}. Start with its README.md.")
    if verify:
        from pafp.report.firmware import verification_table

        found = firmware.verify()
        print_table(verification_table(arm, found))
        if found.problem:
            raise PafpError(f"the firmware is not verified: {found.problem}")
