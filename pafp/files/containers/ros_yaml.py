"""YAML as ROS and MoveIt write it: planned trajectories, and echoes of joint states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from pafp.errors import InputError, notice
from pafp.files.containers.messages import Samples, read_trajectory, trajectories_in
from pafp.files.containers.recording import Recording, parsing
from pafp.files.text import read_text

MOST_BYTES = 1 << 30
MOST_DEPTH = 64
MOST_ALIASED = 1_000_000  # values that aliases repeat
_LOST = "A message was lost!!!"
_REMARK = re.compile(rf"^{_LOST}(\n\s+total count.*)*|^WARNING: .*", re.MULTILINE)
# yaml.dump of a ROS 1 message lists its fields without names, under a Python tag.
_SLOTS = {
    "JointTrajectory": ("header", "joint_names", "points"),
    "JointTrajectoryPoint": (
        "positions",
        "velocities",
        "accelerations",
        "effort",
        "time_from_start",
    ),
    "Duration": ("secs", "nsecs"),
}


def read(path: Path, topic: str | None) -> Recording:
    text = _without_remarks(read_text(path, MOST_BYTES), path)
    samples, plans = Samples("message"), []
    with parsing(path, "YAML"):
        for document in documents(_whole_messages(text, path)):
            if not _is_state(document):
                plans += trajectories_in(document)
                continue
            try:
                samples.add_state(document)
            except InputError as error:
                raise InputError(f"message {len(samples) + 1}: {error}") from None
        return samples.recording() if len(samples) else read_trajectory(plans, topic)


def _without_remarks(text: str, path: Path) -> str:
    """Blank what an echo printed between its messages."""
    if (lost := text.find(_LOST)) >= 0:
        line, count = text.count("\n", 0, lost) + 1, text.count(_LOST)
        more = f" (and {count - 1:,} more)" if count > 1 else ""
        notice(f"{path}, line {line}{more}: the echo says that a message was lost.")
    if lost < 0 and "WARNING: " not in text:
        return text
    return _REMARK.sub(lambda match: "\n" * match[0].count("\n"), text)


def _whole_messages(text: str, path: Path) -> str:
    """An echo closes each message with ---. What follows the last may end in half a number."""
    mark = "\n---"
    whole, _, last = text.rpartition(mark)
    if mark not in whole or not last.strip() or not _is_state(next(documents(text), None)):
        return text
    if text.endswith("\n") and last.count("\n") > whole.rpartition(mark)[2].count("\n"):
        return text
    line = whole.count("\n") + 3
    notice(f"{path}, line {line}: the last message is cut off, and was dropped.")
    return whole


def _is_state(document: Any) -> bool:
    return isinstance(document, dict) and (
        {"name", "position"} <= document.keys()
        or ("joint_names" in document and bool({"actual", "feedback"} & document.keys()))
    )


@dataclass
class _Open:
    """A list or mapping whose end has not come yet."""

    start: Any
    items: list[Any] = field(default_factory=list)
    size: int = 1

    def close(self) -> Any:
        if isinstance(self.start, yaml.SequenceStartEvent):
            return self.items
        pairs = zip(self.items[::2], self.items[1::2], strict=True)
        mapping = {key: value for key, value in pairs if isinstance(key, str)}
        slots = _SLOTS.get((self.start.tag or "").rpartition(".")[2])
        if slots and isinstance(mapping.get("state"), list):
            return dict(zip(slots, mapping["state"], strict=False))
        merged = mapping.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            mapping = other | mapping if isinstance(other, dict) else mapping
        return mapping


def documents(text: str) -> Iterator[Any]:
    """Each document as lists, dicts and strings. No tag is run, and the limits hold throughout."""
    stack: list[_Open] = []
    anchors: dict[str | None, tuple[Any, int]] = {}
    aliased = 0
    for event in _events(text):
        if isinstance(event, yaml.ScalarEvent):
            value, size, anchor = event.value, 1, event.anchor
        elif isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event))
            if len(stack) > MOST_DEPTH:
                raise InputError(f"nested deeper than the limit of {MOST_DEPTH} levels.")
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            done = stack.pop()
            value, size, anchor = done.close(), done.size, done.start.anchor
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"the alias {event.anchor!r} is not defined before its use.")
            (value, size), anchor = anchors[event.anchor], None
            if (aliased := aliased + size) > MOST_ALIASED:
                raise InputError(f"aliases repeat more than the limit of {MOST_ALIASED:,} values.")
        else:
            continue
        if anchor:
            anchors[anchor] = value, size
        if stack:
            stack[-1].items.append(value)
            stack[-1].size += size
        else:
            yield value


def _events(text: str) -> Iterator[Any]:
    try:
        yield from yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line}: not valid YAML: {error.problem}.") from None
    except yaml.YAMLError:
        raise InputError("it is a binary file, not YAML.") from None
