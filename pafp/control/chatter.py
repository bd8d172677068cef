"""How much the commanded efforts shake, which the tracking error does not show."""

import numpy as np

from pafp._checks import Floats
from pafp.pipeline.comparison import rms

MOST_CHATTER = 5.0  # % of the effort limit
WINDOW = 0.1  # s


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
