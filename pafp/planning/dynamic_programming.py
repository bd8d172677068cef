"""Field's modified dynamic programming, in time and in phase space.

Every candidate is a whole trajectory, as moving one knot of a spline changes all its pieces. So a
pass need not find the best point of its grid, but it never ends worse than it began.
"""

import numpy as np

from pafp._checks import Floats
from pafp.planning.phase_splines import PhaseSplines
from pafp.planning.search import Family, Search
from pafp.planning.time_splines import TimeSplines, offsets

_JOINTS_AT_ONCE = 3  # a stage costs points^(2 joints) evaluations
DURATIONS = 9
_FINEST = 1e-3  # of the first spacing. One flat pass is no reason to stop.


def _sweep(
    search: Search, family: Family, row: Floats, stages: list[Floats], tails: Floats, costs: Floats
) -> tuple[Floats, float]:
    """Go backwards through stages of offsets; `tails` and `costs` belong to the one after them."""
    for stage in reversed(stages):
        pairs = stage[1:, None] + tails
        found = search.costs(family, row + pairs.reshape(-1, len(row))).reshape(pairs.shape[:2])
        # Point 0 inherits the best tail unevaluated, and wins ties.
        tails = np.vstack([tails[np.argmin(costs)], stage[1:] + tails[np.argmin(found, axis=1)]])
        costs = np.append(costs.min(), found.min(axis=1))
    return tails[np.argmin(costs)], float(costs.min())


def in_time(search: Search, family: TimeSplines, passes: int, points: int, spacing: float) -> None:
    row, n, scale = search.best, family.shape[2], 1.0
    durations = np.zeros((1 if search.judge.duration else DURATIONS, len(row)))
    durations[:, -1] = offsets(len(durations)) * row[-1] / 10
    for number in range(passes):
        # A long arm takes its joints in groups, which shift from pass to pass.
        order = np.roll(np.arange(n), -number) if n > _JOINTS_AT_ONCE else np.arange(n)
        moved = False
        for first in range(0, n, _JOINTS_AT_ONCE):
            joints = order[first : first + _JOINTS_AT_ONCE].tolist()
            stages = family.stages(joints, points, spacing * scale)
            tails = durations * scale
            step, _ = _sweep(search, family, row, stages, tails, search.costs(family, row + tails))
            row, moved = row + step, moved or bool(step.any())
        search.note(f"pass {number + 1}")
        scale /= 1 if moved else 2
        if scale < _FINEST:
            break


def in_phase_space(
    search: Search, family: PhaseSplines, row: Floats, passes: int, points: int, spacing: float
) -> None:
    cost, scale = float(family.costs(search.judge, row[None], False)[0]), 1.0
    for number in range(passes):
        before = row
        for joint in range(len(family.counts)):
            stages = family.stages(row, joint, points, spacing * scale)
            step, cost = _sweep(search, family, row, stages, 0 * row[None], np.array([cost]))
            row = row + step
        search.note(f"phase pass {number + 1}")
        scale /= 5 if np.array_equal(row, before) else 1
        if scale < _FINEST:
            break
