"""One host against a processor in each joint, on geared arms, as `design` judges them."""

import math
from dataclasses import replace

from support.robots import with_drives
from support.zoo import UR5, XARM7, panda_arm

import pafp
from pafp.report.document import Heading
from pafp.report.table import Table

HARDWARE = {
    "CAN FD, Cortex-M4F": replace(
        pafp.Bus.preset("can-fd"), compute=pafp.pipeline.compute_time("cortex-m4f", 168e6)
    ),
    "Free messages, 2 ms a link": pafp.Bus(compute=0.002),
}
PIPELINES = ["exact", "pafp1", "pafp2", "binder", "predictive"]
SCHEMES = ["hosted", "central", "feedforward", *PIPELINES]
METHOD = (
    "Each row is one pafp design on sweep, with its default plants. A figure is the worst "
    "joint's RMS error in % of its range, on the worst plant, at the scheme's own rate, delay and "
    "gains. A star marks a scheme that misses the gain margin, chatters or saturates. Drives are "
    "geared. Where they are assumed, the plants span that class; where they are known, the "
    "springs are off by up to 20%. The host is no faster than one joint's processor. hosted and "
    "central need one host, and the others a processor in each joint, but feedforward's feedback "
    "does not pass through the pipeline."
)


def designs(bus):
    arms = {"ur5": pafp.load_robot(UR5), "xarm7": pafp.load_robot(XARM7), "panda": panda_arm()}
    for name, arm in arms.items():
        geared = arm.with_drives("geared")
        for drives, robot in (("assumed", geared), ("known", with_drives(geared, assumed=()))):
            move = pafp.load_trajectory("sweep", robot)
            found = pafp.design(robot, move, bus=bus, schemes=SCHEMES, budget=100)
            yield (name, drives), {k.scheme: k for k in found.candidates}


def figure(candidate):
    unsafe = any(word in candidate.shortfall for word in ("margin", "chatter", "saturation"))
    error = candidate.tracking_error
    return f"{float(f'{error:.2g}'):g}{'*' * unsafe}" if math.isfinite(error) else "-"


def standing(rows, rival):
    """How the best pipeline with feedback through it fares against that scheme."""
    ratios = [
        min(row[name].tracking_error for name in PIPELINES) / row[rival].tracking_error
        for row in rows.values()
    ]
    wins = sum(x < 1 for x in ratios)
    return (
        f"{min(ratios):.2g} to {max(ratios):.2g} times the error of {rival}, and beats it in "
        f"{wins or 'none'} of the {len(ratios)} cases"
    )


def architectures():
    results = {name: dict(designs(bus)) for name, bus in HARDWARE.items()}
    rows = [row for found in results.values() for row in found.values()]
    winners = [min(row.values(), key=lambda k: k.tracking_error).scheme for row in rows]
    counts = ", ".join(f"{name} in {winners.count(name)}" for name in SCHEMES if name in winners)
    yield Heading("Architectures on geared arms")
    yield f"Of the {len(rows)} cases below, the closest tracking is that of {counts}."
    for name, found in results.items():
        yield (
            f"{name}: the best pipeline in the feedback loop has {standing(found, 'hosted')}. "
            f"It has {standing(found, 'central')}."
        )
    yield METHOD
    for name, found in results.items():
        cells = [[*key, *(figure(row[s]) for s in SCHEMES)] for key, row in found.items()]
        yield Table(name, ["arm", "drives", *SCHEMES], cells, labels=2)
