"""What a bus does to each wire, as tables for the kernels."""

import numpy as np
from numpy.typing import NDArray

from pafp.pipeline.bus import Bus
from pafp.pipeline.bus_timing import Ages


class Wires:
    """Each wire draws its faults from a seed of its own, so the number of ranks does not show."""

    def __init__(self, bus: Bus, ages: Ages, samples: int, dt: float) -> None:
        self._bus, self._ages, self._samples, self._dt = bus, ages, samples, dt
        self._tables: dict[object, NDArray[np.int32]] = {}
        self.format = (bus.numbers == "float32", *bus.fixed_point)

    def held(self, edge: int, inward: bool) -> NDArray[np.int32]:
        """For each sample, the one whose message the reader has by then. It starts with 0's."""
        faulty = bool(self._bus.loss or self._bus.jitter) and self._samples > 1
        key = (edge, inward) if faulty else inward
        if key not in self._tables:
            age = self._ages.inward if inward else self._ages.outward
            sent = np.arange(self._samples, dtype=np.int32)
            if faulty:
                self._tables[key] = self._with_faults(sent, age, 2 * edge + int(inward))
            else:
                self._tables[key] = np.maximum(sent - age, 0)
        return self._tables[key]

    def _with_faults(self, sent: NDArray[np.int32], age: int, wire: int) -> NDArray[np.int32]:
        bus, never = self._bus, len(sent)
        luck, lateness = np.random.default_rng([bus.seed, 1, wire]).random((len(sent), 2)).T
        due = sent + float(age)
        if age and bus.jitter:  # a current message is waited for; a stale one misses samples
            due += np.ceil(np.maximum(lateness * bus.jitter - self._ages.slack, 0.0) / self._dt)
        due[luck < bus.loss] = never
        newest = np.zeros(never + 1, np.int32)
        np.maximum.at(newest, np.minimum(due, never).astype(np.intp), sent)
        return np.maximum.accumulate(newest[:never])
