"""The three things that a user's `Bus` describes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

from pafp import _checks
from pafp._checks import Floats
from pafp.pipeline.bus import PRESETS, TRAILER, Bus
from pafp.pipeline.noise import SensorNoise


@dataclass(frozen=True)
class Hardware:
    """What carries the messages, a processor's seconds for a link, and the sensors' noise."""

    bus: Bus
    compute: float = 0.0
    noise: SensorNoise = SensorNoise()

    @classmethod
    def of(cls, bus: Bus | str | None) -> Hardware:
        """Check a user's argument."""
        bus = (
            Bus.preset("ideal" if bus is None else bus)
            if bus is None or isinstance(bus, str)
            else bus
        )
        _checks.instance("bus", bus, Bus, "pafp.Bus")
        return _taken_apart(bus)

    @cached_property
    def argument(self) -> Bus:
        """As a user would give it."""
        noise: Any = {"position_noise": self.noise.position, "speed_noise": self.noise.speed}
        return replace(self.bus, compute=self.compute, seed=self.noise.seed, **noise)

    @property
    def framed(self) -> bool:
        """Whether it is a real bus, whose schedule is that of the firmware and all its frames."""
        return bool(self.bus.bit_rate or self.bus.trailer)

    @property
    def for_firmware(self) -> Hardware:
        return replace(self, bus=replace(self.bus, trailer=max(self.bus.trailer, TRAILER)))

    @property
    def noisy(self) -> bool:
        return bool(self.noise.position or self.noise.speed)

    @property
    def ideal(self) -> bool:
        return not (self.compute or self.noisy) and vars(self.bus) | {"seed": 0} == vars(
            PRESETS["ideal"]
        )

    def sensor_errors(self, samples: int, joints: int) -> Floats | None:
        return self.noise.draw(samples, joints) if self.noisy else None


@lru_cache(64)
def _taken_apart(bus: Bus) -> Hardware:
    noise = SensorNoise(bus.position_noise, bus.speed_noise, bus.seed)
    return Hardware(replace(bus, compute=0, position_noise=0, speed_noise=0), bus.compute, noise)
