"""All that the firmware of a distributed controller puts on its bus in each period."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Literal, NamedTuple

from pafp.model.robot import Robot
from pafp.pipeline.bus import BYTES, TRAILER, Bus, padded_length
from pafp.pipeline.laws.tracing import set_point_names

if TYPE_CHECKING:
    from pafp.pipeline.schemes import Scheme

WORD_FRAME = 8  # bytes of a sync, a status or a setting
HOST = -1
Kind = Literal["sync", "status", "wrench", "motion", "set point"]


class Message(NamedTuple):
    """A motion goes to `link` from its parent, and a wrench back. A status goes to all.

    Attributes:
        offset: Of its first frame's identifier from the base. The lowest wins on CAN.
        lengths: The bytes of each frame.
    """

    kind: Kind
    link: int
    offset: int
    lengths: tuple[int, ...]

    @property
    def between_links(self) -> bool:
        return self.kind in ("motion", "wrench")


def frame_lengths(bus: Bus, size: int) -> tuple[int, ...]:
    """Of the frames that a message of that many bytes takes. None splits a number."""
    width = BYTES[bus.numbers]
    room = max(bus.frame_bytes // width * width, width) if bus.bit_rate else size
    return tuple(min(room, size - room * k) for k in range(math.ceil(size / room)))


def frame_time(bus: Bus, length: int) -> float:
    size = padded_length(length) if bus.padded else length
    return (8 * size / bus.bit_rate if bus.bit_rate else 0.0) + bus.frame_time


def messages(robot: Robot, scheme: Scheme, bus: Bus) -> list[Message]:
    """By priority. Faults travel in the statuses, and then the oldest sample's message is first."""
    links, (outward, inward) = range(len(robot.links)), scheme.message_sizes(robot.wet)
    edges = [i for i in links if robot.links[i].parent >= 0]
    leaders = [i for i in links if robot.links[i].mimic is None]
    parts: list[tuple[Kind, list[int], int]] = [
        ("wrench", edges, inward),
        ("motion", edges[::-1], outward),
        ("set point", leaders, len(set_point_names(scheme.law))),
    ]
    found = [Message("sync", HOST, 0, (WORD_FRAME,))]
    found += [Message("status", link, 1 + link, (WORD_FRAME,)) for link in links]
    for kind, members, values in parts:
        lengths = frame_lengths(bus, values * BYTES[bus.numbers] + max(bus.trailer, TRAILER))
        for link in members:
            found.append(Message(kind, link, found[-1].offset + len(found[-1].lengths), lengths))
    return found
