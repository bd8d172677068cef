"""A model's efforts against a log's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import NDArray

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError
from pafp.identify.effort_scale import check_moving_efforts
from pafp.identify.logs import Log
from pafp.identify.parameters import DRIVE, dynamic_parameters, with_coupling, with_drives
from pafp.model.coupling import transmission
from pafp.model.drives import torque_scales
from pafp.model.robot import Robot, check_robot
from pafp.motion.resampling import low_pass

DEFAULT_SMOOTH = 20.0
DEFAULT_LEAST_SPEED = 0.05
_ENOUGH = 20_000  # samples to judge a scale by
FEWEST = 20  # samples that are worth fitting or scoring


@dataclass(frozen=True, eq=False)
class Validation(Plotted):
    """A model's efforts beside those of a log.

    Efforts have shape ``(samples, n)``, and the scores one value per joint.

    Attributes:
        scored: The samples that count: those at which the joint moves, since friction at rest
            can take any value; or all, for a joint that never does.
        robot: The arm, for tables and plots.
    """

    t: Floats
    measured: Floats
    predicted: Floats
    scored: NDArray[np.bool_]
    _: KW_ONLY
    robot: Robot | None = None

    def _rms(self, values: Floats) -> Floats:
        return np.asarray(np.sqrt(np.mean(values**2, axis=0, where=self.scored)))

    @property
    def rms(self) -> Floats:
        """Each joint's RMS error of effort, over the scored samples."""
        return self._rms(self.measured - self.predicted)

    @property
    def peak(self) -> Floats:
        """Each joint's largest error of effort, over the scored samples."""
        return np.asarray(np.where(self.scored, abs(self.measured - self.predicted), 0).max(axis=0))

    @property
    def theil(self) -> Floats:
        """Theil's coefficient about the measured mean: 0 is a perfect model, 1 a useless one."""
        mean = np.mean(self.measured, axis=0, where=self.scored)
        spread = self._rms(self.measured - mean) + self._rms(self.predicted - mean)
        return self.rms / np.where(spread > 0, spread, np.nan)


@dataclass(frozen=True, eq=False)
class Filtered:
    """A log's motion and efforts after one and the same filter, without the ends that it bends."""

    t: Floats
    q: Floats
    qd: Floats
    qdd: Floats
    tau: Floats

    def __getitem__(self, rows: slice) -> Filtered:
        return Filtered(*(values[rows] for values in vars(self).values()))

    def judged(self, robot: Robot, predicted: Floats, least_speed: float) -> Validation:
        moving = abs(self.qd) >= least_speed
        return Validation(self.t, self.tau, predicted, moving | ~moving.any(axis=0), robot=robot)

    def effort_scale(self, robot: Robot, least_speed: float, masses: bool = True) -> Floats:
        """Each drive's logged effort over the links' need, with a notice if that is far from 1."""
        coupling, bare = transmission(robot), with_drives(robot.without_friction(), rotor_inertia=0)
        part = self[:: max(len(self.t) // _ENOUGH, 1)]
        modelled = masses * inverse_dynamics(bare, part.q, part.qd, part.qdd)
        efforts = (x @ np.linalg.inv(coupling) for x in (part.tau, modelled))
        speed, change = part.qd @ coupling.T, part.qdd @ coupling.T
        speed[abs(speed) < least_speed] = 0.0
        return check_moving_efforts(robot, next(efforts), next(efforts), speed, change)

    def validation(self, robot: Robot, least_speed: float) -> Validation:
        # Noise must not switch friction on.
        speeds = np.where(abs(self.qd) >= least_speed, self.qd, 0.0)
        sliding = with_drives(robot, friction=0.0, reverse_friction=None)
        predicted = inverse_dynamics(sliding, self.q, speeds, self.qdd)
        # A coupled drive can rest while its joints move, so its own speed decides.
        coupling = transmission(robot)
        own = self.qd @ coupling.T
        drives = dynamic_parameters(robot)[-len(DRIVE) * robot.n_joints :].reshape(-1, len(DRIVE))
        ways = [own >= least_speed, own <= -least_speed]
        coulomb = np.select(ways, [drives[:, 3], -drives[:, 4]])
        return self.judged(robot, predicted + coulomb @ coupling, least_speed)


@dataclass(frozen=True, eq=False)
class Split:
    """Logs divided for fitting and scoring.

    Attributes:
        robot: With the logs' coupling.
        parts, train: The samples to fit, by log and joined.
    """

    robot: Robot
    logs: list[Log]
    parts: list[Filtered]
    train: Filtered
    test: Filtered


def split_logs(robot: Robot, logs: Log | Sequence[Log], holdout: float, smooth: float) -> Split:
    logs = list(logs) if isinstance(logs, Sequence) else [logs]
    if not logs or _checks.number("holdout", holdout, 0) >= 1:
        raise InputError("it takes at least one log, and a holdout below 1.")
    whole = [filtered(robot, log, smooth) for log in logs]
    if any(not np.allclose(log.coupling, logs[0].coupling) for log in logs):
        raise InputError("all logs must have the same coupling.")
    cuts = [int(len(part.t) * (1 - holdout)) for part in whole]
    parts = [part[:cut] for part, cut in zip(whole, cuts, strict=True)]
    rest = [part[cut:] for part, cut in zip(whole, cuts, strict=True)]
    train = _joined(parts)
    test = _joined(rest) if holdout else train
    return Split(with_coupling(robot, logs[0].coupling), logs, parts, train, test)


def _joined(parts: list[Filtered]) -> Filtered:
    t, *rest = map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True))
    if len(t) < FEWEST:
        raise InputError("the holdout leaves too few samples to fit or to score.")
    if len(parts) > 1:
        t = t[0] + np.arange(len(t)) * np.median(np.diff(t))
    return Filtered(t, *rest)


def rate_noise(q: Floats, dt: float, smooth: float) -> Floats:
    """What position noise leaves in qdd and qd, judged by what the filter removes."""
    size = np.median(abs(q - low_pass(q, dt, smooth)), axis=0) / 0.6745
    # White noise through that filter, and through two or one derivatives
    w = 2 * np.pi * smooth
    return np.asarray(np.outer([w * w / 5**0.5, w / 3**0.5], size) * (2 * smooth * dt) ** 0.5)


def filtered(robot: Robot, log: Log, smooth: float) -> Filtered:
    check_robot(robot)
    _checks.instance("log", log, Log, "pafp.identify.load_log")
    if log.q.shape[1] != robot.n_joints:
        raise InputError(f"the log has {log.q.shape[1]} joints, but the robot {robot.n_joints}.")
    edge = round(2 / (_checks.positive("smooth", smooth) * log.dt))
    if len(log.q) < 2 * edge + 20:
        raise InputError(f"{len(log.q)} samples are too few for a filter of {smooth:g} Hz.")
    q, tau = (low_pass(values, log.dt, smooth) for values in (log.q, log.tau))
    if (scales := torque_scales(robot)).tolist() != [1.0] * robot.n_joints:
        coupling = transmission(robot)
        tau = (tau @ np.linalg.inv(coupling) * scales) @ coupling
    qd = np.gradient(q, log.dt, axis=0)
    t = np.arange(len(q), dtype=np.float64) * log.dt
    return Filtered(t, q, qd, np.gradient(qd, log.dt, axis=0), tau)[edge:-edge]


def validate(
    robot: Robot,
    log: Log,
    *,
    smooth: float = DEFAULT_SMOOTH,
    least_speed: float = DEFAULT_LEAST_SPEED,
) -> Validation:
    """Compare a log's efforts with the robot's inverse dynamics along the logged motion.

    Args:
        smooth: The cut-off, in Hz, for positions and efforts alike.
        least_speed: Below this, in rad/s or m/s, a joint counts as resting.
    """
    data = filtered(robot, log, smooth)
    return data.validation(robot, _checks.positive("least_speed", least_speed))
