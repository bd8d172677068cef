"""Fits, calibrations and validations as tables, JSON-ready values and plots."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pafp.identify.friction import PARAMETERS, FrictionFit
from pafp.identify.geometry import Calibration
from pafp.identify.validation import Validation
from pafp.model.robot import Robot
from pafp.report.figures import add_legend, label, series_style
from pafp.report.plots import joint_panels
from pafp.report.summaries import effort_unit, json_numbers
from pafp.report.table import Table, fixed


def friction_tables(fit: FrictionFit, held_out: bool) -> list[Table]:
    def cell(name: str, j: int) -> str:
        value, spread = fit.values[name][j], fit.uncertainty[name][j]
        return "undetermined" if math.isnan(value) else f"{value:#.4g} +- {spread:.2g}"

    joints = list(enumerate(fit.robot.joints))
    values = [[link.joint, *(cell(name, j) for name in PARAMETERS)] for j, link in joints]
    columns = fit.before.rms, fit.fitted.rms, fit.after.rms, fit.after.theil
    scores = [
        [link.joint, effort_unit(link), *(fixed(x[j]) for x in columns)] for j, link in joints
    ]
    header = ["joint", "unit", "before", "fit", "new robot", "its Theil U"]
    note = "The new robot keeps its old value wherever the fit's is undetermined or negative."
    return [
        Table(
            "Drives on the joint side, with one standard deviation; SI",
            ["joint", *PARAMETERS],
            values,
        ),
        Table(
            f"RMS error on the {'held-out' if held_out else 'fitted'} samples",
            header,
            scores,
            note,
            2,
        ),
    ]


def friction_json(fit: FrictionFit) -> dict[str, Any]:
    return {
        "joints": fit.robot.joint_names,
        "values": {name: json_numbers(x) for name, x in fit.values.items()},
        "uncertainty": {name: json_numbers(x) for name, x in fit.uncertainty.items()},
        "undetermined": fit.undetermined,
        **{name: scores_json(getattr(fit, name)) for name in ("before", "fitted", "after")},
    }


def scores_json(result: Validation) -> dict[str, Any]:
    return {name: json_numbers(getattr(result, name)) for name in ("rms", "peak", "theil")}


def validation_table(robot: Robot, result: Validation) -> Table:
    rows = [
        [link.joint, effort_unit(link), *map(fixed, scores)]
        for link, *scores in zip(robot.joints, result.rms, result.peak, result.theil, strict=True)
    ]
    note = (
        "Theil's U is 0 for a perfect model and 1 for a useless one. Resting samples are left out."
    )
    header = ["joint", "unit", "RMS", "peak", "Theil U"]
    return Table(f"Effort error of {robot.name} against the log", header, rows, note, labels=2)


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
    rows = [
        [name, fixed(1000 * shift), fixed(math.degrees(tilt))]
        for name, shift, tilt in zip(
            result.robot.joint_names, result.shifts, result.tilts, strict=True
        )
    ]
    errors = [1000 * x for x in (result.nominal_error, result.sweep_error, result.error)]
    note = (
        "RMS error at these poses: {:.3f} mm nominal, {:.3f} mm from the sweeps, {:.3f} mm refined."
    )
    place = "xyz ({:z.4f}, {:z.4f}, {:z.4f}), rpy ({:z.5f}, {:z.5f}, {:z.5f})"
    note = note.format(*errors)
    if result.held_out_error is not None and result.held_out_nominal_error is not None:
        note += f" Held out: {1000 * result.held_out_nominal_error:.3f} mm nominal,"
        note += f" {1000 * result.held_out_error:.3f} mm corrected."
    kept = " That is not clearly better, so the nominal model is kept."
    note += kept if result.kept_nominal else f" Corrections freed: {result.freed}."
    note += " The measuring frame is at "
    note += place.format(*result.tracker.xyz, *result.tracker.rpy) + " in the base."
    return Table("Corrections of the axes", ["joint", "shift (mm)", "tilt (deg)"], rows, note)


def calibration_json(result: Calibration) -> dict[str, Any]:
    return {
        "joints": result.robot.joint_names,
        **{name: getattr(result, name) for name in ("nominal_error", "sweep_error", "error")},
        "held_out_error": result.held_out_error,
        "held_out_nominal_error": result.held_out_nominal_error,
        "kept_nominal": result.kept_nominal,
        "freed": result.freed,
        "shifts": result.shifts.tolist(),
        "tilts": result.tilts.tolist(),
        "tracker": {"xyz": result.tracker.xyz, "rpy": result.tracker.rpy},
    }
