"""Match a table's headings to a robot's joints, and their units to SI."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from pafp.errors import InputError, listing, notice
from pafp.files.sheet import split_unit
from pafp.model.link import Link
from pafp.model.robot import Robot

_TIME_NAMES = ("t", "time", "timestamp", "stamp", "time_s")
_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "min": 60.0}
_SECONDS |= {"ms": 1e-3, "us": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9}
_ANGLES = dict.fromkeys(("rad", "radian", "radians"), 1.0)
_ANGLES |= dict.fromkeys(("deg", "degree", "degrees", "\u00b0", "\u00ba"), math.pi / 180)
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": 0.0254}
_PER_SECOND = ("", "/s", "/s2")
ORDERS = {"q": 0, "qd": 1, "qdd": 2}
OTHER = -1  # the order of what is neither a position nor one of its rates


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    unit: str


@dataclass(frozen=True)
class Signal:
    column: Column
    factor: float  # to SI
    order: int  # of the derivative, or OTHER
    joint: int
    has_unit: bool = True


def _key(text: str) -> str:
    """A heading without regard to case, or to what separates its words."""
    return re.sub(r"[\s_]+", "_", text.strip().casefold())


class Headings:
    """The columns of a header, by name. `renamed` gives some of them, by index, pafp's names."""

    def __init__(self, header: Sequence[str], renamed: Mapping[int, str] | None = None) -> None:
        self._exact: dict[str, list[Column]] = {}
        self._loose: dict[str, list[Column]] = {}
        for index, heading in enumerate(header):
            # The brackets may also be part of a joint's name.
            label = (renamed or {}).get(index, heading)
            for name, unit in {(label, ""), split_unit(label)}:
                column = Column(index, heading, unit)
                self._exact.setdefault(name, []).append(column)
                self._loose.setdefault(_key(name), []).append(column)

    def find(self, *names: str) -> Column | None:
        """The column under the first of these names that is there."""
        for name in names:
            found = self._exact.get(name) or self._loose.get(_key(name), [])
            if len(found) > 1:
                places = listing(column.index + 1 for column in found)
                raise InputError(f"columns {places} are all called {name!r}")
            if found:
                return found[0]
        return None

    def time(self) -> Column | None:
        return self.find(*_TIME_NAMES)

    def per_joint(self, prefix: str, joints: Sequence[Link]) -> list[Column | None]:
        """Each joint's column: by its name if any column is, and otherwise by position."""
        bare = prefix == "q"
        named = [self.find(f"{prefix}_{k.joint}", *([k.joint] if bare else [])) for k in joints]
        if all(named):
            return named
        first = 0 if self.find(f"{prefix}0", f"{prefix}_0") else 1
        beyond = len(joints) + first
        if first == 0 and self.find(f"{prefix}{beyond}", f"{prefix}_{beyond}"):
            raise InputError(
                f"both {prefix}0 and {prefix}{beyond} are there for {len(joints)} joints, so "
                f"the numbering is ambiguous. Name the columns {prefix}_JOINT"
            )
        placed = [self.find(f"{prefix}{j}", f"{prefix}_{j}") for j in range(first, beyond)]
        if all(placed) and self.find(f"{prefix}{beyond}", f"{prefix}_{beyond}"):
            notice(
                f"the file numbers more joints than the robot's {len(joints)}; the rest are unused."
            )
        return [a or (b if b not in named else None) for a, b in zip(named, placed, strict=True)]


def header_score(cells: list[str]) -> int:
    """How much a row looks like the header of a move or a log."""
    names = [_key(split_unit(cell)[0]) for cell in cells]
    joints = sum(bool(re.fullmatch(r"(qd{0,2}|tau|i)(_[^,;\t|]+|\d+)", name)) for name in names)
    timed = 2 if any(name in _TIME_NAMES for name in names) else 0
    return joints + timed if len(cells) > 1 else 0


def time_factor(column: Column) -> float:
    if column.unit.casefold() not in _SECONDS:
        raise InputError(f"column {column.heading!r} has an unknown unit; use s, ms, us or ns")
    return _SECONDS[column.unit.casefold()]


def joint_factor(column: Column, link: Link, order: int) -> float | None:
    """What turns a column into SI; None if its heading has no unit."""
    unit = re.sub(r"[\s^*]", "", column.unit.casefold().replace("\u00b2", "2").replace("sec", "s"))
    if not unit:
        return None
    bases, per = _LENGTHS if link.prismatic else _ANGLES, _PER_SECOND[order]
    known = {base + per: factor for base, factor in bases.items()}
    if order == 1 and not link.prismatic:
        known["rpm"] = math.pi / 30
    unit = unit.replace("/s/s", "/s2")
    if unit not in known:
        usual = f"m{per} or mm{per}" if link.prismatic else f"rad{per} or deg{per}"
        raise InputError(
            f"column {column.heading!r} has a unit that does not fit the {link.type} joint "
            f"{link.joint!r}; use {usual}"
        )
    return known[unit]


def length_factor(column: Column) -> float:
    if (unit := column.unit.casefold() or "m") not in _LENGTHS:
        raise InputError(f"column {column.heading!r} has an unknown unit; use m or mm")
    return _LENGTHS[unit]


def lacking_joints(robot: Robot, joints: Sequence[int]) -> InputError:
    names = [robot.joint_names[j] for j in joints]
    free = [robot.joint_names[j] for j in joints if not robot.joints[j].mimic] or names
    lock = f"Hold what the log lacks still with --lock {','.join(free)} (with_locked), or name"
    return InputError(
        f"no position column for joint {names[0]!r}. "
        f"{lock if len(names) < robot.n_joints else 'Name'} the column with --columns "
        f"q_{names[0]}=HEADING (columns=). Expected {f'q_{names[0]}'!r} or 'q{joints[0] + 1}'"
    )


def position_signals(
    headings: Headings, robot: Robot, degrees: bool, all_turn: bool = False
) -> list[Signal]:
    """Each joint's column, and what turns it into SI."""
    found = []
    columns = headings.per_joint("q", robot.joints)
    for j, column in enumerate(columns):
        link = replace(robot.joints[j], type="revolute") if all_turn else robot.joints[j]
        if column is None:
            raise lacking_joints(robot, [k for k, c in enumerate(columns) if c is None])
        unitless = math.pi / 180 if degrees and not link.prismatic else 1.0
        factor = joint_factor(column, link, 0) or unitless
        found.append(Signal(column, factor, 0, j, bool(column.unit) or factor != 1))
    return found
