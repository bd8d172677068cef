"""Save a robot as TOML or URDF, so that it loads back with the same dynamics."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from pafp.errors import InputError
from pafp.files.text import FilePath, write_text
from pafp.model.geometry import Placement, tensor_entries
from pafp.model.link import HIGHER_LIMITS, Drive, Frame, Link
from pafp.model.robot import Robot, check_robot, unused_name
from pafp.model.urdf_reader import UNLIMITED
from pafp.model.water import Water


def save_robot(robot: Robot, path: FilePath) -> None:
    """Write a .toml or a .urdf file."""
    check_robot(robot)
    formats = {".toml": robot_toml, ".urdf": _urdf}
    suffix = Path(path).suffix.lower()
    if suffix not in formats:
        raise InputError(f"{path}: a robot is saved as .toml or .urdf.")
    write_text(path, formats[suffix](robot))


def _names(robot: Robot) -> tuple[list[str], list[Frame]]:
    """The links' names with the base's last, so that -1 finds it; and the other frames."""
    origins = (f.name for f in robot.frames if f.link < 0 and f.placement == Placement())
    base = next(origins, unused_name("base", robot.frame_names))
    return [*(link.name for link in robot.links), base], [f for f in robot.frames if f.name != base]


def _pose(placement: Placement) -> dict[str, Any]:
    return {"xyz": placement.xyz, "rpy": [angle + 0.0 for angle in placement.rpy]}


def _changed(drive: Drive) -> dict[str, Any]:
    plain = vars(Drive())
    changed = {key: value for key, value in vars(drive).items() if value != plain[key]}
    if drive.offset:  # a file's `offset` is that of the joint angle
        changed["effort_offset"] = changed.pop("offset")
    changed |= {key: dict(changed[key]) for key in ("coupling", "assumed") if key in changed}
    if drive.ranges is not None:
        changed["ranges"] = vars(drive.ranges)
    if drive.motor is not None:
        changed["motor"] = {k: v for k, v in vars(drive.motor).items() if v != math.inf}
    return changed


def _hulls(link: Link) -> list[dict[str, Any]]:
    return [{k: v for k, v in vars(hull).items() if v is not None} for hull in link.hulls]


def robot_toml(robot: Robot) -> str:
    import tomli_w

    names, frames = _names(robot)
    head = {"version": 1, "name": robot.name, "convention": "general", "angles": "radians"}
    head |= {"base": names[-1], "gravity": robot.gravity}
    if robot.tip is not None:
        head["tip"] = robot.tip
    if robot.bejczy_couplings:
        head["bejczy_couplings"] = robot.bejczy_couplings
    if robot.water != Water():
        head["water"] = vars(robot.water)
    rows = [_toml_link(link, names[link.parent]) for link in robot.links]
    extras = [{"name": f.name, "parent": names[f.link], **_pose(f.placement)} for f in frames]
    return tomli_w.dumps(head | {"link": rows} | ({"frame": extras} if extras else {}))


def _toml_link(link: Link, parent: str) -> dict[str, Any]:
    body = link.inertia
    return (
        {"name": link.name, "joint": link.joint, "parent": parent, "type": link.type}
        | _pose(link.origin)
        | {"axis": link.axis, "mass": body.mass, "center": body.center}
        | {"inertia": tensor_entries(body.tensor)}
        | _changed(link.drive)
        | {key: value for key, value in vars(link.limits).items() if math.isfinite(value)}
        | ({"mimic": vars(link.mimic)} if link.mimic else {})
        | ({"hull": _hulls(link)} if link.hulls else {})
    )


def _urdf(robot: Robot) -> str:
    from xml.etree import ElementTree as ET

    def add(owner: ET.Element, tag: str, **values: Any) -> ET.Element:
        spelt = {
            key: " ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
            for key, value in values.items()
        }
        return ET.SubElement(owner, tag, spelt)

    def join(name: str, kind: str, parent: int, child: str, origin: Placement) -> ET.Element:
        joint = add(root, "joint", name=name, type=kind)
        add(joint, "parent", link=names[parent])
        add(joint, "child", link=child)
        add(joint, "origin", **_pose(origin))
        return joint

    names, frames = _names(robot)
    root = ET.Element("robot", name=robot.name)
    # URDF has no place for these; other readers skip <pafp>.
    settings = add(root, "pafp", version=1, gravity=robot.gravity, order="file", mimic="true")
    if robot.tip is not None:
        settings.set("tip", robot.tip)
    for first, second in robot.bejczy_couplings:
        add(settings, "bejczy", first=first, second=second)
    if robot.water != Water():
        add(settings, "water", **vars(robot.water))
    add(root, "link", name=names[-1])
    for link in robot.links:
        body = add(root, "link", name=link.name)
        inertial = add(body, "inertial")
        if link.hulls:
            wet = add(body, "pafp")
            for hull in _hulls(link):
                add(wet, "hull", **hull)
        add(inertial, "origin", xyz=link.inertia.center)
        add(inertial, "mass", value=link.inertia.mass)
        keys = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
        add(
            inertial, "inertia", **dict(zip(keys, tensor_entries(link.inertia.tensor), strict=True))
        )
        endless = not link.prismatic and link.limits.lower == -math.inf == -link.limits.upper
        kind = "continuous" if endless else link.type
        joint = join(link.joint, kind, link.parent, link.name, link.origin)
        add(joint, "axis", xyz=link.axis)
        limits = {k: min(max(v, -UNLIMITED), UNLIMITED) for k, v in vars(link.limits).items()}
        for key in HIGHER_LIMITS:
            if limits[key] == UNLIMITED:
                del limits[key]
            else:
                root.set("version", "1.2")
        add(joint, "limit", **limits)
        add(joint, "dynamics", damping=link.drive.damping, friction=link.drive.friction)
        rest = {k: v for k, v in _changed(link.drive).items() if k not in ("damping", "friction")}
        parts = {key: rest.pop(key) for key in ("motor", "ranges", "assumed") if key in rest}
        coupling = rest.pop("coupling", {})
        extra = add(joint, "pafp", **rest)
        for name, ratio in coupling.items():
            add(extra, "coupling", joint=name, ratio=ratio)
        for tag, values in parts.items():
            add(extra, tag, **values)
        if link.mimic:
            add(joint, "mimic", **vars(link.mimic))
    joints = {link.joint for link in robot.links}
    for frame in frames:
        add(root, "link", name=frame.name)
        mount = unused_name(f"{frame.name}_mount", joints)
        join(mount, "fixed", frame.link, frame.name, frame.placement)
    ET.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ET.tostring(root, encoding="unicode")}\n'
