"""The check of logged speeds against positions, and of accelerations against speeds."""

import math
from collections import defaultdict

import numpy as np

from pafp._checks import Floats
from pafp.errors import InputError, listing, notice
from pafp.motion.logs.samples import Samples

_WINDOWS, _WINDOW_SECONDS, _MOST_WIDTH = 1000, 0.05, 200
_LEAST_CHANGE = (1e-4, 1e-3)  # in a window, of a position and of a speed


def _changes(t: Floats, x: Floats, rate: Floats, least: float) -> tuple[Floats, Floats]:
    """How far x moves and how far its rate says, in windows where either clears the noise."""
    if len(t) < 6:
        return np.zeros(0), np.zeros(0)
    step = (t[-1] - t[0]) / (len(t) - 1)
    width = int(np.clip(_WINDOW_SECONDS / step, 1, min(_MOST_WIDTH, max(len(t) // 20, 1))))
    starts = np.arange(0, len(t) - width - 2, max(width, len(t) // _WINDOWS))
    rows = starts[:, None] + np.arange(width + 3)  # with one more sample on each side
    steps, slopes = np.diff(t[rows]), np.diff(x[rows]) / np.diff(t[rows])
    noise = abs(np.diff(slopes) * steps[:, 1:]).max(axis=1)
    inner = rate[rows[:, 1:-1]]
    moved = x[rows[:, -2]] - x[rows[:, 1]]
    said = ((inner[:, 1:] + inner[:, :-1]) / 2 * steps[:, 1:-1]).sum(axis=1)
    noise += abs(np.diff(rate[rows]) * steps).max(axis=1)
    size = np.nan_to_num(np.maximum(abs(moved), abs(said)))
    clear = size > np.maximum(2 * noise, max(least, 0.1 * np.quantile(size, 0.9)))
    return moved[clear], said[clear]


def _ratio(moved: Floats, said: Floats) -> float:
    return float(np.median(moved[said != 0] / said[said != 0])) if said.any() else math.nan


def speed_ratio(log: Samples) -> float:
    """How far the joints move over how far their speeds say; NaN if that is not known."""
    positions = log.of_order(0)
    pairs = [
        _changes(log.t, log.values[positions[j]], log.values[speed], _LEAST_CHANGE[0])
        for j, speed in log.of_order(1).items()
    ]
    return _ratio(*np.hstack(pairs)) if pairs else math.nan


def drop_incomplete_rates(log: Samples) -> None:
    """Forget rates that are missing where their position is not."""
    positions, dropped = log.of_order(0), []
    for signal in [s for s in log.values if s.order > 0]:
        missing = np.isnan(log.values[signal])
        if missing.any():
            missing &= ~np.isnan(log.values[positions[signal.joint]])
        if missing.any():
            del log.values[signal]
            dropped.append((int(np.argmax(missing)), signal.column.heading))
    if dropped:
        notice(
            f"{log.place(min(dropped)[0])}: no values in {listing(name for _, name in dropped)}; "
            "these rates are derived instead."
        )


def drop_contradicting_rates(log: Samples) -> None:
    faults = defaultdict(list)
    for order, basis in ((1, "positions"), (2, "speeds")):
        below = log.of_order(order - 1)
        for j, signal in log.of_order(order).items():
            if j not in below:
                continue
            x, name = log.values[below[j]], signal.column.heading
            moved, said = _changes(log.t, x, log.values[signal], _LEAST_CHANGE[order - 1])
            wrong = abs(moved - said) > 0.25 * np.maximum(abs(moved), abs(said))
            dead = np.count_nonzero(said == 0)
            if wrong.sum() < 3 or (wrong.mean() <= 0.5 and dead < max(3, 0.05 * len(said))):
                continue
            ratio = _ratio(moved, said)
            if order == 1 and not below[j].has_unit and abs(math.radians(ratio) - 1) < 0.1:
                raise InputError(
                    f"{log.path}: {below[j].column.heading!r} moves 57 times as fast as {name!r} "
                    "says, so it seems to be in degrees. Pass --degrees (degrees=True)."
                )
            if not dead and abs(ratio) < 1e-4:  # either column may be the one at fault
                if abs(said).max() > 20 * _LEAST_CHANGE[order - 1]:
                    faults[f"are not 0, but the {basis} stand still; kept as they are"].append(name)
                continue
            how = "are 0 while those change" if dead else f"are {1 / ratio:.2g} times their slope"
            faults[f"contradict the {basis}: they {how}; derived instead"].append(name)
            for rate in [s for s in log.values if s.joint == j and s.order >= order]:
                del log.values[rate]
    for fault, names in faults.items():
        notice(f"{log.path}: the rates in {listing(names)} {fault}.")
