"""What the readers of bag files share: the topics that they gather, and bounded unpacking."""

import bz2
import sys
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pafp.errors import InputError

MOST_MESSAGES = 50_000_000
MOST_CHUNK_BYTES = 1 << 30
MOST_RATIO = 1000
_PIECE = 1 << 22
STATES = ("JointState", "JointTrajectoryControllerState", "FollowJointTrajectoryFeedback")
PLANS = (
    "JointTrajectory",
    "RobotTrajectory",
    "DisplayTrajectory",
    "FollowJointTrajectoryActionGoal",
)


class CutShortError(Exception):
    """The file ends within a record."""


@dataclass
class Topic:
    """Its messages as they were stored, if it is `wanted`.

    Attributes:
        encoding: "cdr" or "ros1".
        definition: Of its type, as a .msg or IDL text; empty if the file has none.
    """

    name: str
    type: str
    encoding: str
    definition: str
    wanted: bool
    count: int = 0
    _data: bytearray = field(default_factory=bytearray)
    _times: "array[int]" = field(default_factory=lambda: array("Q"))
    _ends: "array[int]" = field(default_factory=lambda: array("Q", [0]))

    @property
    def kind(self) -> str:
        return self.type.rpartition("/")[2]

    def add(self, time: int, message: bytes) -> None:
        self.count += 1
        if self.wanted:
            if self.count > MOST_MESSAGES:
                raise InputError(
                    f"{self.name} has more than the limit of {MOST_MESSAGES:,} messages."
                )
            self._data += message
            self._times.append(time)
            self._ends.append(len(self._data))

    def messages(self) -> Iterator[tuple[int, bytes]]:
        """In the order in which they were recorded."""
        data, ends = memoryview(self._data), self._ends
        for k in np.argsort(self._times, kind="stable").tolist():
            yield self._times[k], bytes(data[ends[k] : ends[k + 1]])


class Bag:
    """The topics of one recording, which may lie in several files."""

    def __init__(self, files: list[Path], asked: str | None) -> None:
        self.topics: dict[tuple[str, str], Topic] = {}
        self._asked = asked and asked.strip("/").lower()
        self._room = max(MOST_RATIO * sum(x.stat().st_size for x in files), MOST_CHUNK_BYTES)

    def topic(self, name: str, kind: str, encoding: str, definition: str) -> Topic:
        wanted = kind.rpartition("/")[2] in STATES + PLANS
        wanted &= self._asked in (None, name.strip("/").lower())
        return self.topics.setdefault((name, kind), Topic(name, kind, encoding, definition, wanted))

    def pieces(self, compression: str, packed: BinaryIO) -> Iterator[bytes]:
        """All that the bag unpacks counts against one limit."""
        with _opened(compression, packed) as stream:
            while piece := stream.read(_PIECE):
                self._room -= len(piece)
                if self._room < 0:
                    raise InputError(f"it unpacks to more than {MOST_RATIO} times its size.")
                yield piece

    def unpacked(self, compression: str, packed: BinaryIO) -> bytes:
        whole = bytearray()
        for piece in self.pieces(compression, packed):
            whole += piece
            if len(whole) > MOST_CHUNK_BYTES:
                raise InputError(
                    f"a chunk unpacks to more than the limit of {MOST_CHUNK_BYTES >> 20:,} MiB."
                )
        return bytes(whole)


def _opened(compression: str, packed: BinaryIO) -> Any:
    zstd = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
    if compression not in ("bz2", "lz4", "zstd"):
        raise InputError(f"its compression, {compression!r:.20}, is not one that pafp reads.")
    library = {"lz4": "lz4.frame", "zstd": zstd}.get(compression)
    return (import_module(library) if library else bz2).open(packed, "rb")


class Cursor:
    """Reads a stream whose stated lengths cannot be trusted."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self.left = stream, stream.seek(0, 2)
        stream.seek(0)

    def take(self, size: int) -> bytes:
        self._spend(size)
        return self._stream.read(size)

    def skip(self, size: int) -> None:
        self._spend(size)
        self._stream.seek(size, 1)

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "little")

    def text(self) -> str:
        return self.take(self.number(4)).decode(errors="replace")

    def _spend(self, size: int) -> None:
        if size > self.left:
            raise CutShortError
        self.left -= size
