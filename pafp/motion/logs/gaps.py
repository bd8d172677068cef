"""Bridge short stretches without samples, and refuse long ones in which the arm moves."""

import numpy as np

from pafp._checks import Floats
from pafp.errors import InputError, located
from pafp.motion.logs.clock import FEWEST
from pafp.motion.logs.samples import Samples
from pafp.motion.trajectory import check_size

_GAP = 2.5  # usual steps
_LONG_STEPS, _LONG_SECONDS = 10, 0.25  # a long gap exceeds both
_AT_REST = 2e-3  # rad or m


def open_gaps(log: Samples) -> None:
    """Insert empty samples where a log of otherwise regular steps has none."""
    steps = np.diff(log.t)
    if len(log.t) < FEWEST or steps.max() < _GAP * steps.min():
        return
    step = float(np.median(steps))
    gaps = np.flatnonzero(steps > _GAP * step)
    if np.mean(abs(steps - step) < 0.5 * step) < 0.8 or not len(gaps):
        return  # uneven by design
    with located(log.place(gaps[np.argmax(steps[gaps])] + 1)):
        check_size((log.t[-1] - log.t[0]) / step, len(log.of_order(0)))
    counts = np.ones(len(log.t), np.intp)
    counts[gaps + 1] = np.round(steps[gaps] / step)
    old, longest = np.cumsum(counts) - 1, steps.max()
    log.t = np.interp(np.arange(old[-1] + 1), old, log.t)
    log.rows = np.repeat(log.rows, counts)
    for signal, values in log.values.items():
        log.values[signal] = np.full(len(log.t), np.nan)
        log.values[signal][old] = values
    fill_missing(log)
    log.tell(old[gaps + 1], f"follows a gap of up to {longest:.3g} s; bridged it.")


def fill_missing(log: Samples) -> None:
    """Interpolate what is missing between two readings."""
    for signal, x in log.values.items():
        missing = np.isnan(x)
        if not missing.any():
            continue
        holes, known = np.flatnonzero(missing), np.flatnonzero(~missing)
        if len(known) < FEWEST // 2 or missing[0] or missing[-1]:
            raise log.no_value(signal, holes[0])
        t, values = log.t[known], x[known]
        right = np.searchsorted(known, holes)
        span, step = t[right] - t[right - 1], float(np.median(np.diff(t)))
        long = span > max(_LONG_STEPS * step, _LONG_SECONDS)
        if signal.order == 0 and long.any():
            near = np.clip(right[long, None] + np.arange(-4, 4), 0, len(t) - 1)
            if (moving := np.ptp(values[near], axis=1) > _AT_REST).any():
                k = np.flatnonzero(long)[np.argmax(moving)]
                raise InputError(
                    f"{log.place(holes[k])}: {signal.column.heading!r} has a gap of {span[k]:.3g} "
                    "s while it moves, too long to bridge. Split the log there."
                )
        # Nodes spread as widely as the gap, or the polynomial would magnify their noise.
        stride = np.where(long | (signal.order < 0), 0, np.maximum(span / step // 3, 1)).astype(int)
        reach = stride[:, None] * np.arange(3)
        nodes = np.hstack([right[:, None] - 1 - reach[:, ::-1], right[:, None] + reach])
        nodes = np.clip(nodes, 0, len(t) - 1)
        x[holes] = _lagrange(t[nodes], values[nodes], log.t[holes])


def _lagrange(t: Floats, x: Floats, at: Floats) -> Floats:
    """Row by row, the polynomial through sorted nodes, of which repeated ones count once."""
    used = np.diff(t, prepend=-np.inf) > 0
    result = np.zeros(len(at))
    for k in range(t.shape[1]):
        apart = t[:, k, None] - t
        factors = np.divide(at[:, None] - t, apart, out=np.ones_like(t), where=used & (apart != 0))
        result += np.where(used[:, k], x[:, k] * factors.prod(axis=1), 0.0)
    return result
