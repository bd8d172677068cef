"""The check of a log's times: their order, unit and spacing."""

from pathlib import Path

import numpy as np

from pafp._checks import Floats
from pafp.errors import InputError, located, notice
from pafp.motion import resampling
from pafp.motion.logs.rates import speed_ratio
from pafp.motion.logs.samples import Samples

FEWEST = 12  # samples, below which a fault cannot be told from the move
_COUNTS = 8  # of the finest step, beyond which an encoder would have shown a change sooner
_CREEP = 0.05  # of its large steps, below which a joint may well stick
_LONGEST_HOLD = 0.11  # s; anything longer is a step that is meant
_UNITS = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}


def check_order(log: Samples) -> None:
    """Merge rows of one time that agree, and refuse any other time that does not advance."""
    if np.isnan(log.t).any():
        place = log.place(int(np.argmax(np.isnan(log.t))))
        raise InputError(f"{place}: column {log.time_heading!r} is empty or nan.")
    stalled = np.flatnonzero(log.t[1:] <= log.t[:-1]) + 1
    if not len(stalled):
        return
    same = log.t[stalled] == log.t[stalled - 1]
    for values in log.values.values():
        same &= ~(abs(values[stalled] - values[stalled - 1]) > 0)
    if not same.all():
        k = stalled[np.argmin(same)]
        fault = "stands still" if log.t[k] == log.t[k - 1] else "runs backwards"
        before, after = log.origin + log.t[k - 1 : k + 1]
        raise InputError(f"{log.place(k)}: time {fault}, from {before:.15g} to {after:.15g} s.")
    log.tell(stalled, "the row repeats the one before; dropped it.")
    kept = np.ones(len(log.t), bool)
    kept[stalled] = False
    for values in log.values.values():
        values[kept] = np.fmax.reduceat(values, np.flatnonzero(kept))
    log.keep(kept)


def check_unit(log: Samples) -> None:
    """Doubt bare times whose steps are too long for seconds, unless the speeds settle it."""
    if not log.guessed_unit or len(log.t) < 3 or log.t[-1] - log.t[0] < 0.9 * (len(log.t) - 1):
        return
    step, ratio = float(np.median(np.diff(log.t))), speed_ratio(log)
    by_hand = log.origin + log.t[0] == 0 and step < 4 and len(log.t) < 30
    for unit, factor in _UNITS.items():
        if abs(ratio / factor - 1) < 0.1 and log.may_mend("units"):
            log.t, log.origin = log.t * factor, log.origin * factor
            notice(f"{log.path}: the speeds show that {log.time_heading!r} is in {unit}.")
            return
    if step >= 0.9 and not by_hand and not abs(ratio - 1) < 0.1:
        notice(
            f"{log.path}: {log.time_heading!r} has no unit, and as seconds it gives steps of "
            f"{step:.4g} s and a move of {log.t[-1] - log.t[0]:.4g} s. If that is wrong, state the "
            f"unit in the header or with --columns 't={log.time_heading} [ms]' (columns=)."
        )


def drop_stale_rows(log: Samples) -> None:
    """Drop the rows in which a logger read the same state again, while the arm was moving."""
    positions = [log.values[signal] for signal in log.of_order(0).values()]
    if len(log.t) < FEWEST or not positions:
        return
    stale = np.flatnonzero(positions[0][1:] == positions[0][:-1]) + 1
    for x in positions[1:]:
        stale = stale[x[stale] == x[stale - 1]]
    if not len(stale):
        return
    fresh = np.delete(np.arange(len(log.t)), stale)
    # An encoder that is too coarse for a slow move also repeats, but goes on by single counts.
    brisk = np.zeros(len(fresh) + 1, bool)
    for x in positions:
        steps = abs(np.diff(x[fresh]))
        finest = steps.min(initial=np.inf, where=steps > 0)
        creeping = _CREEP * np.quantile(steps, 0.9) if len(steps) else 0.0
        brisk[1:-1] |= steps > max(_COUNTS * finest, creeping)
    lengths = np.diff(fresh, append=len(log.t))
    held = (
        brisk[:-1]
        & brisk[1:]
        & (lengths > 1)
        & (np.diff(log.t[fresh], append=np.inf) < _LONGEST_HOLD)
    )
    if np.count_nonzero(held) < FEWEST // 2:
        return
    state = np.searchsorted(fresh, stale) - 1
    # With that shown, any repeat no longer than the usual ones is taken for stale.
    stale = stale[lengths[state] <= 2 * np.median(lengths[held])]
    log.tell(
        stale,
        "the positions repeat while the arm moves, as if the logger polled them; dropped the row. "
        "Such stamps are only as good as the state's period, so the log needs smoothing.",
    )
    kept = np.ones(len(log.t), bool)
    kept[stale] = False
    log.keep(kept)


def _wanders(lateness: Floats, step: float) -> bool:
    """Late stamps keep coming back to their clock. If these do not, the even one is wrong."""
    parts = np.array_split(lateness, max(min(len(lateness) // 50, 16), 1))
    return bool(np.ptp([part.min() for part in parts]) > step)


def _roughness(t: Floats, signals: list[Floats]) -> Floats:
    """How far each five samples are from a cubic, scaled so that noise counts alike anywhere."""

    def divided(x: Floats) -> Floats:
        for order in range(1, 5):
            x = np.diff(x) / (t[order:] - t[:-order])
        return abs(x)

    total = sum(np.nan_to_num(divided(x)) for x in signals)
    return np.asarray(total / divided(np.where(np.arange(len(t)) % 2, -1.0, 1.0)))


def mend_late_stamps(log: Samples) -> None:
    """Put the stamps on an even clock, if the positions are clearly smoother by it."""
    t = log.t
    if len(t) < FEWEST or resampling.is_even(t, log.origin):
        return
    from scipy.ndimage import median_filter

    positions = [log.values[signal] for signal in log.of_order(0).values()]
    count, half = np.arange(len(t), dtype=np.float64), len(t) // 2
    # A late stamp is caught up with, but the lag of a lost sample stays.
    lag = median_filter((t - t[0]) / np.median(np.diff(t)) - count, 7, mode="nearest")
    lost = np.r_[0, np.cumsum(np.maximum(np.round(np.diff(lag)), 0))]
    stamped = None
    for ticks in [count + lost, count] if lost[-1] else [count]:
        step = np.median((t[half:] - t[:-half]) / (ticks[half:] - ticks[:-half]))
        even = np.median(t - step * ticks) + step * ticks
        moved = np.flatnonzero(abs(even - t) > 1e-4 * step + 4 * np.spacing(abs(log.origin)))
        if not len(moved):
            return
        if _wanders(t - even, float(step)):
            continue
        stamped = _roughness(t, positions) if stamped is None else stamped
        evened = _roughness(even, positions)
        better, worse = (
            np.count_nonzero(a > 4 * b + 1e-10) for a, b in ((stamped, evened), (evened, stamped))
        )
        if better > 3 * worse and better >= max(1, len(moved) / 10):
            log.tell(
                moved,
                f"stamped up to {abs(even - t).max():.3g} s off. The positions are smoother as "
                f"even samples, so they are taken as {step:.4g} s apart.",
            )
            log.t = even - even[0] if abs(t[0] + log.origin) < 1e-12 else even
            return


def onto_even_grid(
    t: Floats, signals: list[Floats], path: Path, origin: float
) -> tuple[Floats, list[Floats]]:
    """Start at 0 and keep one sample period, saying what that took."""
    even = resampling.is_even(t, origin)
    if t[0] != 0 or origin:
        notice(f"{path}: time starts at {origin + t[0]:.15g} s; shifted to start at 0.")
        t = np.linspace(0, t[-1] - t[0], len(t)) if even else t - t[0]
    if even:
        return t, signals
    with located(path):
        grid = resampling.even_times(t, signals[0].shape[1])
    notice(
        f"{path}: time steps are uneven ({np.diff(t).min():.3g} to {np.diff(t).max():.3g} s); "
        f"resampled at {grid[1]:.4g} s."
    )
    return grid, [resampling.interpolate(t, signal, grid)[0] for signal in signals]
