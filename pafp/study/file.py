"""A study file: a kind and a grid of cases, and perhaps values that a thesis printed."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from pafp._toml import Section, load
from pafp.errors import InputError, located, unknown
from pafp.study.axes import AXES, Level
from pafp.study.kinds import KINDS, Case


class Printed(Section):
    """One published row: the labels of its case, and a value per joint."""

    where: dict[str, str | float]
    values: list[float]


class StudyFile(Section):
    kind: str
    title: str | None = None
    note: str = ""
    grid: dict[str, Any]
    printed: list[Printed] = Field(default=[])


@dataclass(frozen=True)
class Study:
    kind: str
    title: str
    note: str
    grid: dict[str, tuple[Level, ...]]  # in the file's order; the last axis varies fastest
    printed: tuple[Printed, ...]

    def points(self) -> Iterator[dict[str, Level]]:
        for levels in itertools.product(*self.grid.values()):
            yield dict(zip(self.grid, levels, strict=True))

    def case(self, point: dict[str, Level]) -> Case:
        return {
            name: point[name].value if name in point else AXES[name].default
            for name in KINDS[self.kind].axes
        }


def load_study(path: Path) -> Study:
    file = load(path, StudyFile)
    with located(path):
        if file.kind not in KINDS:
            raise unknown("kind", file.kind, KINDS)
        axes = KINDS[file.kind].axes
        grid = {}
        for name, values in file.grid.items():
            if name not in axes:
                raise unknown(f"grid key for kind {file.kind!r}:", name, axes)
            with located(f"grid, {name}"):
                grid[name] = _levels(name, values, path.parent)
        for name in axes:
            if AXES[name].required and name not in grid:
                raise InputError(f"grid: the key {name!r} is required.")
    return Study(file.kind, file.title or path.stem, file.note, grid, tuple(file.printed))


def _levels(name: str, values: Any, folder: Path) -> tuple[Level, ...]:
    axis = AXES[name]
    if values == []:
        raise InputError("the list is empty.")
    if not isinstance(values, list) or (axis.vector and not isinstance(values[0], list)):
        values = [values]
    return tuple(axis.read(value, folder) for value in values)
