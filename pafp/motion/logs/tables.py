"""Open a log of any format, and read the wanted columns in SI."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError, listing, located, notice
from pafp.files.containers import is_container, read_container
from pafp.files.containers.recording import choose
from pafp.files.sheet import open_sheet
from pafp.model.robot import Robot
from pafp.motion.columns import Column, Headings, Signal, header_score, time_factor
from pafp.motion.logs.headings import Vocabulary, is_time, mapped_columns, parse_columns
from pafp.motion.logs.npz import read_npz
from pafp.motion.logs.samples import Samples, refused_repairs
from pafp.motion.trajectory import MOST_SAMPLES, MOST_VALUES

_EPISODE = "episode_index"  # as LeRobot numbers the recordings in one table
_EPOCH = (0.9e9, 4.2e9)  # seconds since 1970, from 1998 to 2103
_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}


@dataclass(frozen=True)
class Selection:
    """What the user says about a log.

    Attributes:
        dt: The sample period, should there be no time column.
        partial: Some of `columns` may be in another file.
        no_repair: Names from `REPAIRS`, or "all".
    """

    columns: str | Mapping[str, str] | None = None
    topic: str | None = None
    dt: float | None = None
    partial: bool = False
    no_repair: str | Sequence[str] | None = None


def read_samples(
    path: Path,
    robot: Robot,
    pick: Callable[[Headings], list[Signal]],
    selection: Selection,
    *,
    timed: bool = True,
) -> Samples:
    """Read the signals that `pick` chooses, with their times, as yet unchecked."""
    mapping, vocabulary = parse_columns(selection.columns, robot), Vocabulary(robot)
    contained, episodes = is_container(path), list[int]()
    refused = refused_repairs(selection.no_repair)

    def score(cells: list[str]) -> int:
        points = header_score(cells)
        if len(cells) > 1 and any(cell[:1] not in "0123456789-" or "/" in cell for cell in cells):
            points += sum(is_time(c) or vocabulary.meaning(c) is not None for c in cells)
            with suppress(InputError):
                points += sum(map(bool, map(Headings(cells).find, robot.joint_names)))
                points += 3 * len(mapped_columns(cells, mapping, robot, strict=False))
        return points

    def match(header: Sequence[str]) -> tuple[list[Signal], Column | None, float, list[int]]:
        given = mapped_columns(header, mapping, robot, strict=not selection.partial)
        episodes[:] = [k for k, heading in enumerate(header) if heading == _EPISODE][:1]
        if selection.topic and path.suffix.lower() == ".parquet" and not episodes:
            raise InputError("it has no episodes for --topic to choose from")
        topic = None if contained or episodes else selection.topic
        headings = vocabulary.rename(header, given, topic)
        time = headings.time() if timed else None
        signals = pick(headings)
        indices = [signal.column.index for signal in signals] + ([time.index] if time else [])
        return signals, time, time_factor(time) if time else 1.0, indices + episodes

    content = read_container(path, selection.topic) if contained else None
    origin, clock = 0.0, False
    name_row: Callable[[int], str]
    if isinstance(content, bytes | None) and path.suffix.lower() != ".npz":
        with open_sheet(path, score, content) as sheet:
            try:
                signals, time, seconds, indices = match(sheet.header)
            except InputError as error:
                raise sheet.header_error(str(error).rstrip(".")) from None
            most = min(MOST_SAMPLES, MOST_VALUES // robot.n_joints)
            arrays: list[Floats] = list(sheet.read(indices, most, time.index if time else None).T)
        if sheet.stamps:
            origin, clock = sheet.stamps.origin, sheet.stamps.clock
        word = "row" if contained else "line"
        name_row = lambda row: f"{word} {sheet.line_of(row)}"  # noqa: E731
    else:
        if isinstance(content, bytes | None):
            (header, stored), name_row = read_npz(path, robot), "row {}".format
        else:
            header, stored, word = content.headings, list(content.values.T), content.row_word
            name_row = lambda row: f"{word} {row + 1}"  # noqa: E731
        try:
            signals, time, seconds, indices = match(header)
        except InputError as error:
            problem = str(error).rstrip(".")
            raise InputError(f"{path}: {problem}; found {listing(header)}.") from None
        arrays = [np.array(stored[k], np.float64) for k in indices]
    rows = np.arange(len(arrays[0]))
    if episodes:
        rows = rows[_episode(arrays.pop(), selection.topic, path)]
        arrays = [values[rows] for values in arrays]
    for column, values in zip([*(s.column for s in signals), time], arrays, strict=False):
        if column and (huge := abs(values) > 1e100).any():
            row = int(np.argmax(huge))
            raise InputError(
                f"{path}, {name_row(int(rows[row]))}: column {column.heading!r} is {values[row]}; "
                "every value must be finite and of a physical size."
            )
    columns = dict(zip(signals, arrays, strict=False))
    for signal, values in columns.items():
        values *= signal.factor
    log = Samples(path, np.arange(len(rows), dtype=np.float64), columns, rows, name_row, refused)
    if time is None:
        log.timed = selection.dt is not None
        log.t *= 1.0 if selection.dt is None else _checks.positive("dt", selection.dt)
        return log
    t, log.time_heading = arrays[-1], time.heading
    log.guessed_unit = not (time.unit or clock)
    if not origin and len(t) and abs(t[0]) >= _EPOCH[0]:
        origin, t = float(t[0]), t - t[0]
    if log.guessed_unit:
        for unit, factor in _EPOCH_UNITS.items():
            if _EPOCH[0] <= origin * factor <= _EPOCH[1]:
                seconds = factor
                if factor != 1:  # for seconds, the notice of the shift to 0 says as much
                    notice(f"{path}: by its size, {time.heading!r} is in {unit} since 1970.")
    seconds = 1.0 if clock else seconds
    log.t, log.origin = t * seconds, origin * seconds
    return log


def _episode(numbers: Floats, wanted: str | None, path: Path) -> Any:
    """Which rows belong to it."""
    names = {f"{number:.0f}": number for number in np.unique(numbers[np.isfinite(numbers)])}
    with located(path):
        return numbers == names[choose("recorded episode", wanted, list(names))] if names else ...
