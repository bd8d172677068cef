"""A move against a robot's limits: what it breaks, and how fast it could go."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, notice
from pafp.model.link import HIGHER_LIMITS
from pafp.model.ranges import joint_bounds, joint_limits
from pafp.model.robot import Robot
from pafp.motion.law import Law, hermite, piece_at, piece_ranges
from pafp.motion.trajectory import Trajectory, check_move

_PROBES = 4000
_SLACK = 1e-9


def rate_limits(robot: Robot) -> tuple[Floats, Floats]:
    """Each joint's greatest speed and effort."""
    speed = np.array([limits.velocity for limits in joint_limits(robot)], float)
    return speed, np.array([link.effort_limit for link in robot.joints], float)


def higher_limits(robot: Robot) -> tuple[Floats, Floats, Floats]:
    """Each joint's greatest acceleration, deceleration and jerk."""
    rows = [(x.acceleration, x.deceleration, x.jerk) for x in joint_limits(robot)]
    acceleration, deceleration, jerk = np.array(rows, float).T
    braking: Any = np.where(deceleration < math.inf, deceleration, acceleration)
    return acceleration, braking, jerk


def ramp_limits(robot: Robot) -> dict[str, Floats]:
    """The robot's limits as `joint_move` takes them. Its ramps up and down are alike."""
    acceleration, deceleration, jerk = higher_limits(robot)
    ramp = np.minimum(acceleration, deceleration)
    return {"velocity": rate_limits(robot)[0], "acceleration": ramp, "jerk": jerk}


def _higher_shares(robot: Robot, move: Trajectory, law: Law | None = None) -> Floats:
    """The peaks of acceleration, deceleration and jerk over their limits; shape (3, n)."""
    limits = np.array(higher_limits(robot))
    if np.isinf(limits).all():
        return np.zeros(limits.shape)
    # At rest, a joint has just braked or is about to speed up; its neighbours in time tell.
    power = np.where(abs(move.qd) > _SLACK * abs(move.qd).max(axis=0), move.qd * move.qdd, 0.0)
    jerk = np.diff(move.qdd, axis=0) / np.diff(move.t)[:, None] if law is None else law(move.t, 3)
    rates = (np.where(power > 0, move.qdd, 0.0), np.where(power < 0, move.qdd, 0.0), jerk)
    peaks = np.array([abs(rate).max(axis=0, initial=0.0) for rate in rates])
    shares: Floats = peaks / limits
    shares[:2] = np.maximum(shares[:2], abs(move.qdd).max(axis=0) / limits[:2].max(axis=0))
    return shares


def as_law(robot: Robot, law: Law | Trajectory) -> Law:
    """A Trajectory's samples are joined by quintics."""
    if isinstance(law, Trajectory):
        if len(law) < 2:
            raise InputError("the move has a single sample, so there is no path between any.")
        states = np.array([law.q, law.qd, law.qdd])
        law = hermite(law.t, states[:, :-1], states[:, 1:])
    _checks.instance("law", law, Law, "pafp.motion.spline_law")
    if law.n_joints != robot.n_joints:
        raise InputError(
            f"the path has {law.n_joints} joints, but {robot.name!r} has {robot.n_joints}."
        )
    return law


def between_waypoints(times: Floats, t: float) -> str:
    k = int(piece_at(times, t)) + 1
    return f"between waypoints {k} and {k + 1}, at {t:.3g} s"


def check_range(robot: Robot, law: Law, waypoint_times: Floats) -> None:
    (lower, upper), (low, high) = joint_bounds(robot), piece_ranges(law, 0)
    beyond = np.maximum(lower - low, high - upper)
    if (beyond > _SLACK).any():
        piece, j = np.argwhere(beyond > _SLACK)[0]
        place = between_waypoints(waypoint_times, law.knots[piece : piece + 2].mean())
        raise InputError(
            f"{place}: joint {robot.joint_names[j]!r} leaves its range of {lower[j]:.4g} to "
            f"{upper[j]:.4g}, by up to {beyond[:, j].max():.3g}."
        )


def check_position(robot: Robot, q: Floats) -> Floats:
    if q.shape != (robot.n_joints,):
        raise InputError(f"{q.size} values for the {robot.n_joints} joints of {robot.name!r}.")
    lower, upper = joint_bounds(robot)
    for j in np.flatnonzero((q < lower - _SLACK) | (q > upper + _SLACK)):
        raise InputError(
            f"joint {robot.joint_names[j]!r} is at {q[j]:.4g}, outside its range of "
            f"{lower[j]:.4g} to {upper[j]:.4g} (SI units)."
        )
    return q


def doubt_rates(robot: Robot, move: Trajectory, source: object) -> None:
    """Warn of the worst breach of a limit on a rate or on effort."""
    tau = inverse_dynamics(robot, move.q, move.qd, move.qdd)
    peaks = [abs(x).max(axis=0) for x in (move.qd, tau)]
    shares = np.vstack([np.array(peaks) / rate_limits(robot), _higher_shares(robot, move)])
    kind, j = np.unravel_index(np.argmax(shares), shares.shape)
    if shares[kind, j] > 1.001:
        name = ("speed", "effort", *HIGHER_LIMITS)[kind]
        notice(
            f"{source}: joint {robot.joint_names[j]!r} needs {shares[kind, j]:.0%} of its "
            f"{name} limit. --fastest (fastest=True) retimes the move to fit"
            + (", unless its acceleration jumps." if name == "jerk" else ".")
        )


def fastest_duration(robot: Robot, move: Trajectory | Law) -> float:
    """The shortest duration to which a move can be scaled within the robot's limits.

    After Hollerbach: h times as fast, inertial efforts grow by h^2 and viscous ones by h, while
    gravity and Coulomb friction stay. A Trajectory is judged at its samples, and a Law at 4000
    times and on both sides of its knots; its jerk is that between the knots.
    """
    probe = _probe(move) if isinstance(move, Law) else move
    check_move(robot, probe)
    shares = _higher_shares(robot, probe, move if isinstance(move, Law) else None).max(axis=1)
    slowing = float((shares ** (1 / 2, 1 / 2, 1 / 3)).max())
    most = 1 / slowing if slowing else math.inf
    h = _fastest_pace(robot, probe, 2.0, 1.0, most)
    # Drag in a current is no parabola in h, so fit one again close to each answer.
    for _ in range(5 if robot.wet and any(robot.water.current) else 0):
        h = _fastest_pace(robot, probe, h, h / 20, most)
    return move.duration / h


def _fastest_pace(
    robot: Robot, probe: Trajectory, around: float, step: float, most: float
) -> float:
    """The largest h up to `most`, with each effort a parabola through three paces."""
    speed, effort = rate_limits(robot)
    slow, middle, fast = (
        inverse_dynamics(robot, probe.q, h * probe.qd, h * h * probe.qdd)
        for h in (around - step, around, around + step)
    )
    square = (fast - 2 * middle + slow) / (2 * step**2)
    linear = (fast - slow) / (2 * step) - 2 * square * around
    static = middle - (square * around + linear) * around
    # Where each effort meets a limit, shape (4, samples, n); NaN where it never does.
    with np.errstate(all="ignore"):
        noise = 1e-12 * abs(fast)
        square, linear = (np.where(abs(x) > noise, x, 0.0) for x in (square, linear))
        excess = np.array([static - effort, static + effort])
        half = -(linear + np.copysign(np.sqrt(linear**2 - 4 * square * excess), linear)) / 2
        roots = np.concatenate([half / square, excess / half])
        roots[~np.isfinite(roots)] = np.nan
        h = min(float((speed / abs(probe.qd)).min()), most)
    if h == math.inf:
        h = 2 * float(np.nanmax(roots, initial=0.0))
        if not h and (abs(static) <= effort).all():
            raise InputError(
                f"no speed or effort limit of {robot.name!r} bounds this move. Give its joints "
                "velocity or effort limits."
            )
    # A move may be feasible fast and not slowly, so come down from above.
    while (broken := abs((square * h + linear) * h + static) > effort * (1 + _SLACK)).any():
        below = np.where(roots[:, broken] < h, roots[:, broken], 0.0).max(axis=0)
        if (h := float(below.min())) <= 0:
            k, j = np.argwhere(broken)[np.argmin(below)]
            raise InputError(
                f"at {probe.t[k]:.3g} s joint {robot.joint_names[j]!r} needs "
                f"{abs(static[k, j]):.4g} against gravity and friction, but its effort limit is "
                f"{effort[j]:.4g}, and no speed makes up for that."
            )
    return h


def _probe(law: Law) -> Trajectory:
    just_before = law.knots[1:] - 1e-9 * np.diff(law.knots)
    middles = (law.knots[1:] + law.knots[:-1]) / 2
    grid = np.linspace(law.knots[0], law.knots[-1], _PROBES)
    t = np.unique(np.concatenate([grid, law.knots, just_before, middles]))
    return Trajectory(t, law(t), law(t, 1), law(t, 2))
