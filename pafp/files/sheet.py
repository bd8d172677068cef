"""Read numeric columns from text tables as people, loggers and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp.errors import InputError, listing, notice
from pafp.files.dialects import plain_lines
from pafp.files.stamps import Stamps, is_clock_time, stamps_from
from pafp.files.text import marked_encoding, reading

MOST_BYTES = 32 << 30
_MOST_LINE = 4 << 20  # characters
_TITLE_LINES = 200  # how far down the header may be
_BLOCK = 4096  # rows
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NUMBER = re.compile(r"(?ia)[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf)")
_DELIMITERS = ("\t", ";", ",", "|", " ")
# An empty line or a comment, but not a spreadsheet's #DIV/0! or #N/A.
_NO_DATA = re.compile(r"$|%|#(?![A-Z/0]+[!?]|N/A|NV\b|#+[,;\t])")
_PLAIN = str.maketrans("\u2212\u2013\u00a0\u202f", "--  ", "\ufeff\u200b\x1a")


def _split(line: str, delimiter: str) -> list[str]:
    line = line.translate(_PLAIN)
    if delimiter == " ":  # a unit in brackets belongs to the name before it
        return [cell.strip('"') for cell in re.split(r"\s+(?![\s\[(])", line.strip())]
    try:
        rows = csv.reader([line.rstrip("\n")], delimiter=delimiter, skipinitialspace=True)
        cells = next(rows, [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def split_unit(heading: str) -> tuple[str, str]:
    """'q1 [deg]' and 'q1 (deg)' give ('q1', 'deg')."""
    match = re.fullmatch(r"(.*?)[\s_]*[\[(]\s*([^\[\]()]*?)\s*[\])]", heading, re.DOTALL)
    return (match.group(1), match.group(2)) if match else (heading, "")


def _without_header(top: list[str]) -> tuple[int, str, list[str]] | None:
    """If the first row holds values: the lines above it, its delimiter, and column numbers."""
    above = next((k for k, line in enumerate(top) if not _NO_DATA.match(line.strip())), None)
    for delimiter in _DELIMITERS if above is not None else ():
        cells = _split(top[above or 0], delimiter)
        numbers = [str(k) for k in range(len(cells) + 1)]
        if cells in (numbers[:-1], numbers[1:]):  # as pandas names the columns
            return None
        values = [_NUMBER.fullmatch(x.replace(",", ".")) or is_clock_time(x) for x in cells if x]
        if len(values) > 1 and all(values):
            return above or 0, delimiter, numbers[1:]
    return None


class Sheet:
    """A table whose header has been found. Its rows can be read once."""

    def __init__(self, path: Path, lines: Iterator[str], score: Callable[[list[str]], int]) -> None:
        self.path = path
        self.stamps: Stamps | None = None  # set by `read`, if times are counted from the first
        lines, first_line = plain_lines(path, lines)
        top = list(islice(lines, _TITLE_LINES))
        splits = (
            (number, delimiter, _split(line.lstrip("#% \ufeff"), delimiter))
            for number, line in enumerate(top, 1)
            if line.strip()
            for delimiter in _DELIMITERS
        )
        best = max(
            splits,
            key=lambda s: (score(s[2]), -s[0], 0 if s[1] == " " else len(s[2])),
            default=None,
        )
        if best is None:
            raise InputError(f"{path}: the file is empty.")
        above, self._delimiter, self.header = best
        bare = None if score(self.header) else _without_header(top)
        self.has_header = bare is None
        if bare is not None:
            above, self._delimiter, self.header = bare
        self.header_line = above + first_line - 1
        self._time: int | None = None
        self._line, self._text = self.header_line, ""
        self._skipped: list[int] = []
        self._decimal = "." if self._delimiter == "," and '"' not in "".join(top) else ""
        rest = top[above:]
        if rest and self.has_header and self._take_units(_split(rest[0], self._delimiter)):
            rest[0] = ""
        self._lines = chain(rest, lines)

    def _take_units(self, cells: list[str]) -> bool:
        """Join a row of units under the header to it."""
        units = [cell.strip("[]()-") for cell in cells]
        if len(units) != len(self.header) or any(re.match(r"[\d#.,+]", unit) for unit in units):
            return False
        for k, unit in enumerate(units):
            self.header[k] += f" [{unit}]" if unit else ""
        return True

    def line_of(self, row: int) -> int:
        """The line in the file of a row that `read` returned."""
        line = self.header_line + 1 + row
        for skipped in self._skipped:
            line += skipped <= line
        return line

    def read(self, columns: Sequence[int], most_rows: int, time: int | None = None) -> Floats:
        """Return these columns, shape (rows, columns), each contiguous; NaN for an empty cell.

        The column `time` may hold dates. If it does, or huge numbers, it counts from `stamps`.
        """
        self._time = time
        rows, blocks = self._rows(columns, most_rows), list[Floats]()
        while lines := list(islice(rows, _BLOCK)):
            if time is not None and not blocks:
                cells = ("".join(_split(line, self._delimiter)[time:][:1]) for line in lines)
                self.stamps = stamps_from(next(filter(None, cells), ""))
            blocks.append(self._parse(lines, columns, len(blocks) * _BLOCK))
        if not blocks:
            raise InputError(f"{self.path}: no rows follow the header on line {self.header_line}.")
        table = np.empty((sum(map(len, blocks)), len(columns)), order="F")
        return np.concatenate(blocks, out=table)

    def _parse(self, lines: list[str], columns: Sequence[int], start: int) -> Floats:
        mark = self._delimiter
        options: dict[str, Any] = {"usecols": columns, "comments": None, "ndmin": 2}
        options |= {"delimiter": None if mark == " " else mark, "encoding": None}
        options["converters"] = {self._time: self.stamps} if self.stamps else None
        with suppress(ValueError):
            return np.loadtxt(lines, **options)
        if mark != " ":
            lines = [mark.join([c.strip() or "nan" for c in line.split(mark)]) for line in lines]
            with suppress(ValueError):
                return np.loadtxt(lines, **options)
        for row, line in enumerate(lines, start):
            for k in columns:
                try:
                    options["usecols"] = [k]
                    np.loadtxt([line], **options)
                except ValueError:
                    cell = "".join(_split(line, mark)[k:][:1])
                    raise InputError(
                        f"{self.path}, line {self.line_of(row)}: column {self.header[k]!r} holds "
                        f"{cell!r:.40}, which is not a {'time' if k == self._time else 'number'}."
                    ) from None
        raise InputError(f"{self.path}, from line {self.line_of(start)}: the rows cannot be read.")

    def _cut_off(self, line: str, columns: Sequence[int]) -> bool:
        """Whether a last line without its newline ends early, be it within a number."""
        cells, before = (_split(text, self._delimiter) for text in (line, self._text))
        last = len(cells) - 1
        if last != max(columns) or last >= len(before):
            return last < max(columns) < len(before)
        if not _NUMBER.fullmatch(cells[last].replace(",", ".")):
            return re.fullmatch(r"[-+]?([\d.,]+[eE][-+]?)?", cells[last]) is not None
        # A logger that writes a fixed number of decimals does so to the end.
        *others, own = (
            len(re.sub(r"^[^.,]*", "", cell))
            for cell in (*before[last - 1 : last + 1], *cells[last - 1 :])
        )
        return len(set(others)) == 1 and 4 < others[0] < 14 and own < others[0]

    def _rows(self, columns: Sequence[int], most_rows: int) -> Iterator[str]:
        """Lines fit for NumPy. Ordinary ones pass with a few cheap tests."""
        delimiter, separators = self._delimiter, len(self.header) - 1
        blank, spaced, count = f' \t\n{delimiter}"\x1a\ufeff\u00a0', delimiter == " ", 0
        for line in self._lines:
            self._line += 1
            if not line[:1].isdigit() and _NO_DATA.match(line.lstrip(blank)):
                self._skipped.append(self._line)
                continue
            if line[-1] != "\n" and count and self._cut_off(line, columns):
                notice(f"{self.path}, line {self._line}: the last line is cut off; dropped it.")
                return
            count += 1
            if count > most_rows:
                raise InputError(f"{self.path}: more than the limit of {most_rows:,} rows.")
            self._text = line
            found = len(line.split()) - 1 if spaced else line.count(delimiter)
            if found != separators or '"' in line or not (line.isascii() and self._decimal):
                yield self._tidy(columns)
            elif self._decimal == ".":
                yield line
            else:
                yield self._tidy(columns) if "." in line else line.replace(",", ".")

    def _tidy(self, columns: Sequence[int]) -> str:
        """Rewrite the current line cell by cell, or say what is wrong with it."""
        while self._text.count('"') % 2 and len(self._text) < 10_000:  # a note of several lines
            more = next(self._lines, "")
            if not more:
                break
            self._text = self._text.rstrip("\n") + " " + more
            self._line += 1
            self._skipped.append(self._line)
        cells = _split(self._text, self._delimiter)
        place = f"{self.path}, line {self._line}"
        if len(cells) <= max(columns) or any(cells[len(self.header) :]):
            hint = " Are there decimal commas?" if len(cells) > len(self.header) else ""
            raise InputError(
                f"{place}: {len(cells)} values, but {len(self.header)} headings.{hint}"
            )
        clean = ["0"] * len(cells)
        for k in columns:
            cell = cells[k] or "nan"
            clean[k] = cell.replace(",", ".")
            if k == self._time and is_clock_time(cell):
                continue
            marks = {mark for mark in ".," if mark in cell}
            self._decimal = self._decimal or min(marks, default="")
            if marks - {self._decimal}:
                problem = f"but this file's decimal mark is {self._decimal!r}"
            elif not _NUMBER.fullmatch(clean[k]):
                problem = "which is not a number"
            else:
                continue
            raise InputError(f"{place}: column {self.header[k]!r} holds {cell!r:.40}, {problem}.")
        return self._delimiter.join(clean)

    def header_error(self, problem: str) -> InputError:
        if not self.has_header:
            return InputError(
                f"{self.path} has no header row. Give the numbers of its {len(self.header)} "
                f"columns with --columns (columns=), as t=1,q=2-3 for two joints "
                f"({problem.partition('. ')[0]})."
            )
        found = listing((f"{cell:.40}" for cell in self.header), 20)
        return InputError(f"{self.path}, line {self.header_line or 1}: {problem}; found {found}.")


@contextmanager
def open_sheet(
    path: Path, score: Callable[[list[str]], int], content: bytes | None = None
) -> Iterator[Sheet]:
    """Open a table, or its `content`. Its header is the first top line that scores highest."""
    with reading(path, MOST_BYTES) if content is None else io.BytesIO(content) as stream:
        buffered = io.BufferedReader(stream, 1 << 16)  # type: ignore[type-var]
        start = buffered.peek(1 << 16)
        if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError(f"{path}: this is a workbook or an archive. Save the sheet as CSV.")
        encoding = marked_encoding(start) or "utf-8"
        sample = start[:4096].decode(encoding, errors="replace")
        if len(_CONTROL.findall(sample.rstrip("\0") or sample)) > len(sample) / 100:
            raise InputError(
                f"{path}: this is a binary file, not a table or a recording that pafp reads. "
                "Export it as CSV."
            )
        if encoding == "utf-8" and "\ufffd" in start.decode(errors="replace")[:-1]:
            notice(f"{path} is not valid UTF-8; read it as Windows-1252. Check accented names.")
            encoding = "cp1252"
        text = io.TextIOWrapper(buffered, encoding, errors="replace")

        def lines() -> Iterator[str]:
            while line := text.readline(_MOST_LINE):
                if len(line) == _MOST_LINE:
                    raise InputError(f"{path}: a line is longer than {_MOST_LINE:,} characters.")
                yield line

        yield Sheet(path, lines(), score)
