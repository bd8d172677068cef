"""The supervisor's thresholds, from the robot and from how the design tracks."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.control.design_plants import design_plants
from pafp.control.simulation import simulate
from pafp.dynamics.exact import inverse_dynamics, mass_matrix
from pafp.dynamics.joint_inertia import few_postures
from pafp.errors import InputError, PafpWarning, notice
from pafp.firmware.settings import Settings
from pafp.model.ranges import joint_bounds
from pafp.model.ratings import rated_efforts, without_placeholders
from pafp.model.springs import gears
from pafp.motion.limits import rate_limits

_NEVER = 1e30
_MOST_GAIN = 15  # that a frame holds
_SLIDE = 0.1  # metres that count like a radian
_FOLLOWING = 0.02, 0.5  # rad, at least and at most
_HOLD_BANDWIDTH, _HOLD_SHARE = 2 * np.pi * 5, 0.35  # rad/s; of the damping that would ring
_SIGNED, _MAY_BE_ZERO = ("lower", "upper"), ("hold_kp", "hold_kd", "most_payload")


@dataclass(frozen=True, kw_only=True)
class Supervision:
    """The thresholds at which the firmware's supervisor stops the arm, and how it does so.

    What is None is derived from the robot, and from how the controller tracks the export's move on
    the plants of `design`. All but the last two take one value, or one for each joint. Units are
    rad or m, seconds, and N m or N.

    Attributes:
        lower, upper: A joint must be able to stop between these.
        speed: The most that it may have.
        following: How far it may be from its set point.
        frozen: How far its set point may move while its encoder does not.
        jump: How far its encoder may move in a period.
        saturation: For how long it may be at its effort limit.
        lost: How many messages it may lose a period, as a mean over about 32.
        deceleration: With which it stops.
        runaway: How far it may stray while it stops, before its brake closes at once.
        hold_kp, hold_kd: The stiffness and damping with which it enables, stops and holds.
        enable_time: Over which that feedback rises.
        most_gain: The greatest factor on the gains that can be set at run time.
        most_payload: The most kilograms at the tip that can be set at run time.
    """

    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    speed: ArrayLike | None = None
    following: ArrayLike | None = None
    frozen: ArrayLike | None = None
    jump: ArrayLike | None = None
    saturation: ArrayLike | None = None
    lost: ArrayLike | None = None
    deceleration: ArrayLike | None = None
    runaway: ArrayLike | None = None
    hold_kp: ArrayLike | None = None
    hold_kd: ArrayLike | None = None
    enable_time: ArrayLike = 0.2
    most_gain: float = 1.0
    most_payload: float | None = None


class Thresholds(NamedTuple):
    """`joints` has the members of `arm_limits` in the templates."""

    joints: dict[str, Floats]
    most_gain: float
    most_payload: float

    def of(self, joint: int, settings: Settings) -> dict[str, str]:
        """As constants in C."""
        values = {name: np.clip(x[joint], -_NEVER, _NEVER) for name, x in self.joints.items()}
        return {name: settings.language.number(x) for name, x in values.items()}


def thresholds(settings: Settings, given: Supervision, hold: Floats | None = None) -> Thresholds:
    """`hold` has the gains to hold with, if the drives close the loop."""
    _checks.instance("supervision", given, Supervision, "pafp.firmware.Supervision")
    robot, move, dt = settings.robot, settings.move, settings.dt
    found: dict[str, Floats] = {}

    def put(name: str, usual: ArrayLike) -> Floats:
        own = getattr(given, name)
        values = np.array([float(f"{x:.4g}") for x in np.broadcast_to(usual, robot.n_joints)])
        found[name] = values if own is None else _checked(name, own, robot.n_joints)
        return found[name]

    unit = np.array([_SLIDE if link.prismatic else 1.0 for link in robot.joints])
    (error, saturated), count = _tracking(settings), _count(settings)
    limit, peak = rate_limits(without_placeholders(robot))[0], abs(move.qd).max(axis=0)
    speed = put("speed", np.where(limit < np.inf, 1.2 * limit, 2 * np.maximum(peak, unit)))
    following = put("following", np.clip(4 * error + 8 * count, *np.outer(_FOLLOWING, unit)))
    put("frozen", np.clip(3 * error + 8 * count, 0.005 * unit, 0.75 * following))
    put("jump", 2 * speed * dt + 8 * count + 0.002 * unit)
    lower, upper = joint_bounds(robot) + np.outer([-1, 1], np.minimum(following, 0.05 * unit))
    framed = np.array([k.drive.ranges.position if k.drive.ranges else np.inf for k in robot.joints])
    lower, upper = put("lower", np.maximum(lower, -framed)), put("upper", np.minimum(upper, framed))
    if (lower >= upper).any():
        raise InputError("the supervisor's lower must be below its upper.")
    put("saturation", np.maximum(2 * saturated, 0.25))
    put("lost", max(0.35, 15 * (settings.bus.loss + settings.overdue)))
    put("enable_time", 0.0)

    postures = few_postures(move.q)
    mass = mass_matrix(robot, postures) + 1e-12 * np.eye(robot.n_joints)
    locked = mass.diagonal(axis1=1, axis2=2).max(axis=0)
    free = 1 / np.linalg.inv(mass).diagonal(axis1=1, axis2=2)
    weight = abs(inverse_dynamics(robot, postures, 0 * postures, 0 * postures)).max(axis=0)
    spare = np.clip((rated_efforts(robot) - weight) / 2 / locked, speed / 1.0, speed / 0.1)
    deceleration = put("deceleration", np.maximum(spare, 1.2 * abs(move.qdd).max(axis=0)))
    # At the frequencies where a loop rings, a motor behind a spring feels its rotor alone.
    drives = gears(robot)
    lag = dt * (1 + settings.scheme.site.polls_drives) + 1 / drives.current_rate
    felt = np.where(drives.elastic, drives.rotor, free.min(axis=0))
    usual = np.minimum(_HOLD_SHARE * felt / lag, 2 * _HOLD_BANDWIDTH * free.mean(axis=0))
    damping = put("hold_kd", usual if hold is None else hold[1])
    stiffness = put("hold_kp", damping**2 / (2 * locked) if hold is None else hold[0])
    put("runaway", following + 2 * locked * deceleration / np.maximum(stiffness, 1e-12))

    if (most_gain := _checks.number("most_gain", given.most_gain, 1.0)) > _MOST_GAIN:
        raise InputError(f"most_gain must be at most {_MOST_GAIN}, not {most_gain:g}.")
    ordered = {x.name: found[x.name] for x in fields(given) if x.name in found}
    payload = _most_payload(settings, locked) if given.most_payload is None else given.most_payload
    return Thresholds(
        ordered | {"effort": rate_limits(robot)[1]},
        most_gain,
        _checks.number("most_payload", payload, 0.0),
    )


def _checked(name: str, value: ArrayLike, n: int) -> Floats:
    values = _checks.per_joint(name, value, n)
    if name not in _SIGNED and (values < 0 if name in _MAY_BE_ZERO else values <= 0).any():
        raise InputError(f"the supervisor's {name} must be positive, not {values.min():g}.")
    return values


def _count(settings: Settings) -> Floats:
    """How coarse or noisy each position is."""
    drives = [link.drive for link in settings.robot.joints]
    steps = [1 / abs(x.encoder_scale) if x.encoder_scale else 0.0 for x in drives]
    codes = [x.ranges.position / 2**15 if x.ranges else 0.0 for x in drives]
    return np.asarray(np.maximum(steps, codes) + settings.hardware.noise.position)


def _tracking(settings: Settings) -> Floats:
    """Each motor's largest error, and its seconds at its limit, on the worst of the plants."""
    robot, move, controller = settings.robot, settings.move, settings.controller
    unknown = np.repeat([[np.inf], [0.0]], robot.n_joints, axis=1)
    try:
        with warnings.catch_warnings(action="ignore", category=PafpWarning):
            runs = [
                simulate(robot, move, controller=controller, plant=plant, delay=settings.delay)
                for plant in design_plants(robot, move, None)
            ]
    except InputError:  # an arm that cannot be simulated can still be exported
        return unknown
    if any(run.diverged or run.limit_cycle for run in runs):
        notice(
            "with these settings the loop diverges or chatters on an arm like this. Do not put "
            "them on a motor; pafp design finds ones that hold."
        )
        return unknown
    errors = [abs(np.asarray(run.motor_q) - move.q).max(axis=0) for run in runs]
    times = [np.nan_to_num(run.saturation_percent) / 100 * move.duration for run in runs]
    return np.asarray(np.max([errors, times], axis=1))


def _most_payload(settings: Settings, locked: Floats) -> float:
    """It leaves a tenth of each effort limit, and raises the loop's gain by at most a quarter."""
    robot, move = settings.robot, settings.move
    if settings.tip.link < 0:
        return 0.0
    loaded, state = robot.with_payload(1.0), (move.q, move.qd, move.qdd)
    bare = inverse_dynamics(robot, *state)
    added = inverse_dynamics(loaded, *state) - bare
    room = (0.9 * rated_efforts(robot) - bare * np.sign(added)) / np.maximum(abs(added), 1e-12)
    most = min(room.min(), sum(link.inertia.mass for link in robot.links))
    if not settings.law.runs_ahead:
        heavier = mass_matrix(loaded, few_postures(move.q)).diagonal(axis1=1, axis2=2).max(axis=0)
        most = min(most, (0.25 * locked / np.maximum(heavier - locked, 1e-12)).min())
    return float(f"{max(most, 0.0):.2g}")
