"""A log's columns in SI, while they are checked."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats, Indices
from pafp.errors import InputError, notice, unknown
from pafp.motion.columns import Signal

REPAIRS = ("stamps", "repeats", "gaps", "dropouts", "spikes", "wraps", "rates", "units")


def refused_repairs(names: str | Sequence[str] | None) -> frozenset[str]:
    listed = names.split(",") if isinstance(names, str) else names or ()
    if not isinstance(listed, Collection):
        raise InputError(f"no_repair takes names, not {type(names).__name__}.")
    words = frozenset(str(name).strip() for name in listed)
    for name in words.difference(REPAIRS, ["all"]):
        raise unknown("repair", name, [*REPAIRS, "all"])
    return frozenset(REPAIRS) if "all" in words else words


@dataclass
class Samples:
    """Times and signals, with NaN where a value is missing.

    Attributes:
        t: Seconds since `origin`, or the rows' numbers if the log is not `timed`.
        rows: Each sample's row in the file, which `name_row` turns into words.
        refused: The repairs that the user has switched off.
        guessed_unit: The time column has no unit of its own.
    """

    path: Path
    t: Floats
    values: dict[Signal, Floats]
    rows: Indices
    name_row: Callable[[int], str]
    refused: frozenset[str] = frozenset()
    timed: bool = True
    origin: float = 0.0
    time_heading: str = ""
    guessed_unit: bool = False

    def may_mend(self, repair: str) -> bool:
        return repair not in self.refused

    def of_order(self, order: int) -> dict[int, Signal]:
        return {signal.joint: signal for signal in self.values if signal.order == order}

    def table(self) -> Floats:
        return np.column_stack(list(self.values.values()))

    def keep(self, kept: NDArray[np.bool_]) -> None:
        self.t, self.rows = self.t[kept], self.rows[kept]
        self.values = {signal: values[kept] for signal, values in self.values.items()}

    def place(self, sample: int) -> str:
        return f"{self.path}, {self.name_row(int(self.rows[sample]))}"

    def tell(self, samples: Indices, message: str) -> None:
        """Give a notice at the first of these samples, if there is any."""
        if len(samples):
            more = f" (and {len(samples) - 1:,} more)" if len(samples) > 1 else ""
            notice(f"{self.place(samples[0])}{more}: {message}")

    def no_value(self, signal: Signal, sample: int, why: str = "") -> InputError:
        heading = signal.column.heading
        return InputError(f"{self.place(sample)}: column {heading!r} is empty or nan{why}.")
