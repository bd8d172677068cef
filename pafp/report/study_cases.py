"""A study's results.csv as arrays, with a few numbers for each case and none of its text."""

from array import array
from collections import defaultdict
from dataclasses import dataclass
from itertools import count, groupby, islice
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats
from pafp.errors import InputError
from pafp.report.study_reasons import Reasons
from pafp.study.kinds import KINDS
from pafp.study.results import notice_if_outdated, read_manifest, read_results

STATUSES = ("ok", "diverged", "failed")
_CASES_AT_ONCE = 64  # with more rows alive, the garbage collector takes most of the time


@dataclass(frozen=True)
class Cases:
    levels: dict[str, list[str]]  # each axis's values, in the grid's order
    places: dict[str, NDArray[np.intc]]  # for each axis, each case's index into those
    metrics: list[str]
    worst: Floats  # (cases, metrics): the largest over the joints, or NaN
    status: NDArray[np.int8]  # indices into STATUSES
    reasons: Reasons
    tracking: bool

    def __len__(self) -> int:
        return len(self.status)

    @property
    def varying(self) -> list[str]:
        return [axis for axis, levels in self.levels.items() if len(levels) > 1]

    def label(self, case: int, axis: str) -> str:
        return self.levels[axis][int(self.places[axis][case])]

    def describe(self, case: int, axes: list[str]) -> str:
        return ", ".join(f"{axis} {self.label(case, axis)}" for axis in axes)


def read_cases(folder: Path) -> Cases:
    """Read a result folder in one pass, a block of cases at a time."""
    path, rows = folder / "results.csv", read_results(folder)
    header = next(rows)
    notice_if_outdated(folder)
    split = header.index("joint")
    axes, metrics = header[:split], header[split + 1 : -2]
    levels = [defaultdict[str, int](count().__next__) for _ in axes]
    places, worst, status, reasons = [array("i") for _ in axes], array("d"), array("b"), Reasons()
    cases = (list(joints) for _, joints in groupby(rows, itemgetter(slice(split))))
    line = 2
    while block := list(islice(cases, _CASES_AT_ONCE)):
        heads = [joints[0] for joints in block]
        for k, known in enumerate(levels):
            places[k].extend([known[head[k]] for head in heads])
        for *_, ending, reason in heads:
            if ending not in STATUSES:
                raise InputError(f"{path}: {ending!r} is not a status that 'pafp run' writes.")
            if ending != "ok":
                reasons.add(ending, reason)
            status.append(STATUSES.index(ending))
        figures = (row[split + 1 : -2] for joints in block for row in joints)
        cells = [cell or "nan" for row in figures for cell in row]
        values = _numbers(cells, len(metrics), path, line)
        starts = np.cumsum([0, *map(len, block[:-1])])
        worst.frombytes(np.fmax.reduceat(values, starts).tobytes())
        line += len(values)
    if not status:
        raise InputError(f"{path}: there are no cases.")
    return Cases(
        {axis: list(known) for axis, known in zip(axes, levels, strict=True)},
        {axis: np.frombuffer(place, np.intc) for axis, place in zip(axes, places, strict=True)},
        metrics,
        np.frombuffer(worst).reshape(len(status), -1),
        np.frombuffer(status, np.int8),
        reasons,
        _is_tracking(folder, axes) or STATUSES.index("diverged") in status,
    )


def _numbers(cells: list[str], width: int, path: Path, line: int) -> Floats:
    left = iter(cells)
    try:
        return np.fromiter(map(float, left), float, len(cells)).reshape(-1, width)
    except ValueError:
        k = len(cells) - len(list(left)) - 1
        raise InputError(
            f"{path}, line {line + k // width}: {cells[k]!r} is not a number."
        ) from None


def _is_tracking(folder: Path, axes: list[str]) -> bool:
    """Without a manifest, only an axis that no other kind has can tell."""
    if "kind" in (manifest := read_manifest(folder)):
        return bool(manifest["kind"] == "tracking")
    others = {axis for name, kind in KINDS.items() if name != "tracking" for axis in kind.axes}
    return bool(set(axes) & set(KINDS["tracking"].axes) - others)
