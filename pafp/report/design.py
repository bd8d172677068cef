"""A design as tables, plots and a page."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pafp.control.controller_design import FASTER, Candidate, Design
from pafp.control.divergence import ranges
from pafp.control.gain_search import LEAST_MARGIN
from pafp.model.robot import Robot
from pafp.pipeline.bus import Bus
from pafp.pipeline.bus_timing import timing_on_bus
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
    "model": "with an exact model",
}
_MOST_CURVES = 4


def _percent(error: float) -> str:
    return f"{error:.3g}%" if math.isfinite(error) else "divergence"


def verdict(design: Design) -> str:
    """In a sentence; and if nothing is recommended, the evidence in another."""
    first, allowed = design.candidates[0], f"{design.tracking_budget:g}%"
    if design.recommended:
        return (
            f"Recommended: {first.scheme} at {1 / first.dt:,.0f} Hz, which tracks within "
            f"{_percent(first.tracking_error)} of each joint's range on the worst of "
            f"{len(design.plants)} plants, against {allowed} allowed."
        )
    if design.limit == "budget":
        return f"Nothing is recommended: all that track within {allowed} exceed the torque budget."
    remedies = (f"{_percent(e)} {_REMEDIES[limit]}" for limit, e in design.remedies.items())
    return (
        f"Nothing is recommended: no scheme tracks within {allowed} with a gain margin of "
        f"{LEAST_MARGIN:g}, and the limit is the {design.limit}. The nearest, {first.scheme}, "
        f"gives {_percent(first.tracking_error)}; it would give {', '.join(remedies)}."
    )


def _span(values: Sequence[float]) -> str:
    ends = (f"{x:,.0f}" if x >= 100 else f"{x:.3g}" for x in (min(values), max(values)))
    return " to ".join(dict.fromkeys(ends))


def _figure(value: float) -> str:
    return f"{value:.3g}" if math.isfinite(value) else "-"


def design_table(name: str, design: Design) -> Table:
    rows = [
        [
            c.scheme,
            c.shortfall.replace(" error", "").replace("gain ", "") or "-",
            f"{1 / c.dt:,.0f}",
            delay_in_ms(np.array(c.delay), 2),
            _figure(c.tracking_error),
            f"{c.torque_error:.3f}",
            _figure(c.gain_margin),
        ]
        for c in design.candidates
    ]
    header = ["scheme", "fails on", "rate (Hz)", "delay (ms)", "tracking %", "torque %", "margin"]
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
        yield Heading("The trade")
        yield (
            "Each scheme runs at the best rate that the processors and the bus allow, with the "
            "delay that its schedule gives, at its own best gains. Errors are RMS, in % of the "
            "joint's range. The torque error is that of the scheme alone, in open loop."
        )
        yield Picture("trade", "Rate, delay and tracking; hollow if it fails", plot_design(design))
        table = design_table(robot.name, design)
        yield Table(table.title, table.header, table.rows, labels=2)
        yield Heading("Tracking")
        yield Picture("tracking", "On each one's worst plant", _plot_tracking(robot, design))
        yield _plant_table(design, plants)
        yield Heading("Schedule")
        timing = {
            first.scheme: timing_on_bus(robot, SCHEMES[first.scheme], Hardware.of(bus), first.dt)
        }
        chart = plot_schedules(timing, "", in_seconds=True)
        yield Picture("schedule", "When each link's processor works; a shade is a sample", chart)
        yield Heading("Bus load and margins")
        yield _settings_table(design)
        yield _assumptions(bus)

    write_page(path, f"A distributed controller for {robot.name}", blocks())


def _plant_table(design: Design, plants: Sequence[str]) -> Table:
    rows = [[c.scheme, *map(_figure, c.plant_errors)] for c in design.candidates]
    header = ["scheme", *(f"plant {k}" for k, _ in enumerate(plants, 1))]
    note = " ".join(f"Plant {k}: {text or 'the model'}." for k, text in enumerate(plants, 1))
    return Table("Tracking error in % on each plant; a dash is divergence", header, rows, note)


def _settings_table(design: Design) -> Table:
    def row(c: Candidate) -> list[str]:
        settings = [_span(c.kp), _span(c.kv), f"{1000 * c.lead:.3g}"]
        return [c.scheme, f"{100 * c.bus_load:.0f}", _figure(c.gain_margin), *settings]

    header = ["scheme", "bus load %", "gain margin", "kp (1/s²)", "kv (1/s)", "lead (ms)"]
    note = (
        "The gain margin is the largest factor on both gains that keeps the linearised loop "
        f"stable; {LEAST_MARGIN:g} is demanded. The load counts the links' messages only."
    )
    return Table("Each scheme's settings", header, list(map(row, design.candidates)), note)


def _assumptions(bus: Bus) -> str:
    changed = {key: value for key, value in vars(bus).items() if value != vars(Bus())[key]}
    return (
        f"The bus and processor, in SI units: {', '.join(f'{k} {v}' for k, v in changed.items())}. "
        "Links are taken as rigid and drives as instant, so for a real arm bound the search with "
        "--bandwidth, at a fraction of its first resonance."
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
