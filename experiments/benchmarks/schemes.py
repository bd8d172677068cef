"""Every scheme on four arms, with and without sensor noise: schemes.py FOLDER."""

import sys
import warnings
from pathlib import Path

import numpy as np
from support.zoo import UR5, panda_arm

import pafp
from pafp.report.document import write_report
from pafp.report.table import Table, fixed

NOISE = pafp.Bus(position_noise=1e-5, speed_noise=1e-3)
METHOD = (
    "The move is sweep, 2 s at 5 ms; the gains are kp = 100 and kv = 20. Each figure is the worst "
    "joint's RMS error in % of its range. Noise is 1e-5 on positions and 1e-3 on speeds, in SI "
    "units. All schemes run at the same rate here, which flatters those that need more time. "
    "bejczy has no pipeline, and so no bus to carry the noise."
)


def cells(robot, move, scheme, bus):
    if bus and scheme == "bejczy":
        return ["-", "-"]
    torque = pafp.compare(robot, move, schemes=scheme, bus=bus).relative_rms_percent[scheme]
    run = pafp.simulate(robot, move, scheme=scheme, bus=bus)
    tracking = "diverges" if run.diverged else fixed(np.nanmax(run.relative_rms_percent))
    return [fixed(np.nanmax(torque)), tracking]


def losses(rows, header):
    """Where one of pafp's own schemes does worse than pafp1."""

    def size(cell):
        return np.inf if cell == "diverges" else float(cell)

    by_scheme = {row[0]: row for row in rows}
    for scheme in ("compensated1", "compensated", "lookahead"):
        triples = zip(header[1:], by_scheme[scheme][1:], by_scheme["pafp1"][1:], strict=True)
        if lost := [name for name, ours, plain in triples if size(ours) > size(plain)]:
            yield f"{scheme} loses to pafp1 in: {', '.join(lost)}."
        elif "diverges" in by_scheme[scheme]:
            yield f"{scheme} diverges, as pafp1 does."


def table(robot):
    move = pafp.load_trajectory("sweep", robot)
    header = ["scheme", "torque", "tracking", "torque with noise", "tracking with noise"]
    rows = [[s, *cells(robot, move, s, None), *cells(robot, move, s, NOISE)] for s in pafp.SCHEMES]
    return Table(robot.name, header, rows, " ".join(losses(rows, header)))


warnings.simplefilter("ignore", pafp.PafpWarning)
robots = [
    pafp.load_robot("stanford"),
    pafp.load_robot(UR5),
    panda_arm(),
    pafp.load_robot("chain:24"),
]
write_report(Path(sys.argv[1]), "The schemes side by side", [METHOD, *map(table, robots)])
