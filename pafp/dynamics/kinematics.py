"""Poses and Jacobians of named links, for one sample or a batch."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.compiled import frame_kinematics, shared_frame
from pafp.errors import InputError
from pafp.model.link import Frame
from pafp.model.robot import Robot, check_robot


def forward_kinematics(robot: Robot, q: ArrayLike, *, link: str | None = None) -> Floats:
    """Return a link's pose in the base frame: shape ``(4, 4)`` or ``(samples, 4, 4)``.

    ``link`` is any of ``robot.frame_names``; the default is the tip, ``robot.frame()``.
    """
    try:  # spelt out, as in `inverse_dynamics`
        pose: Floats | None = robot.__dict__["shared_frames()"][link].quick(q, False)
    except (AttributeError, KeyError, TypeError):
        pose = None
    return _locate(robot, q, link, False) if pose is None else pose


def jacobian(robot: Robot, q: ArrayLike, *, link: str | None = None) -> Floats:
    """Return a link's geometric Jacobian, shape ``(6, n)`` or ``(samples, 6, n)``.

    ``J @ qd`` is the velocity of the link's origin and then its angular velocity, in base
    axes: Pinocchio's LOCAL_WORLD_ALIGNED.
    """
    try:
        matrix: Floats | None = robot.__dict__["shared_frames()"][link].quick(q, True)
    except (AttributeError, KeyError, TypeError):
        matrix = None
    return _locate(robot, q, link, True) if matrix is None else matrix


def _locate(robot: Robot, q: ArrayLike, link: str | None, wants_jacobian: bool) -> Floats:
    """Everything but one sample in a native array."""
    shared_frame(robot, link)  # for the next such call
    n = robot.n_joints
    positions = _checks.samples("q", q, n)
    shape = (6, n) if wants_jacobian else (4, 4)
    result = np.empty((*positions.shape[:-1], *shape))
    rows = result.reshape(-1, shape[0] * shape[1])
    outputs = (None, rows) if wants_jacobian else (rows, None)
    if not frame_kinematics(robot, robot.frame(link)).batch(positions.reshape(-1, n), *outputs):
        _checks.require_finite("q", positions)
    return result


def external_efforts(robot: Robot, q: ArrayLike, wrenches: Mapping[str, ArrayLike]) -> Floats:
    """The joint efforts that wrenches on the robot amount to: the sum of J' w."""
    positions = checked_positions(robot, q)
    if not isinstance(wrenches, Mapping):
        raise InputError(
            "external must map link names to wrenches, as {'tool': [0, 0, -9, 0, 0, 0]}."
        )
    total = np.zeros(positions.shape)
    for name, value in wrenches.items():
        wrench = _checks.finite(f"the wrench at {name!r}", value)
        if wrench.shape not in ((6,), (*positions.shape[:-1], 6)):
            raise InputError(
                f"the wrench at {name!r} has shape {wrench.shape}; expected 6 values "
                "(force, moment), once or for each sample."
            )
        shared_frame(robot, name)  # for the next call with one sample
        frame_kinematics(robot, robot.frame(name)).batch_efforts(
            np.atleast_2d(positions), np.atleast_2d(wrench), np.atleast_2d(total)
        )
    return total


def checked_positions(robot: Robot, q: ArrayLike, name: str = "q") -> Floats:
    check_robot(robot)
    positions = _checks.samples(name, q, robot.n_joints)
    _checks.require_finite(name, positions)
    return positions


def path_to(robot: Robot, link: int) -> list[int]:
    """The links from the base out to this one."""
    path = []
    while link >= 0:
        path.append(link)
        link = robot.links[link].parent
    return path[::-1]


def pose_and_jacobian(robot: Robot, q: Floats, frame: Frame) -> tuple[Floats, Floats]:
    """Unchecked, for q of shape (samples, n)."""
    n = robot.n_joints
    poses, matrices = np.empty((len(q), 16)), np.empty((len(q), 6 * n))
    frame_kinematics(robot, frame).batch(np.ascontiguousarray(q, np.float64), poses, matrices)
    return poses.reshape(-1, 4, 4), matrices.reshape(-1, 6, n)
