"""A smooth test move that suits any robot."""

from collections.abc import Callable

import numpy as np

from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics
from pafp.model.ranges import joint_bounds, mid_range
from pafp.model.ratings import placeholder_efforts, without_placeholders
from pafp.model.robot import Robot
from pafp.motion.limits import ramp_limits, rate_limits

# 2 pi times the degree-7 law, whose speed, acceleration and jerk are zero at both ends
_PHASE = 2 * np.pi * np.polynomial.Polynomial([0, 0, 0, 0, 35, -84, 70, -20])
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))  # keeps any number of joints out of step
_REACH = {"revolute": 0.4, "prismatic": 0.08}
_MARGIN = 0.8  # the share of each limit that is used


def sweep(robot: Robot, duration: float) -> Callable[[Floats, int], Floats]:
    """Each joint swings once about the middle of its range, from rest to rest."""
    lower, upper = joint_bounds(robot)
    size = np.minimum([_REACH[link.type] for link in robot.joints], _MARGIN * (upper - lower) / 2)
    middle = np.clip(mid_range(robot), lower + size, upper - size)
    speed_limit, effort_limit = rate_limits(without_placeholders(robot))
    if len(placeholder_efforts(robot)) < robot.n_joints:  # some limits are real, so these may be
        speed_limit = rate_limits(robot)[0]
    size = np.minimum(size, _MARGIN * speed_limit * duration / _PHASE.deriv()(0.5))
    lead = _GOLDEN_ANGLE * np.arange(robot.n_joints)

    def law(t: Floats, order: int) -> Floats:
        angle, rate, change = (
            _PHASE.deriv(k)(t / duration)[:, None] / duration**k for k in range(3)
        )
        sine, cosine = np.sin(angle + lead), np.cos(angle + lead)
        result: Floats = size * (sine, cosine * rate, cosine * change - sine * rate**2)[order]
        return result + middle if order == 0 else result

    probe = np.linspace(0, duration, 401)
    ramps, qdd = ramp_limits(robot), law(probe, 2)
    rates = {"acceleration": qdd, "jerk": np.diff(qdd, axis=0) / probe[1]}
    shares = [abs(rate).max(axis=0) / (_MARGIN * ramps[name]) for name, rate in rates.items()]
    size = size / np.max(shares, axis=0, initial=1.0)

    # Shrink until the efforts fit too, for the joints that can hold the arm still at all.
    able = abs(inverse_dynamics(robot, middle, 0 * middle, 0 * middle)) < _MARGIN * effort_limit
    for _ in range(8):
        peak = abs(inverse_dynamics(robot, law(probe, 0), law(probe, 1), law(probe, 2))).max(axis=0)
        if (peak <= 0.98 * effort_limit)[able].all():
            break
        size *= 0.7
    return law
