"""Proven bounds on effort as tables and JSON-ready values."""

from typing import Any

import numpy as np

from pafp.motion.limits import rate_limits
from pafp.planning.bounds import EffortBounds
from pafp.report.summaries import effort_unit, json_numbers
from pafp.report.table import Table


def _cell(value: float, digits: int = 4) -> str:
    return f"{value:z.{digits}g}" if np.isfinite(value) else "-"


def _rounded_up(value: float) -> str:
    """So that the printed number is a bound too."""
    step = 10.0 ** (np.floor(np.log10(max(value, 1e-3))) - 3)
    return _cell(np.ceil(value / step) * step)


def bounds_tables(found: EffortBounds) -> list[Table]:
    """The bounds, and the states that come nearest to them."""
    robot, header = found.robot, ["joint", "unit", "reached", "bound", "limit"]
    rows = [
        [link.joint, effort_unit(link), _cell(round(low, 9)), _rounded_up(high), _cell(limit)]
        for link, low, high, limit in zip(
            robot.joints, found.reached, found.bound, found.limit, strict=True
        )
    ]
    note = "Some state needs the effort that is reached, and none needs more than the bound."
    if found.times is not None and found.speed_bound is not None:
        header += ["at (s)", "speed", "its limit"]
        for row, t, speed, limit in zip(
            rows, found.times, found.speed_bound, rate_limits(robot)[0], strict=True
        ):
            row += [_cell(t), _rounded_up(speed), _cell(limit)]
        note += " Samples are joined by quintics. The verdict covers speeds and ranges too."
    if "undecided" in found.verdicts:
        note += " A smaller --tolerance, or more --boxes, may settle what is undecided."
    for row, verdict, spent in zip(rows, found.verdicts, found.spent, strict=True):
        row.append(verdict + " (wide)" * bool(spent))
    title = f"The greatest efforts of {robot.name}"
    return [Table(title, [*header, "verdict"], rows, note, labels=2), _states_table(found)]


def _states_table(found: EffortBounds) -> Table:
    names = found.robot.joint_names
    rows = [
        [name, kind, *(f"{x:z.3f}" for x in values)]
        for name, state in zip(names, found.states, strict=True)
        for kind, values in zip(("q", "qd", "qdd"), state, strict=True)
        if kind == "q" or values.any()
    ]
    header = ["for joint", "state", *map(str, range(1, len(names) + 1))]
    return Table("Where they are reached; SI", header, rows, labels=2)


def bounds_json(found: EffortBounds) -> dict[str, Any]:
    numbers = ("reached", "bound", "limit", "payload", "times", "speed_bound")
    lists = ("states", "boxes", "spent", "position_bounds")
    known = {name: value for name, value in vars(found).items() if value is not None}
    return (
        {"joints": found.robot.joint_names, "verdicts": found.verdicts}
        | {name: json_numbers(known[name]) for name in numbers if name in known}
        | {name: known[name].tolist() for name in lists if name in known}
    )
