import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.outputs import WritesFolder
from pafp.cli.progress import counting
from pafp.errors import InputError, no_effect
from pafp.files.text import printable

_REASONS_SHOWN = 5


def run(
    study: Annotated[Path, Argument(metavar="STUDY.toml", help="The study file.")],
    out: Annotated[
        Path | None,
        opt.OutFolder(help="The result folder."),
        WritesFolder(("results.csv", "manifest.json"), resumes=("manifest.json",)),
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only check and count the cases.")] = False,
    shard: Annotated[
        str | None, Option(metavar="K/N", help="Only the Kth of N shares, for job arrays.")
    ] = None,
    status: Annotated[
        bool, Option("--status", help="Only count the cases done, failed and left.")
    ] = False,
    ranks: opt.Ranks = None,
) -> None:
    """Run a study's grid of cases; the same command resumes."""
    share = _parse_shard(shard)
    if dry_run and status:
        raise InputError("give either --dry-run or --status.")
    if dry_run or status:
        no_effect("as nothing is run", ranks=ranks, output=out if dry_run else None)
    if dry_run:
        _count(study, share)
    elif out is None:
        raise InputError("name the result folder with -o DIR.")
    elif status:
        _status(study, out, share)
    else:
        _run(study, out, share, ranks)


def _parse_shard(text: str | None) -> tuple[int, int]:
    from pafp.study.shard import check_shard

    if text is None:
        return check_shard(None)
    if not (match := re.fullmatch(r"(\d{1,9})/(\d{1,9})", text.strip())):
        raise InputError(f"--shard takes K/N, such as 3/8, not {text!r}.")
    return check_shard((int(match[1]), int(match[2])))


def _count(study: Path, shard: tuple[int, int]) -> None:
    from pafp.study.file import load_study
    from pafp.study.shard import case_numbers

    plan = load_study(study)
    sizes = " x ".join(f"{len(levels)} {name}" for name, levels in plan.grid.items())
    print(f"{len(plan)} cases: {sizes}")
    if shard[1] > 1:
        print(f"{sum(1 for _ in case_numbers(len(plan), shard))} in shard {shard[0]}/{shard[1]}")


def _status(study: Path, out: Path, shard: tuple[int, int]) -> None:
    from pafp.study.file import load_study
    from pafp.study.results import study_status

    counts, reasons = study_status(load_study(study), out, shard)
    done, failed, left = counts["ok"] + counts["diverged"], counts["failed"], counts["left"]
    which = f" in shard {shard[0]}/{shard[1]}" if shard[1] > 1 else ""
    print(
        f"{done + failed + left} cases{which}: {done} done "
        f"({counts['diverged']} of them diverged), {failed} failed, {left} left"
    )
    commonest = reasons.most_common(_REASONS_SHOWN)
    for reason, cases in commonest:
        print(f"  {cases} failed: {printable(reason)}")
    if others := failed - sum(cases for _, cases in commonest):
        print(f"  {others} failed for other reasons")


def _run(study: Path, out: Path, shard: tuple[int, int], ranks: int | None) -> None:
    comm = job.communicator(ranks)

    from pafp.study.runner import run_study

    with counting("missing cases") as progress:
        result = run_study(study, out, comm=comm, progress=progress, shard=shard)
    if result.stopped_by:
        job.say(
            f"stopped after {result.computed} cases, which are saved. The same command resumes."
        )
        raise Exit(128 + result.stopped_by)
    if result.waiting:
        print(
            f"shard {shard[0]}/{shard[1]} is done ({result.computed} computed now). "
            f"The last shard to end writes {out / 'results.csv'}"
        )
        return
    print(
        f"{result.cases} cases ({result.computed} computed now, {result.diverged} diverged, "
        f"{result.failed} failed) in {out / 'results.csv'}"
    )
