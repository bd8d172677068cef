"""Plans and shared loads as tables and plots."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pafp._checks import Floats
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.planning.energy import energy_use
from pafp.planning.planner import Plan
from pafp.planning.sharing import LoadShare
from pafp.planning.sizing import Sizing
from pafp.report.figures import MOST_PANELS, add_legend, label, panels, plain, series_style
from pafp.report.plots import plot_move
from pafp.report.summaries import effort_unit
from pafp.report.table import Table, fixed, fixed_rows

# Greys, as the joints have the colours.
_AXES: tuple[dict[str, Any], ...] = (
    {"color": "0.1", "linestyle": ":"},
    {"color": "0.35", "linestyle": "--"},
    {"color": "0.65", "linestyle": "-", "linewidth": 2.5},
)


def plan_table(robot: Robot, plan: Plan, move: Trajectory) -> Table:
    use = energy_use(robot, move)
    columns = use.joules, use.power.max(axis=0), abs(use.current).max(axis=0)
    rows = fixed_rows(robot.joint_names, *columns)
    title = f"{robot.name}: {plan.energy:.5g} J in {plan.law.duration:.5g} s"
    note = f"A quintic of that duration takes {plan.quintic_energy:.5g} J. "
    note += f"{plan.evaluations:,} candidates were evaluated."
    if any(link.drive.motor is None for link in robot.joints):
        note += " Joints without a motor count their positive mechanical work."
    return Table(title, ["joint", "energy (J)", "peak power (W)", "peak current (A)"], rows, note)


def plot_plan(robot: Robot, plan: Plan, move: Trajectory, unit: str) -> Figure:
    figure = plot_move(robot, move, f"Plan of {plan.energy:.4g} J", spare_panels=2)
    power, history = figure.axes[-2:]
    power.plot(move.t, energy_use(robot, move).power.sum(axis=1), color="0.4")
    label(power, "", "time (s)", "power of all joints (W)")
    history.plot(plan.history, color="0.4", marker=".")
    history.xaxis.set_major_locator(MaxNLocator(integer=True))
    label(history, "", "pass", f"cost ({unit})")
    return figure


def sizing_table(robot: Robot | None, sizing: Sizing) -> Table:
    """Without the robot, the joints are numbered."""

    def against(values: Floats, limits: Floats) -> list[str]:
        return [
            fixed(value) + (f" ({value / limit:4.0%})" if limit < np.inf else "")
            for value, limit in zip(values, limits, strict=True)
        ]

    columns = {
        "joint": list(robot.joint_names if robot else map(str, range(1, len(sizing.joules) + 1))),
        "peak speed": against(sizing.peak_velocity, sizing.velocity_limit),
        "peak effort": against(sizing.peak_effort, sizing.effort_limit),
        "RMS effort": against(sizing.rms_effort, sizing.effort_limit),
        "peak power": list(map(fixed, sizing.peak_power)),
        "energy": list(map(fixed, sizing.joules)),
    }
    verdict = "fits every limit that the robot declares" if sizing.fits else "EXCEEDS a limit"
    title = f"Drives of {robot.name if robot else 'the arm'}: SI units, and shares of their limits"
    rows = list(zip(*columns.values(), strict=True))
    return Table(title, list(columns), rows, f"The move {verdict}.")


def share_table(result: LoadShare) -> Table:
    rows = [
        [str(number), link.joint, effort_unit(link), fixed(abs(x).mean()), fixed(abs(x).max())]
        for number, (robot, tau) in enumerate(zip(result.robots, result.tau, strict=True), 1)
        for link, x in zip(robot.joints, tau.T, strict=True)
    ]
    note = f"The efforts sum to {result.mean_effort:.5g} on average. "
    note += f"The wrenches balance to {result.residual:.0e}."
    header = ["arm", "joint", "unit", "mean", "peak"]
    return Table(f"Absolute efforts with the method {result.method}", header, rows, note, labels=3)


def plot_share(result: LoadShare) -> Figure:
    count = min(len(result.robots), MOST_PANELS // 3)
    figure, axes = panels(3 * count, f"Load sharing: {result.method}")
    for i, (force, moment, effort) in enumerate(np.array(axes).reshape(count, 3)):
        robot, t = result.robots[i], result.moves[i].t
        for k in range(6):
            panel = force if k < 3 else moment
            panel.plot(t, result.wrenches[:, i, k], label=f"world {'xyz'[k % 3]}", **_AXES[k % 3])
        for j, name in enumerate(robot.joint_names[:MOST_PANELS]):
            effort.plot(t, result.tau[i][:, j], label=plain(name), **series_style(j))
        label(force, f"arm {i + 1}", "time (s)", "force on the object (N)")
        label(moment, f"arm {i + 1}", "time (s)", "moment on the object (N m)")
        units = " or ".join(sorted(set(map(effort_unit, robot.joints))))
        label(effort, f"arm {i + 1}: {robot.name}", "time (s)", f"joint effort ({units})")
    add_legend(figure)
    return figure
