"""The one type for a sampled move."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._display import figure_of
from pafp._kernels import kernels
from pafp.errors import InputError
from pafp.model.robot import Robot, check_robot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SAMPLES = 50_000_000
MOST_VALUES = 500_000_000  # samples times joints
DEFAULT_DT = 0.005
AT_REST = 1e-10  # of a move's greatest speed


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Trajectory:
    """A move as read-only samples.

    Attributes:
        t: Increasing times, shape ``(samples,)``, s.
        q, qd, qdd: Positions, speeds and accelerations, shape ``(samples, n)``.
    """

    __slots__ = ("__dict__", "__weakref__", "_derived")  # so that `vars` holds the arrays alone

    t: Floats
    q: Floats
    qd: Floats
    qdd: Floats

    def __init__(self, t: ArrayLike, q: ArrayLike, qd: ArrayLike, qdd: ArrayLike) -> None:
        checksums: list[object] = []  # for ranks to compare; free with the search for NaN
        object.__setattr__(self, "_derived", {"digest": checksums})
        for name, value in (("t", t), ("q", q), ("qd", qd), ("qdd", qdd)):
            array = _checks.floats(name, value)
            finite, checksum = kernels.survey(array)
            if not finite:
                _checks.require_finite(name, array)
            checksums.append((array.shape, checksum))
            if array.base is not None or (array is value and array.flags.writeable):
                array = array.copy()  # the caller could still change it
            object.__setattr__(self, name, _checks.frozen(array))
        if self.t.ndim != 1 or not len(self.t):
            raise InputError(f"t has shape {self.t.shape}; expected (samples,), at least one.")
        if self.q.ndim != 2 or len(self.q) != len(self.t) or not self.q.size:
            raise InputError(f"q has shape {self.q.shape}; expected ({len(self.t)}, joints).")
        for name, array in (("qd", self.qd), ("qdd", self.qdd)):
            if array.shape != self.q.shape:
                raise InputError(f"{name} has shape {array.shape}, but q has {self.q.shape}.")
        stalled = self.t[1:] <= self.t[:-1]
        if stalled.any():
            k = int(np.argmax(stalled)) + 1
            raise InputError(
                f"t must increase, but t[{k}] = {self.t[k]:g} follows {self.t[k - 1]:g}."
            )

    def __reduce__(self) -> tuple[type[Trajectory], tuple[Floats, ...]]:
        return Trajectory, (self.t, self.q, self.qd, self.qdd)

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        return f"<Trajectory of {self.n_joints} joints, {len(self)} samples, {self.duration:g} s>"

    @property
    def n_joints(self) -> int:
        """The number of columns in `q`."""
        return int(self.q.shape[1])

    @property
    def duration(self) -> float:
        """The seconds from the first sample to the last."""
        return float(self.t[-1] - self.t[0])

    @property
    def dt(self) -> float:
        """The mean sample period; 0 for a single sample."""
        return self.duration / max(len(self) - 1, 1)

    def plot(self, robot: Robot) -> Figure:
        """Return a Matplotlib figure of the positions, their rates and this robot's efforts."""
        return figure_of(self, robot)


def derived(move: Trajectory) -> dict[str, Any]:
    """What has been worked out from a move, by name."""
    known: dict[str, Any] = object.__getattribute__(move, "_derived")
    return known


def check_size(samples: float, joints: int) -> None:
    if samples > MOST_SAMPLES or samples * joints > MOST_VALUES:
        raise InputError(
            f"{samples:.4g} samples of {joints} joints are past the limit of {MOST_SAMPLES:,} "
            f"samples and {MOST_VALUES:,} values. Use a longer dt or a shorter move."
        )


def sample_times(duration: float, dt: float, joints: int) -> Floats:
    """0, dt, 2 dt, ... up to the first sample at or past the end."""
    steps = _checks.number("duration", duration, 0.0) / _checks.positive("dt", dt)
    check_size(steps + 1, joints)
    return np.arange(math.ceil(steps * (1 - 1e-12) - 1e-9) + 1, dtype=np.float64) * float(dt)


def sample_law(
    law: Callable[[Floats, int], Floats], span: float, dt: float, duration: float | None = None
) -> Trajectory:
    """Sample ``law(t, derivative)``, which lasts `span`, stretched to `duration`.

    A last sample past the end repeats the end.
    """
    duration = span if duration is None else _checks.positive("duration", duration)
    t, speed = sample_times(duration, dt, law(np.zeros(1), 0).shape[1]), span / duration
    within = np.minimum(t * speed, span)
    q, qd, qdd = (law(within, k) * speed**k for k in range(3))
    # At rest, a rounding error's sign would switch Coulomb friction on.
    qd[abs(qd) < AT_REST * abs(qd).max()] = 0.0
    return Trajectory(t, *map(_checks.frozen, (q, qd, qdd)))


def check_move(robot: Robot, move: Trajectory) -> None:
    check_robot(robot)
    _checks.instance("move", move, Trajectory, "pafp.load_trajectory")
    if move.n_joints != robot.n_joints:
        raise InputError(
            f"the move has {move.n_joints} joints, but {robot.name!r} has {robot.n_joints}."
        )


def within_move(name: str, seconds: float, move: Trajectory) -> None:
    """Refuse a time that must have been meant in another unit."""
    if 0 < move.duration <= seconds:
        raise InputError(
            f"{name} is in seconds, and {seconds:g} s is not shorter than the move's "
            f"{move.duration:g} s."
        )
