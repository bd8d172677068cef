"""Robots, comparisons and runs as tables and as JSON-ready values."""

import math
from typing import Any

from pafp._checks import Floats
from pafp.control.run import Run
from pafp.errors import listing
from pafp.model.link import HIGHER_LIMITS, Link
from pafp.model.robot import Robot
from pafp.model.springs import first_modes, gears
from pafp.model.tip import default_tip, likely_tools
from pafp.pipeline.comparison import Comparison
from pafp.report.table import Table, fixed

_DRIVE_KEYS = (
    "armature",
    "damping",
    "friction",
    "stiffness",
    "spring_damping",
    "current_bandwidth",
)


def position_unit(link: Link) -> str:
    return "m" if link.prismatic else "rad"


def effort_unit(link: Link) -> str:
    return "N" if link.prismatic else "N m"


def json_number(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return value if math.isfinite(value) else None


def json_numbers(values: Floats) -> list[float | None]:
    return [json_number(value) for value in values.tolist()]


def robot_table(robot: Robot) -> Table:
    def bound(value: float) -> str:
        return f"{value:.4g}" if math.isfinite(value) else "-"

    higher = [k for k in HIGHER_LIMITS if any(getattr(x.limits, k) < math.inf for x in robot.links)]
    limits = ["lower", "upper", "velocity", "effort", *higher]
    rows = [
        [
            link.joint,
            f"mimics {link.mimic.joint}" if link.mimic else link.type,
            robot.links[link.parent].joint if link.parent >= 0 else "(base)",
            fixed(link.inertia.mass),
            *(bound(getattr(link.limits, key)) for key in limits),
            *(f"{v:.4g}" for v in (link.drive.armature, link.drive.damping, link.drive.friction)),
        ]
        for link in robot.links
    ]
    header = ["joint", "type", "after", "mass", "lower", "upper", "speed", "effort"]
    header += [*higher, "armature", "damping", "friction"]
    if not gears(robot).ideal:
        header += ["stiffness", "spring damping", "current (Hz)"]
        for row, drive in zip(rows, (link.drive for link in robot.links), strict=True):
            row += map(bound, (drive.stiffness, drive.spring_damping, drive.current_bandwidth))
    mass = sum(link.inertia.mass for link in robot.links)
    gravity = ", ".join(f"{g:zg}" for g in robot.gravity)
    title = f"{robot.name}: {robot.n_joints} joints, {mass:.4g} kg moving, gravity ({gravity})"
    title += f", in water of {robot.water.density:g} kg/m^3" if robot.wet else ""
    note = f"SI units. The tip is {robot.tip or default_tip(robot).name}."
    if robot.tip is None and (likely := likely_tools(robot)):
        note += f" Other likely ones, for --tip: {listing(likely, 6)}."
    if len(modes := first_modes(robot)):
        hertz = listing(f"{x:.3g}" for x in modes)
        note += f" First modes with the motors held, in mid-range: {hertz} Hz."
    return Table(title, header, rows, note, labels=3)


def robot_json(robot: Robot) -> dict[str, Any]:
    return {
        "name": robot.name,
        "joints": robot.joint_names,
        "gravity": robot.gravity,
        "frames": robot.frame_names,
        "tip": robot.tip or default_tip(robot).name,
        "modes": first_modes(robot).tolist(),
        "links": [
            {"name": link.name, "joint": link.joint, "type": link.type, "parent": link.parent}
            | {"mass": link.inertia.mass}
            | {key: json_number(value) for key, value in vars(link.limits).items()}
            | {key: json_number(getattr(link.drive, key)) for key in _DRIVE_KEYS}
            for link in robot.links
        ],
    }


def comparison_table(robot: Robot, result: Comparison) -> Table:
    def cell(scheme: str, j: int) -> str:
        relative = result.relative_rms_percent[scheme][j]
        if math.isnan(relative):
            return f"{fixed(result.rms[scheme][j])} {effort_unit(robot.joints[j])}"
        return fixed(relative)

    rows = [[name, *(cell(s, j) for s in result.rms)] for j, name in enumerate(result.joints)]
    constant = any(map(math.isnan, next(iter(result.relative_rms_percent.values()))))
    return Table(
        f"RMS torque error in % of each joint's range: {robot.name}, {_sampling(result.t)}",
        ["joint", *result.rms],
        rows,
        "Where the exact effort is constant, the error is given in its unit." if constant else "",
    )


def comparison_json(result: Comparison) -> dict[str, Any]:
    return {
        "joints": result.joints,
        "samples": len(result.t),
        "relative_rms_percent": {
            s: json_numbers(v) for s, v in result.relative_rms_percent.items()
        },
        "rms": {scheme: json_numbers(values) for scheme, values in result.rms.items()},
    }


def delay_in_ms(delay: Floats | None, digits: int = 4) -> str:
    if delay is None:
        return "none"
    ends = (float(f"{1000 * end:.{digits}g}") for end in (delay.min(), delay.max()))
    return " to ".join(dict.fromkeys(f"{end:g}" for end in ends))


def delay_json(delay: Floats | None) -> list[float] | None:
    return None if delay is None else delay.tolist()


def run_table(robot: Robot, run: Run, label: str) -> Table:
    rows = [
        [link.joint, position_unit(link), f"{rms:.3e}", f"{peak:.3e}", fixed(relative)]
        for link, rms, peak, relative in zip(
            robot.joints, run.rms, run.peak, run.relative_rms_percent, strict=True
        )
    ]
    for row, *shares in zip(rows, run.chatter_percent, run.saturation_percent, strict=True):
        row += (f"{x:.1f}" for x in shares)
    note = "No delay: each effort acts from its own sample on."
    if run.delay is not None:
        note = f"Delay from a sample to its effort: {delay_in_ms(run.delay)} ms."
    if run.diverged:
        note = (
            f"DIVERGED at t = {run.diverged_at:.6g} s, in joint {run.diverged_joint!r}. "
            f"{run.cause} The errors cover the time before. {note}"
        )
    title = f"Tracking error with {label}: {robot.name}, {_sampling(run.reference.t)}"
    header = ["joint", "unit", "RMS", "peak", "RMS % of range", "chatter %", "saturated %"]
    return Table(title, header, rows, note, labels=2)


def run_json(run: Run) -> dict[str, Any]:
    return {
        "joints": run.joints,
        "samples": len(run.t),
        "diverged": run.diverged,
        "diverged_at": run.diverged_at,
        "diverged_joint": run.diverged_joint,
        "cause": run.cause or None,
        "delay": delay_json(run.delay),
        "relative_rms_percent": json_numbers(run.relative_rms_percent),
        "rms": json_numbers(run.rms),
        "peak": json_numbers(run.peak),
        "chatter_percent": json_numbers(run.chatter_percent),
        "saturation_percent": json_numbers(run.saturation_percent),
        "limit_cycle": run.limit_cycle or None,
    }


def _sampling(t: Floats) -> str:
    duration = t[-1] - t[0]
    return f"{duration:.6g} s at {1000 * duration / max(len(t) - 1, 1):.4g} ms"
