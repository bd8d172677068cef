"""The arm that a design assumes, and the plants that it must hold on."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pafp.control.gain_search import one_or_each, rounded
from pafp.control.plant import Plant, as_plant
from pafp.control.true_arm import TrueArm
from pafp.errors import InputError, notice
from pafp.files.text import FilePath
from pafp.model.drive_kinds import built_in_drives, drive_kind
from pafp.model.drives import MEASURED, kind_name, parse_drives
from pafp.model.link import Drive
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory

_COUNTS = 2e5  # per rad or m: about 20 bits a turn, or 5 um
_KNOWN_STIFFNESS = (0.8, 1.2)  # how far off even a spring that was measured may be


def states_drives(robot: Robot) -> bool:
    """Whether anything says how stiff its gears are. A rotor alone does not."""
    return any(link.drive.kind or not link.drive.ideal for link in robot.joints)


def notice_of_geared(robot: Robot) -> None:
    notice(
        f"{robot.name!r} does not say what drives it has, so they are taken to be geared. Say with "
        "--drives or drives=: geared, direct, rigid, named drives, or a file."
    )


def with_assumed_drives(robot: Robot, drives: FilePath | Sequence[FilePath] | None) -> Robot:
    if drives is None:
        if states_drives(robot):
            return robot
        notice_of_geared(robot)
        return robot.with_drives("geared")
    return (
        robot.with_drives(**parse_drives(drives))
        if isinstance(drives, str)
        else robot.with_drives(drives)
    )


def design_plants(
    robot: Robot, move: Trajectory, given: Sequence[Plant | Robot] | Plant | Robot | None
) -> tuple[Plant, ...]:
    """A user's or the usual ones, and then the corners of what is not known of the drives."""
    if given is None:
        usual = _careful_model(robot)
        corners = _corners(robot, [*usual[1:], *usual[:2]])
        plants = [usual[0], *corners] if corners else usual
    else:
        plants = list(map(as_plant, [given] if isinstance(given, Plant | Robot) else given))
        if not plants:
            raise InputError(
                "plants is empty; name at least one, or pass None for the default ones."
            )
        plants = [replace(plant, robot=like_model(plant.robot, robot)) for plant in plants]
        plants += _corners(robot, [plants[0]] * 4)
    for plant in plants:
        TrueArm(plant, robot, move)
    return tuple(plants)


def like_model(arm: Robot | None, model: Robot) -> Robot | None:
    """A plant that says nothing of its drives has the model's, where it lacks them."""
    if arm is None or states_drives(arm) or len(arm.links) != len(model.links):
        return arm
    links = []
    for link, other in zip(arm.links, model.links, strict=True):
        spring = ("rotor_inertia", "stiffness", "spring_damping", "current_bandwidth")
        names = {*spring, *dict(other.drive.assumed)} if states_drives(model) else ()
        lacking = (name for name in names if getattr(link.drive, name) == getattr(Drive, name))
        drive = replace(link.drive, **{name: getattr(other.drive, name) for name in lacking})
        links.append(replace(link, drive=drive))
    return replace(arm, links=links)


def with_sensors(robot: Robot) -> Plant:
    """The model itself, with encoders and effort limits."""
    counts = [abs(link.drive.encoder_scale) or _COUNTS for link in robot.joints]
    return Plant(
        encoder=counts[0] if len(set(counts)) == 1 else tuple(counts),
        effort_limit=bool(np.isfinite(rate_limits(robot)[1]).any()),
    )


def _careful_model(robot: Robot) -> list[Plant]:
    """An arm that was modelled with care: the errors that remain are of this size."""
    common = with_sensors(robot)
    moving, at_tip = sum(k.inertia.mass for k in robot.links), robot.links[robot.frame().link]
    payload = rounded(min(0.01 * moving, at_tip.inertia.mass / 2 or math.inf), 2)
    return [
        replace(common, payload=payload, friction=1.1),
        replace(common, mismatch=0.05, seed=1, friction=1.2),
        replace(common, mismatch=0.05, seed=2, friction=0.8),
    ]


def _corners(robot: Robot, bases: list[Plant]) -> list[Plant]:
    """Light rotors on stiff springs come first, as they bear the least gain."""
    rotors, springs = np.transpose([_uncertainty(link.drive) for link in robot.joints], (1, 2, 0))
    pairs = [(rotors[i], springs[j]) for i, j in ((0, 1), (1, 0), (0, 0), (1, 1))]
    factors = dict.fromkeys(tuple(map(one_or_each, pair)) for pair in pairs)
    if len(factors) == 1:
        return []
    pairs_of = zip(bases, factors, strict=False)
    return [replace(base, rotor=rotor, stiffness=spring) for base, (rotor, spring) in pairs_of]


def _uncertainty(drive: Drive) -> tuple[Sequence[float], Sequence[float]]:
    """The least and the greatest factor on its rotor, and on its stiffness."""
    rotor, stiffness = [1.0, 1.0], list(_KNOWN_STIFFNESS) if drive.elastic else [1.0, 1.0]
    if kind_name(drive) in built_in_drives():
        kind, assumed = drive_kind(kind_name(drive)), dict(drive.assumed)
        if "rotor_inertia" in assumed:
            rotor = kind.armature_factors
        if "stiffness" in assumed and not drive.kind.endswith(MEASURED):
            stiffness = [x * x for x in kind.resonance_factors]
    return rotor, stiffness
