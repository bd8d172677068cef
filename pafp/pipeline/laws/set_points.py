"""What a law is told of a move."""

from typing import NamedTuple

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.model.coupling import transmission
from pafp.model.robot import Robot
from pafp.motion.resampling import states_at
from pafp.motion.trajectory import Trajectory, within_move
from pafp.pipeline.laws.law import AIM, LEAD, Law

_AT_REST = 1e-9


class SetPoints(NamedTuple):
    """What a law is told of a move, before it starts.

    Attributes:
        tables: By name, shape (samples, n). Those that are 0 throughout are left out.
        memory: The law's at the start, shape (values, n).
        expected: The move that Newton-Euler is expected to get.
    """

    tables: dict[str, Floats]
    memory: Floats
    expected: Trajectory


def lead_time(law: Law, lead: float | str, delay: Floats, dt: float) -> float:
    if isinstance(lead, str) and lead == "auto":
        return law.automatic_lead(delay, dt)
    return _checks.number("lead", lead, 0.0)


def set_points(
    law: Law, robot: Robot, move: Trajectory, delay: Floats, lead: float | str
) -> SetPoints:
    def at(seconds: float | Floats) -> list[Floats]:
        later = np.count_nonzero(seconds)
        return (
            [*states_at(move, move.t[:, None] + seconds)] if later else [move.q, move.qd, move.qdd]
        )

    seconds = lead_time(law, lead, delay, move.dt)
    if not isinstance(lead, str):
        within_move("lead", seconds, move)
    times, expected = law.lookahead(delay, half_periods(move) + delay.mean(), seconds), move
    tables = dict(zip(AIM, [*at(times.aim)[:2], at(times.acceleration)[2]], strict=True))
    if np.count_nonzero(times.lead_to - times.lead_from):
        led = at(times.lead_to)
        tables |= zip(LEAD, map(np.subtract, led, at(times.lead_from)), strict=True)
        expected = Trajectory(move.t, *led)
    if (inertia := law.inertia(robot, move)) is not None:
        tables["inertia"] = inertia
    return SetPoints(tables, law.first_memory(move, law.memory(delay, move.dt)), expected)


def friction_speeds(robot: Robot, move: Trajectory, delay: Floats) -> Floats:
    """The drives', in the middle of the time for which each sample's effort acts."""
    speeds = move.qd.T.copy()
    if delay.any():
        middle = move.t + half_periods(move)[:, 0]
        for row, seconds in zip(speeds, delay, strict=True):
            row[:] = np.interp(middle + seconds, move.t, row)
    else:
        speeds[:, :-1] = (speeds[:, :-1] + speeds[:, 1:]) / 2
    w = transmission(robot) @ speeds  # a row for each drive, along which NumPy is quick
    # At rest, the sign of a rounding error or of a spline's ripple must not switch friction on.
    size = abs(w)
    w[size <= _AT_REST * size.max(axis=1)[:, None]] = 0.0
    return np.asarray(w.T)


def half_periods(move: Trajectory) -> Floats:
    return (np.append(move.t[1:], move.t[-1] + move.dt) - move.t)[:, None] / 2
