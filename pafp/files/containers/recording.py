"""What every container is read into, and what their readers share."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from pafp._checks import Floats
from pafp.errors import InputError, PafpError, PafpWarning, listing, unknown

MOST_VALUES = 1 << 29  # 4 GiB of numbers: ten million rows of 53 columns


@dataclass(frozen=True, eq=False)
class Recording:
    """A table of numbers.

    Attributes:
        headings: "t" (seconds from the first sample), "q_NAME", "qd_NAME", "qdd_NAME" and
            "tau_NAME"; or a MATLAB file's own names, with column numbers from 1.
        values: ``(rows, columns)``, NaN where a row lacks a value.
        row_word: What a message calls a row: "message", "point" or "row".
    """

    headings: list[str]
    values: Floats
    row_word: str


def choose(kind: str, wanted: str | None, names: Sequence[str]) -> str:
    """The topic, sheet or variable that was asked for, or the only one."""
    if wanted is None:
        if len(names) > 1:
            raise InputError(f"choose a {kind} with --topic. It has: {listing(names, 24)}.")
        return names[0]
    if wanted in names:
        return wanted
    alike = [name for name in names if name.strip("/").lower() == wanted.strip("/").lower()]
    if len(alike) != 1:
        raise unknown(kind, wanted, names)
    return alike[0]


def bag_parts(folder: Path) -> list[Path]:
    """The storage files of a ROS 2 bag. One that was being compressed is there twice."""
    parts = [
        x for x in folder.iterdir() if x.name.removesuffix(".zstd").endswith((".mcap", ".db3"))
    ]
    parts = [x for x in parts if x.is_file() and x.with_suffix("") not in parts]
    if len({re.sub(r"_\d+\..*", "", x.name) for x in parts}) > 1:
        return []  # a folder of several recordings
    return sorted(parts, key=lambda x: (len(x.name.partition(".")[0]), x.name))


def check_table(rows: int, columns: int) -> None:
    if rows * columns > MOST_VALUES:
        raise InputError(
            f"{rows:,} rows of {columns:,} columns are more than the limit of "
            f"{MOST_VALUES:,} values."
        )


def missing_extra(what: str, extra: str) -> InputError:
    return InputError(f"reading {what} needs an extra: pip install 'pafp[{extra}]'.")


@contextmanager
def parsing(path: Path, what: str) -> Iterator[None]:
    """Name the file in every error. Libraries raise all kinds of them on a damaged file."""
    try:
        yield
    except InputError as error:
        named = str(error).startswith(str(path))
        raise InputError(str(error) if named else f"{path}: {error}") from None
    except (PafpError, PafpWarning, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is no Exception
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise InputError(f"{path}: cannot be read as {what}: {cause:.200}.") from None
