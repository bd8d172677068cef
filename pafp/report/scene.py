"""An animation's two still panels, and the strokes that move over them."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pafp._checks import Floats, Indices
from pafp.control.run import Run
from pafp.files.text import printable
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.report.figures import add_legend, label, panels, plain, series_style
from pafp.report.stick_figure import StickFigure, best_view, level_axes, stick_figure, upward
from pafp.report.summaries import position_unit

SIDE = 288  # of each square panel, in points
_MOST_CURVES, _CURVE_BINS, _TRAIL_POSES, _LONGEST_NAME = 8, 500, 600, 26
_ARM, _REFERENCE, _SLIDE = "#0072B2", "#c4c4c4", "#E69F00"


@dataclass(frozen=True)
class Strokes:
    """Lines with round ends, so that one of no length is a dot.

    Attributes:
        ends: In points from the panel's top left, shape ``(frames, lines, 2, 2)``.
    """

    ends: Floats
    color: str
    width: float


@dataclass(frozen=True)
class Panel:
    figure: Figure
    description: str
    strokes: list[Strokes]


@dataclass(frozen=True)
class Scene:
    title: str
    warning: str
    clock: list[str]  # for each frame
    playing_time: float
    panels: list[Panel]


def draw(
    robot: Robot, motion: Trajectory | Run, rows: Indices, title: str, playing_time: float
) -> Scene:
    """`rows` holds each frame's sample."""
    move, actual, warning = motion, None, ""
    if isinstance(motion, Run):
        move, actual = motion.reference, motion.q if len(motion.q) else motion.reference.q[:1]
        if motion.diverged:
            warning = f"Diverged at {motion.diverged_at:.4g} s, in joint {motion.diverged_joint!r}."
            warning += f" {motion.cause}"
    assert isinstance(move, Trajectory)
    t = move.t[rows]
    speed = (t[-1] - t[0]) / playing_time
    pace = f", at {speed:.3g} times real speed" if speed and abs(speed - 1) > 0.01 else ""
    decimals = int(np.clip(3 - np.floor(np.log10(t[-1] - t[0] or 1)), 1, 6))
    clock = [f"t = {now:.{decimals}f} s{pace}" for now in t]
    both = [_arm_panel(robot, move.q, actual, rows), _chart_panel(robot, move, actual, t)]
    return Scene(printable(title), printable(warning), clock, playing_time, both)


def _square() -> tuple[Figure, Axes]:
    figure, (axes,) = panels(1, "")
    figure.set_size_inches(SIDE / 72, SIDE / 72)
    return figure, axes


def _on_panel(figure: Figure, axes: Axes, xy: Floats) -> Floats:
    """Fix the layout, and turn data into points from the top left."""
    if figure.get_layout_engine() is not None:
        figure.draw_without_rendering()
        figure.set_layout_engine(None)
    shares = (axes.transData + figure.transFigure.inverted()).transform(xy.reshape(-1, 2))
    return np.asarray(SIDE * (shares * (1, -1) + (0, 1))).reshape(xy.shape)


def _arm_panel(robot: Robot, reference: Floats, actual: Floats | None, rows: Indices) -> Panel:
    figure, axes = _square()
    figure.set_layout_engine(None)
    axes.set_position((0, 0, 1, 1))
    axes.set_axis_off()
    count = min(len(reference), _TRAIL_POSES, 3 * len(rows) + 60)
    whole = stick_figure(robot, reference[np.linspace(0, len(reference) - 1, count).astype(int)])
    wanted = stick_figure(robot, reference[rows])
    arm = wanted if actual is None else stick_figure(robot, actual[rows])
    view = best_view(whole.points, upward(robot))
    side = _frame(axes, np.concatenate([whole.points, wanted.points]) @ view.T, arm.points @ view.T)
    _floor(axes, level_axes(upward(robot)) @ view.T, side)
    for tip in whole.tips[:_MOST_CURVES]:
        axes.plot(*(whole.points[:, tip] @ view.T).T, color="#D55E00", linewidth=0.7, alpha=0.6)
    key = [("arm", _ARM, 3.0), ("reference", _REFERENCE, 6.0)] if actual is not None else []
    key += ([("slide", _SLIDE, 2)] if arm.slides else []) + [("planned path", "#D55E00", 0.7)]
    for name, color, width in key:
        axes.plot([], [], color=color, linewidth=width, label=name)
    axes.legend(loc="upper center", ncols=4, frameon=False, fontsize=8, columnspacing=1.2)

    def lines(of: StickFigure, pairs: list[tuple[int, int]], color: str, width: float) -> Strokes:
        xy = _on_panel(figure, axes, of.points @ view.T)
        return Strokes(xy[:, np.array(pairs, int).reshape(-1, 2)], color, width)

    thin = max(min(1.0, (12 / len(robot.links)) ** 0.5), 0.35)
    joints = [(k + 1, k + 1) for k in range(len(robot.links))]
    strokes = [lines(wanted, wanted.bones + wanted.slides, _REFERENCE, 9 * thin)]
    strokes = strokes if actual is not None else []
    strokes += [
        lines(arm, arm.bones, _ARM, 3.5 * thin),
        lines(arm, arm.slides, _SLIDE, 2.5 * thin),
        lines(arm, joints, "#1a1a1a", 6.5 * thin),
        lines(arm, joints, "#ffffff", 3.5 * thin),
        lines(arm, [(k, k) for k in arm.tips], "#D55E00", 4 * thin),
    ]
    return Panel(figure, "The arm as a stick figure", strokes)


def _frame(axes: Axes, planned: Floats, actual: Floats) -> float:
    """Show all of the plan, and as much of a runaway as leaves the plan a third of the width."""
    low, high = planned.min(axis=(0, 1)), planned.max(axis=(0, 1))
    size = float((high - low).max()) or 0.1
    both = np.concatenate([[low, high], np.clip(actual.reshape(-1, 2), low - size, high + size)])
    low, high = both.min(axis=0), both.max(axis=0)
    side, (x, y) = 1.3 * max(float((high - low).max()), size), (low + high) / 2
    axes.set(xlim=(x - side / 2, x + side / 2), ylim=(y - side / 2, y + side / 2))
    return side


def _floor(axes: Axes, level: Floats, side: float) -> None:
    """A level grid through the base, the base itself, and a scale of one square."""
    decade = 10 ** np.floor(np.log10(side / 6))
    step = max(k * decade for k in (1, 2, 5) if k * decade <= side / 5.99)
    for along, across in (level, level[::-1]):
        for k in range(-2, 3):
            ends = step * (k * across + np.outer((-2, 2), along))
            axes.plot(*ends.T, color="0.88", linewidth=0.6, zorder=0)
    axes.plot(0, 0, marker="s", markersize=9, color="0.35")
    axes.plot((0.05, 0.05 + step / side), (0.03, 0.03), color="0.3", transform=axes.transAxes)
    axes.text(0.05, 0.045, f"{step:g} m", fontsize=8, transform=axes.transAxes)


def _chart_panel(robot: Robot, move: Trajectory, actual: Floats | None, now: Floats) -> Panel:
    figure, axes = _square()
    values = move.q if actual is None else move.q[: len(actual)] - actual
    size = np.ptp(values, axis=0) if actual is None else abs(values).max(axis=0)
    shown = sorted(np.argsort(-size, kind="stable")[:_MOST_CURVES].tolist())
    milli = actual is not None and bool(size.max() < 1)
    for k, j in enumerate(shown):
        rows, name = extremes(values[:, j], _CURVE_BINS), robot.joint_names[j]
        if len(name) > _LONGEST_NAME:
            name = f"{name[: _LONGEST_NAME // 2 - 1]}…{name[-_LONGEST_NAME // 2 :]}"
        y = values[rows, j] * (1000 if milli else 1)
        axes.plot(move.t[rows], y, label=plain(name), **series_style(k))
    units = {("m" if milli else "") + position_unit(robot.joints[j]) for j in shown}
    title = "Joint positions" if actual is None else "Tracking error"
    quantity = "position" if actual is None else "error"
    if len(shown) < robot.n_joints:
        title += f": the {len(shown)} largest of {robot.n_joints}"
    label(axes, title, "time (s)", f"{quantity} ({' or '.join(sorted(units))})")
    add_legend(figure, 2, size=7.5)
    axes.set_ylim(axes.get_ylim())
    cursor = np.stack(np.broadcast_arrays(now[:, None, None], np.array(axes.get_ylim())), axis=-1)
    return Panel(figure, title, [Strokes(_on_panel(figure, axes, cursor), "#555555", 1.0)])


def extremes(values: Floats, bins: int) -> Indices:
    """The samples that draw like all of them: the ends, and each bin's least and greatest."""
    width = -(-len(values) // bins)
    table = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(table))
    found = starts + table.argmin(axis=1), starts + table.argmax(axis=1), [0, len(values) - 1]
    return np.unique(np.concatenate(found))
