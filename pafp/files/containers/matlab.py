"""MATLAB files up to version 7, through SciPy."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from pafp.errors import InputError, listing, notice
from pafp.files.containers.recording import Recording, check_table, choose, parsing
from pafp.files.text import reading

MOST_BYTES = 4 << 30
MOST_RATIO = 200
MOST_DEPTH = 32
_ALWAYS_FITS = 256 << 20
_MATRIX, _COMPRESSED = 14, 15  # types of element
_SPARSE, _OPAQUE, _COMPLEX = 5, 17, 0x800  # classes of array, and a flag
# How many elements come before any nested array: in a cell, struct, object, sparse array and
# function. Every other class has four.
_PLAIN_ELEMENTS = {1: 3, 2: 5, 3: 6, _SPARSE: 6, 16: 3}
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_TIMES = ("t", "time", "tout", "timestamp", "stamp")


def read(path: Path, topic: str | None) -> Recording:
    with reading(path, MOST_BYTES) as stream, parsing(path, "a MATLAB file"):
        data = stream.read()
        if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
            raise InputError("it is a version 7.3 (HDF5) file. Save it with save(..., '-v7').")
        if 0 not in data[:4]:  # version 4 has no header, nesting or compression
            _check_elements(data)
        source: Any = io.BytesIO(data)  # SciPy's stubs admit only paths
        stored: dict[str, Any] = dict(loadmat(source, simplify_cells=True))
        variables = {name: x for name, x in stored.items() if not name.startswith("__")}
        if topic is not None:
            name = choose("variable", topic, list(variables))
            times = {key: x for key, x in variables.items() if key.lower() in _TIMES}
            inner = variables[name]
            variables = times | (inner if isinstance(inner, dict) else {name: inner})
        return _table(list(_arrays(variables, ())))


def _arrays(variables: dict[str, Any], at: tuple[str, ...]) -> Iterator[tuple[Any, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _arrays(value, (*at, name))
        elif isinstance(value, np.ndarray) and value.ndim in (1, 2) and value.size:
            if value.dtype.kind == "c":
                notice(f"the variable {name!r} is complex, and was left out.")
            elif value.dtype.kind in "fiu":
                yield (*at, name), value


def _table(arrays: list[tuple[tuple[str, ...], Any]]) -> Recording:
    """Every array with one row, or one column, per sample."""
    if not arrays:
        raise InputError("it holds no arrays of numbers. Save a table or timeseries as arrays.")
    times = [(at, x) for at, x in arrays if at[-1].lower() in _TIMES and x.ndim == 1]
    if len(holders := {at[0] for at, _ in times if len(at) > 1}) > 1:
        raise InputError(f"choose a variable with --topic. It has: {listing(sorted(holders))}.")
    rows = len(times[0][1]) if times else max(max(x.shape) for _, x in arrays)
    kept = [(at, x if len(x) == rows else x.T) for at, x in arrays if rows in x.shape]
    check_table(rows, sum(x.size // rows for _, x in kept))
    for at, x in arrays:
        if rows not in x.shape and max(x.shape) > rows / 2:
            notice(f"{'.'.join(at)} has not the {rows:,} samples of the rest, and was left out.")
    last_names = [at[-1] for at, _ in kept]
    headings, columns = [], []
    for at, x in kept:
        name = at[-1] if last_names.count(at[-1]) == 1 else "_".join(at)
        if name.lower() in _TIMES and x.dtype.kind in "iu" and x.min() > 10**17:
            notice(f"{name} looks like nanoseconds since 1970, and was read so.")
            x = (x.astype(np.int64) - int(x.flat[0])) / 1e9  # a float would lose digits
        headings += [name] if x.ndim == 1 else [f"{name}{k + 1}" for k in range(x.shape[1])]
        columns.append(x)
    return Recording(headings, np.column_stack(columns).astype(np.float64, copy=False), "row")


def _check_elements(data: bytes) -> None:
    """Walk the tags before SciPy does, which trusts their sizes, types and depth."""
    if data[126:128] not in (b"IM", b"MI"):
        raise InputError("it is not a MATLAB file. For a text table, end its name in .csv.")
    order = "<" if data[126:128] == b"IM" else ">"
    room = min(MOST_BYTES, max(MOST_RATIO * len(data), _ALWAYS_FITS))
    for kind, body in _elements(memoryview(data)[128:], order):
        elements = [(kind, body)]
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, room + 1)
            if (room := room - len(unpacked)) < 0:
                raise InputError(
                    f"it unpacks to more than the limit of {MOST_BYTES >> 30} GiB, or of "
                    f"{MOST_RATIO} times its size."
                )
            elements = list(_elements(memoryview(unpacked), order))
        for _, matrix in elements:
            _check_matrix(matrix, order, 1)


def _check_matrix(body: memoryview, order: str, depth: int) -> None:
    if depth > MOST_DEPTH:
        raise InputError(f"nested deeper than the limit of {MOST_DEPTH} levels.")
    if not (elements := list(_elements(body, order))):
        return
    flags = struct.unpack_from(f"{order}I", elements[0][1])[0]
    kind = flags & 0xFF
    plain = _PLAIN_ELEMENTS.get(kind, 4) + (1 if flags & _COMPLEX and _SPARSE <= kind <= 15 else 0)
    if (
        len(elements) < plain
        or len(elements[0][1]) != 8
        or any(x not in _DATA_TYPES for x, _ in elements[:plain])
        or any(x != _MATRIX for x, _ in elements[plain:])
    ):
        raise InputError("it is damaged: an array lacks the parts that its class needs.")
    if kind not in (_SPARSE, _OPAQUE):
        shape = np.frombuffer(elements[1][1], f"{order}u4")[:32].tolist()
        if len(shape) < 2 or math.prod(shape) > len(body):
            raise InputError("it is damaged: an array's shape does not fit its data.")
    for _, part in elements[plain:]:
        _check_matrix(part, order, depth + 1)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(data):
            raise InputError("it is cut off.")
        yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
