"""Find a robot by its built-in name or its file."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pafp.errors import InputError, listing, located, no_effect, notice
from pafp.files.text import FilePath, find_file, read_text
from pafp.model.chain import chain
from pafp.model.mjcf_file import compile_mjcf
from pafp.model.mujoco_reader import read_mujoco
from pafp.model.pinocchio_reader import read_pinocchio
from pafp.model.ratings import placeholder_efforts
from pafp.model.robot import Robot
from pafp.model.urdf_reader import read_urdf
from pafp.model.xacro_reader import expand_xacro
from pafp.model.xml_tree import MOST_BYTES, parse_xml

_ARMS = Path(__file__).parent / "arms"


def built_in_robots() -> list[str]:
    return [*sorted(path.stem for path in _ARMS.glob("*.toml")), "chain:N"]


def is_built_in(source: object) -> bool:
    return isinstance(source, str) and (source.startswith("chain:") or source in built_in_robots())


def load_robot(
    source: FilePath | Any,
    *,
    mimic: bool = False,
    xacro_args: Mapping[str, str] | None = None,
    packages: Mapping[str, FilePath] | None = None,
) -> Robot:
    """Load a built-in robot, a URDF, xacro, MJCF or TOML file, or another library's model.

    Args:
        source: A name (see ``pafp info``), a path, a ``mujoco.MjModel`` or a ``pinocchio.Model``.
        mimic: Couple a URDF's mimic joints, or those that a MuJoCo equality ties, to their
            leaders instead of leaving them free.
        xacro_args: Values for a xacro file's ``$(arg ...)``.
        packages: Folders for a xacro file's ``$(find ...)``, by the package's name.
    """
    if not str(source).lower().endswith(".xacro"):
        no_effect("as the robot is no xacro file", xacro_arg=xacro_args or None)
    if is_built_in(source):
        return _built_in(os.fspath(source))
    place: str | Path
    if _is_instance(source, "mujoco", "MjModel"):
        with located(place := "the MuJoCo model"):
            robot = read_mujoco(source, place, mimic)
    elif _is_instance(source, "pinocchio", "Model"):
        with located(place := "the Pinocchio model"):
            robot = _doubt_limits(read_pinocchio(source, place), place)
    else:
        place = find_file("robot", source, built_in_robots())
        if place.suffix.lower() == ".toml":
            from pafp.model.toml_reader import read_robot_toml

            robot = read_robot_toml(place)
        elif place.suffix.lower() in (".urdf", ".xacro", ".xml", ".mjcf"):
            robot = _read_xml(place, mimic, xacro_args or {}, packages or {})
        else:
            raise InputError(f"{place}: a robot file ends in .urdf, .xacro, .xml, .mjcf or .toml.")
    _doubt_masses(robot, place)
    _doubt_ranges(robot, place)
    return robot


def _is_instance(source: object, module: str, name: str) -> bool:
    """Whoever holds such a model has imported its library."""
    return isinstance(source, getattr(sys.modules.get(module), name, ()))


@cache
def _built_in(name: str) -> Robot:
    if name.startswith("chain:"):
        count = name.removeprefix("chain:")
        with located(name):
            if not (count.isdecimal() and len(count) < 20):
                raise InputError("give the number of links, as in chain:12.")
            return chain(int(count))
    from pafp.model.toml_reader import read_robot_toml

    return read_robot_toml(_ARMS / f"{name}.toml")


def _read_xml(
    path: Path, mimic: bool, xacro_args: Mapping[str, str], packages: Mapping[str, FilePath]
) -> Robot:
    text = read_text(path, MOST_BYTES)
    with located(path):
        root = parse_xml(text)  # before xacro too, to refuse entities
        if root.tag == "mujoco":
            return read_mujoco(compile_mjcf(root, path), path, mimic)
        if path.suffix.lower() != ".xacro":
            return _doubt_limits(read_urdf(root, path, mimic), path)
        expanded = expand_xacro(text, path, xacro_args, packages)
    with located(f"{path}, once expanded"):
        return _doubt_limits(read_urdf(parse_xml(expanded), path, mimic), path)


def _doubt_limits(robot: Robot, path: object) -> Robot:
    """A URDF must state them, whether or not its author knows them."""
    if made_up := placeholder_efforts(robot):
        notice(
            f"{path}: the effort limits of {listing(made_up, 6)} look like placeholders. Fastest "
            "timings and drive sizing take them as stated, so state the real ones."
        )
    return robot


def _doubt_ranges(robot: Robot, path: object) -> None:
    """Few joints stop after more than three turns; past 720, a number stands for no limit."""
    if odd := [
        f"{link.joint} ({link.limits.lower:g} to {link.limits.upper:g})"
        for link in robot.links
        if not link.prismatic and 6.1 * math.pi < max(-link.limits.lower, link.limits.upper) <= 720
    ]:
        notice(
            f"{path}: these limits look like degrees, but are used as radians: {listing(odd, 6)}."
        )


def _doubt_masses(robot: Robot, path: object) -> None:
    if not any(link.inertia.mass for link in robot.links):
        notice(f"{path}: no moving link has any mass, so gravity and most torques will be zero.")
    if odd := [link.name for link in robot.links if not link.inertia.physical]:
        notice(
            f"{path}: unphysical inertia (a principal moment is negative, or exceeds the sum "
            f"of the other two) in: {listing(odd)}. It is used as given."
        )
