"""Fill in what a robot's file does not say of its drives."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, listing, located, notice
from pafp.files.text import FilePath
from pafp.model.drive_kinds import DriveKind, drive_kind
from pafp.model.link import Drive, Link
from pafp.model.ratings import lever, placeholder_efforts, rated_efforts, without_placeholders
from pafp.model.robot import Robot
from pafp.model.springs import first_modes, link_inertia, modes

MEASURED = " with a known resonance"  # after the name of a kind
_DAMPING_RATIO = 0.05  # of a link on its spring
_KEYS = {"rotor_inertia": "armature"}  # in a drive's file, where they differ from a Drive's


def with_drives(
    robot: Robot, drives: FilePath | Sequence[FilePath], resonance: float | None
) -> Robot:
    kinds = _kinds(robot, drives)
    limited = _with_joints(robot, list(map(_with_limits, robot.joints, kinds)))
    ratings, made_up = rated_efforts(limited), placeholder_efforts(limited)
    springs = _springs(limited, kinds, ratings, resonance)
    joints = []
    lifted = without_placeholders(limited).joints
    for j, (link, kind, rating) in enumerate(zip(limited.joints, kinds, ratings, strict=True)):
        with located(f"joint {link.joint!r}"):
            drive = _filled(link, kind, rating, springs[j])
        if link.joint in made_up and drive.assumed:
            link = replace(link, limits=replace(lifted[j].limits, effort=float(rating)))
        if resonance is not None and "stiffness" in dict(drive.assumed):
            drive = replace(drive, kind=f"{kind.name}{MEASURED}")
        joints.append(replace(link, drive=drive))
    result = _with_joints(robot, joints)
    guessed = [k.joint for k in joints if k.drive.assumed and k.joint in made_up]
    guessed += [k.joint for k in joints if k.drive.assumed and k.effort_limit == math.inf]
    if sentence := assumptions(result):
        notice(sentence + _guesses(result, guessed))
    if not all(k.drive.ideal for k in joints if k.drive.kind == "rigid"):
        notice(f"{robot.name!r} states springs or current loops of its own, and they stay.")
    return result


def parse_drives(text: str, folder: Path = Path()) -> dict[str, Any]:
    """The arguments of `Robot.with_drives`, from 'geared,resonance=20' or 'NAME:COUNT,...'."""
    drives, resonance, counted = list[FilePath](), None, False
    for word in filter(None, map(str.strip, text.split(","))):
        key, equals, value = (part.strip() for part in word.partition("="))
        name, colon, count = (part.strip() for part in word.partition(":"))
        try:
            if equals and key.lower() != "resonance":
                raise ValueError
            if equals:
                resonance = float(value)
            else:
                own = folder / name if name.lower().endswith(".toml") else name
                drives += [own] * _checks.whole("a count", int(count) if colon else 1, 1, 10_000)
                counted = counted or bool(colon)
        except ValueError:
            raise InputError(f"expected NAME, NAME:COUNT or resonance=HZ, not {word!r}.") from None
    return {
        "drives": drives[0] if len(drives) == 1 and not counted else drives,
        "resonance": resonance,
    }


def assumptions(robot: Robot) -> str:
    """What `with_drives` filled in, as a sentence; empty if nothing."""

    def span(values: Sequence[float]) -> str:
        return " to ".join(dict.fromkeys(f"{x:.3g}" for x in (min(values), max(values))))

    def filled(name: str) -> list[Drive]:
        return [k.drive for k in robot.joints if name in dict(k.drive.assumed)]

    parts = []
    if rotors := filled("rotor_inertia"):
        unit = "kg m^2, or kg on a slide" if any(k.prismatic for k in robot.joints) else "kg m^2"
        parts.append(f"rotors of {span([x.armature for x in rotors])} {unit}")
    if filled("stiffness") and len(found := first_modes(robot)):
        parts.append(f"springs for a first mode of {found[0]:.3g} Hz")
    if loops := filled("current_bandwidth"):
        parts.append(f"current loops of {span([x.current_bandwidth for x in loops])} Hz")
    if filled("friction") or filled("damping"):
        parts.append("friction where the file has none")
    kinds = listing(dict.fromkeys(kind_name(k.drive) for k in robot.joints if k.drive.assumed))
    return (
        f"assumed for {robot.name!r}, as typical of {kinds} drives: {'; '.join(parts)}."
        if parts
        else ""
    )


def kind_name(drive: Drive) -> str:
    return drive.kind.removesuffix(MEASURED)


def _guesses(robot: Robot, joints: list[str]) -> str:
    ratings = dict(zip(robot.joint_names, rated_efforts(robot), strict=True))
    sizes = listing((f"{ratings[name]:g} for {name}" for name in joints), 8)
    lacking = " Effort limits that are missing or placeholders are guessed from the masses"
    return f"{lacking}: {sizes}." if joints else ""


def _kinds(robot: Robot, drives: FilePath | Sequence[FilePath]) -> list[DriveKind]:
    if not isinstance(drives, list | tuple):
        drives = [drives] * robot.n_joints  # type: ignore[list-item]
    if len(drives) != robot.n_joints:
        raise InputError(
            f"{len(drives)} drives are listed, but {robot.name!r} has {robot.n_joints} joints: "
            f"{listing(robot.joint_names)}. List one for each, or lock the others."
        )
    known = {str(source): drive_kind(source) for source in drives}
    for link, source in zip(robot.joints, drives, strict=True):
        if link.prismatic and known[str(source)].ranges:
            raise InputError(
                f"{source} turns, but joint {link.joint!r} slides. Give that a class, or lock it."
            )
    return [known[str(source)] for source in drives]


def _with_joints(robot: Robot, joints: list[Link]) -> Robot:
    changed = {link.joint: link for link in joints}
    return replace(robot, links=[changed.get(link.joint, link) for link in robot.links])


def _with_limits(link: Link, kind: DriveKind) -> Link:
    """Also without what was assumed before."""
    plain = {name: getattr(Drive, name) for name, _ in link.drive.assumed}
    if link.drive.elastic and "stiffness" not in plain:
        plain.pop("rotor_inertia", None)
    if "stiffness" in plain:
        plain["spring_damping"] = 0.0
    limits = {
        name: kind.limit(name) or getattr(link.limits, name) for name in ("effort", "velocity")
    }
    return replace(link, drive=replace(link.drive, **plain), limits=replace(link.limits, **limits))


def _springs(
    robot: Robot, kinds: list[DriveKind], ratings: Floats, resonance: float | None
) -> list[dict[str, float]]:
    """In proportion to the ratings, and so stiff that the arm's first mode is the resonance."""
    wanted = np.array([kind.resonance or math.inf for kind in kinds])
    if resonance is not None:
        wanted[[kind.name != "rigid" for kind in kinds]] = _checks.positive("resonance", resonance)
    sized = np.isfinite(wanted) & [k.stiffness is None for k in kinds]
    if resonance is not None and not (sized & [not k.drive.elastic for k in robot.joints]).any():
        raise InputError("resonance sizes springs, but each joint is rigid or has its stiffness.")
    stiffness = np.array([kind.stiffness or math.inf for kind in kinds])
    inertia = link_inertia(robot)
    shares = np.where(sized, ratings / list(map(lever, robot.joints)), math.inf)
    if len(found := modes(inertia, shares)):
        stiffness[sized] = (shares * (wanted / found[0]) ** 2)[sized]
    springs = list[dict[str, float]]()
    for kind, k, mass in zip(kinds, stiffness.tolist(), np.diag(inertia), strict=True):
        usual = 2 * _DAMPING_RATIO * math.sqrt(k * max(mass, 0.0)) if k < math.inf else 0.0
        damping = usual if kind.spring_damping is None else kind.spring_damping
        springs.append({"stiffness": k, "spring_damping": damping})
    return springs


def _filled(link: Link, kind: DriveKind, rating: float, spring: dict[str, float]) -> Drive:
    def own_or_share(name: str, scale: float) -> float:
        own: float | None = getattr(kind, name)
        return getattr(kind, f"{name}_share") * scale if own is None else own

    drive, per_radian, values = link.drive, float(rating) / lever(link), dict[str, Any]()
    if not drive.rotor_inertia:
        values["rotor_inertia"] = own_or_share("armature", per_radian) / drive.gear_ratio**2
    if not drive.elastic:
        values |= spring
    if drive.current_bandwidth == math.inf:
        values["current_bandwidth"] = kind.current_bandwidth
    if not any(drive.friction_terms):
        values["friction"] = own_or_share("friction", float(rating))
        values["damping"] = own_or_share("damping", per_radian)
    values = {name: value for name, value in values.items() if value != getattr(Drive, name)}
    assumed = {k: x for k, x in values.items() if _KEYS.get(k, k) not in kind.stated}
    ranges = drive.ranges if kind_name(drive) in ("", kind.name) and not kind.stated else None
    return replace(
        drive,
        **values,
        ranges=ranges or kind.frame_ranges or drive.ranges,
        kind=kind.name,
        assumed=dict(drive.assumed) | assumed,
    )


def torque_scales(robot: Robot) -> Floats:
    return np.array([link.drive.torque_scale for link in robot.joints])


def with_torque_scales(robot: Robot, scales: ArrayLike) -> Robot:
    values = _checks.per_joint("torque_scale", scales, robot.n_joints).tolist()
    of = dict(zip(robot.joint_names, values, strict=True))
    links = [
        replace(k, drive=replace(k.drive, torque_scale=of[k.joint])) if k.joint in of else k
        for k in robot.links
    ]
    return replace(robot, links=links)
