"""A design as tables, plots and a page."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pafp.control.candidates import Candidate, Design
from pafp.control.chatter import MOST_CHATTER
from pafp.control.controller_design import FASTER
from pafp.control.divergence import ranges
from pafp.control.gain_search import LEAST_MARGIN
from pafp.control.hosted import Hosted
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import listing
from pafp.model.drives import MEASURED, assumptions, kind_name
from pafp.model.robot import Robot
from pafp.model.springs import gears
from pafp.motion.limits import rate_limits
from pafp.pipeline.bus import Bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schemes import SCHEMES
from pafp.report.summaries import delay_in_ms
from pafp.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKERS = dict(zip(SCHEMES, cycle("*os^vDPX<>ph")))
_REMEDIES = {
    "gains": "with gains and lead of its own",
    "bus": "on an ideal bus",
    "processor": f"with processors {FASTER} times as fast",
    "sensor": "with exact sensors",
    "model": "with an exact model of the arm and its drives",
}
_MOST_CURVES = 4


def _percent(error: float) -> str:
    return f"{error:.3g}%" if math.isfinite(error) else "divergence"


def verdict(design: Design) -> str:
    """The choice, the simplest hardware that will do, and what would firm the answer up."""
    first, allowed = design.candidates[0], f"{design.tracking_budget:g}%"
    if simplest := design.simplest:
        choice = (
            f"Recommended: {first.scheme} at {1 / first.dt:,.0f} Hz, which tracks within "
            f"{_percent(first.tracking_error)} of each joint's range on the worst of "
            f"{len(design.plants)} plants, against {allowed} allowed. The simplest hardware that "
            f"meets this budget is {SCHEMES[simplest.scheme].site.hardware}"
        )
        if simplest is not first:
            choice += f" ({simplest.scheme}, {_percent(simplest.tracking_error)})"
    elif design.limit == "budget":
        choice = f"Nothing is recommended: all that track within {allowed} exceed the torque budget"
    else:
        remedies = (f"{_percent(e)} {_REMEDIES[limit]}" for limit, e in design.remedies.items())
        choice = (
            f"Nothing is recommended: no scheme tracks within {allowed} with a gain margin of "
            f"{LEAST_MARGIN:g} and calm efforts, and the limit is the {design.limit}. The nearest, "
            f"{first.scheme}, gives {_percent(first.tracking_error)}; it would give "
            f"{', '.join(remedies)}"
        )
    return (
        f"{choice}."
        if design.robot is None
        else f"{choice}.{_overload(design)} {_to_measure(design.robot)}"
    )


def _overload(design: Design) -> str:
    run = design.candidates[0].run
    if run is None or run.robot is None or not design.candidates[0].saturation > 0:
        return ""
    move = run.reference
    needed = abs(inverse_dynamics(run.robot, move.q, move.qd, move.qdd)).max(axis=0)
    shares = needed / rate_limits(run.robot)[1]
    return (
        f" The move itself takes {shares.max():.0%} of the effort limit of "
        f"{run.joints[int(np.argmax(shares))]!r}, and a drive saturates on some plant."
    )


def _to_measure(robot: Robot) -> str:
    drives = [link.drive for link in robot.joints]
    assumed = {name for drive in drives for name, _ in drive.assumed}
    kinds = listing(dict.fromkeys(kind_name(drive) for drive in drives if drive.assumed))
    wanted = []
    if "rotor_inertia" in assumed:
        wanted.append("each joint's rotor inertia and friction (pafp identify friction)")
    if "stiffness" in assumed and not any(drive.kind.endswith(MEASURED) for drive in drives):
        wanted.append("the first resonance with the motors held")
    if not gears(robot).elastic.any():
        wanted.append("whether the arm rings, as its gears were taken to be rigid")
    wanted = wanted or ["its masses and friction (pafp identify dynamics)"]
    basis = f"The drives are assumed to be {kinds}. " if kinds != "none" else ""
    return f"{basis}To firm this up, measure {', and '.join(wanted)}."


def _span(values: Sequence[float]) -> str:
    ends = (f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in (min(values), max(values)))
    return " to ".join(dict.fromkeys(ends))


def _figure(value: float) -> str:
    return f"{value:.3g}" if math.isfinite(value) else "-"


def _or_unknown(value: float, digits: str) -> str:
    return "unknown" if math.isnan(value) else f"{value:{digits}}"


def design_table(name: str, design: Design) -> Table:
    rows = [
        [
            c.scheme,
            c.shortfall.replace(" error", "").replace("gain ", "") or "-",
            f"{1 / c.dt:,.0f}",
            delay_in_ms(np.array(c.delay), 2),
            _figure(c.tracking_error),
            _or_unknown(c.torque_error, ".3f"),
            _or_unknown(c.gain_margin, ".3g"),
            "-" if math.isnan(c.chatter) else f"{c.chatter:.1f}",
        ]
        for c in design.candidates
    ]
    header = ["scheme", "fails on", "Hz", "delay ms", "tracking %", "torque %", "margin"]
    header.append("chatter %")
    title = f"Schemes for {name}, best first; errors of the worst joint"
    return Table(title, header, rows, verdict(design), labels=2)


def write_design_page(
    path: Path, robot: Robot, bus: Bus, design: Design, plants: Sequence[str], command: str
) -> None:
    """`plants` describes the design's, and `command` simulates its winner."""
    from pafp.report.document import Block, Code, Heading, Picture, write_page
    from pafp.report.timing import plot_schedules

    first = design.candidates[0]

    def blocks() -> Iterator[Block]:
        yield verdict(design)
        if command:
            yield "This command simulates it on its worst plant:"
            yield Code(command)
        yield from drive_gains(robot, design.simplest)
        yield Heading("The trade")
        yield (
            "Each scheme runs at the best rate that the processors and the bus allow, with the "
            "delay that its schedule gives, at its own gains. Errors are RMS, in % of the "
            "joint's range. The torque error is that of the scheme alone, in open loop."
        )
        yield Picture("trade", "Rate, delay and tracking; hollow if it fails", plot_design(design))
        table = design_table(robot.name, design)
        yield Table(table.title, table.header, table.rows, labels=2)
        yield Heading("Tracking")
        yield Picture("tracking", "On each one's worst plant", _plot_tracking(robot, design))
        yield _plant_table(design, plants)
        scheme, hardware = SCHEMES[first.scheme], Hardware.of(bus).for_firmware
        if hardware.compute:
            yield Heading("Schedule")
            timing = {first.scheme: scheme.site.timing(robot, scheme, hardware, first.dt)}
            chart = plot_schedules(timing, "", in_seconds=True)
            yield Picture("schedule", "When each link is worked on; a shade is a sample", chart)
        yield Heading("Bus load and margins")
        yield _settings_table(design)
        yield _assumptions(robot, bus)

    write_page(path, f"A controller for {robot.name}", blocks())


def _plant_table(design: Design, plants: Sequence[str]) -> Table:
    rows = [[c.scheme, *map(_figure, c.plant_errors)] for c in design.candidates]
    header = ["scheme", *(f"plant {k}" for k, _ in enumerate(plants, 1))]
    note = " ".join(f"Plant {k}: {text or 'the model'}." for k, text in enumerate(plants, 1))
    return Table("Tracking error in % on each plant; a dash is divergence", header, rows, note)


def _settings_table(design: Design) -> Table:
    def row(c: Candidate) -> list[str]:
        shares = [
            f"{100 * c.bus_load:.0f}",
            _figure(c.saturation),
            _or_unknown(c.gain_margin, ".3g"),
        ]
        return [c.scheme, *shares, _span(c.kp), _span(c.kv), f"{1000 * c.lead:.3g}"]

    header = ["scheme", "bus load %", "saturated %", "gain margin", "kp (1/s²)", "kv (1/s)"]
    note = (
        "The gain margin is the largest factor on both gains that keeps the linearised loop "
        f"stable on every plant; {LEAST_MARGIN:g} is demanded, and chatter under "
        f"{MOST_CHATTER:g}%. The load counts every frame: commands and replies, or sync, statuses, "
        "set points and the links' messages with their trailers."
    )
    rows = list(map(row, design.candidates))
    return Table("Each scheme's settings", [*header, "lead (ms)"], rows, note)


def drive_gains(robot: Robot, candidate: Candidate | None) -> list[Table]:
    """If the drives close the loop, the gains to set in them."""
    if candidate is None or not isinstance(candidate.controller, Hosted):
        return []
    gains = zip(robot.joint_names, *candidate.controller.gains(robot), strict=True)
    rows = [[name, f"{kp:g}", f"{kd:g}"] for name, kp, kd in gains]
    factors, note = np.atleast_1d(candidate.controller.compliance).tolist(), ""
    if factors != [1.0]:
        note = f"It takes the springs to yield {_span(factors)} times as far as the model's, "
        note += "which is least wrong across the plants."
    return [Table("Gains of hosted, in N m/rad and N m s/rad", ["joint", "kp", "kd"], rows, note)]


def _assumptions(robot: Robot, bus: Bus) -> str:
    changed = [f"{key} {value}" for key, value in vars(bus).items() if value != vars(Bus())[key]]
    drives = assumptions(robot) or "the drives are as the robot states them."
    rigid = "" if gears(robot).elastic.any() else " Its gears are taken to be rigid."
    return (
        f"The bus and processor, in SI units: {', '.join(changed) or 'ideal'}. "
        f"{drives[0].upper()}{drives[1:]}{rigid}"
    )


def plot_design(design: Design) -> "Figure":
    from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

    from pafp.report.figures import add_legend, label, line_style, panels

    figure, axes = panels(2, "", height=3.2)
    figure.set_figwidth(9)
    for c in design.candidates:
        style = line_style(
            c.scheme, linestyle="none", marker=_MARKERS.get(c.scheme, "o"), markersize=9
        )
        style["fillstyle"] = "none" if c.shortfall else "full"
        name = c.scheme if math.isfinite(c.tracking_error) else f"{c.scheme} (diverges)"
        for panel, x in zip(axes, (1 / c.dt, 1000 * float(np.mean(c.delay))), strict=True):
            panel.plot(x, c.tracking_error, label=name, **style)
    for panel, title in zip(axes, ("sample rate (Hz)", "mean delay (ms)"), strict=True):
        panel.axhline(design.tracking_budget, color="0.5", linewidth=1, label="budget")
        panel.set_yscale("log")
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        panel.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        panel.yaxis.set_minor_formatter(NullFormatter())
        label(panel, "", title, "tracking error (% of range)")
    add_legend(figure, 4)
    return figure


def _plot_tracking(robot: Robot, design: Design) -> "Figure":
    from pafp.report.figures import add_legend, label, line_style, panels

    figure, (panel,) = panels(1, "", height=3.0)
    figure.set_figwidth(9)
    for c in design.candidates[:_MOST_CURVES]:
        if c.run is not None and len(c.run.q):
            worst = (100 * abs(c.run.error) / ranges(robot, c.run.reference, True)).max(axis=1)
            panel.plot(c.run.t, worst, label=c.scheme, **line_style(c.scheme))
    panel.set_ylim(bottom=0)
    label(panel, "", "time (s)", "largest joint error (% of range)")
    add_legend(figure)
    return figure
