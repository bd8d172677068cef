"""The report on Mun's thesis: verdicts, findings, tables and figures."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pafp._checks import Floats
from pafp.files.csv_writer import format_rows
from pafp.files.text import write_text
from pafp.report.document import Block, Heading, Picture, write_report
from pafp.report.plots import plot_torques
from pafp.report.table import Table, fixed
from pafp.report.timing import plot_schedules
from pafp.thesis import figures
from pafp.thesis.delayed import SCHEMES
from pafp.thesis.printed import printed_cells, printed_table
from pafp.thesis.results import Thesis
from pafp.thesis.verdicts import TRAJECTORY_1, ratios, verdicts


def write_thesis_report(thesis: Thesis, folder: Path, progress: Callable[[str], None]) -> None:
    tables = {name: rows for name, (_, rows) in thesis.tables.items()}
    tables |= {"6_1": thesis.interpolation.points, "6_2": thesis.interpolation.coefficients}
    for name, rows in tables.items():
        write_text(folder / f"table_{name}.csv", format_rows(printed_cells(rows)))

    def blocks() -> Iterator[Block]:
        for part in (_opening, _delayed, _findings, _timing, _trajectory, _tables, _figures):
            for block in part(thesis):
                if isinstance(block, Heading):
                    progress(f"report: {block.text.lower()}")
                yield block

    write_report(folder, "Mun's PAFP (1989), reproduced", blocks())


def _by_link(title: str, rows: Mapping[str, Floats]) -> Table:
    header = ["", *(f"link {j + 1}" for j in range(6))]
    return Table(title, header, [[name, *map(fixed, values)] for name, values in rows.items()])


def _opening(thesis: Thesis) -> Iterator[Block]:
    yield Heading("Verdicts")
    yield verdicts(thesis)
    yield (
        "Source: W. Mun, Pipelined Multiprocessor Computer Architecture and Fast Parallel "
        "Algorithms for Real-Time Robot Control, PhD thesis, Oregon State University, 1989. No "
        "result is scaled to match a printed one. Errors are RMS, in % of the exact signal's "
        "range. The figures are drawn from the thesis's captions and text."
    )
    caption = "The trade, on the Stanford arm: trajectory 1, 2 s, 5 ms"
    yield Picture("trade", caption, figures.trade(thesis))


def _delayed(thesis: Thesis) -> Iterator[Block]:
    def rate_and_delay(scheme: str) -> str:
        found, ms = thesis.timings[scheme], 1000 * thesis.stage
        return (
            f"samples every {ms * found.period:g} ms, and its torques come "
            f"{ms * found.latency.min():g} to {ms * found.latency.max():g} ms after their sample"
        )

    yield Heading("Tracking with delay")
    yield (
        "The thesis applies each torque at the instant of its sample. On hardware it comes later. "
        f"With stages of {1000 * thesis.stage:g} ms, exact Newton-Euler {rate_and_delay('exact')}. "
        f"PAFP {rate_and_delay('pafp1')}. A lead lets the controller look ahead along the move, "
        "which makes up for much of that delay. Any scheme can have one, so each gets its best."
    )
    rows = []
    for case, runs in thesis.delayed.items():
        rows += [
            [case, "no lead (%)", *(fixed(runs[s].without_lead) for s in SCHEMES)],
            ["", "best lead (%)", *(fixed(runs[s].with_lead) for s in SCHEMES)],
            ["", "that lead (ms)", *(fixed(1000 * runs[s].lead, 1) for s in SCHEMES)],
        ]
    note = (
        "mun1 and mun2 are the thesis's trajectories, and Actual1 its lower gains; sweep swings "
        "every joint. The schemes share their gains, and the model is exact. pafp design also "
        "searches the gains, on arms that differ from the model."
    )
    title = "The worst joint's RMS position error"
    yield Table(title, ["move, gains", "", *SCHEMES], rows, note, labels=2)


def _findings(thesis: Thesis) -> Iterator[Block]:
    relative = thesis.schemes.relative_rms_percent
    yield Heading("Findings")
    yield (
        "Gravity points up. Binder's printed row comes out only with (0, 0, +9.8), so this whole "
        "report uses that."
    )
    binder = {
        "printed": thesis.rows("binder", ("6_4",))[0].printed,
        "gravity up": relative["binder"],
        "gravity down": thesis.physical_gravity.relative_rms_percent["binder"],
    }
    yield _by_link("Binder, trajectory 1, 2 s, 5 ms (%)", binder)
    factor = ratios(thesis.rows("pafp1", TRAJECTORY_1))
    pairs = zip(thesis.rows("case3", ("5_1",)), thesis.rows("binder", ("5_1",)), strict=True)
    own = " and ".join(
        f"{b.printed[-1]:g} / {a.printed[-1]:g} = {b.printed[-1] / a.printed[-1]:.2f}"
        for a, b in pairs
    )
    yield (
        f"The printed PAFP errors are too small by a common factor. Over the {len(factor)} nonzero "
        "pafp1 cells of trajectory 1, computed over printed has the median "
        f"{np.median(factor):.2f}. "
        "The thesis shows the factor itself: link 6 has no inward input, so Cases 3 and 4 must "
        f"agree there, yet Table 5.1 gives {own}. The cause is unknown; dividing by twice the "
        "sample count would give the square root of 2."
    )
    yield (
        "Table 6.7 mostly measures an offset: the reference against itself one sample later "
        "gives much the same numbers."
    )
    offsets: dict[str, Floats] = {}
    for row, offset in zip(thesis.tables["6_7"][1], thesis.offsets, strict=True):
        case = f"{1000 * float(row.where['dt']):g} ms, {row.where['duration']:g} s"
        offsets |= {f"{case}: printed": row.printed, f"{case}: offset alone": offset}
    yield _by_link("Position error (%)", offsets)
    ends = [
        f"{s} with {g} at {run.diverged_at:.3g} s"
        for (g, s), run in thesis.runs.items()
        if run.diverged
    ]
    yield (
        "Staleness limits the gains. Without feedback the arm drifts away, as section 6.4.2 says; "
        "with too much, stale wrenches destabilise the loop. Diverged: "
        f"{'; '.join(ends) or 'none'}."
    )
    yield Picture(
        "divergence", "Too little feedback and too much, at 5 ms", figures.divergence(thesis)
    )
    yield (
        "The error formulas neglect the turning of the joints. Equation 5.2-26 also needs a "
        "repair: the rate of a link m hops away is m samples old, so its term is dF(t) - dF(t-m), "
        "not dF(t) - dF(t-1)."
    )
    errors: dict[str, Floats] = {}
    for scheme, predicted in thesis.predicted.items():
        errors |= {f"{scheme} predicted": predicted, f"{scheme} simulated": relative[scheme]}
    errors["forecast simulated"] = relative["forecast"]
    yield _by_link("Predicted and simulated error, trajectory 1, 2 s, 5 ms (%)", errors)


def _timing(thesis: Thesis) -> Iterator[Block]:
    yield Heading("Timing")
    yield "Each stage costs one unit. A shade is a sample."
    cases = [(f"Case {k}, {name}", x) for k, (name, x) in enumerate(thesis.timings.items(), 1)]
    yield _picture("4.2", "pipelined Newton-Euler", plot_schedules(dict(cases[:1]), "", 30))
    yield _picture("4.3", "PAFP", plot_schedules(dict(cases[1:2]), "", 30))
    yield _picture("5.2", "the four decompositions", plot_schedules(dict(cases), "", 30))


def _trajectory(thesis: Thesis) -> Iterator[Block]:
    found = thesis.interpolation
    yield Heading("Trajectory")
    worst = max(np.delete(abs(row.computed - row.printed), 2).max() for row in found.points)
    note = f"The poses are printed with two digits; the angles agree within {worst:.2f} degrees."
    yield printed_table("Table 6.1: joint positions (deg; link 3 in m)", found.points, note)
    misprints = "; ".join(
        f"segment {m.segment}, joint {m.joint}, p{m.power} is printed {m.printed:g} for "
        f"{m.computed:.1f}"
        for m in found.misprints
    )
    note = f"Beyond what the last digit of Table 6.1 explains: {misprints or 'nothing'}."
    yield printed_table(
        "Table 6.2: coefficients in absolute time (deg or m, s)", found.coefficients, note, 1
    )
    yield _picture("6.1", "trajectory 1 in the joints", figures.joint_paths(thesis))
    yield _picture("6.2", "the hand's path", figures.hand_path(thesis))


def _tables(thesis: Thesis) -> Iterator[Block]:
    yield Heading("Tables")
    yield (
        "The thesis omits the mass centres and the terms that Bejczy's scheme keeps; both are "
        "inferred. Binder's links 1 and 6 in Table 6.5 differ for no known reason."
    )
    for study, rows in thesis.tables.values():
        yield printed_table(study.title, rows, study.note)


def _figures(thesis: Thesis) -> Iterator[Block]:
    yield Heading("Figures")
    for row, coarse, fine in thesis.figures:
        if row.show == "torques":
            torques = {"exact": coarse.exact} | coarse.torques
            figure = plot_torques(thesis.robot, coarse.t, torques, "")
        else:
            figure = figures.errors_at_two_rates(thesis, coarse, fine)
        caption = f"{row.show}, trajectory {row.trajectory[-1]}, {row.duration:g} s"
        yield _picture(row.number, caption, figure)
    caption = "desired and actual trajectories in closed loop"
    yield _picture("6.18", caption, figures.tracking(thesis))


def _picture(number: str, caption: str, figure: Figure) -> Picture:
    return Picture(f"figure_{number.replace('.', '_')}", f"Figure {number}: {caption}", figure)
