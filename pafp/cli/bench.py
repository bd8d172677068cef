from typing import Annotated

from typer import Argument, Option

import pafp
from pafp.cli import options as opt
from pafp.cli.robot_options import RobotOptions
from pafp.report.table import Table


def bench(
    robot_options: RobotOptions,
    robot: Annotated[str, Argument(metavar="[ROBOT]", help="The arm to time.")] = "stanford",
    samples: Annotated[int, Option(metavar="N", help="The samples in a batch.")] = 65_536,
    as_json: opt.Json = False,
) -> None:
    """Measure this installation's speed."""
    from pafp.study.throughput import processor_name, throughput

    arm = robot_options.load(robot)
    found = {name: 1e9 * seconds for name, seconds in throughput(arm, samples).items()}
    cpu = processor_name()
    document = {"robot": arm.name, "cpu": cpu, "simd": pafp.SIMD, "ns_per_sample": found}
    rows = [[name, f"{ns:,.1f}", f"{1e9 / ns:,.0f}"] for name, ns in found.items()]
    title = f"{arm.name} on {cpu} ({pafp.SIMD})"
    note = f"Batches of {samples:,} samples on one thread, unless the row says otherwise."
    table = Table(title, ["work", "ns per sample", "samples per second"], rows, note)
    opt.print_result(as_json, document, table)
