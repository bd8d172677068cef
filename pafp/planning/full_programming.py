"""Field's full dynamic programming, for one joint: a check on the modified kind.

Every inner knot has a grid of positions and speeds. Cubic pieces between them depend on their two
ends alone, so the costs separate by stage and the backward sweep finds the grid's optimum. The
thesis joins quartics to the next piece's acceleration, which would forfeit that.
"""

import numpy as np

from pafp._checks import Floats
from pafp.planning.dynamic_programming import DURATIONS
from pafp.planning.search import Search
from pafp.planning.task import Samples
from pafp.planning.time_splines import TimeSplines, offsets


def sweep_grid(search: Search, family: TimeSplines, points: int, spacing: float) -> None:
    """On the grid of the first pass of "mdp" with C1 splines, around the best plan."""
    row, grid = search.best, offsets(points) * spacing
    steps = np.stack(np.meshgrid(grid, grid * (family.knots - 1)), axis=-1).reshape(-1, 2)
    states = row[:-1].reshape(-1, 1, 2) + steps
    spans = row[-1] * (1 + offsets(1 if search.judge.duration else DURATIONS) / 10)
    search.costs(family, np.array([_best_row(search, family, states, span) for span in spans]))
    search.note("full dynamic programming")


def _best_row(search: Search, family: TimeSplines, states: Floats, span: float) -> Floats:
    """`states` has shape (inner knots, grid points, 2)."""
    inner, count = states.shape[:2]
    # A pair sets every other knot to one grid point and the rest to another, so that one batch
    # of whole moves holds every piece between neighbouring knots.
    pairs = np.indices((count, count)).reshape(2, -1).T
    knots = states[np.arange(inner), pairs[:, np.arange(inner) % 2]].reshape(len(pairs), -1)
    samples = family.samples(np.column_stack([knots, np.full(len(pairs), span)]), False)
    pieces = Samples(*(x.reshape(len(x) * (inner + 1), -1, *x.shape[2:]) for x in samples))
    search.evaluations += len(pairs)
    costs = search.judge.costs(pieces).reshape(count, count, -1)

    to_go, choices = np.zeros(count), []
    for piece in reversed(range(inner + 1)):
        from_to = costs[..., piece] if piece % 2 else costs[..., piece].T
        choices.append(np.argmin(from_to + to_go, axis=1))
        to_go = (from_to + to_go).min(axis=1)
    point, path = 0, []
    for knot, choice in zip(states, reversed(choices), strict=False):
        point = choice[point]
        path.append(knot[point])
    return np.append(path, span)
