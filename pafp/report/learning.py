"""The course of learning as tables, JSON-ready values and a plot."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pafp.control.teaching import Lesson
from pafp.model.robot import Robot
from pafp.report.figures import MOST_PANELS, add_legend, label, panels, plain, series_style
from pafp.report.summaries import json_numbers, position_unit
from pafp.report.table import Table, fixed_rows

_ACCURACY = {
    "converged": "Every sample is within tolerance.",
    "drifted": "Learning reached the end, but earlier samples are out of tolerance.",
    "diverged": "The error grew or a run failed. Try another --lead, less --gain, or --cutoff.",
    "exhausted": "The runs ran out before the tolerance was met.",
}
_SPEED = {
    "converged": "The next faster run saturated.",
    "saturated": "Already the first run saturated; start from a slower move.",
    "diverged": "A run failed.",
    "exhausted": "No run saturated.",
}


def lesson_tables(robot: Robot, name: str, lesson: Lesson) -> Iterator[Table]:
    if speed := lesson.speed:
        rows = fixed_rows(range(1, len(speed.durations) + 1), speed.durations, *speed.indicators.T)
        note = f"{speed.status}: {_SPEED[speed.status]} Kept {speed.durations[speed.best]:.4g} s."
        title = f"Peak-to-mean speed of the response over the command's: {name}"
        yield Table(title, ["run", "seconds", *robot.joint_names], rows, note)
    found = lesson.accuracy
    rows = [[str(k + 1), *(f"{e:.2e}" for e in row)] for k, row in enumerate(found.errors)]
    note = f"{found.status}: {_ACCURACY[found.status]} Kept the command of run {found.best + 1}."
    yield Table(f"Peak error in rad or m: {name}", ["run", *robot.joint_names], rows, note)


def lesson_json(name: str, lesson: Lesson) -> dict[str, Any]:
    found, speed = lesson.accuracy, lesson.speed
    document = {"name": name, "status": found.status, "best": found.best}
    document["errors"] = list(map(json_numbers, found.errors))
    if speed:
        document["speed"] = {
            "status": speed.status,
            "best": speed.best,
            "durations": speed.durations.tolist(),
            "indicators": list(map(json_numbers, speed.indicators)),
            "all_indicators": {
                key: json_numbers(x) if x.ndim == 1 else list(map(json_numbers, x))
                for key, x in speed.all_indicators.items()
            },
        }
    return document


def plot_lessons(robot: Robot, lessons: Mapping[str, Lesson]) -> Figure:
    unit = " or ".join(sorted(set(map(position_unit, robot.joints))))
    curves = []
    for name, lesson in lessons.items():
        if speed := lesson.speed:
            title = f"{name}: speed, {speed.status}"
            curves.append((title, "peak-to-mean speed ratio", speed.indicators, speed.best, False))
        found = lesson.accuracy
        title = f"{name}: accuracy, {found.status}"
        curves.append((title, f"peak error ({unit})", found.errors, found.best, True))
    curves = curves[:MOST_PANELS]
    figure, axes = panels(len(curves), f"Learning: {robot.name}", columns=2, height=3.2)
    for panel, (title, quantity, values, best, log) in zip(axes, curves, strict=True):
        runs = np.arange(1, len(values) + 1)
        for j, joint in enumerate(robot.joint_names[:MOST_PANELS]):
            panel.plot(runs, values[:, j], marker=".", label=plain(joint), **series_style(j))
        panel.axvline(best + 1, color="0.8", linewidth=5, zorder=0, label="kept")
        if log and (np.isfinite(values) & (values > 0)).any():
            panel.set_yscale("log")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        label(panel, title, "run", quantity)
    add_legend(figure)
    return figure
