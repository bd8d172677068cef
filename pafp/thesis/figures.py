"""The figures that only the report on Mun's thesis draws."""

import numpy as np
from matplotlib.figure import Figure

from pafp.dynamics.kinematics import forward_kinematics
from pafp.motion.mun import TO_SI
from pafp.pipeline.comparison import Comparison, percent_of_range
from pafp.report.figures import add_legend, label, line_style, panels
from pafp.report.plots import plot_errors
from pafp.thesis.results import Thesis

_MARKED = {"marker": "o", "markersize": 3.5, "markevery": 0.12, "markerfacecolor": "white"}


def _unit(joint: int) -> str:
    return "m" if TO_SI[joint] == 1 else "deg"


def joint_paths(thesis: Thesis) -> Figure:
    figure, axes = panels(6, "")
    for j, panel in enumerate(axes):
        panel.plot(thesis.move.t, thesis.move.q[:, j] / TO_SI[j], color="black")
        label(panel, f"joint{j + 1}", "time (s)", f"position ({_unit(j)})")
    return figure


def hand_path(thesis: Thesis) -> Figure:
    x, y, z = forward_kinematics(thesis.robot, thesis.move.q)[:, :3, 3].T
    figure, axes = panels(2, "")
    for panel, view, name, values in zip(
        axes, ("From above", "From the side"), "xz", (x, z), strict=True
    ):
        panel.plot(y, values, color="black")
        panel.set_ylim(values.mean() - 0.1, values.mean() + 0.1)
        label(panel, view, "y (m)", f"{name} (m)")
    return figure


def errors_at_two_rates(thesis: Thesis, coarse: Comparison, fine: Comparison) -> Figure:
    figure = plot_errors(thesis.robot, coarse, "")
    error = percent_of_range(fine.torques["pafp1"] - fine.exact, fine.exact)
    name = f"pafp1 at {1000 * fine.t[1]:g} ms"
    for j, panel in enumerate(figure.axes):
        panel.plot(fine.t, error[:, j], label=name, **line_style("pafp1", **_MARKED))
    add_legend(figure)
    return figure


def tracking(thesis: Thesis) -> Figure:
    figure, axes = panels(12, "", height=1.9)
    for j in range(6):
        upper, lower = axes[j + j // 3 * 3], axes[j + j // 3 * 3 + 3]
        desired = thesis.move.q[:, j] / TO_SI[j]
        upper.plot(thesis.move.t, desired, label="desired", color="black", linewidth=1)
        for gains, marks in (("Actual1", {}), ("Actual2", _MARKED)):
            run, style = thesis.runs[gains, "pafp1"], line_style("pafp1", **marks)
            upper.plot(run.t, run.q[:, j] / TO_SI[j], label=f"pafp1, {gains}", **style)
            lower.plot(run.t, 1000 * run.error[:, j], **style)
        label(upper, f"joint{j + 1}", "time (s)", f"position ({_unit(j)})")
        label(lower, "", "time (s)", "error (mm)" if _unit(j) == "m" else "error (mrad)")
    add_legend(figure)
    return figure


def divergence(thesis: Thesis) -> Figure:
    figure, axes = panels(3, "", height=2.8)
    groups = {"No feedback, 6 s move": {"pafp1": thesis.open_loop}}
    for (gains, scheme), run in thesis.runs.items():
        groups.setdefault(f"Gains {gains}", {})[scheme] = run
    for panel, (title, runs) in zip(axes, groups.items(), strict=True):
        for scheme, run in runs.items():
            worst = np.maximum(abs(run.error).max(axis=1), 1e-12)
            panel.semilogy(run.t, worst, label=scheme, **line_style(scheme))
        panel.set_ylim(1e-6, 20)
        label(panel, title, "time (s)", "largest joint error (rad or m)")
    add_legend(figure)
    return figure


def trade(thesis: Thesis) -> Figure:
    """The whole thesis in one picture: what the buffers buy, and what they cost."""
    figure, (rate, error) = panels(2, "", height=3.0)
    figure.set_figwidth(10)
    names = list(thesis.timings)
    speeds = [thesis.timings["exact"].period / thesis.timings[name].period for name in names]
    rate.bar(names, speeds, 0.6, color=[line_style(name)["color"] for name in names])
    label(rate, "What the buffers buy", "scheme", "sample rate (exact = 1)")
    for name in ("bejczy", "binder", "case3", "pafp1", "pafp2"):
        values = thesis.schemes.relative_rms_percent[name]
        inexact = np.where(values > 1e-9, values, np.nan)
        error.semilogy(range(1, 7), inexact, "o", label=name, markersize=4, **line_style(name))
    title = "What they cost (PAFP is exact on link 6)"
    label(error, title, "link", "RMS torque error (% of range)")
    add_legend(figure)
    return figure
