"""Turn pytest-benchmark's JSON into a table and a plot: summary.py BENCH.json FOLDER."""

import json
import subprocess
import sys
import sysconfig
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path

import pafp
from pafp._launcher import usable_cores
from pafp.report.document import Picture, write_report
from pafp.report.figures import label, panels
from pafp.report.table import Table
from pafp.study.throughput import processor_name

Figures = dict[str, dict[str, float]]  # by case and contender
DEFAULTS = "With defaults: "


def duration(seconds: float) -> str:
    scale, unit = next(
        (s, u)
        for s, u in ((1, "s"), (1e3, "ms"), (1e6, "µs"), (1e9, "ns"), (1e12, "ps"))
        if seconds * s >= 1
    )
    return f"{seconds * scale:.3g} {unit}"


def table(work: str, cases: Figures) -> Table:
    show = {
        "Bytes": "{:,.0f}".format,
        "Samples": "{:.1e}".format,
        "Joules": "{:.4g}".format,
        "Percent": "{:.0f}".format,
    }.get(work.split()[0], duration)
    rivals = list(dict.fromkeys(name for figures in cases.values() for name in figures))[1:]
    rows = [
        [
            str(case),
            show(f["pafp"]),
            *(f"{show(f[r])} ({f[r] / f['pafp']:.3g}x)" if r in f else "" for r in rivals),
        ]
        for case, f in cases.items()
    ]
    return Table(work, ["case", "pafp", *rivals], rows)


def headlines(results: dict[str, Figures]) -> list[tuple]:
    """Each work and its peer, then (arm, ratio, share of the limit) at worst and at best."""
    found = []
    for work, cases in results.items():
        if work.startswith(DEFAULTS):
            rival = list(next(iter(cases.values())))[1]
            rows = [
                (k, f[rival] / f["pafp"], f["arithmetic"] / f["pafp"]) for k, f in cases.items()
            ]
            rows.sort(key=lambda row: row[1])
            found.append((work.removeprefix(DEFAULTS), rival, rows[0], rows[-1]))
    return found


def overview(results: dict[str, Figures]) -> Table:
    rows = [
        [work, rival, *(f"{ratio:.3g}x on {arm} ({share:.0%})" for arm, ratio, share in ends)]
        for work, rival, *ends in headlines(results)
    ]
    title = "With defaults; in brackets, the share of the limit of the core's arithmetic"
    return Table(title, ["work", "peer", "slowest", "fastest"], rows)


def picture(results: dict[str, Figures]) -> Picture:
    figure, (bars, sizes) = panels(2, "", height=4.4)
    figure.set_figwidth(12)
    spans = headlines(results)
    names = [f"{work}\nagainst {rival}" for work, rival, _, _ in spans]
    slowest, fastest = ([span[k][1] for span in spans] for k in (2, 3))
    bars.barh(names, fastest, 0.6, color="#56B4E9", label="fastest arm")
    bars.barh(names, slowest, 0.6, color="#0072B2", label="slowest arm")
    for row, (low, high) in enumerate(zip(slowest, fastest, strict=True)):
        bars.text(1.1 * high, row, f"{low:.3g} to {high:.3g}", va="center")
    bars.set(xscale="log", xlim=(0.5, 8 * max(fastest)))
    bars.invert_yaxis()
    bars.legend(frameon=False)
    label(bars, "With defaults, one thread", "times faster than the peer", "")
    batches = results["Batch size (panda)"]
    for name, style in (("pafp", "o-"), ("pinocchio", "ks--")):
        sizes.loglog(list(batches), [1e9 * f[name] for f in batches.values()], style, label=name)
    sizes.legend(frameon=False)
    label(sizes, "Inverse dynamics", "samples in the batch", "time per sample (ns)")
    return Picture("throughput", "Throughput", figure)


def main(source: Path, folder: Path) -> None:
    results: dict[str, Figures] = defaultdict(dict)
    for entry in json.loads(source.read_text())["benchmarks"]:
        info = entry["extra_info"]
        results[info["work"]][info["case"]] = {"pafp": info["figures"]["pafp"]} | info["figures"]
    command = [sysconfig.get_config_var("CC").split()[0], "--version"]
    compiler = subprocess.run(
        command, capture_output=True, text=True, check=True
    ).stdout.splitlines()[0]
    peers = ", ".join(
        f"{p} {version(p)}"
        for p in ("pin", "mujoco", "dynibo", "frax", "jax", "roboticstoolbox-python")
    )
    setting = (
        f"{processor_name()}, {usable_cores()} cores; {compiler}; variant {pafp.SIMD}; {peers}. "
        "Times are per sample unless a title says otherwise, and the best of several rounds; "
        'where it starts "With", their median. In '
        "brackets: the other's figure over pafp's, so above 1 pafp is ahead."
    )
    tables = [table(work, cases) for work, cases in results.items()]
    write_report(folder, "Benchmarks", [setting, picture(results), overview(results), *tables])


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
