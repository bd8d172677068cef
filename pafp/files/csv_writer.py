"""Write CSV that spreadsheets and pandas read as it was meant."""

import csv
import io
from collections.abc import Iterable, Sequence

from pafp.files.text import printable


def text_cell(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def format_rows(rows: Iterable[Sequence[object]]) -> str:
    """Numbers at full precision; None and NaN as empty cells."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [text_cell(c) if isinstance(c, str) else None if c != c else c for c in row] for row in rows
    )
    return buffer.getvalue()
