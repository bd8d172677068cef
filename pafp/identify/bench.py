"""Parameters from bench measurements: a gearbox, an inertia tensor, a frequency response."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError
from pafp.model.geometry import full_tensor

_SIX_AXES = ((1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (0, 1, 1), (1, 0, 1))


class Gearbox(NamedTuple):
    """A gearbox's stiffness in N m/rad, and its backlash and zero offset in rad."""

    stiffness: float
    backlash: float
    offset: float


class FrequencyFit(NamedTuple):
    """A servo's transfer function, as first- and second-order lags.

    gain / (product of (1 + s / w) and of (1 + 2 zeta s / w + (s / w)^2)), frequencies in Hz.
    """

    gain: float
    corners: Floats  # of the first-order factors
    resonances: Floats  # of the second-order ones
    damping_ratios: Floats
    rms_db: float


def fit_gearbox(tau: ArrayLike, deflection: ArrayLike) -> Gearbox:
    """Fit deflection = tau / stiffness + sign(tau) backlash / 2 + offset.

    ``deflection`` is the motor's angle over the gear ratio, less the link's. Efforts below a tenth
    of the peak are left out, as the gears may be anywhere within the backlash.
    """
    effort = np.ravel(_checks.finite("tau", tau))
    twist = _checks.finite("deflection", np.ravel(deflection), effort.shape)
    peak = abs(effort).max(initial=0.0)
    used = abs(effort) > 0.1 * peak
    rows = np.column_stack([effort / (peak or 1), np.sign(effort) / 2, np.ones(len(effort))])[used]
    (give, backlash, offset), _, rank, _ = np.linalg.lstsq(rows, twist[used], rcond=1e-6)
    if rank < 3:
        raise InputError("stiffness and backlash need efforts of changing size in both directions.")
    if give <= 0:
        raise InputError("the deflection does not grow with the effort; check their signs.")
    return Gearbox(float(peak / give), float(backlash), float(offset))


def inertia_from_axes(moments: ArrayLike, axes: ArrayLike = _SIX_AXES) -> Floats:
    """The tensor with these moments of inertia about six or more axes through one point.

    The default axes are x, y, z and the bisectors of xy, yz and zx.
    """
    measured = np.ravel(_checks.finite("moments", moments))
    x, y, z = _checks.finite("axes", axes, (len(measured), 3)).T
    rows = np.column_stack([x * x, y * y, z * z, 2 * x * y, 2 * x * z, 2 * y * z])
    entries, _, rank, _ = np.linalg.lstsq(rows, measured * (x * x + y * y + z * z), rcond=1e-9)
    if rank < 6:
        raise InputError("these axes do not determine the tensor; it takes six, not on one cone.")
    return full_tensor(entries)


def fit_frequency_response(
    frequencies: ArrayLike, gains: ArrayLike, *, first_order: int = 0, second_order: int = 1
) -> FrequencyFit:
    """Fit that many lags of each order to amplitude ratios, by least squares in dB."""
    from scipy.optimize import least_squares

    f = np.ravel(_checks.finite("frequencies", frequencies))
    measured = _checks.finite("gains", np.ravel(gains), f.shape)
    ones = _checks.whole("first_order", first_order, 0, 9)
    twos = _checks.whole("second_order", second_order, 0, 9)
    if len(f) < 1 + ones + 2 * twos or min(f.min(), measured.min()) <= 0:
        raise InputError("it takes as many points as parameters, all of them above 0.")

    def unpack(x: Floats) -> list[Floats]:
        return np.split(np.exp(np.clip(x, -60, 60)), np.cumsum([1, ones, twos]))

    def misses(x: Floats) -> Floats:
        (gain, corners, resonances, ratios), s = unpack(x), 1j * f[:, None]
        lags = np.hstack([1 + s / corners, 1 + 2 * ratios * s / resonances + (s / resonances) ** 2])
        decades = np.log10(gain / measured) - np.log10(abs(lags) + 1e-300).sum(axis=1)
        return np.asarray(20 * decades)

    # The error has local minima, so start from several seeded guesses.
    low, high = math.log(f.min()), math.log(f.max())
    breaks = np.random.default_rng(0).uniform(low, high, (12, ones + twos))
    starts = ([math.log(measured[np.argmin(f)]), *row, *[-1.0] * twos] for row in breaks)
    best = min((least_squares(misses, x) for x in starts), key=lambda fit: fit.cost)
    gain, corners, resonances, ratios = unpack(best.x)
    order, rms = np.argsort(resonances), math.sqrt(2 * best.cost / len(f))
    return FrequencyFit(float(gain[0]), np.sort(corners), resonances[order], ratios[order], rms)


def bandwidth_estimate(effort: float, amplitude: float, inertia: float) -> float:
    """Vernon's estimate, in Hz, of how fast a limited effort can swing an inertia that far."""
    reach = _checks.positive("amplitude", amplitude) * _checks.positive("inertia", inertia)
    return 1.2539 * math.sqrt(_checks.positive("effort", effort) / reach) / (2 * math.pi)
