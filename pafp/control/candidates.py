"""What `design` returns."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass, field

from pafp._display import Plotted
from pafp.control.computed_torque import ComputedTorque
from pafp.control.hosted import Hosted
from pafp.control.plant import Plant
from pafp.control.run import Run
from pafp.model.robot import Robot
from pafp.pipeline.schemes import find_scheme

DEFAULT_TRACKING_BUDGET = 1.0


@dataclass(frozen=True)
class Candidate:
    """A scheme at its best gains. Errors are the worst joint's RMS, in % of its range.

    Attributes:
        torque_error: In open loop, on the bus; NaN if it is not known.
        tracking_error: On the worst of the plants; infinite if the loop diverged.
        gain_margin: The least on any plant; NaN where `stability` cannot find one.
        shortfall: The demands that it fails; empty if it meets them all.
        kp, kv, delay: For each joint. The gains are in 1/s^2 and 1/s.
        substeps: The plant's steps per sample.
        bus_load: The share of the time for which the busiest wire is taken.
        plant_errors: The tracking error on each of the design's plants.
        run: That on the worst plant.
        controller: With those gains, for `simulate` at this ``dt`` and ``delay``.
        chatter, saturation: As a `Run` has them, of the worst joint and plant.
    """

    scheme: str
    dt: float
    torque_error: float
    tracking_error: float
    gain_margin: float
    shortfall: str
    _: KW_ONLY
    kp: tuple[float, ...] = ()
    kv: tuple[float, ...] = ()
    lead: float = 0.0
    delay: tuple[float, ...] = ()
    substeps: int = 1
    bus_load: float = 0.0
    plant_errors: tuple[float, ...] = ()
    run: Run | None = field(default=None, compare=False, repr=False)
    controller: ComputedTorque | Hosted | None = field(default=None, compare=False, repr=False)
    chatter: float = math.nan
    saturation: float = math.nan


@dataclass(frozen=True)
class Design(Plotted):
    """The schemes that `design` tried, and its recommendation.

    The candidates, best first: those without a shortfall, by tracking error.

    Attributes:
        plants: Those that all were tried on.
        tracking_budget: In % of each joint's range.
        limit: If none is recommended, what stands in the way: "bus", "processor", "sensor",
            "model", the "gains" that were given, or the "budget" for the torque error.
        remedies: The first candidate's tracking error with each of those out of the way.
        robot: The model, with the drives that were assumed.
    """

    candidates: tuple[Candidate, ...]
    _: KW_ONLY
    plants: tuple[Plant, ...] = field(default=(), compare=False)
    tracking_budget: float = DEFAULT_TRACKING_BUDGET
    limit: str = ""
    remedies: dict[str, float] = field(default_factory=dict, compare=False)
    robot: Robot | None = field(default=None, compare=False)

    @property
    def simplest(self) -> Candidate | None:
        """The candidate that meets all demands on the simplest hardware, if any does."""
        sound = (k for k in self.candidates if not k.shortfall)
        return min(sound, key=lambda k: find_scheme(k.scheme).site.complexity, default=None)

    @property
    def recommended(self) -> Candidate | None:
        """The best candidate, or None if it fails a demand."""
        return None if self.candidates[0].shortfall else self.candidates[0]
