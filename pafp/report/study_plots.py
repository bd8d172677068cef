"""A study's plots: a heat map for two numeric axes, lines along one, bars for categories."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize, to_rgba
from matplotlib.figure import Figure

from pafp._checks import Floats, Indices
from pafp.report.document import Picture
from pafp.report.figures import MOST_PANELS, add_legend, label, line_style, panels, plain
from pafp.report.study_cases import STATUSES
from pafp.report.study_scores import Scores

_TITLES = {"dt": "dt (s)", "duration": "duration (s)", "kp": "kp (1/s²)", "kv": "kv (1/s)"}
_TITLES |= {"learning_runs": "runs learnt from", "delay": "delay (s)", "compute": "compute (s)"}
_TITLES |= {"payload": "payload (kg)", "unknown_payload": "unknown payload (kg)"}
_TITLES |= {"relative_rms_percent": "RMS error (% of range)", "period": "period (units of cost)"}
_TITLES |= {"lead": "lead (s)"}
# Their values are names, even if they read as numbers.
_NAMED = ("robot", "scheme", "controller", "trajectory", "gains", "plant", "bus")
_MOST_MARKS = 40  # markers on a line, or groups of bars
_MOST_AXES = 4
_WRONG = {"diverged": ("0.88", "x"), "failed": ("#F4B6B6", "+")}


def pictures(scores: Scores) -> Iterator[Picture]:
    levels = scores.cases.levels
    axes = sorted(scores.settings + scores.conditions, key=lambda axis: -len(levels[axis]))
    numeric = [axis for axis in axes if _numbers(scores, axis) is not None]
    if len(numeric) > 1:
        x, y = sorted(numeric, key=lambda axis: axis not in scores.settings)[:2]
        yield _heat_map(scores, x, y)
    for k, axis in enumerate(axes[:_MOST_AXES] or scores.subjects[:1] or list(levels)[:1]):
        yield _against(scores, axis, f"axis{k + 1}" if k else "overview")


def _title(name: str) -> str:
    return plain(_TITLES.get(name, name))


def _numbers(scores: Scores, axis: str) -> Floats | None:
    """An axis's values, unless they are categories."""
    levels = scores.cases.levels[axis]
    try:
        values = np.array([0.0 if level == "none" else float(level) for level in levels])
    except ValueError:
        return None
    return None if axis in _NAMED or not np.isfinite(values).all() else values


def _split(scores: Scores, points: Indices, axes: list[str]) -> list[tuple[str, Indices]]:
    """The points of each combination of `axes`, by which they are sorted, and its name."""
    changes = np.zeros(len(points) - 1, bool)
    for axis in axes:
        changes |= np.diff(scores.places(axis, points)) != 0

    def name(case: int) -> str:
        return ", ".join(
            scores.cases.label(case, a) if a in _NAMED else scores.cases.describe(case, [a])
            for a in axes
        )

    parts = np.split(points, np.flatnonzero(changes) + 1)
    return [(name(scores.case[part[0]]), part) for part in parts]


def _caption(scores: Scores, what: str, shown: list[str], count: int) -> str:
    parts = [what, "the worst joint"]
    if scores.seeds > 1:
        parts.append(f"median of {scores.seeds:,} seeds")
    for word, axes in (("best", scores.settings), ("hardest", scores.conditions)):
        if hidden := [axis for axis in axes if axis not in shown]:
            parts.append(f"at the {word} {' and '.join(hidden)}")
    if count > MOST_PANELS:
        parts.append(f"the first {MOST_PANELS} of {count:,} panels")
    return "; ".join(parts)


def _log_floor(values: Floats) -> float | None:
    """The least value above rounding error, if the values are spread enough for a log scale."""
    values = values[np.isfinite(values)]
    values = values[values > 1e-9 * values.max(initial=0)]
    return float(values.min()) if values.size and values.max() > 30 * values.min() else None


def _heat_map(scores: Scores, x: str, y: str) -> Picture:
    shown = [*scores.subjects, x, y]
    points = scores.best(shown)
    parts = _split(scores, points, scores.subjects)
    figure, drawn = panels(min(len(parts), MOST_PANELS), "", height=2.5 if parts[1:] else 4)
    good = scores.median[points][np.isfinite(scores.median[points])]
    floor = _log_floor(good)
    low, high = (good.min(), good.max()) if good.size else (0, 1)
    norm = LogNorm(floor, high, clip=True) if floor else Normalize(low, high)
    look: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    for panel, (name, part) in zip(drawn, parts, strict=False):
        columns, rows = _cells(scores, x, panel.xaxis, part), _cells(scores, y, panel.yaxis, part)
        grid = np.full([len(scores.cases.levels[axis]) for axis in (y, x)], np.nan)
        grid[rows, columns] = np.maximum(scores.median[part], floor or -np.inf)
        image = panel.imshow(np.ma.masked_invalid(grid), norm=norm, cmap="viridis", **look)
        for status, (color, marker) in _WRONG.items():
            wrong = scores.status[part] == STATUSES.index(status)
            if wrong.any():
                paint = np.zeros((*grid.shape, 4))
                paint[rows[wrong], columns[wrong]] = to_rgba(color)
                panel.imshow(paint, **look)
                text = f"{status} (any seed)" if scores.seeds > 1 else status
                if max(grid.shape) <= _MOST_MARKS:
                    panel.plot(columns[wrong], rows[wrong], marker, color="0.3", ms=4, label=text)
                else:
                    panel.plot([], [], "s", color=color, label=text)
        if x in scores.settings and y in scores.settings and np.isfinite(grid).any():
            k = np.nanargmin(scores.median[part])
            panel.plot(columns[k], rows[k], "*", color="white", mec="black", ms=11, label="best")
        panel.grid(False)
        label(panel, name, _title(x), _title(y))
    if good.size:
        figure.colorbar(image, ax=drawn, aspect=30).set_label(_title(scores.metric), fontsize=8.5)
    _legend(figure)
    return Picture("heat_map", _caption(scores, f"Over {x} and {y}", shown, len(parts)), figure)


def _cells(scores: Scores, axis: str, side: Axis, points: Indices) -> Indices:
    """Label one side of a heat map, in rising order, and say where on it the points lie."""
    values = _numbers(scores, axis)
    assert values is not None
    order = np.argsort(values)
    ticks = range(0, len(order), math.ceil(len(order) / 8))
    side.set_ticks(ticks, [f"{float(f'{values[order[k]]:.4g}'):g}" for k in ticks])
    return np.argsort(order)[scores.places(axis, points)]


def _against(scores: Scores, axis: str, file: str) -> Picture:
    """A panel for each robot, and for each condition if there are few; a series for each scheme."""
    levels = scores.cases.levels
    series = ["scheme"] if "scheme" in scores.subjects and axis != "scheme" else []
    apart = [a for a in scores.subjects if a not in (axis, *series)]
    for other in scores.conditions:
        if other != axis and math.prod(len(levels[a]) for a in (*apart, other)) <= 6:
            apart.append(other)
    shown = [*apart, *series, axis]
    parts = _split(scores, scores.best(shown), apart)
    figure, drawn = panels(min(len(parts), MOST_PANELS), "", height=2.8 if parts[1:] else 3.6)
    values = _numbers(scores, axis)
    for panel, (name, part) in zip(drawn, parts, strict=False):
        groups = _split(scores, part, series)
        if values is None:
            _bars(panel, scores, axis, groups)
        else:
            _lines(panel, scores, axis, groups, values)
        if floor := _log_floor(scores.median[part]):
            panel.set_yscale("log")
            panel.set_ylim(bottom=floor / 2)
        label(panel, name, _title(axis), _title(scores.metric))
    _legend(figure)
    caption = _caption(scores, f"Against {axis}", shown, len(parts))
    if scores.seeds > 1:
        caption += f"; {'whiskers' if values is None else 'bands'} span the seeds"
    if values is None and len(levels[axis]) > _MOST_MARKS:
        caption += f"; the first {_MOST_MARKS} of {len(levels[axis]):,} values"
    return Picture(file, caption, figure)


def _heights(scores: Scores, points: Indices) -> tuple[Floats, Floats, Floats]:
    """Median, least and greatest, with gaps where a seed went wrong."""
    gap = np.where(np.isfinite(scores.median[points]), 0, np.nan)
    return scores.median[points] + gap, scores.low[points] + gap, scores.high[points] + gap


def _lines(
    panel: Axes, scores: Scores, axis: str, groups: list[tuple[str, Indices]], values: Floats
) -> None:
    for k, (name, group) in enumerate(groups):
        points = group[np.argsort(values[scores.places(axis, group)])]
        x, style = values[scores.places(axis, points)], line_style(name)
        median, low, high = _heights(scores, points)
        marker = "o" if len(x) <= _MOST_MARKS else ""
        panel.plot(x, median, marker=marker, markersize=3, label=plain(name), **style)
        if scores.seeds > 1:
            panel.fill_between(x, low, high, color=style["color"], alpha=0.15, linewidth=0)
        _mark(panel, x[scores.status[points] > 0], style["color"], 0.97 - 0.04 * k)
    if any(scores.status[group].any() for _, group in groups):
        panel.margins(y=0.1 + 0.05 * len(groups))  # so that the marks are not read as values
    if 0 < 20 * values.min() < values.max():
        panel.set_xscale("log")


def _bars(panel: Axes, scores: Scores, axis: str, groups: list[tuple[str, Indices]]) -> None:
    names, width = scores.cases.levels[axis][:_MOST_MARKS], 0.8 / len(groups)
    for k, (name, group) in enumerate(groups):
        points = group[scores.places(axis, group) < _MOST_MARKS]
        x = scores.places(axis, points).astype(float) + (k + 0.5) * width - 0.4
        median, low, high = _heights(scores, points)
        color = line_style(name or "pafp1")["color"]
        panel.bar(x, median, width, color=color, label=plain(name))
        if scores.seeds > 1:
            panel.vlines(x, low, high, color="0.55", linewidth=1.2)
        _mark(panel, x[scores.status[points] > 0], color, 0.03)
    slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if len("".join(names)) > 30 else {}
    panel.set_xticks(range(len(names)), map(plain, names), **slant)
    panel.set_xlim(-0.7, len(names) - 0.3)
    panel.grid(False, axis="x")


def _mark(panel: Axes, x: Floats, color: str, height: float) -> None:
    if x.size:
        edge = panel.get_xaxis_transform()
        panel.plot(x, np.full(len(x), height), "x", color=color, ms=5, transform=edge)
        panel.plot([], [], "x", color="0.3", ms=5, label="diverged or failed")


def _legend(figure: Figure) -> None:
    if any(panel.get_legend_handles_labels()[0] for panel in figure.axes):
        add_legend(figure)
