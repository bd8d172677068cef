"""Where the joints can go."""

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.model.robot import Robot, once_per_robot


def joint_bounds(robot: Robot) -> tuple[Floats, Floats]:
    lower, upper = np.array([(k.limits.lower, k.limits.upper) for k in robot.joints], float).T
    return lower, upper


@once_per_robot
def mid_range(robot: Robot) -> Floats:
    """The middle of each joint's range. Without limits, 0.4: zero is often singular."""
    lower, upper = joint_bounds(robot)
    middle: Floats = np.clip(0.4, lower, upper)
    limited = np.isfinite(lower) & np.isfinite(upper)
    middle[limited] = (lower[limited] + upper[limited]) / 2
    return _checks.frozen(middle)
