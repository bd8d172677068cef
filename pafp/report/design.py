"""Designs and stability maps as tables and plots."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.figure import Figure

from pafp.control.choice import Design
from pafp.pipeline.schemes import SCHEMES
from pafp.report.figures import add_legend, label, line_style, panels
from pafp.report.table import Table, fixed

_MARKERS = dict(zip(SCHEMES, cycle("*os^vDPX<>")))


def design_table(name: str, design: Design) -> Table:
    rows = [
        [
            c.scheme,
            c.shortfall or "-",
            f"{1 / c.dt:,.0f}",
            fixed(c.torque_error),
            fixed(c.tracking_error, 4) if math.isfinite(c.tracking_error) else "-",
            f"{c.gain_margin:.3g}",
        ]
        for c in design.candidates
    ]
    best = design.recommended
    if best is None:
        note = "No scheme meets the demands. Try lower gains, a faster bus or a larger budget."
    elif best.scheme == "exact":
        note = (
            f"Recommended: exact Newton-Euler at {1 / best.dt:,.0f} Hz. It wins even at its "
            "slower rate."
        )
    else:
        note = f"Recommended: {best.scheme} at {1 / best.dt:,.0f} Hz."
    header = ["scheme", "fails on", "rate (Hz)", "torque %", "tracking %", "gain margin"]
    return Table(
        f"Schemes for {name}, best first; errors of the worst joint", header, rows, note, labels=2
    )


def plot_design(design: Design, budget: float) -> Figure:
    figure, axes = panels(3, "Each scheme at its best rate; hollow if it fails a demand", height=3)
    titles = ("torque error (% of range)", "tracking error (% of range)", "gain margin (factor)")
    for c in design.candidates:
        style = line_style(c.scheme) | {
            "linestyle": "none",
            "marker": _MARKERS[c.scheme],
            "markersize": 8,
        }
        for panel, value in zip(
            axes, (c.torque_error, c.tracking_error, c.gain_margin), strict=True
        ):
            panel.plot(
                1 / c.dt,
                value,
                label=c.scheme,
                fillstyle="none" if c.shortfall else "full",
                **style,
            )
    axes[0].axhline(budget, color="0.5", linewidth=1, label="budget")
    axes[0].set_yscale("symlog", linthresh=0.01)
    axes[0].set_ylim(-0.002, 2 * max(budget, 0.01, *(c.torque_error for c in design.candidates)))
    for panel, title in zip(axes, titles, strict=True):
        label(panel, "", "sample rate (Hz)", title)
    axes[1].set_yscale("log")
    axes[2].set_yscale("log")
    add_legend(figure, 5)
    return figure


def plot_margins(periods: Sequence[float], margins: Mapping[str, Sequence[float]]) -> Figure:
    figure, (panel,) = panels(1, "A scheme is stable below its line", height=3.6)
    for scheme, values in margins.items():
        panel.loglog(
            [1000 * dt for dt in periods],
            values,
            marker="o",
            markersize=3,
            label=scheme,
            **line_style(scheme),
        )
    panel.axhline(1, color="0.5", linewidth=1, label="the given gains")
    label(panel, "", "sample period (ms)", "factor on kp and kv")
    add_legend(figure, 4)
    return figure
