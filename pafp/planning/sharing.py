"""Several arms that carry one rigid object."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.dynamics.bodies import apply
from pafp.dynamics.exact import inverse_dynamics
from pafp.dynamics.kinematics import pose_and_jacobian
from pafp.errors import InputError, located, notice
from pafp.model.geometry import Inertia, Placement, Vector, placement_of, unit_vector, vector
from pafp.model.link import Frame
from pafp.model.robot import EARTH_GRAVITY, Robot, check_robot
from pafp.motion.following import follow_path
from pafp.motion.law import Law
from pafp.motion.limits import rate_limits
from pafp.motion.tool_path import ToolPath
from pafp.motion.trajectory import DEFAULT_DT, Trajectory
from pafp.planning.grasp import METHODS, Grasp

_OBJECT = "the object"
_AT_REST = 1e-12  # rad/s or m/s


@dataclass(frozen=True, eq=False)
class Arm:
    """One arm with a rigid grip on the object.

    Attributes:
        base: Of the robot, in the world.
        grip: Where its link (by default the tip) is, in the object's frame.
        guess: Joint positions near its posture at the start.
        capacity: Its rated payload, in any unit that all arms share; it weights their forces.
        normal, normal_limit: A direction in the object's frame, and the most force along it.
    """

    robot: Robot
    _: KW_ONLY
    base: Placement = field(default_factory=Placement)
    grip: Placement = field(default_factory=Placement)
    link: str | None = None
    guess: ArrayLike | None = None
    capacity: float = 1.0
    normal: ArrayLike = (0.0, 0.0, 1.0)
    normal_limit: float = math.inf


@dataclass(frozen=True, eq=False)
class LoadShare(Plotted):
    """How several arms share one load along its path.

    Wrenches are force then moment, on the object and in the world's axes.

    Attributes:
        robots: The arms in the world, under its gravity.
        moves, tau: Each arm's motion, and its efforts with its share of the load.
        required: What the object needs about its mass centre, shape ``(samples, 6)``.
        wrenches: Each arm's, about its grip; shape ``(samples, arms, 6)``.
        frames: The force frames, shape ``(samples, 3, 3)``.
        shares: Of each component along them, by incremental work; shaped like ``wrenches``.
        residual: The most by which the wrenches miss the required one.
        method: That by which the load was shared.
    """

    robots: tuple[Robot, ...]
    moves: tuple[Trajectory, ...]
    tau: tuple[Floats, ...]
    required: Floats
    wrenches: Floats
    frames: Floats
    shares: Floats
    residual: float
    _: KW_ONLY
    method: str = "general"

    @property
    def mean_effort(self) -> float:
        """The sum of all absolute efforts, as a mean over the samples."""
        return float(abs(np.hstack(self.tau)).sum(axis=1).mean())


def share_load(
    body: Inertia,
    path: ToolPath,
    arms: Sequence[Arm],
    *,
    method: str = "general",
    dt: float = DEFAULT_DT,
    gravity: ArrayLike = EARTH_GRAVITY,
    moment_weight: float = 1.0,
    tangential: tuple[float, float] = (1.0, 0.0),
    progress: Callable[[int, int], None] | None = None,
) -> LoadShare:
    """Split the wrench that moves an object along a path between the arms that hold it.

    Args:
        body: The object, in its own frame.
        path: Of that frame in the world, with its orientation.
        method: "general" stays as near to the arms' shares as balance and all limits allow.
            "decoupled" does so with forces alone, shares moments as they are, and ignores effort
            limits. "torque" minimises the sum of absolute efforts. "equal" is the plain baseline.
        moment_weight: Of a moment's deviation from its share against a force's, in 1/m.
        tangential: Along the path, the incremental work counts with the first weight, and the
            grip's way to the next sample with the second.
        progress: Called with the samples done and their number.

    Raises:
        InputError: Also if a sample has no split. It names the sample and the cause.
    """
    from scipy.linalg import block_diag

    _checks.instance("body", body, Inertia, "pafp.Inertia")
    _checks.instance("path", path, ToolPath, "pafp.motion.coordinate_path")
    _checks.one_of("method", method, METHODS)
    if not arms or path(0.0)[0].ndim != 3:
        raise InputError("load sharing needs at least one arm, and a path with an orientation.")
    down, weight = vector("gravity", gravity), _checks.positive("moment_weight", moment_weight)
    holders = []
    for number, arm in enumerate(arms, 1):
        with located(f"arm {number}"):
            holders.append(_Holder(arm, path, dt, down))
    t = holders[0].move.t
    pose, twist, change = path(t + path.waypoint_times[0])
    axes, w, dw = pose[:, :3, :3], twist[:, 3:], change[:, 3:]
    lever = axes @ body.center
    acceleration = change[:, :3] + np.cross(dw, lever) + np.cross(w, np.cross(w, lever))
    tensor = axes @ body.tensor @ axes.mT
    spin = apply(tensor, dw) + np.cross(w, apply(tensor, w))
    required = np.hstack([body.mass * (acceleration - down), spin])
    frames = force_frames(twist[:, :3] + np.cross(w, lever), acceleration, axes)
    turn = np.zeros((len(t), 6, 6))  # from a force frame's axes to the world's
    turn[:, :3, :3] = turn[:, 3:, 3:] = frames
    shares = _shares(holders, turn, _checks.finite("tangential", tangential, (2,)))
    wrenches, residual = np.zeros(shares.shape), 0.0
    offsets = np.array([arm.grip.xyz for arm in arms]) - body.center
    joints = [f"arm {i}'s {j!r}" for i, h in enumerate(holders, 1) for j in h.robot.joint_names]
    for k in range(len(t)):
        into_frame = axes[k].T @ turn[k, :3, :3]  # from the object's axes
        grasp = Grasp(
            required[k] @ turn[k],
            offsets @ into_frame,
            shares[k],
            np.array([h.normal for h in holders]) @ into_frame,
            np.array([h.normal_limit for h in holders]),
            np.concatenate([h.free[k] for h in holders]),
            block_diag(*(h.jacobian[k].T @ turn[k] for h in holders)),
            np.concatenate([h.effort_limits for h in holders]),
            tuple(joints),
            weight,
        )
        with located(f"sample {k}, at {t[k]:.4g} s"):
            split = grasp.split(method)
        residual = max(residual, abs(grasp.resultant @ split.ravel() - grasp.wrench).max())
        wrenches[k] = split @ turn[k].T
        if progress is not None:
            progress(k + 1, len(t))
    tau = tuple(h.free + apply(h.jacobian.mT, wrenches[:, i]) for i, h in enumerate(holders))
    for number, (holder, efforts) in enumerate(zip(holders, tau, strict=True), 1):
        if (abs(efforts) > holder.effort_limits * (1 + 1e-6)).any():
            notice(f"arm {number} exceeds an effort limit, which the method {method!r} ignores.")
    robots, moves = zip(*((h.robot, h.move) for h in holders), strict=True)
    return LoadShare(
        robots, moves, tau, required, wrenches, frames, shares, float(residual), method=method
    )


def force_frames(velocity: Floats, acceleration: Floats, axes: Floats) -> Floats:
    """z along the velocity, and x along what the acceleration has across it.

    On a straight path, the object's own axes are turned the shortest way to bring z onto it. At
    rest, or where there is no shortest way, the frame stays as it was; at the start, as it will be.
    """
    found = {}
    for k, (v, a, own) in enumerate(zip(velocity, acceleration, axes, strict=True)):
        if (speed := np.linalg.norm(v)) > 1e-9:
            z = v / speed
            x = a - (a @ z) * z
            if np.linalg.norm(x) < 1e-9 and (nearness := 1 + own[:, 2] @ z) > 1e-9:
                x = own[:, 0] - (own[:, 0] @ z) * (own[:, 2] + z) / nearness
            if (size := np.linalg.norm(x)) >= 1e-9:
                found[k] = np.column_stack([x / size, np.cross(z, x / size), z])
    latest = np.maximum(np.searchsorted(list(found), np.arange(len(axes)), "right") - 1, 0)
    return np.array(list(found.values()))[latest] if found else axes


class _Holder:
    """An arm in the world, along the path."""

    def __init__(self, arm: Arm, path: ToolPath, dt: float, gravity: Vector) -> None:
        _checks.instance("it", arm, Arm, "pafp.planning.Arm")
        check_robot(arm.robot)
        self.capacity = _checks.positive("capacity", arm.capacity)
        self.normal_limit = _checks.limits("normal_limit", arm.normal_limit, 1)[0]
        self.normal = unit_vector("the normal", arm.normal)
        hand = arm.robot.frame(arm.link)
        links = [
            replace(k, origin=arm.base @ k.origin) if k.parent < 0 else k for k in arm.robot.links
        ]
        frames = [
            replace(f, placement=arm.base @ f.placement) if f.link < 0 else f
            for f in arm.robot.frames
        ]
        self.robot = replace(arm.robot, links=links, frames=frames, gravity=gravity)
        self.effort_limits = rate_limits(self.robot)[1]
        back = placement_of(np.linalg.inv(arm.grip.matrix))
        held = Frame(_OBJECT, hand.link, hand.placement @ back)
        law = follow_path(replace(self.robot, frames=[held]), path, link=_OBJECT, guess=arm.guess)
        self.move = law.sample(dt)
        speeds = _sliding(law, self.move)
        self.free = inverse_dynamics(self.robot, self.move.q, speeds, self.move.qdd)
        poses, self.jacobian = pose_and_jacobian(self.robot, self.move.q, hand)
        ways = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1)
        self.way = np.append(ways, ways[-1])


def _sliding(law: Law, move: Trajectory) -> Floats:
    """The speeds, with a trace of the coming motion at rest; at the end, of the past motion.

    Otherwise Coulomb friction would vanish for that one sample, and the split would jump.
    """
    glance = np.full(len(move.t), 1e-3 * law.duration)
    glance[-1] *= -1
    nearby = law(np.clip(move.t + glance, law.knots[0], law.knots[-1]), 1)
    trace = np.where(abs(nearby) > _AT_REST, _AT_REST * np.sign(nearby), 0.0)
    return np.where(abs(move.qd) > _AT_REST, move.qd, trace)


def _shares(holders: list[_Holder], turn: Floats, tangential: Floats) -> Floats:
    """In inverse proportion to the mean effort that a unit load costs each arm's joints."""
    work = np.stack([abs(h.jacobian.mT @ turn).mean(axis=1) for h in holders], axis=1)
    ways = np.column_stack([h.way for h in holders])
    work[..., 2] = tangential[0] * work[..., 2] + tangential[1] * ways
    ease = 1 / np.maximum(work, 1e-9)  # a load may fall on the structure alone
    ease[..., :3] *= [[h.capacity] for h in holders]
    return np.asarray(ease / ease.sum(axis=1, keepdims=True))
