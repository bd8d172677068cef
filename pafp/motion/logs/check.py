"""The check of a log against physics: mend what is certain, and refuse what is not."""

import math

import numpy as np

from pafp._checks import Floats, Indices
from pafp.errors import InputError, notice
from pafp.model.robot import Robot
from pafp.motion.columns import OTHER, Signal, lacking_joints
from pafp.motion.logs import clock, gaps, rates, readings
from pafp.motion.logs.plausibility import check_units
from pafp.motion.logs.samples import Samples

# In rad or m. Less than these may be noise, or the move itself.
_LEAST_BREAK, _LEAST_SPEED_BREAK, _LEAST_JUMP = 2e-3, 0.05, 0.05
_SPIKE_ACCELERATION, _JUMP_SPEED = 50.0, 10.0


def check_log(
    log: Samples,
    robot: Robot,
    *,
    derives: bool = True,
    gear: Floats | None = None,
    keep_rows: bool = False,
) -> None:
    """Leave the log with increasing times and no missing value.

    Args:
        derives: Rates will be derived from the positions, so a jump in those is an error.
        gear: The ratios of the motors whose angles the positions are.
        keep_rows: No row may be dropped.
    """
    _skip_foreign_rows(log, robot, keep_rows or not log.time_heading)
    clock.check_order(log)
    rates.drop_incomplete_rates(log)
    if gear is None:
        check_units(log, robot)
    clock.check_unit(log)
    for signal, values in log.values.items():
        if signal.order <= 0:
            holes = np.flatnonzero(np.isnan(values))
            if len(values) - len(holes) >= clock.FEWEST // 2:
                log.tell(holes, f"{signal.column.heading!r} has no value; interpolated it.")
    # With every rate stated, a step from rest may well be meant.
    designed = len(log.of_order(2)) == len(log.of_order(1)) == robot.n_joints
    scales = np.ones(robot.n_joints) if gear is None else np.maximum(abs(gear), 1)
    if log.may_mend("repeats") and not (designed or keep_rows):
        clock.drop_stale_rows(log)
    rough = [
        signal
        for j, signal in log.of_order(0).items()
        if not readings.is_smooth(log.values[signal], _LEAST_BREAK * scales[j] / 2)
    ]
    for signal in rough:
        x, name = log.values[signal], signal.column.heading
        breaks = readings.find_breaks(log.t, x, _LEAST_BREAK * scales[signal.joint])
        if log.may_mend("dropouts"):
            _discard(log, signal, readings.dropouts(x, breaks, designed), "drops out to 0")
        turns = gear is not None or not robot.joints[signal.joint].prismatic
        if turns and log.may_mend("wraps"):
            wraps = readings.unwrap(log.t, x, designed)
            log.tell(wraps, f"{name!r} wraps by a turn; unwrapped it.")
    if log.may_mend("stamps"):
        clock.mend_late_stamps(log)
    for signal in rough:
        scale = scales[signal.joint]
        breaks = readings.find_breaks(log.t, log.values[signal], _LEAST_BREAK * scale)
        found = readings.spikes(breaks, _SPIKE_ACCELERATION * scale, designed)
        if len(found) and log.may_mend("spikes"):
            _discard(log, signal, found, "has a spike")
            breaks = readings.find_breaks(log.t, log.values[signal], _LEAST_BREAK * scale)
        if not designed:
            _check_jumps(log, robot, signal, breaks, scale, derives)
    if log.may_mend("rates"):
        rates.drop_contradicting_rates(log)
    for signal in [] if designed or not log.may_mend("dropouts") else log.of_order(1).values():
        if not log.values[signal].all():
            _discard(log, signal, _speed_dropouts(log, signal), "drops out to 0")
    if not keep_rows:
        _trim_ends(log)
    gaps.fill_missing(log)
    if log.may_mend("gaps"):
        gaps.open_gaps(log)


def _skip_foreign_rows(log: Samples, robot: Robot, keep_rows: bool) -> None:
    """Drop the rows of other publishers, which hold nothing that is wanted."""
    missing = {s: np.isnan(x) for s, x in log.values.items() if s.order <= 0}
    if lacking := [s.joint for s, holes in missing.items() if s.order == 0 and holes.all()]:
        raise InputError(f"{log.path}: {lacking_joints(robot, lacking)}, with values in it.")
    for signal, holes in missing.items():
        if holes.all():
            raise log.no_value(signal, 0, ", as in every other row")
    positions = [holes for signal, holes in missing.items() if signal.order == 0]
    foreign = np.logical_and.reduce(list(missing.values()))
    if positions and not keep_rows and foreign.any():
        log.tell(np.flatnonzero(foreign), "the row has none of the robot's joints; skipped it.")
        log.keep(~foreign)


def _discard(log: Samples, signal: Signal, samples: Indices, fault: str) -> None:
    """Forget these readings, and whatever else of that joint is 0 in the same rows."""
    log.tell(samples, f"{signal.column.heading!r} {fault}; left the reading out.")
    log.values[signal][samples] = np.nan
    for other, values in log.values.items():
        if other.joint == signal.joint and (other.order > signal.order or other.order == OTHER):
            values[samples[values[samples] == 0]] = np.nan


def _speed_dropouts(log: Samples, speed: Signal) -> Indices:
    """Zeros between breaks, at which the position goes on changing."""
    x, q = log.values[speed], log.values[log.of_order(0)[speed.joint]]
    if readings.is_smooth(x, _LEAST_SPEED_BREAK / 2):
        return log.rows[:0]
    found = readings.dropouts(x, readings.find_breaks(log.t, x, _LEAST_SPEED_BREAK), designed=True)
    return np.asarray(found[(q[found] != q[found - 1]) & (q[found] != q[found + 1])])


def _check_jumps(
    log: Samples, robot: Robot, signal: Signal, breaks: readings.Breaks, scale: float, derives: bool
) -> None:
    limit = robot.joints[signal.joint].limits.velocity
    fastest = 2 * limit if limit < math.inf else _JUMP_SPEED
    jumps = abs(breaks.excess) > scale * np.maximum(_LEAST_JUMP, fastest * breaks.span)
    if jumps.any():
        k = int(np.argmax(jumps))
        degrees = not signal.has_unit and abs(abs(breaks.excess[k]) - 360) < 10
        message = (
            f"{log.place(breaks.after[k])}: {signal.column.heading!r} jumps by "
            f"{breaks.excess[k]:.4g} in {breaks.span[k]:.3g} s, faster than the joint can move."
        )
        asked_for = not log.refused.isdisjoint(("dropouts", "spikes", "wraps"))
        if derives and signal.joint not in log.of_order(1) and not asked_for:
            advice = "Pass --degrees (degrees=True)" if degrees else "Mend or split the log there"
            raise InputError(f"{message} {advice}.")
        notice(message)


def _trim_ends(log: Samples) -> None:
    """Drop the first and last rows until every signal has a value."""
    if not any(np.isnan(x[[0, -1]]).any() for x in log.values.values()):
        return
    known = [~np.isnan(x) for x in log.values.values()]
    first = max(int(np.argmax(has)) for has in known)
    end = len(log.t) - max(int(np.argmax(has[::-1])) for has in known)
    if end - first >= max(clock.FEWEST // 2, len(log.t) / 2):
        kept = np.zeros(len(log.t), bool)
        kept[first:end] = True
        log.tell(np.flatnonzero(~kept), "a value is missing at an end of the log; dropped the row.")
        log.keep(kept)
