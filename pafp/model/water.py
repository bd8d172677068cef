"""Water around a robot, and the cylinders by which its links meet it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from pafp import _checks
from pafp.model.geometry import ZERO, Placement, Vector, unit_vector, vector


@dataclass(frozen=True, kw_only=True)
class Water:
    """The water around an arm. It acts on links that have a `Hull`; with density 0, on none.

    Attributes:
        current: Steady and uniform, in the base frame; m/s.
    """

    density: float = 1025.0
    current: Vector = ZERO

    def __post_init__(self) -> None:
        object.__setattr__(self, "density", _checks.number("density", self.density, 0.0))
        object.__setattr__(self, "current", vector("current", self.current))


@dataclass(frozen=True, kw_only=True)
class Hull:
    """A cylinder that stands for a link's outer shape under water, in the link's frame.

    Drag and added mass act across its axis only.

    Attributes:
        volume: What it displaces, if that is not the cylinder's own.
        drag, added_mass: The coefficients Cd and Ca.
    """

    radius: float
    length: float
    center: Vector = ZERO
    axis: Vector = (1.0, 0.0, 0.0)
    volume: float | None = None
    drag: float = 1.1
    added_mass: float = 1.0

    def __post_init__(self) -> None:
        sizes = ["radius", "length", "drag", "added_mass"]
        for name in sizes if self.volume is None else [*sizes, "volume"]:
            object.__setattr__(self, name, _checks.number(name, getattr(self, name), 0.0))
        object.__setattr__(self, "center", vector("center", self.center))
        object.__setattr__(self, "axis", unit_vector("the hull's axis", self.axis))

    def terms(self, water: Water) -> tuple[float, float, float, float]:
        """Displaced mass, added mass, added inertia, and drag per length and speed squared."""
        volume = math.pi * self.radius**2 * self.length if self.volume is None else self.volume
        added = self.added_mass * water.density * volume
        drag = water.density * self.drag * self.radius
        return water.density * volume, added, added * self.length**2 / 12, drag

    def placed(self, placement: Placement) -> Hull:
        """The same cylinder in the outer frame of `placement`."""
        axes = np.array(placement.rotation)
        center = vector("center", axes @ self.center + placement.xyz)
        return replace(self, center=center, axis=vector("axis", axes @ self.axis))
