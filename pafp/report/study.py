"""What a study found, for the terminal and as a page, from its results.csv."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pafp.report.document import Block, write_report
from pafp.report.study_cases import STATUSES, Cases
from pafp.report.study_plots import pictures
from pafp.report.study_scores import Scores
from pafp.report.table import Table

_SCREEN_ROWS = 40
_PAGE_ROWS = 200


def findings(scores: Scores, most: int = _SCREEN_ROWS) -> Iterator[Table | str]:
    """The answer, in tables of at most `most` rows. Every case is listed only if all fit."""
    cases = scores.cases
    yield _outline(cases)
    if scores.settings or scores.conditions or scores.seeds > 1 or len(cases) > most:
        yield _best(scores, [], most)
    if scores.settings and scores.conditions:
        rows = math.prod(len(cases.levels[axis]) for axis in scores.subjects + scores.conditions)
        if rows <= most:
            yield _best(scores, scores.conditions, most)
    if len(cases) <= most:
        yield _every_case(cases)


def reasons_table(cases: Cases, most: int = _SCREEN_ROWS) -> Table | None:
    """Divergences and failures by reason, if there were any."""
    reasons = cases.reasons.commonest()
    rows = [[reason.status, f"{reason.cases:,}", reason.text] for reason in reasons[:most]]
    note = f"The commonest {most} of {len(reasons)} reasons." if len(reasons) > most else ""
    table = Table("Cases that went wrong", ["status", "cases", "reason"], rows, note, labels=3)
    return table if rows else None


def write_study_report(scores: Scores, folder: Path) -> None:
    """Write report.html, report.md and figures/ into the result folder."""

    def blocks() -> Iterator[Block]:
        found = list(findings(scores, _PAGE_ROWS))
        yield from found[:2]
        yield from pictures(scores)
        if reasons := reasons_table(scores.cases, _PAGE_ROWS):
            yield reasons
        yield from found[2:]

    write_report(folder, f"Study {folder.resolve().name}", blocks())


def _outline(cases: Cases) -> str:
    counts = zip(STATUSES, np.bincount(cases.status), strict=False)
    text = f"{len(cases):,} case{'s' if len(cases) > 1 else ''}: "
    text += ", ".join(f"{count:,} {status}" for status, count in counts if count) + "."
    if fixed := [axis for axis in cases.levels if axis not in (*cases.varying, "delay")]:
        text += f" All have {cases.describe(0, fixed)}."
    if cases.tracking:
        delays = cases.levels.get("delay", ["none"])
        words = [f"{d} s" if d[:1].isdigit() or d[:1] == "(" else d for d in delays]
        words = words if len(words) <= 8 else [*words[:3], "...", words[-1]]
        text += f" Delay from a sample to its torque: {', '.join(words)}."
    return text


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _number(value: float) -> str:
    return f"{value:.4g}" if math.isfinite(value) else "-"


def _best(scores: Scores, apart: list[str], most: int) -> Table:
    """A row for each robot and scheme, and for each combination of the conditions `apart`."""
    cases, settings = scores.cases, scores.settings
    keys = [*(scores.subjects or [a for a in cases.levels if a == "robot"]), *apart]
    hardest = [axis for axis in scores.conditions if axis not in apart]
    spread = {"least": scores.low, "greatest": scores.high} if scores.seeds > 1 else {}
    points, rows = scores.best(keys), []
    for point in points[:most]:
        case, status = scores.case[point], scores.status[point]
        row = [cases.label(case, axis) for axis in keys + settings + hardest]
        if status and settings:
            row[len(keys) :] = ["none"] * len(settings) + ["-"] * len(hardest)
        if status:
            rows.append([*row, STATUSES[status], *("-" for _ in spread)])
        else:
            rows.append([*row, *(_number(x[point]) for x in (scores.median, *spread.values()))])
    notes = ["Figures are of the worst joint."]
    if spread:
        notes.append(f"They are the median, least and greatest of {scores.seeds:,} seeds.")
    if hardest:
        notes.append(f"Each row is judged at its hardest {_listed(hardest)}.")
    if hardest and scores.unrun.size:
        notes.append("Conditions in which every setting failed to run are left out.")
    if settings and cases.status.any():
        notes.append("A setting that diverged or failed in any of a row's cases is ruled out.")
    if len(points) > most:
        notes.append(f"The first {most} of {len(points):,} rows.")
    title = "The best settings" if settings else "The result"
    title += f" for each {_listed(keys)}" if keys else ""
    labels = [*keys, *settings, *(f"hardest {axis}" for axis in hardest)]
    return Table(title, [*labels, scores.metric, *spread], rows, " ".join(notes), len(labels))


def _every_case(cases: Cases) -> Table:
    shown = cases.varying or list(cases.levels)[:1]
    rows = [
        [*(cases.label(k, axis) for axis in shown), STATUSES[status], *map(_number, worst)]
        for k, (status, worst) in enumerate(zip(cases.status, cases.worst, strict=True))
    ]
    header = [*shown, "status", *cases.metrics]
    return Table("The worst joint of each case", header, rows, labels=len(shown) + 1)
