"""Classes of drive and named drives, from the package's table or a user's file."""

import math
import tomllib
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from pafp.errors import InputError, located, unknown
from pafp.files.toml import AnyCase, Section, load, validate
from pafp.model.link import FrameRanges

_Positive = Annotated[float, Field(gt=0)]
_Size = Annotated[float, Field(ge=0)]
_Factors = Annotated[list[_Positive], Field(min_length=2, max_length=2)]


class DriveKind(Section):
    """All on the joint side. A value of its own goes before a share of the effort limit.

    Attributes:
        name: That of the built-in kind which it is, or is like; else the file's.
        stated: The keys of a user's file, which are known rather than assumed.
    """

    like: Annotated[str | None, AnyCase] = None
    effort: _Positive | None = None
    velocity: _Positive | None = None
    ranges: dict[str, float] = Field(default={})
    armature: _Positive | None = None
    armature_share: _Size = 0.0
    armature_factors: _Factors = Field(default=[1.0, 1.0])
    stiffness: _Positive | None = None
    spring_damping: _Size | None = None
    resonance: _Positive | None = None
    resonance_factors: _Factors = Field(default=[1.0, 1.0])
    current_bandwidth: _Positive = math.inf
    friction: _Size | None = None
    friction_share: _Size = 0.0
    damping: _Size | None = None
    damping_share: _Size = 0.0
    _name: str = ""
    _stated: frozenset[str] = frozenset()

    @property
    def name(self) -> str:
        return self._name

    @property
    def stated(self) -> frozenset[str]:
        return self._stated

    @property
    def frame_ranges(self) -> FrameRanges | None:
        for key in self.ranges.keys() - FrameRanges.__annotations__:
            raise unknown("key of ranges", key, FrameRanges.__annotations__)
        for key in FrameRanges.__annotations__.keys() - self.ranges if self.ranges else ():
            raise InputError(f"ranges lacks the key {key!r}.")
        return FrameRanges(**self.ranges) if self.ranges else None

    def limit(self, name: str) -> float | None:
        """Of "effort" or "velocity": its own, or else what its frames hold."""
        own: float | None = getattr(self, name)
        return own or self.ranges.get(name)


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("drives.toml").read_text(encoding="utf-8"))


def built_in_drives() -> list[str]:
    return list(_tables())


def drive_kind(source: object) -> DriveKind:
    """By its name, or from a file."""
    if not isinstance(source, str | Path):
        raise InputError(f"a drive is a name or a TOML file, not {source!r}.")
    if isinstance(source, str) and not source.lower().endswith(".toml"):
        return _built_in(source.strip().lower())
    table = load(Path(source).expanduser(), DriveKind).model_dump(exclude_unset=True)
    with located(source):
        kind = _resolved(table)
        kind._name, kind._stated = kind.like or Path(source).stem, frozenset(table)
        if kind.frame_ranges is None and not table:
            raise InputError("it describes no drive; give at least one key, such as armature.")
    return kind


@cache
def _built_in(name: str) -> DriveKind:
    if name not in _tables():
        raise unknown("drive", name, _tables())
    kind = _resolved(_tables()[name])
    kind._name = name
    return kind


def _resolved(table: dict[str, Any]) -> DriveKind:
    own = validate(DriveKind, table)
    if own.like is None:
        return own
    base = _built_in(own.like)
    merged = base.model_dump(exclude_unset=True) | table | {"ranges": base.ranges | own.ranges}
    return validate(DriveKind, merged)
