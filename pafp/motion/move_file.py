"""Moves from TOML: waypoints, and the law that joins them."""

import itertools
import math
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from pafp._checks import Floats, one_of
from pafp.dynamics.kinematics import forward_kinematics, pose_and_jacobian
from pafp.errors import InputError, located, notice
from pafp.files.toml import Angles, AnyCase, Section, Triple, load
from pafp.model.geometry import Placement
from pafp.model.robot import Robot, joint_units
from pafp.motion.following import follow_path
from pafp.motion.law import Law, checked_times
from pafp.motion.limits import check_position, check_range, ramp_limits
from pafp.motion.online import online_law
from pafp.motion.point_to_point import joint_move
from pafp.motion.polynomials import RATES, polynomial_law, spline_434, spline_law
from pafp.motion.tool_path import coordinate_path, line_path
from pafp.motion.waypoints import SAME_POSTURE, TOLERANCE, nearest_posture, other_posture

_ANGULAR = {"angular_velocity", "angular_acceleration", "twist_acceleration"}
# For each law: the keys that it takes at the top, those that it needs, and those of a waypoint.
_KEYS: dict[str, tuple[set[str], set[str], set[str]]] = {
    "polynomial": ({"degree", "space"}, set(), {"t", *RATES}),
    "spline": ({"degree", "space"}, set(), {"t"}),
    "4-3-4": ({"space"}, set(), {"t"}),
    "online": ({"look_ahead", "end_rule", "space"}, set(), {"t"}),
    "trapezoid": ({"velocity", "speed", "acceleration"}, set(), set()),
    "jerk-limited": ({"velocity", "speed", "acceleration", "jerk"}, set(), set()),
    "line": ({"orientation", *_ANGULAR}, {"velocity", "acceleration"}, {"fly_by"}),
}
_TIMINGS = ("fastest", "optimal")
_ALWAYS = {"law", "angles", "link", "guess", "tolerance", *_TIMINGS, "waypoint", "q", "xyz", "rpy"}
_REPEATED = 1e-9  # rad or m
_Word = Annotated[str, AnyCase]


class Waypoint(Section):
    t: float | None = None
    q: list[float] | None = None
    xyz: Triple | None = None
    rpy: Triple | None = None
    velocity: list[float] | None = None
    acceleration: list[float] | None = None
    jerk: list[float] | None = None
    snap: list[float] | None = None
    fly_by: bool = False


class MoveFile(Section):
    law: _Word = "spline"
    space: Annotated[Literal["joint", "tool"], AnyCase] = "joint"
    angles: Angles | None = None
    link: str | None = None
    guess: list[float] | None = None
    tolerance: float = Field(TOLERANCE, gt=0, le=1)
    fastest: bool = False
    optimal: bool = False
    degree: int | None = None
    look_ahead: int | None = None
    end_rule: _Word | None = None
    orientation: _Word | None = None
    velocity: float | list[float] | None = None
    acceleration: float | list[float] | None = None
    jerk: float | list[float] | None = None
    speed: float | None = None
    angular_velocity: float | None = None
    angular_acceleration: float | None = None
    twist_acceleration: float | None = None
    waypoint: list[Waypoint] = Field(min_length=2)


def read_move_file(path: Path, robot: Robot, degrees: bool) -> tuple[Law, str | None]:
    """The move, and the timing that it asks for: "fastest", "optimal" or none."""
    file = load(path, MoveFile)
    degrees = degrees if file.angles is None else file.angles.startswith("deg")
    with located(path):
        _check_keys(file)
        law = _Reader(path, file, robot, math.pi / 180 if degrees else 1.0).law()
    return law, next((name for name in _TIMINGS if getattr(file, name)), None)


def _check_keys(file: MoveFile) -> None:
    one_of("law", file.law, _KEYS)
    if file.fastest and file.optimal:
        raise InputError("give either fastest or optimal, not both.")
    optional, required, own = _KEYS[file.law]
    if stray := file.model_fields_set - optional - required - _ALWAYS:
        raise InputError(f"{min(stray)!r} does not belong to the law {file.law!r}.")
    if missing := required - file.model_fields_set:
        raise InputError(f"the law {file.law!r} needs the key {min(missing)!r}.")
    for number, point in enumerate(file.waypoint, 1):
        with located(f"waypoint {number}"):
            if stray := point.model_fields_set - own - _ALWAYS:
                raise InputError(f"{min(stray)!r} does not belong to the law {file.law!r}.")
            if (point.q is None) == (point.xyz is None) or (point.rpy and not point.xyz):
                raise InputError("give either q, or xyz with or without rpy.")
            if (point.t is None) != (file.waypoint[0].t is None):
                raise InputError("give t at every waypoint or at none.")


class _Reader:
    def __init__(self, path: Path, file: MoveFile, robot: Robot, radians: float) -> None:
        self.path, self.file, self.robot, self.radians = path, file, robot, radians
        self.units = joint_units(robot, radians)
        if file.link is not None:
            robot.frame(file.link)
        optional, required, _ = _KEYS[file.law]
        self.options = file.model_dump(include=optional | required, exclude_unset=True)
        self.options.pop("space", None)
        self.joints: list[Floats] = []
        for number, point in enumerate(file.waypoint, 1):
            self.joints.append(self._joint_position(number, point))

    def _joint_position(self, number: int, point: Waypoint) -> Floats:
        if point.q is not None:
            with located(f"waypoint {number}"):
                q = self._scaled("q", point.q, self.units)
                if "angles" not in self.file.model_fields_set and abs(q).max() > 4 * math.pi:
                    raise InputError('q looks like degrees. State angles = "degrees" or "radians".')
                return check_position(self.robot, q)
        before = self.file.waypoint[number - 2]
        if self.joints and (point.xyz, point.rpy) == (before.xyz, before.rpy):
            return self.joints[-1]
        guess = self.joints[-1] if self.joints else None
        if guess is None and self.file.guess:
            guess = self._scaled("guess", self.file.guess, self.units)
        goal = np.array(point.xyz)
        if point.rpy:
            goal = Placement.from_rpy(goal, np.multiply(point.rpy, self.radians)).matrix
        place, tolerance = f"{self.path}, waypoint {number}", self.file.tolerance
        try:
            return nearest_posture(
                self.robot, goal, place, link=self.link, guess=guess, tolerance=tolerance
            )
        except InputError as error:
            raise InputError(
                f"waypoint {number}: {error} The key 'tolerance' allows {tolerance:g}."
            ) from None

    def _scaled(self, name: str, value: Any, units: Floats) -> Floats:
        if isinstance(value, list) and len(value) != len(units):
            raise InputError(f"{name} has {len(value)} values; expected {len(units)}.")
        return np.asarray(value * units)

    def law(self) -> Law:
        if self.file.law in ("trapezoid", "jerk-limited"):
            return self._joint_moves()
        if self.file.law == "line" or self.file.space == "tool":
            return self._tool_move()
        law = self._through(np.array(self.joints), self.units)
        check_range(self.robot, law, law.knots)
        return law

    @cached_property
    def link(self) -> str:
        """Asked for only where the move depends on it, as the default may come with a notice."""
        return self.robot.frame(self.file.link).name

    def _joint_moves(self) -> Law:
        limits: dict[str, Any] = ramp_limits(self.robot)
        if self.file.law == "trapezoid":
            del limits["jerk"]
        for name in ("acceleration", "jerk"):
            if name not in self.options and np.isinf(limits.get(name, 0.0)).any():
                raise InputError(
                    f"the law {self.file.law!r} needs the key {name!r}; the robot lacks that limit."
                )
        for name, value in self.options.items():
            limits[name] = value if name == "speed" else self._scaled(name, value, self.units)
        laws = []
        for number, (start, goal) in enumerate(itertools.pairwise(self.joints), 2):
            if abs(goal - start).max() > _REPEATED:
                with located(f"towards waypoint {number}"):
                    laws.append(joint_move(start, goal, **limits).law)
        if not laws:
            raise InputError("all waypoints are the same, so there is no move.")
        return laws[0].then(*laws[1:])

    def _tool_move(self) -> Law:
        points = self.file.waypoint
        poses = forward_kinematics(self.robot, self.joints, link=self.link)
        turning = any(p.rpy for p in points) or not any(p.xyz for p in points)
        for number, point in enumerate(points, 1):
            if turning and point.xyz and not point.rpy:
                raise InputError(f"waypoint {number}: it needs rpy, as the others have one.")
        # With fewer than six joints, joint positions alone say where the tool goes, not its turn.
        turning &= any(p.rpy for p in points) or self.robot.n_joints >= 6
        if self.file.law == "line":
            limits = {k: v * self.radians if k in _ANGULAR else v for k, v in self.options.items()}
            goals = poses if turning else poses[:, :3, 3]
            path = line_path(goals, fly_by=[point.fly_by for point in points], **limits)
        else:
            columns, units = poses[:, :3, 3], np.ones(3)
            if turning:
                columns = np.hstack([columns, self._angles(poses)])
                units = np.repeat([1.0, self.radians], 3)
            path = coordinate_path(self._through(columns, units))
        end = None if points[-1].q is None else self.joints[-1]
        law = follow_path(self.robot, path, link=self.link, guess=self.joints[0], end=end)
        self._check_postures(law(path.waypoint_times), 6 if turning else 3)
        return law

    def _check_postures(self, passed: Floats, directions: int) -> None:
        """A waypoint on the way that is stated in joints must be passed in that posture."""
        frame = self.robot.frame(self.link)
        for k, point in enumerate(self.file.waypoint[:-1]):
            off = abs(passed[k] - self.joints[k]).max()
            if point.q is None or point.fly_by or off <= SAME_POSTURE:
                continue
            matrix = pose_and_jacobian(self.robot, passed[k : k + 1], frame)[1][0, :directions]
            if np.linalg.matrix_rank(matrix, tol=1e-6) == self.robot.n_joints:
                with located(f"waypoint {k + 1}"):
                    raise other_posture(self.robot, passed[k], self.joints[k])
            notice(
                f"{self.path}, waypoint {k + 1}: the tool passes it, but with the spare joints up "
                f"to {off:.2g} from its q."
            )

    def _angles(self, poses: Floats) -> Floats:
        """Roll, pitch and yaw as written; for a waypoint in joints, the nearest to the last."""
        found: list[Floats] = []
        for point, pose in zip(self.file.waypoint, poses, strict=True):
            if point.rpy:
                found.append(_nearest_angles(np.multiply(point.rpy, self.radians), pose[:3, :3]))
            else:
                angles = np.array(Placement(rotation=pose[:3, :3]).rpy)
                found.append(np.unwrap([*found[-1:], angles], axis=0)[-1])
        return np.array(found)

    def _through(self, values: Floats, units: Floats) -> Law:
        points = self.file.waypoint
        times = checked_times([k if point.t is None else point.t for k, point in enumerate(points)])
        rates: dict[str, Floats] = {}
        for (k, point), name in itertools.product(enumerate(points), RATES):
            if (given := getattr(point, name)) is not None:
                with located(f"waypoint {k + 1}"):
                    rates.setdefault(name, 0 * values)[k] = self._scaled(name, given, units)
        makers: dict[str, Any] = {"polynomial": polynomial_law, "spline": spline_law}
        makers |= {"4-3-4": spline_434, "online": online_law}
        law: Law = makers[self.file.law](times - times[0], values, **self.options, **rates)
        return law


def _nearest_angles(written: Floats, rotation: Floats) -> Floats:
    """The angles of the rotation that the arm can reach, in the same turns as the written ones."""
    if abs(Placement.from_rpy(np.zeros(3), written).rotation - rotation).max() < 1e-8:
        return written
    roll, pitch, yaw = Placement(rotation=rotation).rpy
    both = np.array([(roll, pitch, yaw), (roll + math.pi, math.pi - pitch, yaw + math.pi)])
    changes = (both - written + math.pi) % (2 * math.pi) - math.pi
    return np.asarray(written + changes[np.argmin(abs(changes).sum(axis=1))])
