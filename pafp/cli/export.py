from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

import pafp
from pafp.cli import options as opt
from pafp.cli.control_options import BusOptions, DelayOptions
from pafp.cli.move_options import MoveOptions
from pafp.cli.outputs import WritesFolder
from pafp.cli.robot_options import RobotArg, RobotOptions
from pafp.errors import InputError, PafpError, unknown
from pafp.firmware.supervision import Supervision
from pafp.model.drives import with_torque_scales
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
    precision: Annotated[
        str, Option(metavar="WHAT", help="The firmware's numbers: float32 or double.")
    ] = "float32",
    misses: Annotated[
        int, Option(metavar="N", help="So many messages missed in a row are a fault.")
    ] = 8,
    move: Annotated[
        str | None, Option(metavar="TRAJECTORY", help="Also write this move's set points.")
    ] = None,
    supervisor: Annotated[
        str | None,
        Option(metavar="KEY=VALUE,...", help="Thresholds of your own, such as following=0.05."),
    ] = None,
    first_id: Annotated[
        str | None,
        Option(
            metavar="ID",
            help="The first frame identifier; default 0x100, or 1 for a host's drives.",
        ),
    ] = None,
    sign: Annotated[
        str | None, Option(metavar="S,...", help="For a host: 1 or -1 for each drive.")
    ] = None,
    zero: Annotated[
        str | None, Option(metavar="RAD,...", help="For a host: what each drive reads at q = 0.")
    ] = None,
    torque_scale: Annotated[
        str | None,
        Option(
            metavar="F,...", help="The effort that each drive gives for 1 that it is asked for."
        ),
    ] = None,
    verify: Annotated[
        bool, Option("--verify", help="Compile the firmware, and run it in closed loop.")
    ] = False,
) -> None:
    """Write a controller as C, for one host or for each joint."""
    if move_options.dt is None:
        raise InputError("give the firmware's sample period with --dt SECONDS.")
    if move is None and move_options != MoveOptions(dt=move_options.dt):
        raise InputError("the options for a move need --move TRAJECTORY.")
    arm = robot_options.load(robot)
    if torque_scale is not None:
        arm = with_torque_scales(arm, opt.numbers("--torque-scale", torque_scale))
    law = delay_options.load_law(scheme, bus_options.load_bus())
    if "controller" in law:
        law["controller"] = replace(law["controller"], **opt.lead_option(lead))
    else:
        law |= opt.lead_option(lead)
    firmware = pafp.export_firmware(
        arm,
        dt=move_options.dt,
        delay=delay_options.load_delay(),
        precision=precision,
        misses=misses,
        move=None if move is None else move_options.load(move, arm),
        supervision=_supervision(supervisor or ""),
        first_id=None if first_id is None else _identifier(first_id),
        sign=None if sign is None else opt.numbers("--sign", sign),
        zero=None if zero is None else opt.numbers("--zero", zero),
        **law,
    )
    firmware.save(output)
    what = f"{len(firmware.modules)} modules" if firmware.modules else "the host's module"
    print(f"Wrote {what} to {output}. Start with its README.md.")
    if verify:
        from pafp.report.firmware import verification_table

        found = firmware.verify()
        print_table(verification_table(arm, found))
        if found.problem:
            raise PafpError(f"the firmware is not verified: {found.problem}")


def _supervision(text: str) -> Supervision:
    values, keys = opt.settings(text), vars(Supervision())
    for key, value in values.items():
        if key not in keys:
            raise unknown("key of --supervisor", key, keys)
        if isinstance(value, bool | str):
            raise InputError(f"--supervisor takes numbers for {key}, not {value!r}.")
    return Supervision(**values)


def _identifier(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise InputError(f"--first-id is a whole number such as 0x200, not {text!r}.") from None
