"""A log against the robot's limits: units that cannot be right, and results far beyond them."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, notice
from pafp.model.ranges import joint_bounds
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.logs.samples import Samples
from pafp.motion.trajectory import Trajectory

_FAR = 3.0  # times a limit
_LONGEST_SLIDE = 20.0  # m, where the robot states no range
_MOST_SPEED, _MOST_ACCELERATION = 100.0, 2000.0  # SI, of any arm
_BLOCK = 1 << 16


def _peak(x: Floats) -> float:
    return float(max(np.fmax.reduce(x), -np.fmin.reduce(x)))


def suspect_degrees(robot: Robot, positions: Iterable[tuple[int, Floats]], path: Path) -> None:
    """`positions` pairs each joint's index with its samples."""
    for j, angle in ((j, x) for j, x in positions if not robot.joints[j].prismatic):
        limits, peak = robot.joints[j].limits, _peak(angle)
        allowed = max(-limits.lower, limits.upper)
        if peak > 1.1 * max(2 * math.pi, allowed if math.isfinite(allowed) else 0):
            notice(
                f"{path}: joint {robot.joint_names[j]!r} reaches {peak:.4g} rad, which looks "
                "like degrees. If so, pass --degrees (degrees=True) or put [deg] in the header."
            )
            return


def check_units(log: Samples, robot: Robot) -> None:
    """Doubt bare angles, and take bare lengths as millimetres if only those fit the slide."""
    bare = {j: log.values[s] for j, s in log.of_order(0).items() if not s.has_unit}
    suspect_degrees(robot, bare.items(), log.path)
    for j, x in bare.items():
        link = robot.joints[j]
        if not link.prismatic:
            continue
        reach, peak = max(-link.limits.lower, link.limits.upper), _peak(x)
        start = f"{log.path}: the slide {link.joint!r} reaches {peak:.4g}"
        if 10 * reach < peak <= 110 * reach:
            raise InputError(
                f"{start}, but ends at {reach:.4g} m. Put its unit, [mm] or [cm], in the header."
            )
        if 110 * reach < peak <= 1100 * reach and log.may_mend("units"):
            notice(f"{start}, but ends at {reach:.4g} m; taken as millimetres.")
            for signal, values in log.values.items():
                if signal.joint == j and signal.order >= 0 and not signal.has_unit:
                    values *= 1e-3
        elif peak > _LONGEST_SLIDE and not peak <= reach < math.inf:
            notice(f"{start} m, which looks like millimetres. If so, put [mm] in the header.")


def doubt_move(robot: Robot, move: Trajectory, path: Path) -> None:
    """Name the worst of what lies far beyond the robot's limits, or beyond any arm's."""
    speed, effort = rate_limits(robot)
    lower, upper = joint_bounds(robot)
    bounds = {"speed": np.minimum(_FAR * speed, np.where(speed < math.inf, math.inf, _MOST_SPEED))}
    bounds["acceleration"] = np.full(robot.n_joints, _MOST_ACCELERATION)
    bounds["effort"] = _FAR * effort
    worst, message = 1.0, ""
    for start in range(0, len(move), _BLOCK):
        q, qd, qdd = (x[start : start + _BLOCK] for x in (move.q, move.qd, move.qdd))
        signals = {"speed": qd, "acceleration": qdd}
        if np.isfinite(effort).any():
            signals["effort"] = inverse_dynamics(robot, q, qd, qdd)
        shares = {kind: abs(x) / bounds[kind] for kind, x in signals.items()}
        signals["position"] = q
        shares["position"] = np.maximum(lower - q, q - upper) / np.clip(upper - lower, 0.02, 2) * 2
        for kind, share in shares.items():
            k, j = np.unravel_index(np.argmax(share), share.shape)
            if share[k, j] > worst:
                worst, limit = share[k, j], {"speed": speed[j], "effort": effort[j]}.get(kind)
                beyond = f"its limit of {limit:.4g}" if limit and limit < math.inf else "any arm's"
                if kind == "position":
                    beyond = f"its range of {lower[j]:.4g} to {upper[j]:.4g}"
                message = (
                    f"at {move.t[start + k]:.4g} s the {kind} of joint {robot.joint_names[j]!r} is "
                    f"{signals[kind][k, j]:.4g} (SI), far beyond {beyond}"
                )
    if message:
        notice(f"{path}: {message}. Check the units; a noisy log needs --smooth HZ (smooth=).")
