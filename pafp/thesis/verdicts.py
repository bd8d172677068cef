"""The claims of Mun's thesis, each judged by what was computed."""

from collections.abc import Iterable

import numpy as np

from pafp._checks import Floats
from pafp.errors import listing
from pafp.report.table import Table
from pafp.thesis.printed import PrintedRow
from pafp.thesis.results import Thesis

TRAJECTORY_1 = ("6_3", "6_4", "6_5")
_ALL = (*TRAJECTORY_1, "6_6")
_AGREEMENT = 0.05  # within this share, two figures count as equal


def ratios(rows: Iterable[PrintedRow]) -> Floats:
    values: Floats = np.concatenate([row.ratio for row in rows])
    return values[~np.isnan(values)]


def _verdict(met: object) -> str:
    return "holds" if met else "does not hold"


def _agree(factors: Floats) -> bool:
    return bool(abs(factors - 1).max() < _AGREEMENT)


def _span(factors: Floats) -> str:
    return f"{factors.min():.2f} to {factors.max():.2f}"


def _as_printed(what: str, factors: Floats, reason: str) -> tuple[str, str, str]:
    return (
        f"{what} errors are as printed",
        _verdict(_agree(factors)),
        f"They are {_span(factors)} times the printed ones (median {np.median(factors):.2f}). "
        + reason,
    )


def _beats_exact(thesis: Thesis, scheme: str, lead: bool) -> tuple[str, str, str]:
    def errors(name: str) -> Floats:
        runs = [case[name] for case in thesis.delayed.values()]
        return np.array([run.with_lead if lead else run.without_lead for run in runs])

    factors = errors(scheme) / errors("exact")
    return (
        f"With their delays, {scheme.upper()} tracks better than exact Newton-Euler at its slower "
        f"rate, {'each with its best lead' if lead else 'without lead'}",
        _verdict((factors < 1).all()),
        f"Better in {(factors < 1).sum()} of {len(factors)} cases. Its error is {_span(factors)} "
        "times that of exact.",
    )


def _links(mask: Iterable[object]) -> str:
    return listing(j + 1 for j, hit in enumerate(mask) if hit)


def verdicts(thesis: Thesis) -> Table:
    def errors(scheme: str, dt: float = 0.005) -> Floats:
        """Without the last link, on which PAFP is exact."""
        return np.array([row.computed[:-1] for row in thesis.rows(scheme, _ALL, dt)])

    slow, fast = thesis.timings["exact"], thesis.timings["pafp1"]
    first, second = errors("pafp1"), errors("pafp2")
    gain = np.array([errors("pafp1", dt) / errors("pafp2", dt) for dt in (5e-3, 1e-3)])
    rivals = np.minimum(errors("binder"), errors("bejczy"))
    finer = first / errors("pafp1", 0.001)
    binder = abs(ratios(thesis.rows("binder", TRAJECTORY_1[:2])) - 1).max()
    relative = thesis.schemes.relative_rms_percent
    case3_wins = relative["case3"] < relative["pafp1"]
    forecast_loses = {s: (relative["forecast"] > relative[s])[:-1] for s in ("pafp1", "pafp2")}
    formula = {s: error[:-1] / relative[s][:-1] for s, error in thesis.predicted.items()}
    closed_loop = thesis.tables["6_7"][1]
    tracking = max(row.computed.max() for row in closed_loop)
    promised = max(row.printed.max() for row in closed_loop)
    diverged = [scheme for (gains, scheme), run in thesis.runs.items() if run.diverged]
    drift = abs(thesis.open_loop.error).max(axis=1)
    rows = [
        *(_beats_exact(thesis, s, lead) for lead in (False, True) for s in ("pafp1", "pafp2")),
        (
            "Buffers triple the sample rate and keep every processor busy",
            _verdict(slow.period == 3 * fast.period and fast.utilization == 1),
            f"Period {slow.period:g} to {fast.period:g}, use {slow.utilization:.1%} to "
            f"{fast.utilization:.0%}. The tip's torque still takes {fast.latency[-1]:g} units.",
        ),
        (
            "PAFP1 is more accurate than Binder and Bejczy on every link",
            _verdict((first < rivals).all()),
            f"It is in {(first < rivals).sum()} of {first.size} cells, and it is exact on link 6.",
        ),
        _as_printed(
            "PAFP1's",
            ratios(thesis.rows("pafp1", TRAJECTORY_1)),
            "The thesis's own Table 5.1 shows the same factor; see the findings.",
        ),
        _as_printed(
            "Binder's",
            ratios(thesis.rows("binder", TRAJECTORY_1)),
            f"At 6 s and 2 s they are within {binder:.1%}, but only with gravity pointing up. "
            "The miss at 1 s has no known reason.",
        ),
        (
            "PAFP2 always improves on PAFP1",
            _verdict(gain.min() > 1),
            f"In open loop, at 5 ms and 1 ms, by {gain.min():.1f} to {gain.max():.1f} times.",
        ),
        (
            "PAFP2 stays under 1.2%",
            _verdict(second.max() < 1.2),
            f"Its largest error is {second.max():.2f}%. The printed PAFP errors are too small; "
            "see the findings.",
        ),
        (
            "Sampling at 1 ms makes the errors much smaller",
            _verdict(finer.min() > 3),
            f"By {finer.min():.1f} to {finer.max():.1f} times: first order in the period.",
        ),
        (
            "A stale inward pass (Case 2) beats a stale outward one (Case 3)",
            _verdict(not case3_wins.any()),
            f"Case 3 is ahead on links {_links(case3_wins)}, and on no other.",
        ),
        (
            "A stochastic forecast is worse than PAFP1 and PAFP2",
            _verdict(all(map(np.all, forecast_loses.values()))),
            "Ours (the thesis gives none) is worse than PAFP1 on links: "
            f"{_links(forecast_loses['pafp1'])}; "
            f"than PAFP2: {_links(forecast_loses['pafp2'])}.",
        ),
        (
            "The formulas of section 5.4 describe the error",
            _verdict(all(map(_agree, formula.values()))),
            f"They give {_span(formula['pafp1'])} times PAFP1's and {_span(formula['pafp2'])} "
            "times PAFP2's. They are exact only without rotation, and once 5.2-26 is repaired.",
        ),
        (
            "Without feedback the arm diverges",
            _verdict(drift[-1] > 5 * drift[len(drift) // 4]),
            f"The error grows to {drift.max():.2g} rad or m.",
        ),
        (
            "With feedback and no delay, PAFP1 tracks within Table 6.7's largest error",
            _verdict(tracking <= promised and "pafp1" not in diverged),
            f"It stays within {tracking:.2f}%, against {promised:g}%. At the higher gains these "
            f"diverge: {listing(diverged)}.",
        ),
        _as_printed(
            "Table 6.7's", ratios(closed_loop), "The table mostly shows an offset of one sample."
        ),
    ]
    note = (
        "A claim holds only if it is met in every case computed, whatever the reason for a miss. "
        f"Figures within {_AGREEMENT:.0%} count as reproduced. The thesis does not test the claims "
        "about delay, but its case for a higher sample rate rests on them."
    )
    return Table("The thesis's claims", ["claim", "verdict", "evidence"], rows, note, labels=3)
