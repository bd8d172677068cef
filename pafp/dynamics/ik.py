"""Numerical inverse kinematics by damped least squares."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.dynamics.compiled import frame_kinematics
from pafp.dynamics.kinematics import checked_positions, pose_and_jacobian
from pafp.errors import InputError
from pafp.model.link import Frame
from pafp.model.ranges import joint_bounds, joint_periods, mid_range
from pafp.model.robot import Robot, once_per_robot


def inverse_kinematics(
    robot: Robot,
    target: ArrayLike,
    *,
    link: str | None = None,
    guess: ArrayLike | None = None,
    tolerance: float = 1e-9,
    restarts: int = 30,
    strict: bool = True,
    follow: bool = False,
) -> Floats:
    """Return joint positions, within their limits, that put a link at a target.

    Args:
        robot: The arm.
        target: A pose ``(4, 4)`` or a position ``(3,)``, or a batch of either.
        link: As for `forward_kinematics`.
        guess: Where to start, for all targets or for each. The default is mid-range. Of a
            solution's whole turns, the one nearest to it that the limits allow is returned.
        tolerance: On the norm of the position (m) and rotation (rad) error together.
        restarts: Further tries from seeded random positions. With 0, a solution is the one
            that the guess leads to.
        strict: Raise if a target is not reached. Otherwise its row is NaN.
        follow: Take the targets as a path. Each starts from the solution of the one before and
            from nowhere else, so the arm stays on the branch that the first one chose.

    Returns:
        Shape ``(n,)`` or ``(samples, n)``.
    """
    goals, single = checked_targets(target)
    tolerance = _checks.positive("tolerance", tolerance)
    restarts = _checks.whole("restarts", restarts, 0, 10**6)
    solvers, frame = _shared_solvers(robot), robot.frame(link)
    solver = solvers.get((link, restarts)) if single else None  # a batch releases the GIL
    if solver is None:
        solver = _solver(robot, frame, restarts)
        solvers |= {(link, restarts): solver} if single else {}
    start = mid_range(robot) if guess is None else checked_positions(robot, guess, "guess")
    if start.shape[:-1] not in ((), (len(goals),)):
        raise InputError(f"guess has {len(start)} rows for {len(goals)} targets.")
    rows = goals.reshape(-1, 3 if goals.ndim == 2 else 16)
    q, miss = solver.solve(rows, start.reshape(-1, robot.n_joints), tolerance, bool(follow))
    if single and miss[0] <= tolerance:
        solution: Floats = q[0]
        return solution
    failed = ~(miss <= tolerance)
    if strict and failed.any():
        k = int(np.argmax(failed))
        name = "the target" if single else f"target {k}"
        nearest = f"the nearest pose found misses it by {miss[k]:.3g} (m and rad)."
        if _beyond_reach(robot, frame, rows[k, [3, 7, 11]] if goals.ndim == 3 else rows[k]):
            raise InputError(f"{name} is out of reach of {frame.name!r}: {nearest}")
        raise InputError(
            f"the search did not bring {frame.name!r} to {name}"
            f"{' on the branch that the path is on' if follow and k else ''}: {nearest} The arm "
            "or its limits may not allow it; otherwise another guess, or more restarts, will help."
        )
    q[failed] = np.nan
    return q[0] if single else q


def _beyond_reach(robot: Robot, frame: Frame, place: Floats) -> bool:
    """Whether the links that carry the frame are too short, even laid end to end."""
    length, index, anchor = np.linalg.norm(frame.placement.xyz), frame.link, np.zeros(3)
    while index >= 0:
        link = robot.links[index]
        length += np.linalg.norm(anchor)
        length += max(-link.limits.lower, link.limits.upper) if link.prismatic else 0.0
        anchor, index = np.array(link.origin.xyz), link.parent
    return bool(np.linalg.norm(place - anchor) > length * (1 + 1e-12))


@once_per_robot
def _shared_solvers(robot: Robot) -> dict[tuple[str | None, int], kernels.InverseKinematics]:
    """By link and number of restarts, for calls that keep the GIL."""
    return {}


def _solver(robot: Robot, frame: Frame, restarts: int) -> kernels.InverseKinematics:
    (lower, upper), middle = joint_bounds(robot), mid_range(robot)
    low, high = np.maximum(lower, middle - np.pi), np.minimum(upper, middle + np.pi)
    starts = np.random.default_rng(0).uniform(low, high, (restarts, len(low)))
    moves_frame = pose_and_jacobian(robot, middle[None], frame)[1][0].any(axis=0)
    return kernels.InverseKinematics(
        frame_kinematics(robot, frame),
        np.array([lower, upper, joint_periods(robot)]),
        np.where(moves_frame, starts, np.nan),
    )


def pose_residual(robot: Robot, frame: Frame, goals: Floats, q: Floats) -> tuple[Floats, Floats]:
    """What is left to go, in base axes, and its Jacobian."""
    from scipy.spatial.transform import Rotation

    pose, matrix = pose_and_jacobian(robot, q, frame)
    if goals.ndim == 2:
        return goals - pose[:, :3, 3], matrix[:, :3]
    turn = Rotation.from_matrix(goals[:, :3, :3] @ pose[:, :3, :3].mT).as_rotvec()
    return np.hstack([goals[:, :3, 3] - pose[:, :3, 3], turn]), matrix


def checked_targets(target: ArrayLike) -> tuple[Floats, bool]:
    given = _checks.floats("target", target)
    single = given.shape in ((3,), (4, 4))
    goals = given[None] if single else given
    if goals.shape[1:] not in ((3,), (4, 4)):
        raise InputError(f"target has shape {goals.shape}; expected (4, 4) or (3,), or a batch.")
    if kernels.first_bad_target(goals.reshape(-1, 3 if goals.ndim == 2 else 16)) >= 0:
        _checks.require_finite("target", given)
        if not np.allclose(goals[:, 3], [0, 0, 0, 1], rtol=0, atol=2e-7):
            transposed = np.allclose(goals[:, :, 3], [0, 0, 0, 1], rtol=0, atol=2e-7)
            hint = " This one is stored column by column; pass its transpose." * transposed
            raise InputError(f"the last row of a target pose must be 0, 0, 0, 1.{hint}")
        raise InputError("the upper left 3 x 3 of a target pose must be a rotation.")
    return goals, single
