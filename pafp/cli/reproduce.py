from pathlib import Path
from typing import Annotated

from typer import Option

from pafp._csv import format_rows
from pafp._files import make_folder, write_text
from pafp.cli import job
from pafp.cli import options as opt
from pafp.pipeline.mpi import is_root
from pafp.report.table import print_table


def reproduce(
    out: Annotated[Path | None, Option(metavar="DIR", help="Write CSVs here.")] = None,
    ranks: opt.Ranks = None,
) -> None:
    """Recompute Mun's thesis beside its printed values."""
    from pafp.report.printed import printed_cells, printed_table
    from pafp.study.printed import recompute

    comm = job.communicator(ranks)
    for number in range(3, 8):
        study, rows = recompute(f"mun/table_6_{number}", comm)
        print_table(printed_table(study, rows))
        print()
        if out is not None and is_root(comm):
            write_text(make_folder(out) / f"table_6_{number}.csv", format_rows(printed_cells(rows)))
