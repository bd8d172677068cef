"""A law as a mere path q(s): where it must stop, and the nodes at which it is timed."""

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats, Indices
from pafp._reachability import path_states
from pafp.errors import InputError, notice
from pafp.motion.law import Law

_INTERVALS = 600  # over the whole path
_PER_PIECE, _PER_ALL_PIECES = 100, 4000  # more for short pieces, unless there are very many
# Where the law rests, s' grows without bound. Extra nodes, in steps from there:
_NEAR_REST = np.geomspace(0.3, 20, 60)
_NEAR_CORNER = np.geomspace(1 / 64, 1 / 2, 6)  # full speed may come within the first step
_STILL = 1e-10  # rad or m
_BRIEF = 1e-3  # s; a followed tool path has such slivers next to its rests
_JUMP = 1e-6  # rad or m
_ROUNDING = 1e-7  # of a speed
_KINK = 1e-3  # of a direction; less comes from rounded waypoints, and is within the limits' 0.1%


class PathGrid:
    """Nodes along a law's moving pieces. Each piece has its own two ends, as q'' may jump.

    Attributes:
        piece, s: Each node's piece, and its place in it in the law's own time.
        steps: From each node to the next; 0 between pieces.
        q, slope, bend: The path and its derivatives by s.
        stops: The nodes at which the arm is at rest: both ends, corners, and the law's rests.
        gain: What s'^2 is multiplied by between pieces, for the speed to be continuous.
    """

    def __init__(self, law: Law) -> None:
        spans, powers = np.diff(law.knots), np.arange(len(law.coefficients))[:0:-1, None]
        travel = (abs(law.coefficients[:-1]).max(axis=2) * spans**powers).sum(axis=0)
        moving = travel > _STILL
        if not moving.any():
            raise InputError("the path stays in one place, so there is nothing to time.")
        if (pause := spans[~moving].sum()) > _BRIEF:
            notice(f"the fastest move leaves out {pause:.3g} s of standing still.")
        self.coefficients = np.ascontiguousarray(law.coefficients[:, moving].transpose(1, 2, 0))
        self.starts, self.spans = law.knots[:-1][moving], spans[moving]
        self._place(self._first_marks(self._join(travel[moving] / self.spans)))

    def _derivatives(self, piece: Indices, s: Floats) -> Floats:
        return path_states(self.coefficients, piece, s, np.ones(len(s)), np.zeros(len(s)))

    def _join(self, typical_speed: Floats) -> NDArray[np.bool_]:
        """Settle what happens at each knot. Returns where the law rests, shape (pieces, 2)."""
        count = len(self.spans)
        ends = self._derivatives(np.arange(count).repeat(2), np.outer(self.spans, (0, 1)).ravel())
        q, slope = ends[:2].reshape(2, count, 2, -1)
        jumps = abs(q[1:, 0] - q[:-1, 1]).max(axis=1)
        for k in np.flatnonzero(jumps > _JUMP):
            raise InputError(f"the path jumps by {jumps[k]:.3g} at {self.starts[k + 1]:.3g} s.")
        speed = np.linalg.norm(slope, axis=2)
        rests = speed <= _ROUNDING * typical_speed[:, None]
        speed[rests] = 1.0
        direction = slope / speed[..., None]
        corner = abs(direction[1:, 0] - direction[:-1, 1]).max(axis=1) > _KINK
        if sharp := np.count_nonzero(corner & ~rests[1:, 0] & ~rests[:-1, 1]):
            notice(
                f"the fastest move stops at {sharp:,} of the path's {count - 1:,} inner waypoints, "
                "as it has a corner there. Blend them, or use a spline, to pass without stopping."
            )
        self._halts = np.concatenate([[True], corner | rests[1:, 0] | rests[:-1, 1], [True]])
        self._gains = (speed[:-1, 1] / speed[1:, 0]) ** 2
        return np.asarray(rests)

    def _first_marks(self, rests: NDArray[np.bool_]) -> Floats:
        """A node's mark is twice its piece's number, plus its share of that piece."""
        pieces = len(self.spans)
        fewest = min(_PER_PIECE, max(_PER_ALL_PIECES // pieces, 2))
        counts = np.maximum(np.ceil(_INTERVALS * self.spans / self.spans.sum()), fewest).astype(int)
        piece = np.arange(pieces).repeat(counts + 1)
        within = np.arange(len(piece)) - (np.cumsum(counts + 1) - counts - 1)[piece]
        marks = [2 * piece + within / counts[piece]]
        corners = np.column_stack([self._halts[:-1], self._halts[1:]]) & ~rests
        for ends, steps in ((rests, _NEAR_REST), (corners, _NEAR_CORNER)):
            graded, end = np.nonzero(ends)
            near = np.minimum(steps / counts[graded, None], 1.0)
            marks.append((2 * graded[:, None] + abs(end[:, None] - near)).ravel())
        return np.concatenate(marks)

    def _place(self, marks: Floats) -> None:
        self._marks = np.unique(marks.round(9))
        self.piece = (self._marks / 2).astype(np.intp)
        self.s = (self._marks - 2 * self.piece) * self.spans[self.piece]
        self.q, self.slope, self.bend = self._derivatives(self.piece, self.s)
        joins = np.flatnonzero(np.diff(self.piece))
        self.steps, self.gain = np.diff(self.s), np.ones(len(self.s) - 1)
        self.steps[joins], self.gain[joins] = 0.0, self._gains
        halts = joins[self._halts[1:-1]]
        self.stops = np.concatenate([[0], halts, halts + 1, [len(self.s) - 1]])

    def refine(self, intervals: Indices) -> None:
        """Cut these intervals and their neighbours in four."""
        cut = np.unique(np.clip(intervals[:, None] + np.arange(-2, 3), 0, len(self.steps) - 1))
        cut = cut[self.steps[cut] > 0]
        added = self._marks[cut, None] + np.diff(self._marks)[cut, None] * (0.25, 0.5, 0.75)
        self._place(np.concatenate([self._marks, added.ravel()]))

    def law_times(self) -> Floats:
        """When the law itself passes each node."""
        return np.asarray(self.starts[self.piece] + self.s)
