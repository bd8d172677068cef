"""From logged samples to an even grid, with the rates that a log lacks."""

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError
from pafp.motion.trajectory import Trajectory, check_size, sample_times


def is_even(t: Floats, origin: float = 0.0) -> bool:
    """Whether the stamps lie on one grid, as far as their digits can tell."""
    step = (t[-1] - t[0]) / max(len(t) - 1, 1)
    slack = 1e-4 * step + 4 * np.spacing(abs(origin + t[[0, -1]]).max())
    return bool(abs(t - np.linspace(t[0], t[-1], len(t))).max() <= slack)


def even_times(t: Floats, joints: int) -> Floats:
    """A grid over the same span at about the median step."""
    steps = max(round((t[-1] - t[0]) / float(np.median(np.diff(t)))), 1)
    check_size(steps + 1, joints)
    return np.linspace(t[0], t[-1], steps + 1)


def interpolate(
    t: Floats, values: Floats, at: Floats, orders: tuple[int, ...] = (0,)
) -> list[Floats]:
    """Derivatives of the quintic spline through the samples (of lower degree for few)."""
    from scipy.interpolate import make_interp_spline

    # Through five samples it is one quartic, whose knots SciPy 1.13 does not find by itself.
    knots = np.repeat(t[[0, -1]], 5) if len(t) == 5 else None
    spline = make_interp_spline(t, values, min(5, len(t) - 1), knots, check_finite=False)
    return [np.asarray(spline(at, order), np.float64) for order in orders]


def interpolate_linearly(t: Floats, values: Floats, at: Floats) -> Floats:
    return np.column_stack([np.interp(at, t, column) for column in values.T])


def spline_rates(t: Floats, values: Floats, orders: tuple[int, ...]) -> list[Floats]:
    """Derivatives of that spline at the samples themselves, which must be evenly spaced."""
    from scipy.ndimage import correlate1d, spline_filter1d

    edge = 60  # an end condition is felt 0.43 times as much with each sample
    if len(t) < 4 * edge:
        return interpolate(t, values, t, orders)
    # In the interior the spline is a filter, many times faster than solving for it.
    coefficients = spline_filter1d(values, 5, axis=0)
    stencils = {1: np.array([-1, -10, 0, 10, 1]) / 24, 2: np.array([1, 2, -6, 2, 1]) / 6}
    dt = (t[-1] - t[0]) / (len(t) - 1)
    rates = [correlate1d(coefficients, stencils[k] / dt**k, axis=0) for k in orders]
    for end, window in ((np.s_[:edge], np.s_[: 2 * edge]), (np.s_[-edge:], np.s_[-2 * edge :])):
        parts = interpolate(t[window], values[window], t[end], orders)
        for rate, part in zip(rates, parts, strict=True):
            rate[end] = part
    return rates


def low_pass(values: Floats, dt: float, cutoff: float) -> Floats:
    """A fourth-order Butterworth filter, forwards and backwards so that nothing lags."""
    from scipy.signal import butter, sosfiltfilt

    if _checks.positive("smooth", cutoff) >= 0.5 / dt:
        raise InputError(
            f"smooth is {cutoff:g} Hz, but must be below half the sample rate, {0.5 / dt:g} Hz."
        )
    padding = min(len(values) - 1, int(3 / (cutoff * dt)))
    sections = butter(4, cutoff, fs=1 / dt, output="sos")
    return np.ascontiguousarray(sosfiltfilt(sections, values, axis=0, padlen=padding), np.float64)


def fill_rates(t: Floats, q: Floats, qd: Floats, qdd: Floats, known: Floats) -> None:
    """Derive in place the rates for which `known`, shape (2, joints), is false."""
    no_speed, no_acceleration = known == 0
    if len(t) < 3:
        raise InputError(f"{len(t)} samples are too few to derive speeds and accelerations from.")
    if not known.any():
        qd[:], qdd[:] = spline_rates(t, q, (1, 2))
    elif no_speed.any():
        orders = (1, 2) if no_acceleration.any() else (1,)
        rates = spline_rates(t, q[:, no_speed], orders)
        qd[:, no_speed] = rates[0]
        qdd[:, no_speed & no_acceleration] = rates[-1][:, no_acceleration[no_speed]]
    if (rest := no_acceleration & ~no_speed).any():
        (qdd[:, rest],) = spline_rates(t, qd[:, rest], (1,))


def retime(move: Trajectory, duration: float | None, dt: float | None) -> Trajectory:
    """Stretch a move to a duration, and sample it at a period (by default its own)."""
    if duration is None and dt is None:
        return move
    if len(move) < 2:
        raise InputError("a move of one sample has no duration to change.")
    duration = move.duration if duration is None else _checks.positive("duration", duration)
    t = sample_times(duration, move.dt if dt is None else dt, move.n_joints)
    speed = move.duration / duration
    at = np.minimum(move.t[0] + t * speed, move.t[-1])
    states = (move.q, move.qd, move.qdd)
    return Trajectory(t, *(interpolate(move.t, x, at)[0] * speed**k for k, x in enumerate(states)))


def states_at(move: Trajectory, times: Floats) -> Floats:
    """q, qd and qdd between the samples, shape (3, len(times), n); the ends hold beyond the move.

    `times` has a column for each joint, or one for all. q and qd are cubics through the two
    samples around each time, so that a jump elsewhere in the move leaves no ripple.
    """
    t, last = move.t, max(len(move) - 2, 0)
    k = np.clip(np.searchsorted(t, times, "right") - 1, 0, last)
    following, joints = np.minimum(k + 1, len(t) - 1), np.arange(move.n_joints)
    span = t[following] - t[k]
    s = np.clip((times - t[k]) / np.where(span, span, 1.0), 0.0, 1.0)
    before, after = ([x[at, joints] for x in (move.q, move.qd, move.qdd)] for at in (k, following))

    def cubic(order: int) -> Floats:
        slopes = before[order + 1] * (1 - s) - after[order + 1] * s
        change = (after[order] - before[order]) * s * s * (3 - 2 * s)
        return np.asarray(before[order] + change + slopes * s * (1 - s) * span)

    mean_qdd = (after[1] - before[1]) / np.where(span, span, 1.0)
    bulge = 3 * s * (1 - s) * (2 * mean_qdd - before[2] - after[2])
    return np.array([cubic(0), cubic(1), before[2] + (after[2] - before[2]) * s + bulge])
