from pathlib import Path
from typing import Annotated

from pafp.cli import job
from pafp.cli import options as opt
from pafp.cli.outputs import WritesFolder
from pafp.files.text import make_folder
from pafp.report.table import print_table


def reproduce(
    out: Annotated[
        Path,
        opt.OutFolder(help="The folder for the report and its CSVs."),
        WritesFolder(("report.md", "report.html")),
    ] = Path("mun-report"),
    ranks: opt.Ranks = None,
) -> None:
    """Recompute Mun's thesis beside its printed values."""
    comm = job.communicator(ranks)
    make_folder(out)

    from pafp.thesis import results

    thesis = results.reproduce(comm, job.say)
    if thesis is None:
        return

    from pafp.thesis.printed import printed_table
    from pafp.thesis.report import write_thesis_report

    write_thesis_report(thesis, out, job.say)
    for study, rows in thesis.tables.values():
        print_table(printed_table(study.title, rows, study.note))
        print()
    print(f"The verdicts, findings and figures are in {out / 'report.html'}.")
