"""The MIT frames of drives on CAN, for hosts in Python."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafp import _checks
from pafp._checks import Floats
from pafp.control.host_frames import BITS
from pafp.errors import InputError
from pafp.model.drives import torque_scales
from pafp.model.robot import Robot, check_robot

_TOPS = 2.0 ** np.array(list(BITS.values())) - 1
_SHIFTS = np.array([48, 36, 24, 12, 0], np.uint64)
_LOWEST = np.array([-1, -1, 0, 0, -1])  # as shares of the ranges
_REPLIED, _REPLY_SHIFTS = [0, 1, 4], np.array([40, 28, 16], np.uint64)


class Replies(NamedTuple):
    """What the drives replied, in the robot's own coordinates.

    Attributes:
        q, qd, effort: For each joint.
        state: The upper four bits of the first byte. Damiao's drives send 0 if disabled, 1 if
            enabled, and more for an error.
    """

    q: Floats
    qd: Floats
    effort: Floats
    state: NDArray[np.uint8]


class Mounting(NamedTuple):
    """A drive reads zero + sign q, and gives torque_scale times what it is asked for."""

    sign: Floats
    zero: Floats
    torque_scale: Floats

    @classmethod
    def of(cls, robot: Robot, sign: ArrayLike, zero: ArrayLike) -> Mounting:
        check_robot(robot)
        signs, zeros = (
            _checks.per_joint(*x, robot.n_joints) for x in (("sign", sign), ("zero", zero))
        )
        if (abs(signs) != 1).any():
            raise InputError(f"a sign is 1 or -1, not {signs[abs(signs) != 1][0]:g}.")
        return cls(signs, zeros, torque_scales(robot))

    def to_drives(self) -> tuple[Floats, Floats]:
        """The factors on the five numbers of a command, and what is then added; shape (n, 5)."""
        sign, zero, scale = self
        factors = np.column_stack([sign, sign, 1 / scale, 1 / scale, sign / scale])
        return factors, np.outer(zero, [1, 0, 0, 0, 0])


def frame_ranges(robot: Robot) -> Floats:
    """Shape (n, 5), in the order of a command."""
    for link in robot.joints:
        if link.drive.ranges is None:
            raise InputError(
                f"the drive of {link.joint!r} has no ranges for MIT frames. Name the drives, as in "
                "with_drives('damiao-4310'), or give them in a drive's file."
            )
    return np.array([[getattr(link.drive.ranges, name) for name in BITS] for link in robot.joints])


def encode_commands(
    robot: Robot, commands: ArrayLike, *, sign: ArrayLike = 1, zero: ArrayLike = 0.0
) -> NDArray[np.uint8]:
    """Return the data of each command's MIT frame, shape ``(..., n, 8)``.

    A number beyond its drive's range is cut to it. Efforts and gains are divided by the drive's
    ``torque_scale``.

    Args:
        commands: Position, velocity, kp, kd and effort, shape ``(..., n, 5)``, as
            `pafp.control.Hosted` gives them.
        sign, zero: Each drive reads zero + sign q; one for all, or one for each.
    """
    factors, added = Mounting.of(robot, sign, zero).to_drives()
    values, high = _checks.floats("commands", commands), frame_ranges(robot)
    values = _checks.finite("commands", values, (*values.shape[:-2], *high.shape))
    shares = np.clip((values * factors + added - high * _LOWEST) / (high * (1 - _LOWEST)), 0, 1)
    words = ((shares * _TOPS).astype(np.uint64) << _SHIFTS).sum(axis=-1, dtype=np.uint64)
    return np.asarray(words.astype(">u8")[..., None].view(np.uint8))


def encode_switch(*, on: bool) -> bytes:
    """Return the data of the frame that enables a drive, or disables it."""
    return bytes([0xFF] * 7 + [0xFC if on else 0xFD])


def decode_replies(
    robot: Robot, data: ArrayLike, *, sign: ArrayLike = 1, zero: ArrayLike = 0.0
) -> Replies:
    """Read one reply of each drive.

    Args:
        data: The frames' bytes, shape ``(..., n, 8)``; or a list of n ``bytes``.
        sign, zero: As for `encode_commands`.
    """
    factors, added = (x[:, _REPLIED] for x in Mounting.of(robot, sign, zero).to_drives())
    if isinstance(data, list | tuple) and all(isinstance(x, bytes | bytearray) for x in data):
        data = [list(x) for x in data]
    octets = _checks.floats("the replies", data)
    octets = _checks.finite("the replies", octets, (*octets.shape[:-2], robot.n_joints, 8))
    words = octets.astype(np.uint8, order="C").view(">u8").astype(np.uint64)
    codes = words >> _REPLY_SHIFTS & _TOPS[_REPLIED].astype(np.uint64)
    values = (2 * codes / _TOPS[_REPLIED] - 1) * frame_ranges(robot)[:, _REPLIED]
    q, qd, effort = np.moveaxis((values - added) / factors, -1, 0)
    return Replies(q, qd, effort, (octets[..., 0] // 16).astype(np.uint8))
