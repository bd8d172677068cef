"""From a tool's path to the joint motion that follows it."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.bodies import apply
from pafp.dynamics.ik import inverse_kinematics, pose_residual
from pafp.errors import InputError, located, notice
from pafp.model.ranges import mid_range
from pafp.model.robot import Robot, check_robot
from pafp.motion.law import Law, hermite
from pafp.motion.limits import between_waypoints, check_position, check_range
from pafp.motion.tool_path import ToolPath
from pafp.motion.waypoints import end_in_posture

_SINGULAR = 1e-3  # the Jacobian's least singular value over its greatest
_OFF_PATH = 1e-6  # m and rad
_INSTANT = 1e-4  # s; a quintic over less than this would magnify rounding errors
_NODES = 12  # per step of the integrator


def follow_path(
    robot: Robot,
    path: ToolPath,
    *,
    link: str | None = None,
    guess: ArrayLike | None = None,
    end: ArrayLike | None = None,
) -> Law:
    """The joint motion that keeps a link, by default the tip, on a path.

    The arm starts in the posture that ``guess`` leads to and never changes its branch. A
    redundant arm moves its joints as little as it can at each instant. If ``end`` gives the
    last joint positions, its spare joints then go there while the tool stays still.

    Raises:
        InputError: If a waypoint is out of reach, or the path meets a singularity or a joint
            limit, or arrives on another branch than ``end``. The message names the waypoints.
    """
    check_robot(robot)
    _checks.instance("path", path, ToolPath, "pafp.motion.line_path")
    try:
        law = _follow(robot, path, link, guess)
    except InputError as error:
        if not path._long_turn:
            raise
        raise InputError(f"{path._long_turn} As it stands, {error}") from None
    if path._long_turn:
        notice(path._long_turn)
    if end is None:
        return law
    with located(f"waypoint {len(path.waypoint_times)}"):
        last = check_position(robot, _checks.finite("end", end))
        return end_in_posture(robot, law, last, robot.frame(link), path(path.waypoint_times)[0][-1])


def _follow(robot: Robot, path: ToolPath, link: str | None, guess: ArrayLike | None) -> Law:
    goals = path(path.waypoint_times)[0]
    postures = []
    for number, goal in enumerate(goals, 1):  # all must be in reach, each from the one before
        with located(f"waypoint {number}"):
            guess = inverse_kinematics(robot, goal, link=link, guess=guess)
        postures.append(guess)
    residual = partial(pose_residual, robot, robot.frame(link))
    # An arm may lack some of the six directions everywhere, as a planar one does.
    anywhere = mid_range(robot) + np.random.default_rng(0).uniform(-1, 1, (8, robot.n_joints))
    rank = np.linalg.matrix_rank(residual(goals[[0] * 8], anywhere)[1], tol=1e-6).max()
    if not rank:
        raise InputError(f"no joint moves {robot.frame(link).name!r}.")
    pieces, start = [], postures[0]
    for piece, span in enumerate(itertools.pairwise(path._law.knots)):
        pieces.append(_Follower(residual, path, piece, int(rank)).law(span, start))
        start = pieces[-1](span[1])
    law = pieces[0].then(*pieces[1:])
    check_range(robot, law, path.waypoint_times)
    return law


@dataclass(frozen=True)
class _Follower:
    """Integrates qd = J+ twist over one smooth piece of a path."""

    residual: Callable[[Floats, Floats], tuple[Floats, Floats]]  # from goals and q
    path: ToolPath
    piece: int
    rank: int

    def wanted(self, t: Floats) -> tuple[Floats, Floats, Floats]:
        return self.path._within(np.full(len(t), self.piece), t)

    def invert(self, matrix: Floats) -> tuple[Floats, Floats]:
        """The pseudo-inverses, and how far each matrix is from losing rank."""
        u, s, vt = np.linalg.svd(matrix, full_matrices=False)
        u, s, vt = u[..., : self.rank], s[:, : self.rank] + 1e-300, vt[:, : self.rank]
        return vt.mT @ (u.mT / np.maximum(s, 1e-9)[..., None]), s[:, -1] / s[:, 0]

    def rate(self, t: float, q: Floats) -> tuple[Floats, float]:
        goal, twist, _ = self.wanted(np.array([t]))
        inverse, margin = self.invert(self.residual(goal, q[None])[1])
        return inverse[0] @ twist[0], float(margin[0])

    def fail(self, t: float, cause: str) -> InputError:
        return InputError(f"{between_waypoints(self.path.waypoint_times, t)}: the path {cause}.")

    def law(self, span: tuple[float, float], start: Floats) -> Law:
        from scipy.integrate import solve_ivp

        def margin(t: float, q: Floats) -> float:
            return self.rate(t, q)[1] - _SINGULAR

        singular = "meets a singularity, or the edge of the workspace"
        if margin(span[0], start) <= 0:
            raise self.fail(span[0], singular)
        if span[1] - span[0] < _INSTANT:
            q, qd, qdd = self.states(np.array(span[:1]), start[None])[0]
            return Law(span, [qdd / 2, qd, q])
        margin.terminal = True  # type: ignore[attr-defined]
        found = solve_ivp(
            lambda t, q: self.rate(t, q)[0],
            span,
            start,
            method="DOP853",
            dense_output=True,
            events=margin,
            rtol=1e-9,
            atol=1e-10,
        )
        if found.status or found.sol is None:
            raise self.fail(found.t[-1], singular)
        # The integrator's first steps can be too short to fit a polynomial to.
        steps = found.t[np.diff(found.t, append=np.inf) > 1e-4 * (span[1] - span[0])]
        steps[0] = span[0]
        t = np.interp(np.arange((len(steps) - 1) * _NODES + 1) / _NODES, range(len(steps)), steps)
        states, miss, margins = self.states(t, found.sol(t).T)
        # A path that goes straight through a singularity does not slow the integrator down.
        k = int(np.argmin(margins))
        near = np.linspace(t[max(k - 1, 0)], t[min(k + 1, len(t) - 1)], 201)
        if (close := self.states(near, found.sol(near).T)[2]).min() <= _SINGULAR:
            raise self.fail(near[np.argmin(close)], singular)
        if (off := miss > _OFF_PATH).any():
            raise self.fail(t[np.argmax(off)], "needs a motion that the arm's joints cannot make")
        return hermite(t, states[:, :-1], states[:, 1:])

    def states(self, t: Floats, q: Floats) -> tuple[Floats, Floats, Floats]:
        """q, qd and qdd; and by how much q misses the path, and keeps off a singularity."""
        goal, twist, change = self.wanted(t)
        error, matrix = self.residual(goal, q)
        q = q + apply(self.invert(matrix)[0], error)
        error, matrix = self.residual(goal, q)
        inverse, margin = self.invert(matrix)
        qd = inverse @ twist[..., None]
        step = 1e-5 / np.maximum(abs(qd).max(axis=1), 1e-6)
        ahead, behind = (self.residual(goal, q + s * qd[..., 0])[1] for s in (step, -step))
        drift = (ahead - behind) / (2 * step[..., None])
        # This projects on motion that leaves the tool still.
        idle = np.eye(q.shape[1]) - inverse @ matrix
        qdd = inverse @ (change[..., None] - drift @ qd) + idle @ drift.mT @ inverse.mT @ qd
        return np.array([q, qd[..., 0], qdd[..., 0]]), np.linalg.norm(error, axis=1), margin
