"""Schedules as tables, JSON and Gantt charts."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pafp.pipeline.schedule import Timing
from pafp.report.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SYMBOLS = (r"$\omega$", r"$\dot\omega$", r"$\dot v$", "$f$", "$n$")
# Of successive samples, each with the ink that shows on it; distinct in grey too.
_SHADES = (("#ffffff", "black"), ("#b9d7ec", "black"), ("#7f7f7f", "white"))


def timing_table(name: str, timings: dict[str, Timing]) -> Table:
    """`timings` holds the model, and perhaps a measurement."""
    model = timings["model"]
    header, columns = ["joint"], [list(model.joints)]
    for source, found in timings.items():
        prefix = "" if source == "model" else f"{source} "
        header += [f"{prefix}latency", f"{prefix}use %"]
        columns.append([f"{value:.4g}" for value in found.latency])
        columns.append([f"{100 * value:.1f}" for value in found.processor_utilization])
    title = f"{model.scheme} on {name}: period {model.period:.6g}, use {model.utilization:.1%}"
    return Table(title, header, list(zip(*columns, strict=True)))


def timing_json(timing: Timing) -> dict[str, Any]:
    return {
        "scheme": timing.scheme,
        "joints": timing.joints,
        "period": timing.period,
        "latency": timing.latency.tolist(),
        "utilization": timing.utilization,
        "processor_utilization": timing.processor_utilization.tolist(),
    }


def plot_schedules(
    timings: dict[str, Timing], title: str, span: float | None = None, *, in_seconds: bool = False
) -> "Figure":
    """One Gantt chart for each schedule, on a common time axis. A shade is a sample."""
    from matplotlib.ticker import MaxNLocator

    from pafp.report.figures import label, panels

    n = len(next(iter(timings.values())).joints)
    figure, axes = panels(len(timings), title, columns=1, height=min(0.8 + 0.24 * n, 6.0))
    figure.set_figwidth(10)
    span = span or min(float(found.end[:4].max()) for found in timings.values())
    links, unit = np.arange(n) + 1, "s" if in_seconds else "units of stage cost"
    outline: dict[str, Any] = {"edgecolor": "black" if n <= 40 else "none", "linewidth": 0.5}
    for panel, (name, found) in zip(axes, timings.items(), strict=True):
        lengths = found.end - found.start
        for k, stage in np.ndindex(len(lengths), len(_SYMBOLS)):
            starts, widths = found.start[k, :, stage], lengths[k, :, stage]
            shade, ink = _SHADES[k % len(_SHADES)]
            panel.barh(links, widths, 0.8, starts, color=shade, **outline)
            legible = (widths > span / 70) & (starts + widths <= span * 1.001) & (n <= 20)
            for x, y in zip((starts + widths / 2)[legible], links[legible], strict=True):
                panel.text(x, y, _SYMBOLS[stage], ha="center", va="center", fontsize=8, color=ink)
        panel.set(xlim=(0, span), ylim=(n + 0.6, 0.4))
        panel.yaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        summary = f"{name}: period {found.period:.4g}, use {found.utilization:.1%}"
        label(panel, summary, f"time ({unit})", "processor")
    return figure
