"""Where the joints can go."""

from dataclasses import replace

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import notice
from pafp.model.coupling import mimic_map
from pafp.model.link import HIGHER_LIMITS, Limits
from pafp.model.robot import Robot, once_per_robot

_RATES = ("velocity", *HIGHER_LIMITS)


@once_per_robot
def joint_limits(robot: Robot) -> list[Limits]:
    """Each joint's own, narrowed by the range and rates of the joints that mimic it."""
    found = {link.joint: link.limits for link in robot.joints}
    for link in robot.links:
        if link.mimic is None or not (ratio := link.mimic.multiplier):
            continue
        own, other = found[link.mimic.joint], link.limits
        low, high = sorted((x - link.mimic.offset) / ratio for x in (other.lower, other.upper))
        low, high = max(low, own.lower), min(high, own.upper)
        if high <= low and own.lower < own.upper:
            notice(
                f"the range of {link.joint!r} leaves its leader {link.mimic.joint!r} no room to "
                "move, so it is ignored. Check the sign of its multiplier."
            )
        low, high = (low, high) if low < high else (own.lower, own.upper)
        rates = {name: min(_rate(own, name), _rate(other, name) / abs(ratio)) for name in _RATES}
        if own.deceleration == other.deceleration == np.inf:
            rates["deceleration"] = np.inf
        found[link.mimic.joint] = replace(own, lower=low, upper=high, **rates)
    return list(found.values())


def _rate(limits: Limits, name: str) -> float:
    value: float = getattr(limits, name)
    return limits.acceleration if name == "deceleration" and value == np.inf else value


def joint_bounds(robot: Robot) -> tuple[Floats, Floats]:
    lower, upper = np.array([(x.lower, x.upper) for x in joint_limits(robot)], float).T
    return lower, upper


def joint_periods(robot: Robot) -> Floats:
    """One turn, for each joint that then leaves the whole robot as it was; 0 for the others."""
    periods = np.full(robot.n_joints, 2 * np.pi)
    for link, (joint, ratio, _) in zip(robot.links, mimic_map(robot), strict=True):
        periods[joint] *= not link.prismatic and ratio % 1 == 0
    return periods


@once_per_robot
def mid_range(robot: Robot) -> Floats:
    """The middle of each joint's range. Without limits, 0.4: zero is often singular."""
    lower, upper = joint_bounds(robot)
    middle: Floats = np.clip(0.4, lower, upper)
    limited = np.isfinite(lower) & np.isfinite(upper)
    middle[limited] = (lower[limited] + upper[limited]) / 2
    return _checks.frozen(middle)
