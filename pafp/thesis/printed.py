"""Recompute the rows that a thesis printed, and set the two side by side."""

from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

import numpy as np

from pafp._checks import Floats
from pafp.pipeline.mpi import Comm
from pafp.report.table import Table, fixed
from pafp.study.file import Study, load_study
from pafp.study.kinds import KINDS


@dataclass(frozen=True, eq=False)
class PrintedRow:
    where: dict[str, str | float]
    computed: Floats
    printed: Floats

    @property
    def ratio(self) -> Floats:
        """Computed over printed; NaN where zero was printed."""
        return self.computed / np.where(self.printed == 0, np.nan, self.printed)


def experiment(name: str) -> Path:
    """The file of a study that ships with pafp, such as 'mun/table_6_3'."""
    return Path(str(files("pafp.experiments"))) / f"{name}.toml"


def recompute(name: str, comm: "Comm | None" = None) -> tuple[Study, list[PrintedRow]]:
    study = load_study(experiment(name))
    rows = []
    for row in study.printed:
        (point,) = (
            point
            for point in study.points()
            if all(point[axis].label == label for axis, label in row.where.items())
        )
        computed = KINDS[study.kind].evaluate([study.case(point)], comm)[0].metrics[0]
        rows.append(PrintedRow(row.where, computed, np.array(row.values)))
    return study, rows


def _describe(axis: str, label: str | float) -> str:
    if isinstance(label, str):
        return label
    return f"{1000 * label:g} ms" if axis == "dt" else f"{label:g} s"


def printed_table(title: str, rows: list[PrintedRow], note: str, decimals: int = 3) -> Table:
    lines = []
    for row in rows:
        case = ", ".join(_describe(axis, label) for axis, label in row.where.items())
        lines += [
            [case, "computed", *(fixed(value, decimals) for value in row.computed)],
            ["", "printed", *(fixed(value, decimals) for value in row.printed)],
            ["", "ratio", *(fixed(ratio, 2) for ratio in row.ratio)],
        ]
    links = [f"link {j + 1}" for j in range(len(rows[0].printed))]
    return Table(title, ["case", "", *links], lines, note, labels=2)


def printed_cells(rows: list[PrintedRow]) -> list[list[object]]:
    """The same as tidy CSV rows, header first; rounded, so that ranks and SIMD do not show."""
    cells: list[list[object]] = [[*rows[0].where, "link", "computed", "printed", "ratio"]]
    for row in rows:
        values = np.column_stack([row.computed, row.printed, row.ratio]).round(6).tolist()
        cells += [[*row.where.values(), j + 1, *triple] for j, triple in enumerate(values)]
    return cells
