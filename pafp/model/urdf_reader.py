"""Robots from URDF. Only the tree and its masses are read, so meshes are never needed."""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from pafp.errors import InputError, listing, located, notice, unknown
from pafp.model.folding import fold
from pafp.model.geometry import ZERO, Inertia, Placement, quaternion_placement, vector
from pafp.model.link import HIGHER_LIMITS, Drive, Frame, FrameRanges, Limits, Link, Mimic, Motor
from pafp.model.robot import EARTH_GRAVITY, Robot, check_link_count
from pafp.model.urdf_doubts import doubt_urdf
from pafp.model.water import Hull, Water
from pafp.model.xml_tree import Element

UNLIMITED = 1e15  # a limit this large means none
_TYPES = ("revolute", "continuous", "prismatic", "fixed")


def read_urdf(root: Element, path: Path, mimic: bool) -> Robot:
    """Build the robot from a parsed file. Errors do not name the file; notices do."""
    if root.tag != "robot":
        raise InputError(f"the root element is <{root.tag}>, but URDF has <robot>.")
    _refuse_macros(root)
    settings = root.first("pafp")  # what pafp adds to the files that it saves
    if settings.number("version", 1) != 1:
        raise InputError(f"format version {settings.text('version')} is newer than this pafp.")
    bodies, joints = _by_name(root, "link"), _by_name(root, "joint")
    check_link_count(len(joints))
    base, ordered = _order(bodies, joints, settings.attributes.get("order") == "file")
    indices = {base: -1}
    links: list[Link] = []
    for name in ordered:
        parent, child = _ends(joints[name])
        with located(f"line {bodies[child].line}, link {child!r}"):
            inertia = _inertia(bodies[child].first("inertial"))
            hulls = [_hull(e, inertia) for e in bodies[child].first("pafp").all("hull")]
        with located(f"line {joints[name].line}"):
            link = _link(joints[name], child, indices[parent], inertia, path)
        links.append(replace(link, hulls=hulls))
        indices[child] = len(links) - 1
    fixed = {name: 0.0 for name in ordered if joints[name].text("type").lower() == "fixed"}
    links, frames = fold(links, [Frame(base, -1)], fixed)
    followers = {
        k.joint: joints[k.joint].first("mimic") for k in links if joints[k.joint].all("mimic")
    }
    if mimic or settings.attributes.get("mimic") == "true":
        links = [replace(link, mimic=_leader(link.joint, followers)) for link in links]
    elif followers:
        notice(
            f"{path}: mimic joints move independently: {listing(followers)}. "
            "Couple them with mimic=True or --mimic."
        )
    water = settings.first("water")
    robot = Robot(
        root.attributes.get("name") or path.stem,
        links,
        gravity=vector("gravity", settings.numbers("gravity", EARTH_GRAVITY)),
        frames=frames,
        water=Water(
            density=water.number("density", Water.density),
            current=vector("current", water.numbers("current", ZERO)),
        ),
        bejczy_couplings=[(c.text("first"), c.text("second")) for c in settings.all("bejczy")],
    )
    doubt_urdf(root, path)
    with located(f"line {settings.line}, the tip"):
        return robot.with_tip(settings.text("tip")) if "tip" in settings.attributes else robot


def _refuse_macros(root: Element) -> None:
    """A macro could stand for any number of links, so to skip it would be to misread."""
    suspects = [child for child in root.children if child.tag.startswith("xacro:")]
    for part in (*root.all("link"), *root.all("joint")):
        read = [child for child in part.children if child.tag not in ("visual", "collision")]
        suspects += [part, *replace(part, children=read).descendants()]
    for element in suspects:
        values = " ".join(element.attributes.values())
        if element.tag.startswith("xacro:") or "${" in values or "$(" in values:
            raise InputError(
                f"line {element.line}: <{element.tag}> holds unexpanded xacro. Give the file "
                "the ending .xacro (pafp then needs its 'xacro' extra), or expand it first."
            )


def _by_name(root: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in root.all(tag):
        name = element.text("name")
        if name in found:
            raise InputError(
                f"{tag} {name!r} is defined twice, on lines {found[name].line} and {element.line}."
            )
        found[name] = element
    return found


def _ends(joint: Element) -> tuple[str, str]:
    return joint.first("parent").text("link"), joint.first("child").text("link")


def _order(
    bodies: dict[str, Element], joints: dict[str, Element], keep_order: bool
) -> tuple[str, list[str]]:
    """Return the root link, and the joints depth first with siblings by name, as Pinocchio."""
    holder: dict[str, str] = {}
    below = defaultdict(list)
    for name, joint in joints.items():
        with located(f"line {joint.line}, joint {name!r}"):
            parent, child = _ends(joint)
            for end in (parent, child):
                if end not in bodies:
                    raise unknown("link", end, bodies)
            if child in holder:
                raise InputError(
                    f"it closes a loop: link {child!r} already hangs on joint {holder[child]!r}."
                )
        holder[child] = name
        below[parent].append(name)
    roots = [name for name in bodies if name not in holder]
    if len(roots) > 1:
        trees = [
            f"{r!r} (" + (f"joint {below[r][0]!r}" if below[r] else "no joint") + ")" for r in roots
        ]
        raise InputError(
            f"there are {len(roots)} root links: {listing(trees)}. Join them into one tree."
        )
    if not bodies:
        raise InputError("the robot has no <link>.")
    ordered = []
    waiting = sorted(below[roots[0]], reverse=True) if roots else []
    while waiting:
        ordered.append(waiting.pop())
        waiting += sorted(below[_ends(joints[ordered[-1]])[1]], reverse=True)
    if len(ordered) < len(joints):
        raise InputError(
            f"these joints form or hang on a loop: {listing(sorted(joints.keys() - ordered))}."
        )
    place = {name: k for k, name in enumerate(joints)}
    parents_first = all(place[j] > place[holder[body]] for body in holder for j in below[body])
    return roots[0], list(joints) if keep_order and parents_first else ordered


def _placement(owner: Element) -> Placement:
    origin = owner.first("origin")
    if origin.attributes.get("quat_xyzw"):
        if origin.attributes.get("rpy"):
            raise InputError(
                f"<origin> on line {origin.line} has both rpy and quat_xyzw; keep one."
            )
        turn = origin.numbers("quat_xyzw", (0.0, 0.0, 0.0, 1.0))
        return quaternion_placement(origin.numbers("xyz", ZERO), turn)
    return Placement.from_rpy(origin.numbers("xyz", ZERO), origin.numbers("rpy", ZERO))


def _inertia(inertial: Element) -> Inertia:
    entries = [
        inertial.first("inertia").number(f"i{k}") for k in ("xx", "yy", "zz", "xy", "xz", "yz")
    ]
    return Inertia(inertial.first("mass").number("value"), ZERO, entries).placed(
        _placement(inertial)
    )


def _hull(element: Element, inertia: Inertia) -> Hull:
    for required in ("radius", "length"):
        element.text(required)
    for key in element.attributes.keys() - Hull.__dataclass_fields__:
        raise unknown("attribute of <hull>", key, Hull.__dataclass_fields__)
    defaults = {"center": inertia.center, "axis": Hull.axis}
    vectors: dict[str, Any] = {key: element.numbers(key, value) for key, value in defaults.items()}
    values: dict[str, Any] = {k: element.number(k) for k in element.attributes.keys() - vectors}
    return Hull(**values, **vectors)


def _link(joint: Element, name: str, parent: int, inertia: Inertia, path: Path) -> Link:
    """A fixed joint comes out as a revolute one, for the caller to fold away."""
    with located(f"joint {joint.text('name')!r}"):
        kind = joint.text("type").lower()
        if kind in ("floating", "planar", "spherical", "ball"):
            raise InputError(
                f"it is {kind}, but pafp models a fixed base and one-axis joints. "
                "Make it fixed, or a series of prismatic and revolute joints."
            )
        if kind not in _TYPES:
            raise unknown("joint type", kind, _TYPES)
        origin = _placement(joint)
        if kind == "fixed":
            return Link(
                name, joint=joint.text("name"), parent=parent, origin=origin, inertia=inertia
            )
        drive = _drive(joint.first("dynamics"), joint.first("pafp"))
        axis = vector("axis", joint.first("axis").numbers("xyz", (1.0, 0.0, 0.0)))
        limits = _limits(joint, kind == "continuous", path)
    return Link(
        name,
        joint=joint.text("name"),
        parent=parent,
        type="prismatic" if kind == "prismatic" else "revolute",
        origin=origin,
        axis=axis,
        inertia=inertia,
        drive=drive,
        limits=limits,
    )


def _drive(dynamics: Element, extra: Element) -> Drive:
    apart = {"damping", "friction", "offset", "kind", "motor", "coupling", "ranges", "assumed"}
    known = vars(Drive()).keys() - apart
    given: dict[str, Any] = {k: extra.number(k) for k in known if extra.attributes.get(k)}
    ranges, assumed = extra.first("ranges"), extra.first("assumed")
    if extra.all("ranges"):
        given["ranges"] = FrameRanges(**{k: ranges.number(k) for k in FrameRanges.__annotations__})
    return Drive(
        **given,
        offset=extra.number("effort_offset"),
        coupling=[(k.text("joint"), k.number("ratio")) for k in extra.all("coupling")],
        damping=dynamics.number("damping"),
        friction=dynamics.number("friction"),
        motor=_motor(extra.first("motor")) if extra.all("motor") else None,
        kind=extra.attributes.get("kind", ""),
        assumed={key: assumed.number(key) for key in assumed.attributes},
    )


def _motor(element: Element) -> Motor:
    return Motor(
        amplifier=element.attributes.get("amplifier", "pwm").lower(),
        current_limit=element.number("current_limit", math.inf),
        **{key: element.number(key) for key in ("torque_constant", "resistance", "supply")},
    )


def _limits(joint: Element, continuous: bool, path: Path) -> Limits:
    limit = joint.first("limit")
    lower, upper = limit.number("lower"), limit.number("upper")
    if lower > upper and not continuous:
        notice(
            f"{path}: joint {joint.text('name')!r} has its lower limit above its upper; ignored."
        )
    lower, upper = (-math.inf, math.inf) if continuous else stated_range(lower, upper)
    for key in HIGHER_LIMITS:
        if limit.number(key) < 0:
            raise InputError(f"its {key} limit is negative.")
    rates = {key: rate_limit(limit.number(key)) for key in ("velocity", "effort", *HIGHER_LIMITS)}
    return Limits(lower=lower, upper=upper, **rates)


def stated_range(lower: float, upper: float) -> tuple[float, float]:
    """Exporters write 0, or a huge number, for a limit that they do not know."""
    if lower > upper or lower == upper == 0:
        return -math.inf, math.inf
    return (
        float(lower) if lower > -UNLIMITED else -math.inf,
        float(upper) if upper < UNLIMITED else math.inf,
    )


def rate_limit(value: float) -> float:
    return float(value) if 0 < value < UNLIMITED else math.inf


def _leader(joint: str, followers: dict[str, Element]) -> Mimic | None:
    """Follow mimics of mimics to the joint that leads them all."""
    if joint not in followers:
        return None
    mimic, seen = Mimic(joint), set()
    while mimic.joint in followers:
        if mimic.joint in seen:
            raise InputError(f"joint {joint!r} mimics itself in a circle.")
        seen.add(mimic.joint)
        step = followers[mimic.joint]
        mimic = Mimic(
            step.text("joint"),
            mimic.multiplier * step.number("multiplier", 1.0),
            mimic.multiplier * step.number("offset") + mimic.offset,
        )
    return mimic
