"""A hull's load in NumPy, effect by effect. It shares nothing with the kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pafp._checks import Floats
from pafp.model.water import Hull, Water


class WaterEffects(NamedTuple):
    """The efforts that buoyancy, added mass and drag each add to those of the dry robot."""

    buoyancy: Floats
    added_mass: Floats
    drag: Floats


def hull_load(
    hull: Hull, water: Water, axis: Floats, gravity: Floats, motion: tuple[Floats, ...]
) -> WaterEffects:
    """Each is (force, moment about the hull's centre).

    `motion` holds that centre's velocity through the water, its acceleration, w and dw. All
    vectors are in any one frame.
    """
    u, a, w, dw = motion
    displaced, mass, inertia, drag = hull.terms(water)

    def across(v: Floats) -> Floats:
        return np.asarray(v - axis * (axis * v).sum(axis=-1, keepdims=True))

    force = mass * (across(a - np.cross(w, u)) + np.cross(w, across(u)))
    moment = inertia * (across(dw) + np.cross(w, across(w))) + mass * np.cross(u, across(u))
    strips = []
    nodes, weights = np.multiply(np.polynomial.legendre.leggauss(8), hull.length / 2)
    for x, weight in zip(nodes, weights, strict=True):
        flow = across(u) + x * np.cross(w, axis)
        strip = drag * weight * (flow * flow).sum(axis=-1, keepdims=True) ** 0.5 * flow
        strips.append([strip, x * np.cross(axis, strip)])
    lift = np.array([displaced * gravity + 0 * u, 0 * u])
    return WaterEffects(lift, np.array([force, moment]), np.sum(strips, axis=0))
