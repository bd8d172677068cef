"""How much the commanded efforts shake, which the tracking error does not show."""

from typing import NamedTuple

import numpy as np

from pafp._checks import Floats
from pafp.pipeline.comparison import rms

MOST_CHATTER = 5.0  # % of the effort limit
WINDOW = 0.1  # s


class InnerLoop(NamedTuple):
    """What each drive's own loop did between the samples. Their mean efforts hide it.

    Attributes:
        ripple: The RMS of the motor's effort about each period's mean.
        frequency: In Hz, of a sine with that RMS and the same changes from tick to tick.
        saturation: The share of the periods in which most ticks were at the effort limit, in %.
    """

    ripple: Floats
    frequency: Floats
    saturation: Floats

    @classmethod
    def of(cls, sums: Floats, periods: int, ticks: int, dt: float) -> "InnerLoop":
        """From those of the kernels' `Ticks`."""
        variance, changes = np.maximum(sums[:2], 0.0) / [[ticks], [max(ticks - 1, 1)]] / periods
        sine = np.sqrt(changes / np.maximum(4 * variance, 1e-30)).clip(max=1)
        return cls(np.sqrt(variance), np.arcsin(sine) / np.pi * ticks / dt, 100 * sums[2] / periods)


def ripple(efforts: Floats, dt: float) -> Floats:
    """Each less its mean over the window around it, which narrows towards the ends."""
    count, k = len(efforts), np.arange(len(efforts))
    reach = np.minimum(np.minimum(k, count - 1 - k), round(WINDOW / 2 / (dt or 1.0)))
    sums = np.zeros((count + 1, efforts.shape[1]))
    np.cumsum(efforts, axis=0, out=sums[1:])
    means = (sums.take(k + reach + 1, 0) - sums.take(k - reach, 0)) / (2 * reach + 1)[:, None]
    return np.asarray(efforts - means)


def chatter(efforts: Floats, dt: float, limits: Floats) -> Floats:
    """The ripple's RMS, in % of the limits."""
    return np.asarray(100 * rms(ripple(efforts, dt)) / limits)


def main_frequency(signal: Floats, dt: float) -> float:
    spectrum = abs(np.fft.rfft(signal * np.hanning(len(signal)), 4 * len(signal)))
    return float(np.argmax(spectrum) / (4 * len(signal) * dt))
