"""Plots of comparisons and closed-loop runs, one panel per joint."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pafp._checks import Floats
from pafp.control.run import Run
from pafp.dynamics.exact import inverse_dynamics
from pafp.model.robot import Robot
from pafp.model.springs import gears
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.comparison import Comparison, percent_of_range
from pafp.report.figures import (
    MOST_PANELS,
    add_legend,
    label,
    line_style,
    panels,
    plain,
    series_style,
)
from pafp.report.summaries import effort_unit, position_unit

_MOST_ROWS = 7


def joint_panels(badness: Floats, title: str) -> tuple[Figure, dict[int, Axes]]:
    """A panel for every joint, or for the worst ones of a long arm."""
    shown = sorted(np.argsort(-badness, kind="stable")[:MOST_PANELS].tolist())
    if len(shown) < len(badness):
        title += f" (the {len(shown)} worst of {len(badness)} joints)"
    figure, axes = panels(len(shown), title)
    return figure, dict(zip(shown, axes, strict=True))


def plot_errors(robot: Robot, result: Comparison, title: str | None = None) -> Figure:
    """Each scheme's torque error over time."""
    badness = np.nan_to_num(list(result.relative_rms_percent.values())).max(axis=0)
    figure, axes = joint_panels(
        badness, f"Torque error against exact: {robot.name}" if title is None else title
    )
    to_percent = percent_of_range(np.ones(robot.n_joints), result.exact)
    for j, panel in axes.items():
        constant = np.isnan(to_percent[j])
        for scheme, tau in result.torques.items():
            error = (tau[:, j] - result.exact[:, j]) * (1 if constant else to_percent[j])
            panel.plot(result.t, error, label=scheme, **line_style(scheme))
        unit = effort_unit(robot.joints[j]) if constant else "% of range"
        label(panel, result.joints[j], "time (s)", f"error ({unit})")
    add_legend(figure)
    return figure


def plot_torques(
    robot: Robot, t: Floats, torques: dict[str, Floats], title: str | None = None
) -> Figure:
    """Torques over time, keyed by scheme."""
    size = np.max([np.ptp(tau, axis=0) for tau in torques.values()], axis=0)
    figure, axes = joint_panels(size, f"Joint efforts: {robot.name}" if title is None else title)
    for j, panel in axes.items():
        link = robot.joints[j]
        for scheme, tau in torques.items():
            panel.plot(t, tau[:, j], label=scheme, **line_style(scheme))
        effort = "force" if link.prismatic else "torque"
        label(panel, link.joint, "time (s)", f"{effort} ({effort_unit(link)})")
    add_legend(figure)
    return figure


def plot_tracking(robot: Robot, run: Run, scheme: str) -> Figure:
    """Reference minus actual position over time; and the efforts, if a drive is not ideal."""
    title = f"Tracking error with {scheme}: {robot.name}"
    if run.diverged:
        title += f", diverged at {run.diverged_at:.4g} s"
    if not gears(robot).ideal or run.limit_cycle:
        return _plot_drives(robot, run, scheme, title)
    figure, axes = joint_panels(run.rms, title)
    error = run.error
    for j, panel in axes.items():
        panel.plot(run.t, 1000 * error[:, j], **line_style(scheme))
        label(panel, run.joints[j], "time (s)", f"error (m{position_unit(robot.joints[j])})")
    return figure


def _plot_drives(robot: Robot, run: Run, scheme: str, title: str) -> Figure:
    """A row for each joint, or for those that chatter most: its errors, and its effort."""
    shown = sorted(np.argsort(-run.chatter_percent, kind="stable")[:_MOST_ROWS].tolist())
    if len(shown) < robot.n_joints:
        title += f" (the {len(shown)} of {robot.n_joints} joints that chatter most)"
    figure, axes = panels(2 * len(shown), title, columns=2, height=1.6)
    figure.set_figwidth(10)
    for j, errors, efforts in zip(shown, axes[::2], axes[1::2], strict=True):
        link, wanted = robot.joints[j], run.reference.q[: len(run.q), j]
        if run.motor_q is not None and link.drive.elastic:
            lag = 1000 * (wanted - run.motor_q[:, j])
            errors.plot(run.t, lag, label="motor", color="#CC79A7", linewidth=1)
        style = line_style(scheme, linestyle="solid")
        errors.plot(run.t, 1000 * (wanted - run.q[:, j]), label="link", **style)
        label(errors, link.joint, "time (s)", f"error (m{position_unit(link)})")
        efforts.plot(run.t, run.tau[:, j], color="0.3", linewidth=0.7)
        shares = (
            f"chatter {run.chatter_percent[j]:.1f}%, saturated {run.saturation_percent[j]:.0f}%"
        )
        label(efforts, shares, "time (s)", f"effort ({effort_unit(link)})")
    add_legend(figure)
    return figure


def plot_move(robot: Robot, move: Trajectory, title: str = "Move", spare_panels: int = 0) -> Figure:
    """Positions, their rates and the efforts, with a line per joint."""
    shown = sorted(np.argsort(-np.ptp(move.q, axis=0), kind="stable")[:MOST_PANELS].tolist())
    figure, axes = panels(4 + spare_panels, f"{title}: {robot.name}", height=2.6)
    unit = " or ".join(sorted({position_unit(robot.joints[j]) + "{0}" for j in shown}))
    signals = {
        f"position ({unit.format('')})": move.q,
        f"velocity ({unit.format('/s')})": move.qd,
        f"acceleration ({unit.format('/s²')})": move.qdd,
        f"effort ({' or '.join(sorted({effort_unit(robot.joints[j]) for j in shown}))})": (
            inverse_dynamics(robot, move.q, move.qd, move.qdd)
        ),
    }
    for panel, (name, values) in zip(axes, signals.items(), strict=False):
        for k, j in enumerate(shown):
            panel.plot(move.t, values[:, j], label=plain(robot.joint_names[j]), **series_style(k))
        label(panel, "", "time (s)", name)
    add_legend(figure, 4)
    return figure
