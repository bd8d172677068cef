"""Robots from TOML: Denavit-Hartenberg tables, or general placements."""

import math
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from pafp.errors import InputError, located, unknown
from pafp.files.toml import Angles, AnyCase, Section, Triple, load
from pafp.model.geometry import Inertia, Placement, full_tensor, point_inertia, turn, vector
from pafp.model.link import (
    HIGHER_LIMITS,
    Drive,
    Frame,
    FrameRanges,
    JointType,
    Limits,
    Link,
    Mimic,
    Motor,
)
from pafp.model.robot import EARTH_GRAVITY, Robot, check_link_count
from pafp.model.water import Hull, Water

_DH_KEYS = {"a", "alpha", "d", "theta", "offset"}
_GENERAL_KEYS = {"xyz", "rpy", "axis"}


class Pose(Section):
    xyz: Triple = Field(default=[0.0, 0.0, 0.0])
    rpy: Triple = Field(default=[0.0, 0.0, 0.0])


class MimicRow(Section):
    joint: str
    multiplier: float = 1.0
    offset: float = 0.0


class MotorRow(Section):
    torque_constant: float
    amplifier: Annotated[str, AnyCase] = "pwm"
    resistance: float = 0.0
    supply: float = 0.0
    current_limit: float = math.inf


class RangesRow(Section):
    position: float
    velocity: float
    effort: float
    kp: float
    kd: float


class HullRow(Section):
    radius: float
    length: float
    center: Triple | None = None
    axis: Triple = Field(default=list(Hull.axis))
    volume: float | None = None
    drag: float = Hull.drag
    added_mass: float = Hull.added_mass


class WaterRow(Section):
    density: float = Water.density
    current: Triple = Field(default=list(Water.current))


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


class LinkRow(Pose):
    name: str | None = None
    joint: str | None = None
    parent: str | None = None
    type: Annotated[JointType, AnyCase] = "revolute"
    axis: Triple = Field(default=[0.0, 0.0, 1.0])
    a: float = 0.0
    alpha: float = 0.0
    d: float = 0.0
    theta: float = 0.0
    offset: float = 0.0
    mass: float = 0.0
    center: Triple = Field(default=[0.0, 0.0, 0.0])
    inertia: list[float] | list[list[float]] = Field(default=[0.0, 0.0, 0.0])
    gear_ratio: float = 1.0
    rotor_inertia: float = 0.0
    damping: float = 0.0
    friction: float = 0.0
    quadratic_friction: float = 0.0
    reverse_damping: float | None = None
    reverse_friction: float | None = None
    effort_offset: float = 0.0
    coupling: dict[str, float] = Field(default={})
    motor: MotorRow | None = None
    stiffness: float = math.inf
    spring_damping: float = 0.0
    current_bandwidth: float = math.inf
    ranges: RangesRow | None = None
    torque_scale: float = 1.0
    kind: str = ""
    assumed: dict[str, float] = Field(default={})
    encoder_scale: float = 0.0
    encoder_offset: float = 0.0
    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    effort: float = math.inf
    acceleration: float = math.inf
    deceleration: float = math.inf
    jerk: float = math.inf
    mimic: MimicRow | None = None
    hull: Annotated[list[HullRow], BeforeValidator(_listed)] = Field(default=[])


class FrameRow(Pose):
    name: str
    parent: str | None = None


class RobotFile(Section):
    name: str | None = None
    convention: Annotated[Literal["standard", "modified", "general"] | None, AnyCase] = None
    angles: Angles = "radians"
    inertia_about: Annotated[Literal["center", "origin"], AnyCase] = "center"
    gravity: Triple = Field(default=list(EARTH_GRAVITY))
    bejczy_couplings: list[Annotated[list[str], Field(min_length=2, max_length=2)]] = Field(
        default=[]
    )
    water: WaterRow = WaterRow()
    base: str = "base"
    tip: str | None = None
    link: list[LinkRow]
    frame: list[FrameRow] = Field(default=[])

    @property
    def radians(self) -> float:
        """The file's angle unit."""
        return math.pi / 180 if self.angles.startswith("deg") else 1.0


def read_robot_toml(path: Path) -> Robot:
    file = load(path, RobotFile)
    with located(path):
        if file.convention is None:
            raise InputError(
                'state convention = "standard" or "modified" for a Denavit-Hartenberg table '
                '(the same numbers make different arms), or "general" for xyz and rpy.'
            )
        check_link_count(len(file.link))
        widest = max(
            (abs(angle) for row in file.link for angle in (row.alpha, row.theta, *row.rpy)),
            default=0,
        )
        if "angles" not in file.model_fields_set and widest > 2 * math.pi:
            raise InputError(
                f'an angle of {widest:g} looks like degrees. State angles = "degrees" or "radians".'
            )
        links: list[Link] = []
        frames = [Frame(file.base, -1)]
        # The frames that rows refer to. In standard DH these are not the joints' frames.
        known = {file.base: frames[0]}
        last = file.base
        for index, row in enumerate(file.link):
            with located(f"link {index + 1}"):
                link, frame = _read_link(file, row, index, _find(known, row.parent or last))
            links.append(link)
            if frame.name != link.name:
                frames.append(frame)
            last = frame.name
            known[last] = frame
        for extra in file.frame:
            with located(f"frame {extra.name!r}"):
                parent = _find(known, extra.parent or last)
            known[extra.name] = Frame(
                extra.name, parent.link, parent.placement @ _pose(file, extra)
            )
            frames.append(known[extra.name])
        robot = Robot(
            file.name or path.stem,
            links,
            gravity=vector("gravity", file.gravity),
            frames=frames,
            water=Water(**vars(file.water)),
            bejczy_couplings=[(first, second) for first, second in file.bejczy_couplings],
        )
        with located("tip"):
            return robot if file.tip is None else robot.with_tip(file.tip)


def _find(known: dict[str, Frame], name: str) -> Frame:
    if name not in known:
        raise unknown("parent", name, known)
    return known[name]


def _pose(file: RobotFile, row: Pose) -> Placement:
    return Placement.from_rpy(row.xyz, np.multiply(row.rpy, file.radians))


def _read_link(file: RobotFile, row: LinkRow, index: int, parent: Frame) -> tuple[Link, Frame]:
    """Return the link, and the frame in which the row gives its mass and its children."""
    stray = row.model_fields_set & (_DH_KEYS if file.convention == "general" else _GENERAL_KEYS)
    if stray:
        raise InputError(f"{min(stray)!r} does not belong in convention {file.convention!r}.")
    name = row.name or f"link{index + 1}"
    unit = 1.0 if row.type == "prismatic" else file.radians
    before, after = _split_at_joint(file, row)
    tensor = full_tensor(row.inertia)
    if file.inertia_about == "origin":
        tensor = tensor - point_inertia(row.mass, np.array(row.center))
    link = Link(
        f"{name}_axis" if file.convention == "standard" else name,
        joint=row.joint or f"joint{index + 1}",
        parent=parent.link,
        type=row.type,
        origin=parent.placement @ before,
        axis=vector("axis", row.axis),
        inertia=Inertia(row.mass, row.center, tensor).placed(after),
        drive=Drive(
            **row.model_dump(include=vars(Drive()).keys() - {"motor", "offset", "ranges"}),
            offset=row.effort_offset,
            motor=Motor(**vars(row.motor)) if row.motor else None,
            ranges=FrameRanges(**vars(row.ranges)) if row.ranges else None,
        ),
        limits=Limits(
            lower=row.lower * unit,
            upper=row.upper * unit,
            velocity=row.velocity * unit,
            effort=row.effort,
            **{key: getattr(row, key) * unit for key in HIGHER_LIMITS},
        ),
        mimic=Mimic(mimic.joint, mimic.multiplier, mimic.offset * unit)
        if (mimic := row.mimic)
        else None,
        hulls=[
            Hull(
                **h.model_dump(exclude={"center"}), center=vector("center", h.center or row.center)
            ).placed(after)
            for h in row.hull
        ],
    )
    return link, Frame(name, index, after)


def _split_at_joint(file: RobotFile, row: LinkRow) -> tuple[Placement, Placement]:
    """The row's transform as (fixed in the parent, fixed in the link)."""
    if file.convention == "general":
        return _pose(file, row), Placement()
    prismatic = row.type == "prismatic"
    theta = (row.theta + (0.0 if prismatic else row.offset)) * file.radians
    along_z = Placement((0, 0, row.d + (row.offset if prismatic else 0.0)), turn(2, theta))
    along_x = Placement((row.a, 0, 0), turn(0, row.alpha * file.radians))
    if file.convention == "modified":
        return along_x @ along_z, Placement()
    # The anchor is the origin of frame i-1. The joint's motion commutes with along_z.
    return Placement(), along_z @ along_x
