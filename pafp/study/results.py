"""A result folder's results.csv and manifest.json, and how far its study has come."""

import csv
import io
import json
import platform
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pafp._kernels import VARIANT
from pafp.errors import InputError, notice
from pafp.files.csv_writer import format_rows
from pafp.files.text import read_text, reading, write_text, writing
from pafp.model.load import built_in_robots, load_robot
from pafp.pipeline import mpi
from pafp.study.file import Steps, Study
from pafp.study.kinds import KINDS
from pafp.study.shard import Shard, case_numbers
from pafp.study.store import Store, open_store

_MOST_REASONS = 1000  # reasons may hold a case's own numbers, and memory must stay bounded


def study_status(study: Study, folder: Path, shard: Shard) -> tuple[Counter[str], Counter[str]]:
    """A shard's cases by status or as "left", and the failed ones by cause. Nothing is written."""
    if not (folder / "cases").is_dir():
        raise InputError(f"{folder}: no run has started in this folder.")
    counts, reasons = Counter[str](), Counter[str]()
    with open_store(folder) as store:
        for number in case_numbers(len(study), shard):
            record = store.get(study.key(study.work(number)))
            counts[record["status"] if record else "left"] += 1
            reason = record["reason"] if record and record["status"] == "failed" else None
            if reason is not None and (reason in reasons or len(reasons) < _MOST_REASONS):
                reasons[reason] += 1
    return counts, reasons


def write_results(study: Study, store: Store, folder: Path) -> dict[str, int]:
    """One row per case and joint, in the grid's order. Returns the cases by status."""
    metrics, counts = study.metrics, Counter[str]()
    with writing(folder / "results.csv") as stream:
        stream.write(format_rows([[*study.grid, "joint", *metrics, "status", "reason"]]).encode())
        for point in study.points():
            record = store.get(study.key(point))
            assert record is not None
            counts[record["status"]] += 1
            labels = [level.label for level in point.values()]
            columns = [*record["metrics"], *[[None] * len(record["joints"])] * len(metrics)]
            by_joint = zip(record["joints"], *columns[: len(metrics)], strict=True)
            rows = ([*labels, *cells, record["status"], record["reason"]] for cells in by_joint)
            stream.write(format_rows(rows).encode())
    return dict(counts)


def write_manifest(study: Study, folder: Path, hosts: list[str], counts: Mapping[str, int]) -> None:
    seeds, latest = study.grid.get("seed"), len(KINDS[study.kind].corrections) + 1
    manifest = {
        "version": 1,
        "title": study.title,
        "kind": study.kind,
        # That of results.csv, which a stopped run leaves as it was.
        "revision": latest if counts else read_manifest(folder).get("revision", 1),
        "cases": len(study),
        "complete": bool(counts),
        "statuses": counts,
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in ("pafp", "numpy", "scipy", "mpi4py")},
        "simd": VARIANT,
        "mpi": mpi.library_name() if len(hosts) > 1 else None,
        "ranks": len(hosts),
        "hosts": sorted(set(hosts)),
        "seeds": seeds.span.model_dump(exclude_defaults=True)
        if isinstance(seeds, Steps)
        else [level.value for level in seeds or ()] or [0],
        "hashes": {
            name: {level.label: level.digest.split()[0] for level in levels}
            for name, levels in study.grid.items()
            if not isinstance(levels, Steps) and levels[0].digest
        },
    }
    if "delay" in KINDS[study.kind].axes and "delay" not in study.grid:
        manifest["delay"] = "none"
    write_text(folder / "manifest.json", json.dumps(manifest, indent=2) + "\n")


def read_manifest(folder: Path) -> dict[str, Any]:
    """Empty if there is none to read: results.csv is whole without it."""
    with suppress(AttributeError, ValueError):
        return dict(json.loads(read_text(folder / "manifest.json", 1 << 26)).items())
    return {}


def notice_if_outdated(folder: Path) -> None:
    """Say so if a folder's results may predate a correction."""
    manifest = read_manifest(folder)
    with suppress(KeyError, TypeError):
        # Only of a built-in arm can we tell here that it is not affected.
        cases = [
            {"robot": load_robot(name)} if name in built_in_robots() else None
            for name in manifest["hashes"]["robot"]
        ]
        for fix in KINDS[manifest["kind"]].corrections[manifest.get("revision", 1) - 1 :]:
            if fix.axes:
                affected = set(fix.axes) <= set(next(read_results(folder)))
            else:
                affected = any(case is None or fix.affects(case) for case in cases)
            if affected:
                notice(
                    f"{folder} predates a correction to the simulation of {fix.subject}. "
                    "Run its study again, which recomputes only the cases affected."
                )


def read_results(folder: Path) -> Iterator[list[str]]:
    """The rows of results.csv, header first."""
    path = folder / "results.csv"
    if not path.exists():
        raise InputError(f"{folder}: no results.csv. Finish the study with 'pafp run' first.")
    with reading(path, 1 << 40) as stream:
        rows = csv.reader(io.TextIOWrapper(stream, "utf-8-sig", errors="replace", newline=""))
        header = next(rows, [])
        if "joint" not in header[1:-3] or header[-2:] != ["status", "reason"]:
            raise InputError(f"{path}, line 1: not the header that 'pafp run' writes.")
        yield header
        for row in filter(None, rows):
            if len(row) != len(header):
                raise InputError(
                    f"{path}, line {rows.line_num}: {len(row)} cells for {len(header)} columns."
                )
            yield row
