"""Readings that no joint can have made: dropouts, wraps, spikes and jumps.

All begin with a *break*, a step far from the slope of its neighbours and far above the noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from pafp._checks import Floats, Indices
from pafp.motion.logs.clock import FEWEST

_REACH = 6  # steps on each side that give the local slope
_LONGEST_SPIKE = 3  # samples
_BLOCK = 1 << 16


@dataclass(frozen=True)
class Breaks:
    """Steps from sample `before` to `after`, which are `excess` beyond the local `slope`."""

    before: Indices
    after: Indices
    excess: Floats
    slope: Floats
    span: Floats  # s


def is_smooth(x: Floats, least: float) -> bool:
    """The quick test that spares a clean signal the rest."""
    return all(
        abs(np.diff(x[k : k + _BLOCK + 2], 2)).max() < least for k in range(0, len(x) - 2, _BLOCK)
    )


def _neighbours(steps: Indices, count: int) -> Indices:
    width = min(2 * _REACH + 1, count)
    return np.asarray(np.clip(steps - _REACH, 0, count - width)[:, None] + np.arange(width))


def find_breaks(t: Floats, x: Floats, least: float) -> Breaks:
    rows = np.flatnonzero(~np.isnan(x))
    if len(rows) < FEWEST:
        return Breaks(rows[:0], rows[:0], x[:0], x[:0], x[:0])
    spans, steps = np.diff(t[rows]), np.diff(x[rows])
    slopes = steps / spans
    kinks = abs(np.diff(slopes)) * np.minimum(spans[1:], spans[:-1])
    floor = max(least, 12 * float(np.median(kinks)))
    if FEWEST < np.count_nonzero(steps) < 0.8 * len(steps):  # coarse counts, or held values
        floor = max(floor, min(4 * float(np.quantile(abs(steps[steps != 0]), 0.75)), 100 * least))
    sharp = kinks > floor / 2
    k = np.flatnonzero(np.r_[sharp, False] | np.r_[False, sharp])
    around = slopes[_neighbours(k, len(slopes))]
    slope = np.median(around, axis=1)
    spread = np.median(abs(around - slope[:, None]), axis=1)
    excess = steps[k] - slope * spans[k]
    real = abs(excess) > np.maximum(floor, 12 * spread * spans[k])
    k = k[real]
    return Breaks(rows[k], rows[k + 1], excess[real], slope[real], spans[k])


def _between(starts: Indices, ends: Indices) -> Indices:
    """All samples from each start to its end, inclusive."""
    counts = ends - starts + 1
    return np.asarray(np.repeat(ends + 1 - np.cumsum(counts), counts) + np.arange(counts.sum()))


def dropouts(x: Floats, breaks: Breaks, designed: bool) -> Indices:
    """Runs of exactly 0 with a break on each side, or at an end of the log."""
    starts, ends = breaks.after[:-1], breaks.before[1:]
    others = np.r_[0, np.cumsum(abs(x) > 0)]
    zero = others[ends + 1] == others[starts]
    zero &= (breaks.slope[:-1] != 0) | (not designed)
    found = [_between(starts[zero], ends[zero])]
    if len(breaks.before) and not designed:
        first, last = breaks.before[0] + 1, breaks.after[-1]
        for end in (np.arange(first), np.arange(last, len(x))):
            if len(end) <= _LONGEST_SPIKE and not x[end].any():
                found.append(end)
    return np.sort(np.concatenate(found))


def unwrap(t: Floats, x: Floats, designed: bool) -> Indices:
    """Undo, in place, the steps of a whole turn after which the angle goes on as before."""
    rows = np.flatnonzero(~np.isnan(x))
    steps = np.diff(x[rows])
    k = np.flatnonzero(abs(steps) > math.pi)
    if not len(k) or len(rows) < 4 or np.ptp(x[rows]) > 2.001 * math.pi:
        return rows[:0]
    turns, spans = np.sign(steps[k]) * 2 * math.pi, np.diff(t[rows])
    steps[k] -= turns
    around = (steps / spans)[_neighbours(k, len(steps))]
    usual = np.quantile(abs(around), 0.7, axis=1) * spans[k]
    wraps = abs(steps[k]) <= np.minimum(4 * usual + 0.02, 2.0)
    wraps &= (usual > 0) | (not designed)
    shift = np.zeros(len(x))
    shift[rows[k[wraps] + 1]] = turns[wraps]
    x -= np.cumsum(shift)
    return np.asarray(rows[k[wraps] + 1])


def spikes(breaks: Breaks, most_acceleration: float, designed: bool) -> Indices:
    """A few samples that leave the curve and return faster than a joint can."""
    starts, ends = breaks.after[:-1], breaks.before[1:]
    out, back = breaks.excess[:-1], breaks.excess[1:]
    spike = (ends - starts < _LONGEST_SPIKE) & (abs(out + back) < 0.2 * abs(out))
    spike &= abs(out) > most_acceleration * breaks.span[:-1] ** 2
    spike &= (breaks.slope[:-1] != 0) | (not designed)
    return _between(starts[spike], ends[spike])
