"""Finished cases on disk.

Each save is a new file under a name that no other run uses, renamed into place once whole
and never changed. So nothing is locked, which keeps it safe on shared file systems, and
neither a kill nor a second run can damage what is there.
"""

import json
import sqlite3
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypedDict, cast

from pafp.errors import InputError, PafpError, notice
from pafp.files.text import on_read, reading, write_text

VERSION = 1
# Of several records of a case, the highest counts. An earlier failure may have been the
# machine's, so it gets another try.
_FAILED_ELSEWHERE, _FAILED_HERE, _FINISHED = range(3)


class Record(TypedDict):
    key: str
    status: str
    reason: str
    joints: list[str]
    metrics: list[list[float | None]]


class Store:
    """The files, and an index of them in a private temporary database."""

    def __init__(self, folder: Path, index: sqlite3.Connection) -> None:
        self._folder, self._index = folder / "cases", index
        index.execute("CREATE TABLE cases (key TEXT PRIMARY KEY, standing INTEGER, record TEXT)")
        index.execute("CREATE TABLE files (name TEXT PRIMARY KEY)")
        self.refresh()

    def refresh(self) -> bool:
        """Read what other runs have saved since. Returns whether any case changed."""
        new = [path for path in self._folder.glob("*.json") if self._first_sight(path)]
        before = self._index.total_changes
        # These are no inputs to guard, and one may have the inode of a replaced results.csv.
        token = on_read.set(None)
        try:
            for path in sorted(new, key=lambda path: (path.lstat().st_mtime_ns, path)):
                self._remember(_read(path), _FAILED_ELSEWHERE)
        finally:
            on_read.reset(token)
        return self._index.total_changes > before

    def _first_sight(self, path: Path) -> bool:
        added = self._index.execute("INSERT OR IGNORE INTO files VALUES (?)", (path.name,))
        return added.rowcount > 0

    def _remember(self, records: Sequence[Record], failure: int) -> None:
        self._index.executemany(
            "INSERT INTO cases VALUES (?, ?, ?) ON CONFLICT (key) DO UPDATE "
            "SET standing = excluded.standing, record = excluded.record "
            "WHERE standing < excluded.standing "
            f"OR (standing = {_FAILED_ELSEWHERE} AND record != excluded.record)",
            [
                (r["key"], failure if r["status"] == "failed" else _FINISHED, json.dumps(r))
                for r in records
            ],
        )

    def save(self, records: Sequence[Record]) -> None:
        if records:
            path = self._folder / f"{uuid.uuid4().hex}.json"
            write_text(path, json.dumps({"version": VERSION, "cases": records}, allow_nan=False))
            self._first_sight(path)
            self._remember(records, _FAILED_HERE)

    def settled(self, key: str) -> bool:
        """Whether this run need not compute the case."""
        query = "SELECT 1 FROM cases WHERE key = ? AND standing > ?"
        return self._index.execute(query, (key, _FAILED_ELSEWHERE)).fetchone() is not None

    def get(self, key: str) -> Record | None:
        row = self._index.execute("SELECT record FROM cases WHERE key = ?", (key,)).fetchone()
        record: Record | None = json.loads(row[0]) if row else None
        return record


def _read(path: Path) -> list[Record]:
    with reading(path, 1 << 30) as stream:
        data = stream.read()
    try:
        stored = json.loads(data)
        version = stored.get("version", 1)
        if version == VERSION:
            fields = Record.__annotations__
            return [cast(Record, {name: r[name] for name in fields}) for r in stored["cases"]]
    except (ValueError, KeyError, TypeError, AttributeError):
        notice(f"{path} is damaged; its cases are computed again.")
        return []
    raise InputError(f"{path}: format version {version!r} is newer than this pafp.")


@contextmanager
def open_store(folder: Path) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect("")) as index:
            yield Store(folder, index)
    except sqlite3.OperationalError as error:
        raise PafpError(
            f"the temporary index of {folder} failed: {error}. Is TMPDIR full?"
        ) from None
