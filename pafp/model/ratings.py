"""What a joint's drive can give: its limit, or an estimate where that is missing or made up."""

from dataclasses import replace

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import notice
from pafp.model.link import Link
from pafp.model.robot import Robot, once_per_robot

PINION = 0.05  # m; a slide counts as driven through a pinion of this radius
HUGE = 1000.0  # what exporters write for a limit that they do not know, if not 1
_GRAVITY = 9.81
_RESERVE = 2.0  # for acceleration and a payload
_LEAST_SHARE = 0.2  # of the strongest drive that carries the joint
_LEAST_TORQUE = 0.01


def lever(link: Link) -> float:
    """Metres per radian of a slide's drive, and 1 for a revolute joint."""
    return PINION if link.prismatic else 1.0


@once_per_robot
def holding_needs(robot: Robot) -> Floats:
    """For each link, what would hold all beyond its joint stretched out level, or lift it."""
    links = robot.links
    mass = np.array([link.inertia.mass for link in links])
    moment = mass * [np.linalg.norm(link.inertia.center) for link in links]
    for i, link in reversed(list(enumerate(links))):
        if link.parent >= 0:
            moment[link.parent] += moment[i] + mass[i] * np.linalg.norm(link.origin.xyz)
            mass[link.parent] += mass[i]
    return _checks.frozen(_GRAVITY * np.where([k.prismatic for k in links], mass, moment))


@once_per_robot
def _estimates(robot: Robot) -> Floats:
    levers = np.array(list(map(lever, robot.links)))
    torques = np.maximum(_RESERVE * holding_needs(robot) * levers, _LEAST_TORQUE)
    strongest = np.zeros(len(torques) + 1)  # the base's comes last
    for i, link in enumerate(robot.links):
        strongest[i] = max(strongest[link.parent], torques[i])
        torques[i] = max(torques[i], 0.0 if link.prismatic else _LEAST_SHARE * strongest[i])
    return np.array([float(f"{x:.2g}") for x in torques / levers])


def weaker_limit(place: str, kind: str, lower: float, upper: float) -> float:
    """One limit for both directions, with a notice if they differ."""
    weaker, stronger = sorted((-lower, upper))
    if weaker < stronger * (1 - 1e-9):
        taken = "the weaker holds for both" if weaker > 0 else "moves will assume both"
        notice(
            f"{place} has {kind} limits of {lower:g} and {upper:g} in its two directions; {taken}."
        )
    return weaker if weaker > 0 else stronger


def placeholder_efforts(robot: Robot) -> list[str]:
    """The joints whose effort limit is plainly none: 1 beside a speed of 1, or far off."""
    return [
        link.joint
        for link, need, estimate in zip(
            robot.links, holding_needs(robot), _estimates(robot), strict=True
        )
        if not link.mimic and _is_placeholder(link, need, estimate)
    ]


def _is_placeholder(link: Link, need: float, estimate: float) -> bool:
    if link.effort_limit == 1:
        return link.limits.velocity == 1 or need > _RESERVE
    return max(HUGE, 10 * estimate) <= link.effort_limit < np.inf


def without_placeholders(robot: Robot) -> Robot:
    """With no limit where the effort's is a placeholder, nor where the speed's is one beside it."""
    made_up = placeholder_efforts(robot)

    def lifted(link: Link) -> Link:
        speed = np.inf if link.limits.velocity == link.limits.effort else link.limits.velocity
        return replace(link, limits=replace(link.limits, effort=np.inf, velocity=speed))

    links = [lifted(link) if link.joint in made_up else link for link in robot.links]
    return replace(robot, links=links) if made_up else robot


@once_per_robot
def rated_efforts(robot: Robot) -> Floats:
    """Each joint's effort limit, or else an estimate from the masses that it carries."""
    made_up = placeholder_efforts(robot)
    efforts = [
        estimate if link.joint in made_up or link.effort_limit == np.inf else link.effort_limit
        for link, estimate in zip(robot.links, _estimates(robot), strict=True)
        if not link.mimic
    ]
    return _checks.frozen(np.array(efforts, float))
