"""The two test moves of Mun's thesis, for the Stanford arm."""

import numpy as np

from pafp._checks import Floats
from pafp.motion.law import Law
from pafp.motion.polynomials import polynomial_law

TO_SI = np.where(np.arange(6) == 2, 1.0, np.pi / 180)  # from the thesis's degrees and metres

# Table 6.1: start, two via points, end. The table rounds joint 3 to 0.6 and 0.4 m, so that
# column is recomputed from the thesis's poses.
POINTS = np.array([
    [74.4, -109.6, 0.59690, -150.6, 80.7, -23.2],
    [53.9, -123.9, 0.35886, -155.4, 76.4, -46.3],
    [0.8, -123.9, 0.35886, -179.6, 86.3, -89.4],
    [-43.7, -109.6, 0.59690, -200.4, 93.0, -130.7],
]) * TO_SI  # fmt: skip
KNOTS = np.array([0.0, 0.35, 0.65, 1.0])  # shares of the duration


def mun1(duration: float) -> Law:
    return via_law(POINTS, duration)


def via_law(points: Floats, duration: float) -> Law:
    """A quintic from rest, constant speed between the via points, a quintic to rest."""
    knots = KNOTS * duration
    speeds = np.zeros_like(points)
    speeds[1:3] = (points[2] - points[1]) / (knots[2] - knots[1])
    return polynomial_law(knots, points, velocity=speeds)


def mun2(duration: float) -> Law:
    """Two rest-to-rest quintics. The thesis omits the stop: this is the via points' mean."""
    points = np.array([POINTS[0], POINTS[1:3].mean(axis=0), POINTS[3]])
    return polynomial_law(np.array([0.0, 0.5, 1.0]) * duration, points)
