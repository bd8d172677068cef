"""A study file: a kind and a grid of cases, and perhaps values that a thesis printed."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from pydantic import Field

from pafp._checks import one_of
from pafp.errors import InputError, located
from pafp.files.toml import Section, load, validate
from pafp.model.springs import gears
from pafp.study.axes import AXES, Level
from pafp.study.kinds import KINDS, Case

MOST_CASES = 100_000_000
Point = dict[str, Level]


class Printed(Section):
    """One published row: the labels of its case, and a value per joint."""

    where: dict[str, str | float]
    values: list[float]


class StudyFile(Section):
    kind: str
    title: str | None = None
    note: str = ""
    rank_per_link: bool = False
    grid: dict[str, Any]
    printed: list[Printed] = Field(default=[])


class Range(Section):
    """From start to stop, both included."""

    start: int | float
    stop: int | float
    step: int | float | None = None
    count: int | None = Field(default=None, ge=2)
    log: bool = False


@dataclass(frozen=True)
class Steps:
    """The levels of a range, made when asked for."""

    axis: str
    span: Range
    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, k: int) -> Level:
        span = self.span
        if not 0 <= k < self.size:
            raise IndexError(k)
        if span.count is None:
            value = span.start + k * (span.step or 1)
        elif span.log:
            value = span.start * (span.stop / span.start) ** (k / (span.count - 1))
        else:
            value = span.start + (span.stop - span.start) * k / (span.count - 1)
        rounded = value if isinstance(value, int) else float(f"{value:.12g}")
        return AXES[self.axis].read(rounded, Path())


@dataclass(frozen=True)
class Study:
    kind: str
    title: str
    note: str
    rank_per_link: bool
    grid: dict[str, tuple[Level, ...] | Steps]  # in the file's order; the last varies fastest
    printed: tuple[Printed, ...]

    def __len__(self) -> int:
        return math.prod(map(len, self.grid.values()))

    @property
    def metrics(self) -> tuple[str, ...]:
        kind, robots = KINDS[self.kind], cast(tuple[Level, ...], self.grid["robot"])
        real = "drives" in self.grid or not all(gears(level.value).ideal for level in robots)
        return kind.metrics + kind.drive_metrics if real else kind.metrics

    def points(self) -> Iterator[Point]:
        """In the grid's order."""
        return (self._point(number, list(self.grid)) for number in range(len(self)))

    def work(self, number: int) -> Point:
        """A case by its place in the order of work, where those that batch are neighbours."""
        return self._point(number, sorted(self.grid, key=KINDS[self.kind].batched.__contains__))

    def _point(self, number: int, order: list[str]) -> Point:
        places = {}
        for name in reversed(order):
            number, places[name] = divmod(number, len(self.grid[name]))
        return {name: levels[places[name]] for name, levels in self.grid.items()}

    def case(self, point: Point) -> Case:
        axes = KINDS[self.kind].axes
        return {name: point[name].value if name in point else AXES[name].default for name in axes}

    def revision(self, point: Point) -> int:
        kind = KINDS[self.kind]
        return kind.revision(self.case(point)) if kind.corrections else 1

    def key(self, point: Point, revision: int | None = None) -> str:
        """Equal for equal content, whatever the names, the order or the defaults spelt out."""
        content = sorted((k, v.content) for k, v in point.items() if v.value != AXES[k].default)
        text = repr((self.kind, revision or self.revision(point), self.rank_per_link, content))
        return hashlib.sha256(text.encode()).hexdigest()[:32]


def load_study(path: Path) -> Study:
    file = load(path, StudyFile)
    with located(path):
        one_of("kind", file.kind, KINDS)
        axes = KINDS[file.kind].axes
        for name in file.grid:
            one_of("grid key", name, axes)
        for name in axes:
            if AXES[name].required and name not in file.grid:
                raise InputError(f"grid: the key {name!r} is required.")
        if "gains" in file.grid and file.grid.keys() & {"kp", "kv"}:
            raise InputError("grid: give either gains, or kp and kv.")
        grid = {}
        for name, values in file.grid.items():
            with located(f"grid, {name}"):
                grid[name] = _levels(name, values, path.parent)
        if math.prod(map(len, grid.values())) > MOST_CASES:
            raise InputError(f"the grid has more than the limit of {MOST_CASES:,} cases.")
    return Study(
        file.kind, file.title or path.stem, file.note, file.rank_per_link, grid, tuple(file.printed)
    )


def _levels(name: str, values: Any, folder: Path) -> tuple[Level, ...] | Steps:
    axis = AXES[name]
    if isinstance(values, dict) and values.keys() & Range.model_fields.keys():
        return _steps(name, validate(Range, values))
    if values == []:
        raise InputError("the list is empty.")
    if not isinstance(values, list) or (axis.vector and not isinstance(values[0], list)):
        values = [values]
    return tuple(axis.read(value, folder) for value in values)


def _steps(name: str, span: Range) -> Steps:
    if span.count is not None and span.step is not None:
        raise InputError("a range takes a step or a count, not both.")
    if span.log and (span.count is None or min(span.start, span.stop) <= 0):
        raise InputError("a logarithmic range needs a count, and ends above 0.")
    size = span.count or (span.stop - span.start) / (span.step or 1) + 1 + 1e-9
    if span.step == 0 or not 1 <= size <= MOST_CASES:
        raise InputError(
            f"a range needs 1 to {MOST_CASES:,} values, and a step that leads from start to stop."
        )
    steps = Steps(name, span, int(size))
    for k in (0, len(steps) // 2, len(steps) - 1):  # bad values fail now, not during the work
        steps[k]
    return steps
