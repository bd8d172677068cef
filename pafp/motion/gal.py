"""Programs in GAL, the motion language of Vernon's thesis (1988)."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, located, unknown
from pafp.files.text import FilePath, read_text, write_text
from pafp.model.geometry import Placement
from pafp.model.robot import Robot, check_robot, joint_units
from pafp.motion.law import Law
from pafp.motion.limits import check_position, fastest_duration, rate_limits
from pafp.motion.polynomials import polynomial_law
from pafp.motion.trajectory import DEFAULT_DT, check_size
from pafp.motion.waypoints import TOLERANCE, nearest_posture

_MOVES = ("MOVE", "MOVACC", "MOVFAS")
_MOST_BYTES = 16 << 20
_MOST_STEPS = 100_000
# What follows each keyword: as a pattern, and as an error shows it.
_SYNTAX = {
    "PROGRAM": (r"(?:\s+(\S+))?", "PROGRAM name"),
    "INITIALISE": ("", "INITIALISE"),
    "HERE": (r"\s+([^\s,]+)\s*,\s*([JWT])\b(.*)", "HERE name,J (or W, or T) and the values"),
    "LIBRARY": (r"\s+(\S+)", "LIBRARY file"),
    "WHERE": (r"\s+(\S+)", "WHERE point"),
    "REMOVE": (r"\s+(\S+)", "REMOVE point"),
    "PAUSE": (r"(?:\s*,\s*([KP]))?", "PAUSE, PAUSE,K or PAUSE,P"),
    "DELAY": (r"\s*([0-9]{1,10})", "DELAY milliseconds"),
    "SPEED": (r"\s*([0-9]{1,10})", "SPEED percent"),
    **{word: (r"\s+(\S+)", f"{word} point") for word in (*_MOVES, "VIA")},
    "FOR": (r"\s*1\s*,\s*([0-9]{1,10})", "FOR 1,count"),
    "ENDFOR": ("", "ENDFOR"),
    "END": ("", "END"),
}
_REMARK = r"(?:(?:\t|\s{2})\s*(?!VIA\b)\S.*)?"  # the thesis sets remarks off by a gap


@dataclass(frozen=True, eq=False)
class Step:
    """One statement that takes time: a MOVE, MOVACC, MOVFAS, DELAY or END, and its line."""

    line: int
    keyword: str
    law: Law


@dataclass(frozen=True, eq=False)
class Program:
    """A GAL program, as a list of steps. A loop repeats the same `Step` objects.

    Attributes:
        dt: The sample period; every step lasts a whole number of them.
        points: The library as the program leaves it, in joint positions.
    """

    dt: float
    steps: tuple[Step, ...]
    points: Mapping[str, Floats]

    @property
    def law(self) -> Law:
        """The whole program as one move."""
        return self.steps[0].law.then(*(step.law for step in self.steps[1:]))


def load_program(
    path: FilePath,
    robot: Robot,
    *,
    dt: float = DEFAULT_DT,
    degrees: bool = False,
    points: Mapping[str, ArrayLike] | None = None,
    tolerance: float = TOLERANCE,
) -> Program:
    """Compile a GAL program. ``points`` adds joint positions (SI) to those that it defines.

    A point in world coordinates may be out of reach by ``tolerance`` (m and rad together); it
    then becomes the nearest pose, with a notice.
    """
    check_robot(robot)
    dt, tolerance = _checks.positive("dt", dt), _checks.positive("tolerance", tolerance)
    compiler = _Compiler(robot, Path(path), dt, np.pi / 180 if degrees else 1.0, tolerance)
    for name, q in (points or {}).items():
        with located(f"point {name!r}"):
            compiler.points[name.upper()] = check_position(robot, _checks.finite("it", q))
    statements = _read(Path(path))
    for statement in statements:
        for via in statement.vias:
            with located(f"{path}, line {via.line}"):
                compiler.point(via.values[0])
        with located(f"{path}, line {statement.line}"):
            compiler.run(statement)
    if compiler.loops:
        raise InputError(f"{path}, line {compiler.loops[-1][0].line}: this FOR has no ENDFOR.")
    if not compiler.steps:
        raise InputError(f"{path}: the program neither moves nor waits.")
    return Program(compiler.dt, tuple(compiler.steps), compiler.points)


def load_points(
    path: FilePath, robot: Robot, *, degrees: bool = False, tolerance: float = TOLERANCE
) -> dict[str, Floats]:
    """Read a point library, a file of HERE statements, as joint positions (SI) by name."""
    check_robot(robot)
    tolerance = _checks.positive("tolerance", tolerance)
    compiler = _Compiler(robot, Path(path), DEFAULT_DT, np.pi / 180 if degrees else 1.0, tolerance)
    compiler.read_library()
    return compiler.points


def save_points(
    points: Mapping[str, ArrayLike], path: FilePath, robot: Robot, *, degrees: bool = False
) -> None:
    """Write joint positions (SI) as a point library. Names come back in capitals."""
    check_robot(robot)
    units, lines = joint_units(robot, np.pi / 180 if degrees else 1.0), {}
    for name, q in points.items():
        with located(f"point {name!r}"):
            if not re.fullmatch(r"[^\s,#;]+", name) or name.upper() in lines:
                raise InputError("a name must be one word, and differ from others beyond case.")
            values = check_position(robot, _checks.finite("it", q)) / units
        lines[name.upper()] = f"HERE {name.upper()},J {' '.join(map(repr, values.tolist()))}\n"
    write_text(path, "".join(lines.values()))


@dataclass(frozen=True)
class _Statement:
    line: int
    keyword: str
    values: tuple[str, ...]
    vias: list[_Statement] = field(default_factory=list)


def point_libraries(path: Path) -> list[Path]:
    """The files that a program names in LIBRARY statements."""
    return [path.parent / s.values[0] for s in _read(path) if s.keyword == "LIBRARY"]


def _read(path: Path) -> list[_Statement]:
    statements: list[_Statement] = []
    for number, text in enumerate(read_text(path, _MOST_BYTES).split("\n"), 1):
        if words := re.split("[#;]", text)[0].strip():
            with located(f"{path}, line {number}"):
                statement = _parse(number, words)
                if statement.keyword != "VIA":
                    statements.append(statement)
                elif statements and statements[-1].keyword in _MOVES:
                    statements[-1].vias.append(statement)
                else:
                    raise InputError("VIA must follow a MOVE, MOVACC or MOVFAS.")
    return statements


def _parse(line: int, written: str) -> _Statement:
    text = re.sub(r"^INITIALIZE", "INITIALISE", written.upper())
    keyword = re.split("[^A-Z]", text)[0]
    if keyword not in _SYNTAX:
        raise unknown("statement", text.split()[0], _SYNTAX)
    pattern, usage = _SYNTAX[keyword]
    if not (match := re.fullmatch(keyword + pattern + _REMARK, text)):
        raise InputError(f"expected {usage}; found {text!r:.80}.")
    # A file's name keeps its case.
    values = (written.split()[1],) if keyword == "LIBRARY" else match.groups()
    return _Statement(line, keyword, values)


@dataclass
class _Compiler:
    robot: Robot
    path: Path
    dt: float
    radians: float
    tolerance: float
    points: dict[str, Floats] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    loops: list[tuple[_Statement, int, Floats]] = field(default_factory=list)
    position: Floats | None = None
    speed: int = 50
    ended: bool = False

    def point(self, name: str) -> Floats:
        if name not in self.points:
            raise InputError(f"{unknown('point', name, self.points)} Define it first, with HERE.")
        return self.points[name]

    @property
    def here(self) -> Floats:
        return self.point("HOME") if self.position is None else self.position

    def run(self, statement: _Statement) -> None:
        keyword, values = statement.keyword, statement.values
        if self.ended:
            raise InputError("nothing may follow END.")
        if keyword == "HERE":
            if values[0] in self.points:
                raise InputError(f"the point {values[0]!r} exists already; REMOVE it first.")
            q = self._convert(statement.line, *values[1:])
            self.points[values[0]] = check_position(self.robot, q)
        elif keyword == "LIBRARY":
            replace(self, path=self.path.parent / values[0]).read_library()  # shares the points
        elif keyword in ("WHERE", "REMOVE"):
            self.point(values[0])
            if keyword == "REMOVE":
                del self.points[values[0]]
        elif keyword == "SPEED":
            self.speed = _checks.whole("SPEED", int(values[0]), 1, 100)
        elif keyword == "DELAY":
            if samples := round(int(values[0]) / 1000 / self.dt):
                hold = Law([0, samples * self.dt], [[self.here]])
                self.steps.append(Step(statement.line, keyword, hold))
        elif keyword in _MOVES:
            self._move(statement, [*(via.values[0] for via in statement.vias), values[0]])
        elif keyword in ("INITIALISE", "END"):
            self._move(statement, ["HOME"])
            self.ended = keyword == "END"
        elif keyword == "FOR":
            _checks.whole("the count", int(values[0]))
            self.loops.append((statement, len(self.steps), self.here))
        elif keyword == "ENDFOR":
            self._repeat()

    def read_library(self) -> None:
        for statement in _read(self.path):
            with located(f"{self.path}, line {statement.line}"):
                if statement.keyword not in ("HERE", "WHERE", "REMOVE"):
                    raise InputError(f"a point library cannot hold {statement.keyword}.")
                self.run(statement)

    def _convert(self, line: int, kind: str, text: str) -> Floats:
        """Joint positions from joint values, world coordinates or transducer counts."""
        try:
            values = _checks.finite("values", [float(x) for x in text.replace(",", " ").split()])
        except ValueError:
            raise InputError(f"expected numbers, not {text.strip()!r:.80}.") from None
        joints = self.robot.joints
        if len(values) not in (counts := (3, 6) if kind == "W" else (len(joints),)):
            raise InputError(f"expected {' or '.join(map(str, counts))} values, not {len(values)}.")
        if kind == "J":
            return values * joint_units(self.robot, self.radians)
        if kind == "W":
            if len(values) == 6:
                values = Placement.from_rpy(values[:3], values[3:] * self.radians).matrix
            place, home = f"{self.path}, line {line}", self.points.get("HOME")
            return nearest_posture(self.robot, values, place, guess=home, tolerance=self.tolerance)
        scale = np.array([link.drive.encoder_scale for link in joints])
        offset = np.array([link.drive.encoder_offset for link in joints])
        if not scale.all():
            raise InputError("counts need an encoder_scale for every joint in the robot's file.")
        return np.asarray((values - offset) / scale)

    def _move(self, statement: _Statement, names: list[str]) -> None:
        q = np.array([self.here, *map(self.point, names)])
        self.position = q[-1]
        q = q[np.append(True, abs(np.diff(q, axis=0)).max(axis=1) > 1e-9)]
        if len(q) < 2:
            return
        speed, effort = rate_limits(self.robot)
        # A rest-to-rest quintic peaks at 15/8 of its mean speed, and these peak no higher.
        spans = 15 / 8 * (abs(np.diff(q, axis=0)) / np.where(speed < np.inf, speed, 1)).max(axis=1)
        if (effort < np.inf).any():
            spans *= max(fastest_duration(self.robot, _quintics(spans, q)) / spans.sum(), 1)
        samples = np.maximum(np.ceil(spans * 100 / self.speed / self.dt - 1e-9), 1)
        self.steps.append(Step(statement.line, statement.keyword, _quintics(samples * self.dt, q)))

    def _repeat(self) -> None:
        if not self.loops:
            raise InputError("this ENDFOR has no FOR.")
        statement, first, start = self.loops.pop()
        if abs(self.here - start).max() > 1e-9:
            raise InputError(f"the loop from line {statement.line} must end where it began.")
        body, count = self.steps[first:], int(statement.values[0])
        if first + count * len(body) > _MOST_STEPS:
            raise InputError(f"the loop makes more than the limit of {_MOST_STEPS:,} steps.")
        check_size(count * sum(step.law.duration for step in body) / self.dt, len(start))
        self.steps[first:] = body * count


def _quintics(spans: Floats, q: Floats) -> Law:
    """At a via point a joint has the harmonic mean of the two chords' slopes, or 0 if it turns.

    That is at most twice either slope, so no segment overshoots.
    """
    slopes = np.diff(q, axis=0) / spans[:, None]
    product, velocity = slopes[:-1] * slopes[1:], np.zeros_like(q)
    np.divide(2 * product, slopes[:-1] + slopes[1:], out=velocity[1:-1], where=product > 0)
    return polynomial_law(np.cumsum([0, *spans]), q, velocity=velocity)
