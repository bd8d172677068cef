"""Fits, calibrations and validations as tables, JSON-ready values and plots."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics
from pafp.identify.dynamics import DynamicsFit
from pafp.identify.excitation import Excitation
from pafp.identify.friction import PARAMETERS, FrictionFit
from pafp.identify.geometry import Calibration
from pafp.identify.gravity import GravityFit
from pafp.identify.validation import Validation
from pafp.model.robot import Robot
from pafp.pipeline.comparison import rms
from pafp.report.figures import add_legend, label, series_style
from pafp.report.plots import joint_panels
from pafp.report.summaries import effort_unit, json_numbers
from pafp.report.table import Table, fixed, fixed_rows


def fit_tables(fit: DynamicsFit | FrictionFit) -> tuple[Table, Table]:
    """The fitted values, and how well they predict."""
    scores, note = {"before": fit.before.rms}, ""
    if isinstance(fit, FrictionFit):
        scores["fit"] = fit.fitted.rms
        note = "The new robot keeps its old value wherever the fit's is undetermined or negative."
    scores |= {"new robot": fit.after.rms, "its Theil U": fit.after.theil}
    if fit.effort_scale is not None:
        scores["log / model"] = fit.effort_scale
        note += " The last column is the logged effort over what the given links need, where shown."
    title = f"RMS error on the {'held-out' if fit.held_out else 'fitted'} samples"
    values = _drives_table(fit) if isinstance(fit, FrictionFit) else _parameters_table(fit)
    return values, _scores_table(title, fit.robot, scores, note.strip())


def _drives_table(fit: FrictionFit) -> Table:
    def cell(name: str, j: int) -> str:
        value, spread = fit.values[name][j], fit.uncertainty[name][j]
        return "undetermined" if math.isnan(value) else f"{value:#.4g} +- {spread:.2g}"

    joints = enumerate(fit.robot.joint_names)
    rows = [[joint, *(cell(name, j) for name in PARAMETERS)] for j, joint in joints]
    title = "Drives on the joint side, with one standard deviation; SI"
    return Table(title, ["joint", *PARAMETERS], rows)


def _parameters_table(fit: DynamicsFit) -> Table:
    rows = [
        [
            fit.names[k] + (" +" if np.count_nonzero(fit.combinations[k]) > 1 else ""),
            f"{fit.nominal[k]:.4g}",
            f"{fit.values[k]:.4g}",
            f"{fit.uncertainty[k]:.2g}",
        ]
        for k in np.flatnonzero(fit.determined)
    ]
    note = (
        f"The logs determine {len(rows)} of the {len(fit.names)} base parameters that they "
        "touch; the rest lean on the given robot. A + marks a sum with others that cannot be told "
        "from it, which --json lists."
    )
    return Table("Base parameters; SI", ["parameter", "given", "fitted", "std"], rows, note)


def _scores_table(title: str, robot: Robot, scores: Mapping[str, Floats], note: str) -> Table:
    rows = [
        [link.joint, effort_unit(link), *("-" if math.isnan(x) else fixed(x) for x in values)]
        for link, *values in zip(robot.joints, *scores.values(), strict=True)
    ]
    return Table(title, ["joint", "unit", *scores], rows, note, labels=2)


def _gravity_errors(fit: GravityFit) -> dict[str, Floats]:
    return {name: rms(getattr(fit, name) - fit.measured) for name in ("before", "after")}


def gravity_table(fit: GravityFit) -> Table:
    before, after = _gravity_errors(fit).values()
    scores = {"error before": before, "error held out": after}
    scores |= {"torque scale": fit.torque_scale, "its std": fit.uncertainty}
    note = "Errors are RMS. A scale is the real effort for each unit reported; without a std, "
    note += "the poses hardly show it, and it leans on what it was."
    if not fit.absolute:
        note += (
            " A common scale cannot be told from the masses without a known payload, so most "
            "drives are taken to be right. To find it, record some poses with one and some without."
        )
    title = f"Holding efforts of {fit.robot.name} at {len(fit.measured)} poses"
    return _scores_table(title, fit.robot, scores, note)


def gravity_json(fit: GravityFit) -> dict[str, Any]:
    bodies = {k.name: {"mass": k.inertia.mass, "center": k.inertia.center} for k in fit.robot.links}
    return {
        "joints": fit.robot.joint_names,
        "poses": len(fit.measured),
        "torque_scale": json_numbers(fit.torque_scale),
        "uncertainty": json_numbers(fit.uncertainty),
        "absolute": fit.absolute,
        "links": bodies,
        **{name: {"rms": json_numbers(x)} for name, x in _gravity_errors(fit).items()},
    }


def plot_gravity(fit: GravityFit) -> Figure:
    title = f"Predicted less measured holding efforts: {fit.robot.name}"
    figure, axes = joint_panels(_gravity_errors(fit)["before"], title)
    for j, panel in axes.items():
        x, unit = fit.measured[:, j], effort_unit(fit.robot.joints[j])
        panel.plot(x, fit.before[:, j] - x, "x", color="0.6", label="before")
        panel.plot(x, fit.after[:, j] - x, ".", color="#0072B2", label="fit, held out")
        label(panel, fit.robot.joint_names[j], f"measured ({unit})", f"error ({unit})")
    add_legend(figure)
    return figure


def fit_json(fit: DynamicsFit | FrictionFit) -> dict[str, Any]:
    scale = {} if fit.effort_scale is None else {"effort_scale": json_numbers(fit.effort_scale)}
    if isinstance(fit, FrictionFit):
        return {
            "joints": fit.robot.joint_names,
            "values": {name: json_numbers(x) for name, x in fit.values.items()},
            "uncertainty": {name: json_numbers(x) for name, x in fit.uncertainty.items()},
            "undetermined": fit.undetermined,
            **scale,
            **{name: scores_json(getattr(fit, name)) for name in ("before", "fitted", "after")},
        }
    base = [
        {
            "name": name,
            "terms": {fit.parameters[i]: float(row[i]) for i in np.flatnonzero(row)},
            "nominal": float(fit.nominal[k]),
            "value": float(fit.values[k]),
            "uncertainty": float(fit.uncertainty[k]),
            "determined": bool(fit.determined[k]),
        }
        for k, (name, row) in enumerate(zip(fit.names, fit.combinations, strict=True))
    ]
    return {
        "joints": fit.robot.joint_names,
        "base_parameters": base,
        "unmoved": fit.unmoved,
        **scale,
        "before": scores_json(fit.before),
        "after": scores_json(fit.after),
    }


def scores_json(result: Validation) -> dict[str, Any]:
    return {name: json_numbers(getattr(result, name)) for name in ("rms", "peak", "theil")}


def validation_table(robot: Robot, result: Validation) -> Table:
    scores = {"RMS": result.rms, "peak": result.peak, "Theil U": result.theil}
    note = (
        "Theil's U is 0 for a perfect model and 1 for a useless one. Resting samples are left out."
    )
    return _scores_table(f"Effort error of {robot.name} against the log", robot, scores, note)


def excitation_table(robot: Robot, result: Excitation) -> Table:
    move = result.move
    efforts = inverse_dynamics(robot, move.q, move.qd, move.qdd)
    ranges = move.q[0], move.q.min(axis=0), move.q.max(axis=0)
    columns = *ranges, abs(move.qd).max(axis=0), abs(efforts).max(axis=0)
    chance = "a random move" if result.poses is None else f"{len(result.poses)} random poses"
    note = (
        f"The condition number over {result.base_parameters} base parameters is "
        f"{result.condition:.3g}, against {result.random_condition:.3g} for {chance}. "
        "Collisions are not checked."
    )
    header = ["joint", "start", "from", "to", "peak speed", "peak effort"]
    rows = fixed_rows(robot.joint_names, *columns)
    return Table(f"A move of {move.duration:g} s to identify {robot.name}; SI", header, rows, note)


def plot_validations(robot: Robot, results: Mapping[str, Validation]) -> Figure:
    last = list(results.values())[-1]
    figure, axes = joint_panels(last.rms, f"Efforts against the log: {robot.name}")
    for j, panel in axes.items():
        panel.plot(last.t, last.measured[:, j], color="0.7", linewidth=2.5, label="measured")
        for k, (name, result) in enumerate(results.items(), 1):
            shown = np.where(result.scored[:, j], result.predicted[:, j], np.nan)
            panel.plot(result.t, shown, label=name, **series_style(k, linewidth=1.0))
        label(panel, robot.joint_names[j], "time (s)", f"effort ({effort_unit(robot.joints[j])})")
    add_legend(figure)
    return figure


def calibration_table(result: Calibration) -> Table:
    header = ["joint", "shift (mm)", "tilt (deg)"]
    columns = [1000 * result.shifts, np.degrees(result.tilts)]
    if result.measured_range is not None:
        header, columns = [*header, "measured from", "to"], [*columns, *result.measured_range]
    rows = fixed_rows(result.robot.joint_names, *columns)
    note = (
        f"RMS error at these poses: {1000 * result.nominal_error:.3f} mm nominal, "
        f"{1000 * result.sweep_error:.3f} mm from the sweeps, {1000 * result.error:.3f} mm refined."
    )
    place = "xyz ({:z.4f}, {:z.4f}, {:z.4f}), rpy ({:z.5f}, {:z.5f}, {:z.5f})"
    if result.held_out_error is not None and result.held_out_nominal_error is not None:
        note += f" Held out: {1000 * result.held_out_nominal_error:.3f} mm nominal,"
        note += f" {1000 * result.held_out_error:.3f} mm corrected."
    kept = " That is not clearly better, so the nominal model is kept."
    note += kept if result.kept_nominal else f" Corrections freed: {result.freed}."
    note += " The measuring frame is at "
    note += place.format(*result.tracker.xyz, *result.tracker.rpy) + " in the base."
    if not result.kept_nominal:
        note += " At a pose outside what was measured, the corrections may be worse than none."
    return Table("Corrections of the axes", header, rows, note)


def calibration_json(result: Calibration) -> dict[str, Any]:
    errors = ("nominal_error", "sweep_error", "error", "held_out_error", "held_out_nominal_error")
    return {
        "joints": result.robot.joint_names,
        **{name: getattr(result, name) for name in (*errors, "kept_nominal", "freed")},
        "shifts": result.shifts.tolist(),
        "measured_range": np.asarray(result.measured_range).tolist(),
        "tilts": result.tilts.tolist(),
        "tracker": {"xyz": result.tracker.xyz, "rpy": result.tracker.rpy},
    }
