"""Vernon's learning control: better commands from repeated runs, with no model of the arm.

``run`` is any function from a command to the response, both of shape ``(samples, n)`` and in one
unit. Each run must start from the same state.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError
from pafp.motion.resampling import interpolate_linearly
from pafp.motion.trajectory import check_size

Runner: TypeAlias = Callable[[Floats], ArrayLike]
DEFAULT_DWELL = 0.5
_FEWEST_SAMPLES = 10


@dataclass(frozen=True, eq=False)
class Learning:
    """The outcome of `learn_accuracy`: the best command, and the errors of each run.

    Attributes:
        status: "converged": every sample is within tolerance. "drifted": learning reached the
            end, but samples behind it are not. "diverged": the error grew, or a run failed.
            "exhausted": there were no runs left.
        reference: With the dwell.
        command: The best that was run.
        errors: The peak error of each run, shape ``(runs, n)``; infinite for a failed run.
        best: The run of that command, counted from 0.
    """

    status: str
    reference: Floats
    command: Floats
    errors: Floats
    best: int


@dataclass(frozen=True, eq=False)
class SpeedLearning:
    """The outcome of `learn_speed`: the shortened command, and the signs of saturation.

    Attributes:
        status: "converged": the next faster run saturated. "saturated": already the first did.
            "diverged": a run failed. "exhausted": there were no runs or samples left.
        command: The shortest that was accepted, or else the first; without the dwell.
        durations: Of each run.
        indicators: Vernon's SP6, the response's ratio of peak to mean speed over the command's,
            shape ``(runs, n)``. It is NaN for a joint that rests or turns back.
        best: The run of that command, counted from 0.
        all_indicators: "SP1" and "SP2" are the peak and the mean absolute error, "SP3" the last
            run's SP2 over this one's, "SP4" SP3 over its mean from the third run on, and "SP6" is
            `indicators`: all ``(runs, n)``. "SP5", ``(runs,)``, is the mean SP4 of the joints
            that move. NaN stands where one is not defined. Only SP6 stops the learning.
    """

    status: str
    command: Floats
    durations: Floats
    indicators: Floats
    best: int
    all_indicators: dict[str, Floats] = field(default_factory=dict, kw_only=True)


def learning_step(
    reference: ArrayLike,
    command: ArrayLike,
    response: ArrayLike,
    *,
    dt: float,
    tolerance: ArrayLike,
    datum: float = 0.0,
    gain: ArrayLike = 0.9,
    lead: float = 0.05,
    window: float = 1.0,
    cutoff: float | None = None,
) -> tuple[Floats, float | None]:
    """One update: command += gain * exp(-(t - datum) / window) * error(t + lead).

    The datum first moves on to where that error exceeds the tolerance.
    ``cutoff`` filters the correction with one pole at that many Hz.

    Returns:
        The next command, and the datum for the next step. If nothing from the datum on is out of
        tolerance, the same command and None.
    """
    from scipy.signal import lfilter

    wanted = _signal("reference", reference)
    n, dt = wanted.shape[1], _checks.positive("dt", dt)
    result = _signal("command", command, wanted.shape).copy()
    error = wanted - _signal("response", response, wanted.shape)
    first = min(round(_checks.number("datum", datum, 0) / dt), len(error))
    ahead = min(round(_checks.number("lead", lead, 0) / dt), len(error))
    error = error[np.minimum(np.arange(first, len(error)) + ahead, len(error) - 1)]
    (beyond,) = np.nonzero((abs(error) > _checks.limits("tolerance", tolerance, n)).any(axis=1))
    if not len(beyond):
        return result, None
    correction = _checks.all_positive("gain", gain, n) * error[beyond[0] :]
    since = np.arange(len(correction))[:, None] * dt
    correction *= np.exp(-since / _checks.limits("window", window, 1))
    if cutoff is not None:
        pole = math.exp(-2 * math.pi * _checks.positive("cutoff", cutoff) * dt)
        correction = np.asarray(lfilter([1 - pole], [1, -pole], correction, axis=0))
    result[first + beyond[0] :] += correction
    return result, float((first + beyond[0]) * dt)


def learn_accuracy(
    run: Runner,
    reference: ArrayLike,
    *,
    dt: float,
    tolerance: ArrayLike,
    gain: ArrayLike = 0.9,
    lead: float = 0.05,
    window: float = 1.0,
    cutoff: float | None = None,
    dwell: float = DEFAULT_DWELL,
    runs: int = 50,
    patience: int = 10,
    growth: float = 4.0,
) -> Learning:
    """Repeat `learning_step` until the response is within tolerance of the reference.

    Args:
        lead: About the arm's lag, in seconds. No lead is stable for ever, hence ``growth``.
        dwell: Seconds at the last position that are appended, and learnt too.
        runs: The most to make.
        patience: The runs after which a datum is moved on regardless.
        growth: Give up when the error is this many times the least so far.
    """
    command = wanted = with_dwell(_signal("reference", reference), dwell, dt)
    bound = _checks.limits("tolerance", tolerance, wanted.shape[1])
    patience, growth = _checks.whole("patience", patience), _checks.number("growth", growth, 1)

    def step(
        response: Floats, start: float, lead: float = lead, window: float = window
    ) -> tuple[Floats, float | None]:
        return learning_step(
            wanted, command, response, dt=dt, tolerance=bound, datum=start, gain=gain, lead=lead,
            window=window, cutoff=cutoff,
        )  # fmt: skip

    step(wanted + 2 * bound, 0.0)  # bad settings fail before the arm moves
    errors: list[Floats] = []
    status, best, kept, datums = "exhausted", 0, command, [0.0]
    for number in range(_checks.whole("runs", runs)):
        response = _respond(run, command)
        errors.append(bound * np.inf if response is None else abs(wanted - response).max(axis=0))
        worst, least = (errors[-1] / bound).max(), (errors[best] / bound).max()
        if worst < least:
            best, kept = number, command
        if response is None or worst <= 1 or worst > growth * least:
            status = "converged" if worst <= 1 else "diverged"
            break
        stuck = datums[-patience:] == datums[-1:] * patience
        command, datum = step(response, datums[-1] + dt if stuck else datums[-1])
        if datum is None and best == number:
            # No update looks at the first `lead` seconds, so they get one with a shorter lead.
            early = (abs(wanted - response) / bound)[: round(lead / dt)].max(axis=1)
            if (early > 1).any() and (peak := int(early.argmax()) * dt):
                command, datum = step(response, 0.0, peak, peak)
        if datum is None:
            status = "drifted"
            break
        datums.append(datum)
    return Learning(status, wanted, kept, np.array(errors), best)


def learn_speed(
    run: Runner,
    command: ArrayLike,
    *,
    dt: float,
    reduction: float = 0.95,
    threshold: float = 0.95,
    back_off: int = 1,
    equal_torque: bool = False,
    dwell: float = DEFAULT_DWELL,
    runs: int = 50,
) -> SpeedLearning:
    """Shorten a rest-to-rest command until a joint's speed saturates. Follow with `learn_accuracy`.

    Args:
        reduction: Each run's length over the last one's.
        threshold: An indicator below this counts as saturation.
        back_off: How many runs before that one to keep. The indicator trips late, so 2 is safer.
        equal_torque: Let the reductions shrink so that inertial torque grows in equal steps.
    """
    original = _signal("command", command)
    factor = _checks.positive("reduction", reduction)
    threshold = _checks.positive("threshold", threshold)
    if factor >= 1 or len(original) < _FEWEST_SAMPLES:
        raise InputError(f"it takes a reduction below 1 and {_FEWEST_SAMPLES} samples or more.")
    back_off = _checks.whole("back_off", back_off)
    travel = abs(np.diff(original, axis=0)).sum(axis=0)
    one_way = abs(original[-1] - original[0]) > 0.999 * travel
    if not one_way.any():
        raise InputError("speed learning needs a joint that moves one way only.")
    lengths, indicators, status = [len(original)], [], "exhausted"
    errors: list[Floats] = []
    for _ in range(_checks.whole("runs", runs)):
        trial = _resampled(original, lengths[-1])
        response = _respond(run, with_dwell(trial, dwell, dt))
        indicators.append(np.full(len(travel), np.nan))
        errors.append(np.full((2, len(travel)), np.nan))
        if response is None:
            status = "diverged"
            break
        error = abs(trial - response[: len(trial)])
        errors[-1][:] = error.max(axis=0), error.mean(axis=0)
        found = _peak_to_mean(response[: len(trial), one_way]) / _peak_to_mean(trial[:, one_way])
        indicators[-1][one_way] = found
        if found.min() < threshold:
            status = "converged" if len(indicators) > 1 else "saturated"
            break
        if factor * lengths[-1] < _FEWEST_SAMPLES:
            break
        lengths.append(int(factor * lengths[-1]))
        factor = 1 / math.sqrt(2 - factor**2) if equal_torque else factor
    best = max(len(indicators) - 1 - (0 if status == "exhausted" else back_off), 0)
    durations = (np.array(lengths[: len(indicators)]) - 1.0) * dt
    kept = _resampled(original, lengths[best])
    named = _error_indicators(np.array(errors), travel > 0) | {"SP6": np.array(indicators)}
    return SpeedLearning(status, kept, durations, named["SP6"], best, all_indicators=named)


def _error_indicators(errors: Floats, moving: NDArray[np.bool_]) -> dict[str, Floats]:
    """SP1 to SP5, from each run's peak and mean error, ``(runs, 2, n)``."""
    peak, mean = errors.swapaxes(0, 1)
    ratio, relative = np.full((2, *mean.shape), np.nan)
    divisor = np.where(moving & (mean > 0), mean, np.nan)
    ratio[1:] = divisor[:-1] / divisor[1:]
    running = np.cumsum(ratio[2:], axis=0) / np.arange(1, len(mean) - 1)[:, None]
    relative[2:] = ratio[2:] / running
    overall = relative[:, moving].mean(axis=1)
    return {"SP1": peak, "SP2": mean, "SP3": ratio, "SP4": relative, "SP5": overall}


def dwell_samples(dwell: float, dt: float) -> int:
    count = _checks.number("dwell", dwell, 0) / _checks.positive("dt", dt)
    check_size(count, 1)
    return round(count)


def with_dwell(values: Floats, dwell: float, dt: float) -> Floats:
    return np.pad(values, ((0, dwell_samples(dwell, dt)), (0, 0)), "edge")


def _signal(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    array = _checks.finite(name, value, shape)
    if array.ndim != 2 or not array.size:
        raise InputError(f"{name} has shape {array.shape}; expected (samples, joints).")
    return array


def _respond(run: Runner, command: Floats) -> Floats | None:
    """None for a run that broke off or overflowed."""
    response = _checks.floats("the response", run(command.copy()))
    if response.shape[1:] != command.shape[1:] or len(response) > len(command):
        raise InputError(f"the response has shape {response.shape}; expected {command.shape}.")
    return response if len(response) == len(command) and np.isfinite(response).all() else None


def _resampled(original: Floats, count: int) -> Floats:
    """Always from the original, since errors of interpolation would add up."""
    at = np.linspace(0, len(original) - 1, count)
    return interpolate_linearly(np.arange(len(original), dtype=np.float64), original, at)


def _peak_to_mean(positions: Floats) -> Floats:
    from scipy.ndimage import uniform_filter1d

    # Unsmoothed, an encoder's steps would lift the peak.
    speed = uniform_filter1d(np.gradient(positions, axis=0), 5, axis=0)
    return np.asarray(abs(speed).max(axis=0) / (abs(speed.mean(axis=0)) + 1e-300))
