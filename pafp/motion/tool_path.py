"""Paths of a tool through space: straight lines with blended corners, or any law per coordinate."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats, Indices
from pafp.dynamics.bodies import apply
from pafp.dynamics.ik import checked_targets
from pafp.errors import InputError
from pafp.motion.law import Law, piece_at

ORIENTATIONS = ("axis", "approach")
_X, _Y, _Z = np.eye(3)
_ROTATION_SPACES = {"rpy": (_Z, _Y, _X), "zyz": (_Z, _Y, _Z)}
_ANGLE_NAMES = {
    "rpy": ("roll", "pitch", "yaw"),
    "zyz": ("first angle", "second angle", "third angle"),
}
_SAME_POSE = 1e-8  # m and rad; inverse kinematics is ten times finer


@dataclass(frozen=True, eq=False)
class ToolPath:
    """The tool's poses over time, from `line_path` or `coordinate_path`, for `follow_path`.

    Attributes:
        waypoint_times: When the tool is at, or flies by, each waypoint.
    """

    waypoint_times: Floats
    # x, y, z, then angles. Within a piece the tool's axes are its base turned by one angle after
    # another about that piece's axes. A path of positions alone has no angles.
    _law: Law
    _bases: Floats  # (pieces, 3, 3)
    _axes: Floats  # (pieces, angles, 3)
    _long_turn: str = ""  # a warning, if an angle seems to go the long way round by mistake

    @property
    def duration(self) -> float:
        """The seconds that the path takes."""
        return self._law.duration

    def __call__(self, t: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Poses, twists (velocity, then angular velocity, in base axes) and their rates.

        A path without orientation gives positions, velocities and accelerations.
        """
        at = np.clip(np.ravel(_checks.finite("t", t)), self._law.knots[0], self._law.knots[-1])
        return self._within(piece_at(self._law.knots, at), at)

    def _within(self, piece: Indices, t: Floats) -> tuple[Floats, Floats, Floats]:
        from scipy.spatial.transform import Rotation

        since = (t - self._law.knots[piece])[:, None]
        x, dx, ddx = np.zeros((3, len(t), self._law.n_joints))
        for coefficient in self._law.coefficients[:, piece]:
            x, dx, ddx = x * since + coefficient, dx * since + x, ddx * since + 2 * dx
        if x.shape[1] == 3:
            return x, dx, ddx
        rotation, w, dw = self._bases[piece], np.zeros((len(t), 3)), np.zeros((len(t), 3))
        for k, local in enumerate(self._axes[piece].transpose(1, 0, 2), 3):
            axis = apply(rotation, local)
            dw = dw + axis * ddx[:, k, None] + np.cross(w, axis * dx[:, k, None])
            w = w + axis * dx[:, k, None]
            rotation = rotation @ Rotation.from_rotvec(local * x[:, k, None]).as_matrix()
        pose = np.tile(np.eye(4), (len(t), 1, 1))
        pose[:, :3, :3], pose[:, :3, 3] = rotation, x[:, :3]
        return pose, np.hstack([dx[:, :3], w]), np.hstack([ddx[:, :3], dw])


def coordinate_path(law: Law, *, rotation_space: str = "rpy") -> ToolPath:
    """Read a law's columns as x, y, z and perhaps three angles; its knots are the waypoints.

    The angles are roll, pitch and yaw as in URDF ("rpy"), or Euler angles Rz Ry Rz ("zyz").
    """
    _checks.instance("law", law, Law, "pafp.motion.polynomial_law")
    _checks.one_of("rotation space", rotation_space, _ROTATION_SPACES)
    if law.n_joints not in (3, 6):
        raise InputError(f"the law has {law.n_joints} columns; expected x, y, z and 0 or 3 angles.")
    long_turn = _long_turn(law(law.knots)[:, 3:], _ANGLE_NAMES[rotation_space])
    if law.n_joints == 6 and rotation_space == "rpy":
        law = Law(law.knots, law.coefficients[..., [0, 1, 2, 5, 4, 3]])
    bases = np.tile(np.eye(3), (len(law.knots) - 1, 1, 1))
    axes = np.tile(_ROTATION_SPACES[rotation_space], (len(bases), 1, 1))
    return ToolPath(law.knots, law, bases, axes, long_turn)


def _long_turn(angles: Floats, names: Sequence[str]) -> str:
    """Describe the first step of more than half a turn between angles that look wrapped."""
    before, after = np.degrees(angles[:-1]), np.degrees(angles[1:])
    low, high = np.minimum(before, after), np.maximum(before, after)
    wrapped = ((low > -180.1) & (high < 180.1)) | ((low > 0) & (high < 360))
    for k, j in np.argwhere(wrapped & (high - low > 180.1)):
        start, goal = before[k, j], after[k, j]
        short = goal - math.copysign(360, goal - start)
        return (
            f"between waypoints {k + 1} and {k + 2} the {names[j]} goes from {start:.6g} to "
            f"{goal:.6g} degrees, a turn of {abs(goal - start):.4g}. For the short way round, "
            f"write {short:.6g} degrees ({math.radians(short):.6g} rad)."
        )
    return ""


def line_path(
    waypoints: ArrayLike,
    *,
    velocity: float,
    acceleration: float,
    angular_velocity: float = 1.0,
    angular_acceleration: float = 2.0,
    twist_acceleration: float | None = None,
    orientation: str = "axis",
    fly_by: bool | Sequence[bool] = False,
) -> ToolPath:
    """Straight lines from rest to rest, with constant accelerations at the corners.

    A waypoint that repeats the one before it is skipped; the tool stops there if either says so.

    Args:
        waypoints: Poses ``(k, 4, 4)``, or positions ``(k, 3)`` to leave the orientation free.
        velocity, acceleration: Of the tool's origin.
        angular_velocity, angular_acceleration: Of its axes. A corner lasts as long as the change
            of velocity or of angular velocity needs, whichever is longer.
        twist_acceleration: With "approach", the limit about the tool's z axis if it differs.
        orientation: Turn about one fixed "axis"; or for "approach", swing z the shortest way
            while twisting about it.
        fly_by: Round the corners instead of stopping at them: all, or one flag per waypoint.
    """
    goals, single = checked_targets(waypoints)
    if single or len(goals) < 2:
        raise InputError("a path needs at least two waypoints.")
    _checks.one_of("orientation", orientation, ORIENTATIONS)
    if np.shape(fly_by) not in ((), (len(goals),)):
        raise InputError(f"fly_by takes one flag, or {len(goals)}: one per waypoint.")
    swing = _checks.positive("angular_acceleration", angular_acceleration)
    speed = _checks.positive("velocity", velocity)
    spin = _checks.positive("angular_velocity", angular_velocity)
    along = _checks.positive("acceleration", acceleration)
    twist = _checks.positive("twist_acceleration", twist_acceleration or swing)
    limits = _Limits(speed, spin, (along, swing, twist))
    poses = _as_poses(goals)
    new = np.append(True, abs(np.diff(poses, axis=0)).max(axis=(1, 2)) > _SAME_POSE)
    legs = [_leg(first, second, orientation) for first, second in itertools.pairwise(poses[new])]
    if not legs:
        raise InputError("waypoint 2 equals the first, and no other differs, so there is no move.")
    flags = np.broadcast_to(fly_by, len(goals)).astype(bool)
    stops = [0, *np.flatnonzero(~np.logical_and.reduceat(flags, np.flatnonzero(new))[1:-1]) + 1]
    pieces: list[_Piece] = []
    times = [0.0]
    for first, last in itertools.pairwise([*stops, len(legs)]):
        made, passed = _run(legs[first:last], limits)
        times += [times[-1] + t for t in passed]
        pieces += made
    spans, coefficients, bases, axes = map(np.array, zip(*pieces, strict=True))
    columns = coefficients.transpose(1, 0, 2)[..., : 3 if goals.ndim == 2 else None]
    law = Law(np.cumsum([0, *spans]), columns)
    return ToolPath(np.array(times)[np.cumsum(new) - 1], law, bases, axes)


@dataclass(frozen=True)
class _Limits:
    velocity: float
    angular_velocity: float
    accelerations: tuple[float, float, float]  # of the position, the swing and the twist


@dataclass(frozen=True, eq=False)
class _Leg:
    """From one pose to the next: a shift, a swing about `axis`, and then a twist about z."""

    start: Floats
    axis: Floats
    step: Floats  # x, y, z, swing, twist

    def parts(self, at_end: bool) -> Floats:
        """The shift, swing and twist as vectors, the last two in the tool's axes at one end."""
        from scipy.spatial.transform import Rotation

        axis = Rotation.from_rotvec((-self.step[4] if at_end else 0.0) * _Z).apply(self.axis)
        return np.array([self.step[:3], axis * self.step[3], _Z * self.step[4]])


_Piece = tuple[float, Floats, Floats, Floats]  # span, coefficients, base, axes


def _as_poses(goals: Floats) -> Floats:
    from scipy.spatial.transform import Rotation

    poses = np.tile(np.eye(4), (len(goals), 1, 1))
    poses[:, :3, 3] = goals if goals.ndim == 2 else goals[:, :3, 3]
    if goals.ndim == 3:
        poses[:, :3, :3] = Rotation.from_matrix(goals[:, :3, :3]).as_matrix()
    return poses


def _leg(first: Floats, second: Floats, orientation: str) -> _Leg:
    from scipy.spatial.transform import Rotation

    turn = first[:3, :3].T @ second[:3, :3]
    if orientation == "axis":
        vector = Rotation.from_matrix(turn).as_rotvec()
        swing, twist = float(np.linalg.norm(vector)), 0.0
        axis = vector / swing if swing else _Z
    else:
        x, y, z = turn[:, 2]
        swing, heading = math.atan2(math.hypot(x, y), z), math.atan2(y, x)
        axis = np.array([-math.sin(heading), math.cos(heading), 0.0])
        left = Rotation.from_rotvec(-swing * axis).as_matrix() @ turn
        twist = math.atan2(left[1, 0], left[0, 0])
    return _Leg(first, axis, np.array([*(second - first)[:3, 3], swing, twist]))


def _timing(legs: list[_Leg], limits: _Limits) -> tuple[Floats, Floats]:
    """Each leg's time at constant speed, and each corner's, from rest to rest."""
    leaving, arriving = (np.array([leg.parts(end) for leg in legs]) for end in (False, True))
    spans = np.maximum(
        np.linalg.norm(leaving[:, 0], axis=1) / limits.velocity,
        np.linalg.norm(leaving[:, 1] + leaving[:, 2], axis=1) / limits.angular_velocity,
    )
    while True:
        change = np.zeros((len(legs) + 1, 3, 3))
        change[:-1] += leaving / spans[:, None, None]
        change[1:] -= arriving / spans[:, None, None]
        corners = (np.linalg.norm(change, axis=2) / limits.accelerations).max(axis=1)
        crowding = (corners[:-1] + corners[1:]) / (2 * spans)
        if crowding.max() <= 1 + 1e-12:
            return spans, corners
        # Slow a leg whose corners overlap: exactly enough if it is alone, and else in small steps.
        slower = np.clip(np.sqrt(crowding), 1.01, 1.2) if len(legs) > 1 else np.sqrt(crowding)
        spans = spans * np.where(crowding > 1 + 1e-12, slower, 1.0)


def _run(legs: list[_Leg], limits: _Limits) -> tuple[list[_Piece], Floats]:
    """The pieces from one stop to the next, and when the waypoints after the first are passed."""
    spans, corners = _timing(legs, limits)
    still = _Leg(legs[0].start, _Z, np.zeros(5))
    rates, pieces = [0.0, *(1 / spans), 0.0], []
    for k, (before, after) in enumerate(itertools.pairwise([still, *legs, still])):
        # Each leg's progress from 0 to 1, as coefficients of t^2, t and 1.
        old, new, corner = rates[k], rates[k + 1], corners[k]
        if corner > 1e-12 * spans.min():
            fading = [-old / (2 * corner), old, 1 - old * corner / 2]
            pieces.append(_piece(corner, before, fading, after, [new / (2 * corner), 0, 0]))
        if new and (cruise := 1 / new - (corner + corners[k + 1]) / 2) > 1e-12 / new:
            pieces.append(_piece(cruise, after, [0, new, new * corner / 2], still, [0, 0, 0]))
    passed = corners[0] / 2 + np.cumsum(spans)
    passed[-1] += corners[-1] / 2
    return pieces, passed


def _piece(span: float, first: _Leg, along: list[float], second: _Leg, onto: list[float]) -> _Piece:
    old, new = np.outer(along, first.step), np.outer(onto, second.step)
    position = old[:, :3] + new[:, :3]
    position[-1] += first.start[:3, 3]
    axes = np.array([first.axis, _Z, second.axis, _Z])
    return span, np.hstack([position, old[:, 3:], new[:, 3:]]), first.start[:3, :3], axes
