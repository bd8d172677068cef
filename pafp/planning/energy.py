"""What a move costs: motor currents, power and energy."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics
from pafp.model.coupling import coupled_drives, transmission
from pafp.model.robot import Robot, once_per_robot
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory, check_move


@dataclass(frozen=True, eq=False)
class EnergyUse:
    """The current, power and energy of a move. Signals have shape ``(samples, n)``.

    Attributes:
        current: In A; NaN for a joint without a motor.
        power: Drawn from the supply, in W. None is ever recovered.
        joules: Per joint.
        feasible: Whether efforts and currents stay within their limits.
    """

    t: Floats
    current: Floats
    power: Floats
    joules: Floats
    feasible: bool

    @property
    def total(self) -> float:
        """The joules of all joints together."""
        return float(self.joules.sum())


def energy_use(robot: Robot, move: Trajectory, *, tau: ArrayLike | None = None) -> EnergyUse:
    """The energy of a move under its exact efforts, or under ``tau`` from a log or a run.

    A joint without a `Motor` counts as ideal: it costs its positive mechanical work.
    """
    check_move(robot, move)
    if tau is None:
        effort = inverse_dynamics(robot, move.q, move.qd, move.qdd)
    else:
        effort = _checks.finite("tau", tau, move.q.shape)
    power = drawn_power(robot, effort, move.qd)
    per_ampere = [k.drive.effort_per_ampere or np.nan for k in robot.joints]
    joules = np.asarray(np.trapezoid(power, move.t, axis=0))
    feasible = bool((abs(effort) <= rate_limits(robot)[1]).all())
    return EnergyUse(move.t, effort @ _to_joints(robot) / per_ampere, power, joules, feasible)


def drawn_power(robot: Robot, effort: Floats, qd: Floats) -> Floats:
    """heat tau^2 + max(0, supply |tau| + work tau qd), which covers every amplifier."""
    heat, supply, work = _power_terms(robot)
    if coupled_drives(robot):
        effort, qd = effort @ _to_joints(robot), qd @ transmission(robot).T
    return np.asarray(heat * effort**2 + np.maximum(supply * abs(effort) + work * effort * qd, 0))


def power_and_slopes(
    robot: Robot, effort: Floats, qd: Floats, *, rounding: Floats | float = 0.0
) -> tuple[Floats, Floats, Floats]:
    """`drawn_power` for each drive, and the slopes of their sum by each joint's effort and speed.

    Its corners are rounded over `rounding` watts.
    """
    heat, supply, work = _power_terms(robot)
    u, w = effort @ _to_joints(robot), qd @ transmission(robot).T
    corner = np.square(rounding) + 1e-300
    supplied = np.sqrt((supply * u) ** 2 + corner)
    net = supplied - np.sqrt(corner) + work * u * w
    size = np.sqrt(net**2 + corner)
    drawing = (1 + net / size) / 2
    by_u = 2 * heat * u + drawing * (supply**2 * u / supplied + work * w)
    power = heat * u**2 + (net + size) / 2
    return power, by_u @ _to_joints(robot).T, (drawing * work * u) @ transmission(robot)


@once_per_robot
def _to_joints(robot: Robot) -> Floats:
    return np.asarray(np.linalg.inv(transmission(robot)), np.float64)


@once_per_robot
def _power_terms(robot: Robot) -> Floats:
    terms = np.tile([0.0, 0.0, 1.0], (robot.n_joints, 1))
    for row, link in zip(terms, robot.joints, strict=True):
        motor, per_ampere = link.drive.motor, abs(link.drive.effort_per_ampere)
        if motor is not None and motor.amplifier == "pwm":
            row[0] = motor.resistance / per_ampere**2
        elif motor is not None and motor.amplifier != "ideal":
            row[1:] = motor.supply / per_ampere, motor.amplifier == "linear"
    return terms.T
