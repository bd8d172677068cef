"""What a URDF says about its dynamics that pafp does not read."""

from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path

from pafp.errors import listing, notice
from pafp.model.xml_tree import Element

_ATTRIBUTES = {
    "inertial": set(),
    "origin": {"xyz", "rpy", "quat_xyzw"},
    "mass": {"value"},
    "inertia": {"ixx", "iyy", "izz", "ixy", "ixz", "iyz", "iyx", "izx", "izy"},
    "axis": {"xyz", "rpy"},  # an axis has no rpy, but many files give it one
    "limit": {"lower", "upper", "velocity", "effort", "acceleration", "deceleration", "jerk"},
    # The last five are settings of Franka's simulator, in every copy of the Panda.
    "dynamics": {"damping", "friction", "d", "k", "mu_coulomb", "mu_viscous", "coulomb_friction"},
    "mimic": {"joint", "multiplier", "offset"},
}
_CHILDREN = {
    "link": {"inertial"},
    "inertial": {"origin", "mass", "inertia"},
    "joint": {"origin", "axis", "limit", "dynamics", "mimic"},
}
_EXTENSIONS = {"springstiffness", "drake:rotor_inertia", "drake:linear_bushing_rpy", "loop_joint"}
_NEWER = {"quat_xyzw": (1, 1), "acceleration": (1, 2), "deceleration": (1, 2), "jerk": (1, 2)}


def doubt_urdf(root: Element, path: Path) -> None:
    """Name what is skipped although it would change the dynamics, and what ROS would skip."""
    stated = root.attributes.get("version", "1.0")
    version = tuple(int(n) for n in stated.split(".")[:2] if n.isdecimal() and len(n) < 9)
    if version > (1, 2):
        notice(f"{path}: URDF {stated:.20} is newer than 1.2; what it adds is not read.")
    parts = [*root.all("link"), *root.all("joint")]
    skipped = [text for part in parts for text in _skipped(part)]
    skipped += [f"<{e.tag}> on line {e.line}" for e in root.descendants() if e.tag in _EXTENSIONS]
    if skipped:
        notice(f"{path}: not read, though it may bear on the dynamics: {listing(skipped, 6)}.")
    early = {
        key
        for part in parts
        for element in part.descendants()
        for key in element.attributes.keys() & _NEWER
        if element.tag in ("origin", "limit") and version < _NEWER[key]
    }
    if early:
        notice(
            f"{path}: pafp uses {listing(sorted(early))}, but ROS does not in URDF {stated:.20}. "
            'State <robot version="1.2">.'
        )


def _unread(tag: str, key: str) -> bool:
    """Vendors add limits of their own, which move nothing; there only a misspelling counts."""
    if key in _ATTRIBUTES[tag]:
        return False
    return tag != "limit" or bool(get_close_matches(key, _ATTRIBUTES[tag], cutoff=0.8))


def _skipped(owner: Element) -> Iterator[str]:
    seen: dict[str, Element] = {}
    for child in owner.children:
        place = f"on line {child.line}"
        if child.tag not in _CHILDREN[owner.tag]:
            if child.tag in ("mass", "inertia", "inertial") or owner.tag == "inertial":
                yield f"<{child.tag}> in <{owner.tag}> {place}"
        elif child.tag in seen:
            if child.children or child.attributes != seen[child.tag].attributes:
                yield f"a second <{child.tag}> {place}"
        else:
            seen[child.tag] = child
            for key, value in child.attributes.items():
                if value.strip("0. ") and _unread(child.tag, key):
                    yield f"<{child.tag} {key}> {place}"
            if child.tag in _CHILDREN:
                yield from _skipped(child)
