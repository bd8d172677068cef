"""A table of text, and how a terminal, a page and a notebook show it."""

import html
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pafp.files.text import printable

_NOTEBOOK_STYLE = (
    ".pafp .scroll { overflow-x: auto } .pafp .title { font-weight: 600; margin: 0.6em 0 0.2em } "
    ".pafp table { margin: 0 0 0.5em; table-layout: auto } "
    ".pafp th, .pafp td { text-align: right; padding: 0.2em 0.7em } "
    ".pafp th.word, .pafp td.word { text-align: left } "
    ".pafp td:not(.prose) { white-space: nowrap }"
)


@dataclass(frozen=True)
class Table:
    """The first `labels` columns hold words and are set left; the rest are set right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1


def fixed(value: float, decimals: int = 3) -> str:
    """A number for a column: a dash for NaN, an exponent where decimals would hide it."""
    if math.isnan(value):
        return "-"
    if abs(value) >= 1e6 or 1e-9 < abs(value) < 10.0**-decimals:
        return f"{value:.1e}"
    return f"{value:z.{decimals}f}"


def fixed_rows(labels: Iterable[object], *columns: Iterable[float]) -> list[list[str]]:
    """Each label, followed by its number in every column."""
    return [[str(label), *map(fixed, row)] for label, *row in zip(labels, *columns, strict=True)]


def print_table(table: Table) -> None:
    """Print to standard output. Cells are never cut or wrapped, nor read as markup."""
    import textwrap

    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid
    from rich.text import Text

    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, name in enumerate(table.header):
        grid.add_column(Text(printable(name)), justify="left" if k < table.labels else "right")
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=100_000, highlight=False)
    console.print(Text(printable(table.title), style="bold"))
    console.print(grid)
    if table.note:
        console.print(Text(textwrap.fill(printable(table.note), 88)))


def html_text(text: str) -> str:
    return html.escape(printable(text))


def _html_cell(tag: str, text: str, word: bool) -> str:
    """On a narrow screen, a heading may break at its underscores, and a long cell may wrap."""
    kinds = f"{'word' if word else ''} {'prose' if len(text) > 20 and ' ' in text else ''}".strip()
    shown = html_text(text).replace("_", "_<wbr>") if tag == "th" else html_text(text)
    return f'<{tag} class="{kinds}">{shown}</{tag}>' if kinds else f"<{tag}>{shown}</{tag}>"


def html_table(table: Table) -> str:
    """The title and the note stay in view while a wide table scrolls."""

    def row(tag: str, cells: Iterable[str]) -> str:
        return "".join(_html_cell(tag, cell, k < table.labels) for k, cell in enumerate(cells))

    starts, title = ("<tr>", '<tr class="first">'), html_text(table.title)
    body = "\n".join(f"{starts[bool(cells[0])]}{row('td', cells)}</tr>" for cells in table.rows)
    note = f"<p>{html_text(table.note)}</p>" if table.note else ""
    return (
        f'<p class="title">{title}</p><div class="scroll"><table aria-label="{title}">\n'
        f"<thead><tr>{row('th', table.header)}</tr></thead>\n{body}</table></div>{note}"
    )


def notebook_html(blocks: Iterable[Table | str]) -> str:
    """Tables and paragraphs, in which MathJax leaves a name's dollar signs alone."""
    parts = (html_table(x) if isinstance(x, Table) else f"<p>{html_text(x)}</p>" for x in blocks)
    return (
        f'<div class="pafp tex2jax_ignore mathjax_ignore"><style>{_NOTEBOOK_STYLE}</style>'
        f"{''.join(parts)}</div>"
    )
