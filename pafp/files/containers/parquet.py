"""Parquet tables, such as LeRobot's, through PyArrow."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pafp.errors import InputError
from pafp.files.containers.recording import (
    MOST_VALUES,
    Recording,
    check_table,
    missing_extra,
    parsing,
)
from pafp.files.text import read_text

_MOST_INFO_BYTES = 16 << 20


def read(path: Path, topic: str | None) -> Recording:
    """A column of lists is spread over several, as in a CSV file."""
    try:
        import pyarrow as arrow
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise missing_extra(f"{path}, a Parquet file,", "parquet") from None

    def numeric(kind: Any) -> bool:
        return bool(arrow.types.is_floating(kind) or arrow.types.is_integer(kind))

    with parsing(path, "Parquet"), ParquetFile(path) as file:
        kinds = {x.name: getattr(x.type, "value_type", x.type) for x in file.schema_arrow}
        names = [k for k, kind in kinds.items() if numeric(kind) or arrow.types.is_timestamp(kind)]
        _check_size(file.metadata, names)
        table, headings, blocks = file.read(names), list[str](), list[Any]()
        if not len(table) or not names:
            raise InputError("it has no rows of numbers.")
        for name in names:
            column = table[name].combine_chunks()
            if arrow.types.is_timestamp(column.type):
                name, column = f"{name} [{column.type.unit}]", column.cast("int64")
            if numeric(column.type):
                headings.append(name)
            else:
                widths = np.unique(column.value_lengths().to_numpy(zero_copy_only=False))
                if len(widths) > 1 or column.null_count:
                    raise InputError(f"the lists in column {name!r} differ in length.")
                labels = _item_names(path, name, int(widths[0]))
                headings, column = headings + [f"{k}/{name}" for k in labels], column.flatten()
            values = column.to_numpy(zero_copy_only=False).reshape(len(table), -1)
            if values.dtype == np.int64 and values.size and values.min() > 2**53:
                values = values - values[0]  # a stamp, of which a float would lose digits
                headings[-1] += "" if headings[-1].endswith("]") else " [ns]"
            blocks.append(values)
        check_table(len(table), len(headings))
        return Recording(headings, np.hstack(blocks, dtype=np.float64), "row")


def _check_size(metadata: Any, names: list[str]) -> None:
    """Before anything is unpacked."""
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    parts = [group.column(k) for group in groups for k in range(group.num_columns)]
    parts = [x for x in parts if x.path_in_schema.startswith(tuple(names))]
    if sum(max(x.num_values, x.total_uncompressed_size // 16) for x in parts) > MOST_VALUES:
        raise InputError(f"it unpacks to more than the limit of {MOST_VALUES:,} values.")


def _item_names(path: Path, column: str, width: int) -> list[Any]:
    """Those in a LeRobot dataset's meta/info.json, two folders above its files; else numbers."""
    info = path.resolve().parent.parent.parent / "meta" / "info.json"
    if info.is_file():
        with suppress(ValueError, KeyError, TypeError):
            names = json.loads(read_text(info, _MOST_INFO_BYTES))["features"][column]["names"]
            (names,) = names.values() if isinstance(names, dict) else [names]
            if len(names) == width:
                return list(names)
    return list(range(width))
