"""ROS messages, as objects from a bag or mappings from YAML, gathered into one table."""

from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from pafp.errors import InputError, notice
from pafp.files.containers.recording import Recording, check_table, choose

_STATE = {"q": "position", "qd": "velocity", "tau": "effort"}
_POINT = {"q": "positions", "qd": "velocities", "qdd": "accelerations", "tau": "effort"}
# A controller's state changed its field names within ROS 2, and for a while had both.
_MEASURED, _COMMANDED = ("feedback", "actual"), ("reference", "desired")
_MOST_COLUMNS = 40_000


def field(message: Any, name: str) -> Any:
    return message.get(name) if isinstance(message, dict) else getattr(message, name, None)


def nanoseconds(time: Any) -> int | None:
    """A time or a duration of either ROS, or plain seconds."""
    if time is None:
        return None
    try:
        if isinstance(time, str):
            return round(float(time) * 1e9)
        seconds = field(time, "sec") or field(time, "secs") or 0
        return int(seconds) * 10**9 + int(field(time, "nanosec") or field(time, "nsecs") or 0)
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{time!r:.60} is not a time.") from None


def trajectories_in(message: Any) -> list[Any]:
    """Every JointTrajectory with points, however MoveIt or an action has wrapped it."""
    if field(message, "joint_names") is not None and field(message, "points") is not None:
        return [message] if len(field(message, "points")) else []
    if hasattr(message, "__dataclass_fields__"):
        message = [getattr(message, name) for name in message.__dataclass_fields__]
    if not isinstance(message, dict | list):
        return []
    parts = message.values() if isinstance(message, dict) else message
    return [found for part in parts for found in trajectories_in(part)]


def read_trajectory(trajectories: Sequence[Any], number: str | None, prefix: str = "") -> Recording:
    """One of a topic's trajectories; ``prefix`` and its number are what --topic calls it."""
    if not trajectories:
        raise InputError("it holds no joint states, and no joint trajectory with points.")
    names = [f"{prefix}{k + 1}" for k in range(len(trajectories))]
    chosen = choose("trajectory", None if number is None else prefix + number, names)
    trajectory, samples = trajectories[names.index(chosen)], Samples("point")
    for point in field(trajectory, "points"):
        try:
            time = nanoseconds(field(point, "time_from_start"))
            samples.add(time, field(trajectory, "joint_names"), point, _POINT)
        except InputError as error:
            raise InputError(f"point {len(samples) + 1}: {error}") from None
    return samples.recording()


class Samples:
    """Rows whose joints may differ from one to the next, as several publishers' do."""

    def __init__(self, row_word: str) -> None:
        self._row_word = row_word
        self._stamps = array("q")
        # For each quantity and order of names: the rows that have it, and their values.
        self._blocks: dict[tuple[str, tuple[str, ...]], tuple[array[int], array[float]]] = {}
        self._headings: dict[str, int] = {"t": 0}

    def __len__(self) -> int:
        return len(self._stamps)

    def add_state(self, message: Any) -> None:
        """A JointState, or the state or feedback of a trajectory controller."""
        stamp = nanoseconds(field(field(message, "header"), "stamp")) or 0
        if (names := field(message, "name")) is not None:
            return self.add(stamp, names, message, _STATE)
        for part in (*_MEASURED, *_COMMANDED):
            point = field(message, part)
            if (positions := field(point, "positions")) is not None and len(positions):
                if part in _COMMANDED:
                    notice(f"the controller's state has no measured positions; read {part!r}.")
                return self.add(stamp, field(message, "joint_names"), point, _POINT)
        return self.add(stamp, [], {}, {})

    def add(self, stamp: int | None, names: Any, source: Any, fields: dict[str, str]) -> None:
        if stamp is None or abs(stamp) >= 1 << 62:
            raise InputError("it has no usable time.")
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise InputError("its joint names are not a list of names.")
        found = {prefix: _numbers(source, name, len(names)) for prefix, name in fields.items()}
        for prefix, values in found.items():
            if values:
                rows, block = self._block(prefix, tuple(names))
                rows.append(len(self))
                block.frombytes(values)
        self._stamps.append(stamp)
        check_table(len(self), len(self._headings))

    def _block(self, prefix: str, names: tuple[str, ...]) -> "tuple[array[int], array[float]]":
        if (prefix, names) not in self._blocks:
            if len(set(names)) < len(names):
                raise InputError(f"it names joint {max(names, key=names.count)!r} twice.")
            for name in names:
                self._headings.setdefault(f"{prefix}_{name}", len(self._headings))
            if len(self._headings) > _MOST_COLUMNS:
                raise InputError(f"more than the limit of {_MOST_COLUMNS:,} columns.")
            self._blocks[prefix, names] = array("q"), array("d")
        return self._blocks[prefix, names]

    def recording(self, received: Sequence[int] | None = None) -> Recording:
        """``received`` stands in for stamps that the publisher never set."""
        if not self._blocks:
            raise InputError(f"no {self._row_word} holds any joint's values.")
        stamps = np.array(self._stamps)
        if len(self) > 1 and (stamps == stamps[0]).all():
            if received is None:
                raise InputError(f"every {self._row_word} has the same time, so it is no move.")
            notice("the messages' stamps are not set; used the times when they were recorded.")
            stamps = np.array(received)
        values = np.full((len(self), len(self._headings)), np.nan)
        values[:, 0] = (stamps - stamps[0]) / 1e9
        if stamps[0] == 0 and (stamps > 10**17).any():  # one publisher stamps, and another not
            values[:, 0] = (stamps - stamps[np.argmax(stamps > 10**17)]) / 1e9
        for (prefix, names), (rows, block) in self._blocks.items():
            columns = [self._headings[f"{prefix}_{name}"] for name in names]
            values[np.ix_(rows, columns)] = np.reshape(block, (-1, len(names)))
        return Recording(list(self._headings), values, self._row_word)


def _numbers(source: Any, name: str, count: int) -> bytes:
    given = field(source, name)
    if given is None or not len(given):
        return b""
    if not isinstance(given, np.ndarray):
        if "..." in given:
            raise InputError(f"{name} is cut short. Echo the topic with --full-length.")
        try:
            if not isinstance(given, list):
                raise TypeError
            given = [float(x.lower().replace(".nan", "nan").replace(".inf", "inf")) for x in given]
        except (ValueError, TypeError, AttributeError):
            raise InputError(f"{name} is not a list of numbers.") from None
    if len(given) != count:
        raise InputError(f"{name} has {len(given)} values for {count} joint names.")
    return np.asarray(given, np.float64).tobytes()
