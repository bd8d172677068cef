"""The stability of a loop as a table and a plot."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from pafp.control.loop_stability import Stability
from pafp.report.summaries import delay_in_ms
from pafp.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def stability_table(name: str, results: Iterable[Stability]) -> Table:
    rows = [
        [
            found.scheme or "-",
            f"{1000 * found.dt:.4g}" if found.dt else "-",
            delay_in_ms(found.delay),
            f"{found.radius.max():.5f}",
            "lost" if found.lost else f"{found.gain_margin:.3g}",
        ]
        for found in results
    ]
    header = ["scheme", "dt (ms)", "delay (ms)", "spectral radius", "gain margin"]
    return Table(f"Stability of {name}, at the worst point of the move", header, rows)


def plot_radius(found: Stability) -> "Figure":
    from pafp.report.figures import add_legend, label, line_style, panels

    title = f"Stability along the move: gain margin {found.gain_margin:.3g}"
    figure, (panel,) = panels(
        1, f"{title}, as simulation loses it" if found.lost else title, height=3.0
    )
    style = line_style(found.scheme, marker="o", markersize=4)
    panel.plot(found.t, found.radius, label=found.scheme or "the loop", **style)
    panel.axhline(1, color="0.5", linewidth=1, label="unstable above")
    label(panel, "", "time (s)", "spectral radius")
    add_legend(figure)
    return figure


def plot_margins(periods: Sequence[float], margins: Mapping[str, Sequence[float]]) -> "Figure":
    from pafp.report.figures import add_legend, label, line_style, panels

    figure, (panel,) = panels(1, "A scheme is stable below its line", height=3.6)
    for scheme, values in margins.items():
        style = line_style(scheme, marker="o", markersize=3)
        panel.loglog([1000 * dt for dt in periods], values, label=scheme, **style)
    panel.axhline(1, color="0.5", linewidth=1, label="the given gains")
    label(panel, "", "sample period (ms)", "factor on kp and kv")
    add_legend(figure, 4)
    return figure
