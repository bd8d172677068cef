"""Velocity from sampled positions, as a controller can know it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError

# Of the latest three slopes between samples, newest first
SLOPE_WEIGHTS = {"difference": (1.0, 0.0, 0.0), "vernon": (11 / 6, -7 / 6, 2 / 6)}


def estimate_velocity(positions: ArrayLike, *, dt: float) -> Floats:
    """The slope of the cubic through the latest four samples, at the latest.

    That is (11 y[k] - 18 y[k-1] + 9 y[k-2] - 2 y[k-3]) / (6 dt), after Vernon (1988). It does not
    lag as a plain difference does, but passes 2.7 times as much white noise.

    Args:
        positions: ``(samples,)`` or ``(samples, n)``. The arm rests before the first.
        dt: The sample period.
    """
    y = _checks.finite("positions", positions)
    if y.ndim not in (1, 2) or not y.size:
        raise InputError(f"positions has shape {y.shape}; expected (samples, joints).")
    steps = np.diff(y, axis=0, prepend=y[[0, 0, 0]])
    latest, before, oldest = SLOPE_WEIGHTS["vernon"]
    slopes = latest * steps[2:] + before * steps[1:-1] + oldest * steps[:-2]
    return np.asarray(slopes / _checks.positive("dt", dt))
