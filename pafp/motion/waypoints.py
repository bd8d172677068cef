"""Reach waypoints as people type them, and arrive in the posture that they state."""

import numpy as np
from numpy.typing import ArrayLike

from pafp._checks import Floats
from pafp.dynamics.bodies import apply
from pafp.dynamics.ik import inverse_kinematics, pose_residual
from pafp.errors import InputError, notice
from pafp.model.link import Frame
from pafp.model.ranges import joint_bounds
from pafp.model.robot import Robot
from pafp.motion.law import Law
from pafp.motion.limits import check_range, rate_limits
from pafp.motion.polynomials import spline_law

TOLERANCE = 2e-3  # m and rad together: a pose that is typed to 1 mm and 0.1 degrees
SAME_POSTURE = 1e-5  # rad or m, in each joint
_NODES = 100
_TOOL_STILL = 1e-6  # m and rad


def nearest_posture(
    robot: Robot,
    goal: Floats,
    place: str,
    *,
    link: str | None = None,
    guess: ArrayLike | None = None,
    tolerance: float = TOLERANCE,
) -> Floats:
    """Joint positions for a pose, or with a notice for the nearest one within the tolerance.

    Rounding alone puts a pose out of reach of an arm with fewer than six joints.
    """
    from scipy.optimize import least_squares

    q = inverse_kinematics(robot, goal, link=link, guess=guess, strict=False)
    if np.isfinite(q).all():
        return q
    q = inverse_kinematics(robot, goal, link=link, guess=guess, tolerance=tolerance)
    frame, (lower, upper) = robot.frame(link), joint_bounds(robot)

    def miss(x: Floats) -> Floats:
        return np.asarray(-pose_residual(robot, frame, goal[None], x[None])[0][0])

    def slope(x: Floats) -> Floats:
        return np.asarray(pose_residual(robot, frame, goal[None], x[None])[1][0])

    bounds = lower, np.maximum(upper, np.nextafter(lower, np.inf))
    nearest = least_squares(miss, np.clip(q, lower, upper), slope, bounds=bounds, gtol=1e-14)
    notice(
        f"{place}: {frame.name!r} cannot quite reach this pose. Took the nearest, which misses it "
        f"by {np.linalg.norm(nearest.fun):.2g} (m and rad)."
    )
    return np.clip(nearest.x, lower, upper)


def other_posture(robot: Robot, found: Floats, wanted: Floats) -> InputError:
    j = int(np.argmax(abs(found - wanted)))
    turns = (found - wanted) / (2 * np.pi)
    whole_turns = abs(turns - turns.round()).max() < SAME_POSTURE
    how = "a whole turn away" if whole_turns else "in another posture, such as the other elbow"
    return InputError(
        f"the tool's path arrives {how}: joint {robot.joint_names[j]!r} is at {found[j]:.4g}, "
        f"not {wanted[j]:.4g} (SI units). State the waypoint as xyz, or move there in joint space."
    )


def end_in_posture(robot: Robot, law: Law, wanted: Floats, frame: Frame, goal: Floats) -> Law:
    """The law, and if spare joints have drifted, a self-motion that takes them to `wanted`."""
    end = law.knots[-1]
    found = law(end)
    if abs(found - wanted).max() <= SAME_POSTURE:
        return law
    motion = _self_motion(robot, found, wanted, frame, goal)
    if motion is None or abs(law(end, 1)).max() > SAME_POSTURE:
        raise other_posture(robot, found, wanted)
    try:
        check_range(robot, motion, motion.knots[[0, -1]])
    except InputError:
        raise other_posture(robot, found, wanted) from None
    notice(
        f"the path leaves the spare joints up to {abs(found - wanted).max():.2g} from the last "
        f"waypoint. Added {motion.duration:.2g} s in which they go there while the tool stays."
    )
    return law.then(motion)


def _self_motion(robot: Robot, q0: Floats, q1: Floats, frame: Frame, goal: Floats) -> Law | None:
    """Project the straight way in joint space on the postures that hold the tool at its goal."""
    t = np.linspace(0, 1, _NODES + 1)
    q = q0 + np.outer(t**3 * (10 - 15 * t + 6 * t**2), q1 - q0)
    goals = np.repeat(goal[None], len(q), axis=0)
    for _ in range(20):
        error, matrix = pose_residual(robot, frame, goals, q)
        q[1:-1] += apply(np.asarray(np.linalg.pinv(matrix, rtol=1e-6), np.float64), error)[1:-1]
    if abs(np.diff(q, axis=0)).max() > 10 / _NODES * abs(q1 - q0).max():
        return None  # it jumps from one branch to another
    speed = rate_limits(robot)[0]
    peaks = abs(np.diff(q, axis=0)).max(axis=0) * _NODES
    duration = max((peaks / np.minimum(speed / 2, 1)).max(), np.sqrt(2 * peaks.max()))
    motion = spline_law(t * duration, q, degree=5)
    between = motion((t[1:] + t[:-1]) / 2 * duration)
    miss = abs(pose_residual(robot, frame, goals[1:], between)[0]).max()
    return motion if miss <= _TOOL_STILL else None
