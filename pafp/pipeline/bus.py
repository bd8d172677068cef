"""What lies between the processors: its delays, faults and number format."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.errors import InputError, unknown
from pafp.pipeline.noise import SensorNoise

BYTES = {"float64": 8, "float32": 4, "fixed32": 4, "fixed16": 2}
TRAILER = 4  # bytes of the firmware's counter and check
_CAN_FD_LENGTHS = (*range(9), 12, 16, 20, 24, 32, 48, 64)


def padded_length(size: int) -> int:
    """The shortest CAN FD payload that holds that many bytes."""
    return next((length for length in _CAN_FD_LENGTHS if length >= size), size)


@dataclass(frozen=True, kw_only=True)
class Bus:
    """What carries a controller's messages, with its timing and faults; ideal by default.

    Attributes:
        latency: Seconds per hop, beyond the time to transmit.
        jitter: A message is later by a uniform draw from 0 to this many seconds.
        loss: The chance that a message is lost; its buffer then keeps the last value.
        numbers: float64, float32, fixed32 or fixed16.
        resolution: The step of the fixed-point formats, in SI units. They saturate.
        position_noise, speed_noise: The sensors' standard deviations.
        bit_rate: Payload bits per second; None for no transmission time.
        frame_bytes, frame_time: A frame's largest payload, and its overhead in seconds.
        compute: Seconds that a processor takes for one link of plain Newton-Euler.
        seed: Of every random draw.
        shared: All messages take turns on one wire. Otherwise each pair of neighbours has its own.
        padded: A frame's payload is filled up to the next length that CAN FD has.
        cycle: If above 0, a master sends all messages in cyclic frames, this many seconds apart.
            A hop then takes one cycle, and ``latency`` is the time that the frame spends in a node.
        trailer: Bytes after each message's numbers, such as the firmware's counter and check.
        max_load: The share of the time for which a bus may be taken, where pafp chooses the period.
    """

    latency: float = 0.0
    jitter: float = 0.0
    loss: float = 0.0
    numbers: str = "float64"
    resolution: float = 0.01
    position_noise: float = 0.0
    speed_noise: float = 0.0
    bit_rate: float | None = None
    frame_bytes: int = 8
    frame_time: float = 0.0
    compute: float = 0.0
    seed: int = 0
    shared: bool = False
    padded: bool = False
    cycle: float = 0.0
    trailer: int = 0
    max_load: float = field(default=0.8, repr=False)  # stored studies know a bus by its repr

    def __post_init__(self) -> None:
        for name, kind in Bus.__annotations__.items():
            if kind == "float" and name != "resolution":
                object.__setattr__(self, name, _checks.number(name, getattr(self, name), 0.0))
            elif kind == "bool" and not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} is true or false, not {getattr(self, name)!r}.")
        if self.loss > 1:
            raise InputError(f"loss is a chance from 0 to 1, not {self.loss:g}.")
        if not 0 < self.max_load <= 1:
            raise InputError(f"max_load is a share above 0 and up to 1, not {self.max_load:g}.")
        if self.numbers not in BYTES:
            raise unknown("number format", self.numbers, BYTES)
        _checks.positive("resolution", self.resolution)
        _checks.positive("bit_rate", 1 if self.bit_rate is None else self.bit_rate)
        _checks.whole("frame_bytes", self.frame_bytes)
        _checks.whole("trailer", self.trailer, 0)
        _checks.whole("seed", self.seed, 0, 2**63)

    @classmethod
    def preset(cls, name: str) -> Bus:
        """The bus named ideal, can, can-fd or ethercat. Change it with `dataclasses.replace`."""
        if not isinstance(name, str) or name not in PRESETS:
            raise unknown("bus", name, PRESETS)
        return PRESETS[name]

    def transmit_time(self, values: int, messages: int = 1) -> float:
        """The seconds for which that many numbers take up a wire, in messages sent as one."""
        size = values * BYTES[self.numbers] + messages * self.trailer
        frames, rest = math.ceil(size / self.frame_bytes), size % self.frame_bytes
        if self.padded:
            size += padded_length(rest) - rest
        wire = 8 * size / self.bit_rate if self.bit_rate else 0.0
        return wire + frames * self.frame_time

    @property
    def fixed_point(self) -> tuple[float, float]:
        """The step of the numbers and the most steps that they hold; zeros for floating point."""
        if self.numbers.startswith("float"):
            return 0.0, 0.0
        return self.resolution, 2.0 ** (8 * BYTES[self.numbers] - 1) - 1

    def encode(self, message: Floats) -> Floats:
        """A copy of a message as the far end reads it."""
        values = np.array(message, np.float64, order="C")
        kernels.encode((self.numbers == "float32", *self.fixed_point), values.reshape(-1))
        return values

    def sensor_noise(self, samples: int, joints: int) -> Floats:
        """Position and speed errors, shape (2, samples, joints)."""
        return SensorNoise(self.position_noise, self.speed_noise, self.seed).draw(samples, joints)


PRESETS = {
    "ideal": Bus(),
    # 1 Mbit/s, 11-bit identifiers. With worst-case stuffing a byte takes 10 bits, a frame 55 more.
    "can": Bus(numbers="float32", bit_rate=0.8e6, frame_bytes=8, frame_time=55e-6, shared=True),
    # Stuffed alike, a frame has 34 bits at 1 Mbit/s, and 38 besides its payload at 5 Mbit/s.
    "can-fd": Bus(
        numbers="float32",
        bit_rate=4e6,
        frame_bytes=64,
        frame_time=41.6e-6,
        shared=True,
        padded=True,
    ),
    # 100 Mbit/s, 52 bytes of headers and gap, and 1 us in each node.
    "ethercat": Bus(
        numbers="float32",
        bit_rate=1e8,
        frame_bytes=1486,
        frame_time=4.16e-6,
        latency=1e-6,
        shared=True,
        cycle=125e-6,
    ),
}


def changed_preset(name: str, changes: Mapping[str, Any], kind_of_key: str) -> Bus:
    """A bus from plain values, as commands and studies give them."""
    base = Bus.preset(name)
    for key in changes.keys() - vars(base):
        raise unknown(kind_of_key, key, vars(base))
    return replace(base, **changes)
