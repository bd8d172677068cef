"""Rewrite ROS echoes and tables with arrays in their cells as plain tables, line for line."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise
from pathlib import Path

from pafp.errors import InputError, notice

_TOP_LINES = 2000  # in which every publisher is expected to have spoken
_MOST_JOINTS = 2000
_ROS2_ROW = re.compile(r"\d+,\d{1,9},[^,]*,(?!nan,|inf,)[A-Za-z_][^,]*,.*\d")
_VALUE = re.compile(r"[-+.\d]*\d(e[-+]?\d+)?$|[-+]?(nan|inf)$|$", re.IGNORECASE)
_FIELDS = {"position": "q", "velocity": "qd", "effort": "tau"}
_ARRAY = re.compile(r'"?(?:array\((?:\'d\', )?)?[\[(]([^\[\]()]*)[\])]\)?"?')
_NUMBERS = re.compile(r"[\[(]\s*[-+.\d][-+.\de]*(?:[\s,;]+[-+.\dn][-+.\dena]*)*[\s,]*[\])]")
_ITEM = re.compile(r"[^\s,;'\"]+")


def plain_lines(path: Path, lines: Iterator[str]) -> tuple[Iterator[str], int]:
    """The lines of a plain table, and the number of the first: 0 if a header had to be added."""
    top = list(islice(lines, 20))
    filled = [k for k, line in enumerate(top) if line.strip()]
    for k in filled:
        if top[k].startswith("%time,") and ",field.name0," in top[k]:
            rows = _echo(path, chain(top[k + 1 :], lines), top[k].strip().split(","), k + 2)
            return rows, k + 1
    for k in filled:
        if _ROS2_ROW.match(top[k]) and not any("," in line for line in top[:k]):
            return _echo(path, chain(top[k:], lines), None, k + 1), k
    for above, k in pairwise(filled):
        row = "".join(top[k : k + 8]) if top[k].count("[") > top[k].count("]") else top[k]
        if re.match(r'["\s]*[-+.\d\[(]', row) and _NUMBERS.search(row):
            if (rewritten := _arrays(path, top[above], chain(top[k:], lines), k + 1, row)) is None:
                break
            return chain(["\n"] * (k - 1), rewritten), 1
    return chain(top, lines), 1


def _echo(path: Path, lines: Iterator[str], header: list[str] | None, start: int) -> Iterator[str]:
    """JointState messages from `rostopic echo -p`, or without a header from `ros2 topic echo`."""
    first = header.index("field.name0") if header else 3
    fields = [f for f in _FIELDS if not header or f"field.{f}0" in header]

    def names_in(cells: list[str]) -> tuple[str, ...]:
        end = next((k for k in range(first, len(cells)) if _VALUE.match(cells[k])), len(cells))
        return tuple(cells[first:end])

    top = list(islice(lines, _TOP_LINES))
    seen = [line.strip().split(",") for line in top if line[:1].isdigit() and line[-1] == "\n"]
    joints = list(dict.fromkeys(name for cells in seen for name in names_in(cells)))
    if len(joints) > _MOST_JOINTS:
        raise InputError(f"{path}: more than the limit of {_MOST_JOINTS:,} joints.")
    slot = {name: k for k, name in enumerate(joints)}
    stamp = header.index("field.header.stamp") if header and "field.header.stamp" in header else 0
    if all(cells[stamp : stamp + 1] == ["0"] for cells in seen):
        stamp = 0  # the publisher left its stamps unset
    yield ",".join(["t [ns]", *(f"{q}_{name}" for q in _FIELDS.values() for name in joints)]) + "\n"
    names: tuple[str, ...] = ()
    for number, line in enumerate(chain(top, lines), start):
        if not line[:1].isdigit():  # such as a warning of lost messages
            yield "\n"
            continue
        if line[-1] != "\n" and line.count(",") < max(map(len, seen), default=0) - 1:
            notice(f"{path}, line {number}: the last line is cut off; dropped it.")
            return
        cells = line.strip().split(",")
        at = first + len(names)
        if (
            not names
            or tuple(cells[first:at]) != names
            or not _VALUE.match("".join(cells[at:][:1]))
        ):
            names = names_in(cells)
            at = first + len(names)
        row = ["nan"] * (3 * len(joints))
        # ROS 1 leaves an empty array out, and ROS 2 gives it one empty cell.
        for field in _FIELDS if len(cells) - at == 3 * len(names) else fields:
            values = cells[at : at + len(names)]
            if not any(values[:1]):
                at += 1
                continue
            if len(values) < len(names):
                raise InputError(
                    f"{path}, line {number}: {len(names)} names, but {len(values)} of {field}."
                )
            offset = list(_FIELDS).index(field) * len(joints)
            for name, value in zip(names, values, strict=True):
                if name in slot:
                    row[offset + slot[name]] = value
            at += len(names)
        time = cells[stamp : stamp + 1] if header else [cells[0], "".join(cells[1:2]).zfill(9)]
        yield f"{''.join(time)},{','.join(row)}\n"


def _arrays(
    path: Path, header: str, lines: Iterator[str], start: int, first: str
) -> Iterator[str] | None:
    """Spread cells such as "[0.1, 0.2]" over columns; None if the header does not fit them."""
    delimiter = max(",;\t", key=header.count)
    try:
        headings = list(map(str.strip, next(csv.reader([header.strip()], delimiter=delimiter))))
    except csv.Error:
        return None

    def cells_of(line: str) -> list[str]:
        spread = _ARRAY.sub(lambda match: "\0" + "\0".join(_ITEM.findall(match[1])), line)
        return spread.split("\n", 1)[0].split(delimiter)

    model = cells_of(first)
    if len(model) != len(headings):
        return None
    widths = [cell.count("\0") for cell in model]
    named = [k for k, text in enumerate(headings) if widths[k] and re.search(r"names?$", text)]
    names = model[named[0]].split("\0")[1:] if named else []

    def spread_heading(heading: str, width: int) -> list[str]:
        if names and width == len(names):
            return [f"{name}/{heading}" for name in names]
        return [f"{k}/{heading}" for k in range(width)] or [heading]

    def rows() -> Iterator[str]:
        yield delimiter.join(chain(*map(spread_heading, headings, widths))) + "\n"
        number = start - 1
        for line in lines:
            joined = 0  # NumPy breaks a long array over several lines
            while line.count("[") > line.count("]") and joined < 50 and (more := next(lines, "")):
                line, joined = f"{line.rstrip()} {more}", joined + 1
            number += 1
            cells = cells_of(line)
            if not line.strip() or line.startswith("#"):
                yield "\n"
            elif [cell.count("\0") for cell in cells] != widths:
                if line[-1] != "\n":
                    notice(f"{path}, line {number}: the last line is cut off; dropped it.")
                    return
                raise InputError(
                    f"{path}, line {number}: its arrays differ in length from line {start}'s."
                )
            elif named and cells[named[0]] != model[named[0]]:
                raise InputError(f"{path}, line {number}: the joints differ from line {start}'s.")
            else:
                flat = delimiter.join(cell.strip().lstrip("\0") for cell in cells)
                yield flat.replace("\0", delimiter) + "\n"
            yield from ["\n"] * joined
            number += joined

    return rows()
