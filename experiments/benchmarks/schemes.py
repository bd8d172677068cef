"""The schemes with their delay, on arms that differ from the model: schemes.py FOLDER."""

import math
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from architectures import architectures
from feedforward import feedforward_levels
from support.robots import with_drives
from support.zoo import UR5, XARM7, panda_arm

import pafp
from pafp.control.gain_search import worst_error
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schemes import SCHEMES
from pafp.report.document import Heading, write_report
from pafp.report.summaries import delay_in_ms
from pafp.report.table import Table

BUS = Hardware(pafp.Bus(), compute=0.002)
BANDWIDTHS = np.geomspace(5, 900, 40)  # rad/s
PLANTS = {
    "exact model": pafp.Plant(),
    "masses": pafp.Plant(mismatch=0.05, seed=1),
    "load": pafp.Plant(payload=0.1),
}
METHOD = [
    "The move is sweep, of 2 s. A link of plain Newton-Euler takes 2 ms, and messages take no "
    "time. Each scheme runs at its own shortest period, with the delay of its schedule and the "
    "automatic lead. Tracking figures are the worst joint's RMS error in % of its range; a dash "
    "is divergence at all gains. Torque is the same error of the scheme alone, in open loop.",
    "The first tracking column has the exact model and kp = 100, kv = 20. Every other figure is "
    "at its own best of 40 critically damped gains, from 5 to 900 rad/s. No gain margin is "
    "demanded and the sensors are exact, so pafp design, which allows for both, promises less.",
    "Masses: each link's is off by up to 5%. Load: an unknown 0.1 kg at the tip. Friction: the "
    "true arm has 20% more than the model; all other columns are without friction. The xarm7 "
    "has the friction of its file, and the others 2 N m s/rad and 1 N m in every joint.",
    "feedforward's advantage rests on feedback that is one stage late, on rigid links, and on "
    "gains that few real arms would bear. The kp = 100 column shows it at low gains.",
]


def own_timing(robot, scheme):
    return scheme.site.timing(robot, scheme, BUS, scheme.site.period(robot, scheme, BUS))


def errors(robot, scheme, plant, bandwidths):
    timing = own_timing(robot, SCHEMES[scheme])
    move = pafp.load_trajectory("sweep", robot, dt=timing.period)
    options = {"scheme": scheme, "plant": plant, "delay": timing.latency, "lead": "auto"}
    runs = pafp.simulate_many(
        robot, move, kp=bandwidths**2, kv=2 * bandwidths, substeps=2, **options
    )
    return [worst_error(robot, run) for run in runs]


def tracking(rough, scheme):
    smooth = rough.without_friction()
    found = {"kp = 100": errors(smooth, scheme, None, np.array([10.0]))[0]}
    found |= {name: min(errors(smooth, scheme, p, BANDWIDTHS)) for name, p in PLANTS.items()}
    return found | {"friction": min(errors(rough, scheme, pafp.Plant(friction=1.2), BANDWIDTHS))}


def figure(value):
    return f"{float(f'{value:.2g}'):g}" if math.isfinite(value) else "-"


def row(robot, scheme, tracked):
    timing = own_timing(robot, SCHEMES[scheme])
    move = pafp.load_trajectory("sweep", robot, dt=timing.period)
    torque = pafp.compare(robot, move, schemes=scheme).relative_rms_percent[scheme]
    times = [f"{1000 * timing.period:.3g}", delay_in_ms(timing.latency, 3)]
    return [scheme, *times, f"{np.nanmax(torque):.3f}", *map(figure, tracked.values())]


def losses(results):
    for column, ours in results["predictive"].items():
        ahead = sorted(
            (found[column], s) for s, found in results.items() if 1.1 * found[column] < ours
        )
        if ahead:
            (best, winner), *others = ahead
            factor = f" ({figure(ours / best)} times)" if ours < math.inf else ""
            yield f"{column}, to {', '.join([winner + factor, *(s for _, s in others)])}"


def table(robot, schemes):
    results = {scheme: tracking(robot, scheme) for scheme in schemes}
    header = ["scheme", "period (ms)", "delay (ms)", "torque", *results["exact"]]
    rows = [row(robot.without_friction(), *result) for result in results.items()]
    lost = "; ".join(losses(results))
    note = f"predictive loses by over 10% in: {lost}." if lost else "Nothing beats predictive."
    return Table(robot.name, header, rows, note)


def with_friction(robot):
    return with_drives(robot, damping=2.0, friction=1.0)


warnings.simplefilter("ignore", pafp.PafpWarning)
arms = [*map(with_friction, (pafp.load_robot("stanford"), pafp.load_robot(UR5), panda_arm()))]
arms.append(replace(pafp.load_robot(XARM7), name="xarm7"))
chains = [with_friction(pafp.load_robot(f"chain:{n}")) for n in (12, 24)]
pipelined = [name for name in SCHEMES if name not in ("bejczy", "central", "hosted")]
blocks = [*feedforward_levels(), *architectures(), Heading("Pipelines on rigid arms"), *METHOD]
blocks += [table(arm, pipelined) for arm in arms]
blocks.append(Heading("Pipelines on long rigid chains"))
blocks += [
    table(chain, ["exact", "pafp1", "pafp2", "predictive", "feedforward"]) for chain in chains
]
write_report(Path(sys.argv[1]), "The schemes side by side", blocks)
