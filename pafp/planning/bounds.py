"""Proven bounds on the joints' efforts: over ranges of states, or all along a move."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats, default, given
from pafp._display import Tabulated
from pafp.codegen.body import regrouped
from pafp.codegen.dynamics import Dynamics
from pafp.codegen.graph import Graph, Scalar, Traced
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, listing, notice
from pafp.model.ranges import joint_bounds, joint_periods
from pafp.model.ratings import without_placeholders
from pafp.model.robot import Robot, check_robot
from pafp.motion.law import Law, piece_ends
from pafp.motion.limits import as_law, rate_limits
from pafp.motion.trajectory import AT_REST, Trajectory
from pafp.planning.interval_search import DEFAULT_BOXES, IntervalMinimum, Problem

MOST_LINKS = 48
_MODEL_ROUNDING = 1e-9  # the traced robot's constants are rounded, as are the efforts compared
_PIECES = 50_000  # of a move, in one search
_WIDEST = 1e9
_RATE_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class EffortBounds(Tabulated):
    """Proven bounds on each joint's effort.

    Each joint's greatest effort, in either direction, lies from ``reached`` to ``bound``.

    Attributes:
        states: For each joint, the q, qd and qdd that give ``reached``; shape ``(n, 3, n)``.
        payload: For each joint, the kilograms at the tip then.
        limit: The effort limits; infinite where the robot has none.
        boxes: How many were judged for each joint.
        spent: Whether they ran out, so that the bound is wider than the tolerance.
        times: Along a move, when each ``reached`` occurs.
        speed_bound, position_bounds: Along a move, proven bounds on each joint's speed, and on its
            least and greatest position, shape ``(2, n)``.
    """

    robot: Robot
    bound: Floats
    reached: Floats
    states: Floats
    payload: Floats
    limit: Floats
    boxes: Any
    spent: Any
    times: Floats | None = None
    speed_bound: Floats | None = None
    position_bounds: Floats | None = None

    @property
    def verdicts(self) -> tuple[str, ...]:
        """For each joint: "within" its limits, a limit "exceeded", "undecided" or "no limit"."""
        broken = self.reached > self.limit * (1 + _MODEL_ROUNDING)
        if self.speed_bound is not None and self.position_bounds is not None:
            (lower, upper), (low, high) = joint_bounds(self.robot), self.position_bounds
            excess = [self.speed_bound - rate_limits(self.robot)[0], lower - low, high - upper]
            broken |= np.max(excess, axis=0) > 2 * _RATE_TOLERANCE
        cases = [broken, np.isinf(self.limit), self.bound <= self.limit]
        return tuple(np.select(cases, ["exceeded", "no limit", "within"], "undecided").tolist())


def effort_bounds(
    robot: Robot,
    q: ArrayLike | Trajectory | Law | None = None,
    qd: ArrayLike = default(0.0),
    qdd: ArrayLike = default(0.0),
    tolerance: float = 0.01,
    *,
    payload: ArrayLike = 0.0,
    boxes: int = DEFAULT_BOXES,
    progress: Callable[[int, int], None] | None = None,
) -> EffortBounds:
    """Prove the most that each joint will have to give, friction and rotor included.

    Args:
        q: ``(lower, upper)``, each one position or one per joint; by default the joints' ranges.
            Or a move, whose samples are then joined by quintics.
        qd, qdd: The greatest speed and acceleration, either way; one, or one per joint. With shape
            ``(2, n)``, their lower and upper ends.
        tolerance: How far ``bound`` may lie above ``reached``: a share of the joint's effort limit,
            or without one, of the greatest effort of any joint.
        payload: Kilograms more at the tip, or ``(least, most)``.
        boxes: The most to judge for each joint. After that, its wider bound is returned with a
            notice.
        progress: Called with the percentage that is done, and 100.
    """
    check_robot(robot)
    if len(robot.links) > MOST_LINKS:
        raise InputError(f"bounds take up to {MOST_LINKS} links; lock the joints that need none.")
    share, budget = _checks.positive("tolerance", tolerance), _checks.whole("boxes", boxes)
    loads = _checks.finite("payload", payload)
    if loads.shape not in ((), (2,)) or loads.min() < 0 or loads.flat[0] > loads.flat[-1]:
        raise InputError("payload is a mass, or the least and the most; none of them negative.")
    loads = np.broadcast_to(loads, 2)
    domain: _Ranges | _Move
    if isinstance(q, Trajectory | Law):
        for name in given(qd=qd, qdd=qdd):
            raise InputError(f"a move has its own {name}, so none can be given.")
        domain = _Move(as_law(robot, q), loads)
    else:
        domain = _Ranges(robot, q, qd, qdd, loads)
    if loads.any():
        robot.with_payload(0.0)  # which refuses a tip that is fixed to the base
    efforts, caps = _efforts(robot, domain, bool(loads.any()))
    n, sizes = robot.n_joints, rate_limits(without_placeholders(robot))[1]
    if np.isinf(sizes).any():
        sampled = abs(inverse_dynamics(robot, *domain.sample(), payload=loads[1] or None)).max()
        sizes = np.where(np.isinf(sizes), sampled, sizes)

    def search(j: int) -> IntervalMinimum:
        def tell(judged: int) -> None:
            if progress is not None:
                progress(int(100 * (j + min(judged / budget, 1)) / n), 100)

        tell(0)
        allowed = share * max(sizes[j], 1e-9)
        if caps is None or isinstance(domain, _Move) or not isinstance(efforts[j], Traced):
            return domain.least(efforts[j], (-1, 1), allowed, budget, tell)
        # This spares the search all the ways in which the arm can tilt a wrist.
        cap = domain.least(caps[j], (-1,), allowed / 2, budget // 4, None)
        return domain.least(efforts[j], (-1, 1), allowed, budget, tell, cap)

    found = list(map(search, range(n)))
    result = _result(robot, domain, found)
    if isinstance(domain, _Move):
        result = replace(result, **domain.extents(found, budget))
    if result.spent.any():
        widths = zip(robot.joint_names, result.reached, result.bound, result.spent, strict=True)
        notice(
            f"{budget:,} boxes did not reach the tolerance, so these bounds hold but are wider: "
            f"{listing(f'{name} ({a:.4g} to {b:.4g})' for name, a, b, spent in widths if spent)}."
        )
    return result


def _efforts(
    robot: Robot, domain: _Ranges | _Move, loaded: bool
) -> tuple[list[Scalar], list[Scalar] | None]:
    """For an arm at rest, also what their sizes never exceed."""
    q, qd, qdd = domain.state
    dynamics = Dynamics(robot, q, regrouped(robot, payload=domain.payload) if loaded else None)
    if robot.wet:
        return dynamics.efforts(qd, qdd), None
    held, most = dynamics.holding()
    rest = dynamics.efforts(qd, qdd, weight=False)
    efforts = [a + b for a, b in zip(held, rest, strict=True)]
    if any(isinstance(x, Traced) for x in rest):
        return efforts, None
    return efforts, [a + abs(b) for a, b in zip(most, rest, strict=True)]


def _result(robot: Robot, domain: _Ranges | _Move, found: list[IntervalMinimum]) -> EffortBounds:
    points, bound = np.array([x.x for x in found]), -np.array([x.lower for x in found])
    if np.isnan(points).any():
        raise InputError("the efforts are not finite anywhere that was tried.")
    states, loads = domain.states(points), points[:, 0]
    efforts = inverse_dynamics(robot, *states, payload=loads if loads.any() else None)
    return EffortBounds(
        robot,
        bound + _MODEL_ROUNDING * (1 + bound),
        abs(np.diag(efforts)),
        states.swapaxes(0, 1),
        loads,
        rate_limits(robot)[1],
        np.array([x.boxes for x in found]),
        np.array([x.spent for x in found]),
    )


def _with_signs(low: Floats, high: Floats, signs: tuple[int, ...]) -> Floats:
    """Each box once for every sign, which is its last input."""
    columns = [np.full((len(low), 1), float(sign)) for sign in signs]
    return np.vstack([np.hstack([low, x, high, x]) for x in columns])


class _Ranges:
    """A box holds the payload, q, qd and qdd."""

    def __init__(self, robot: Robot, q: Any, qd: ArrayLike, qdd: ArrayLike, loads: Floats) -> None:
        n, self.graph = robot.n_joints, Graph()
        self.ends = np.column_stack(
            [loads, _positions(robot, q), _rates("qd", qd, n), _rates("qdd", qdd, n)]
        )
        if abs(self.ends).max() > _WIDEST:
            raise InputError(f"these ranges are too wide: no value may exceed {_WIDEST:g}.")
        self.inputs = self.graph.inputs("x", 3 * n + 1)
        pairs = zip(self.inputs, *self.ends.tolist(), strict=True)
        self.payload, *rest = (x if low < high else low for x, low, high in pairs)
        self.state = rest[:n], rest[n : 2 * n], rest[2 * n :]

    def sample(self) -> Floats:
        low, high = self.ends
        return self.states(np.random.default_rng(0).uniform(low, high, (4096, len(low))))

    def states(self, points: Floats) -> Floats:
        return points[:, 1 : len(self.inputs)].reshape(len(points), 3, -1).swapaxes(0, 1)

    def least(
        self,
        value: Scalar,
        signs: tuple[int, ...],
        tolerance: float,
        budget: int,
        tell: Any,
        cap: IntervalMinimum | None = None,
    ) -> IntervalMinimum:
        """Of the value times any of the signs. `cap` is that of a function which is never more."""
        sign, (low, high) = self.graph.input("sign"), self.ends
        problem = Problem(self.graph, [*self.inputs, sign], [sign * value], high - low)
        floor, used = (-math.inf, 0) if cap is None else (cap.lower, cap.boxes)
        boxes = _with_signs(low[None], high[None], signs)
        found = problem.minimum(boxes, tolerance, budget - used, tell, at_least=floor)
        return replace(found, boxes=found.boxes + used)


def _positions(robot: Robot, q: Any) -> Floats:
    lower, upper = joint_bounds(robot)
    if q is not None:
        if not (hasattr(q, "__len__") and len(q) == 2):
            raise InputError("q is (lower, upper), each one position or one per joint; or a move.")
        lower, upper = (_checks.per_joint("q", x, robot.n_joints) for x in q)
        if (lower > upper).any():
            raise InputError("the lower end of q must not lie above its upper end.")
    turn = joint_periods(robot)
    whole = (turn > 0) & (upper - lower > turn)  # one turn then shows all
    start = np.clip(-turn / 2, lower, upper - turn)
    lower, upper = np.where(whole, start, lower), np.where(whole, start + turn, upper)
    for j in np.flatnonzero(np.isinf(upper - lower)):
        raise InputError(
            f"joint {robot.joint_names[j]!r} has no range, so the efforts may have no bound. Give "
            "one with --lower and --upper (q=)."
        )
    return np.array([lower, upper])


def _rates(name: str, value: ArrayLike, n: int) -> Floats:
    ends = _checks.finite(name, value)
    if ends.shape != (2, n):
        ends = np.outer([-1, 1], _checks.per_joint(name, ends, n))
    if (ends[0] > ends[1]).any():
        raise InputError(f"{name} is a greatest size, or a row of lower and one of upper ends.")
    return ends


class _Move:
    """A box holds the payload, the time within a piece, and that piece's start and coefficients."""

    def __init__(self, law: Law, loads: Floats) -> None:
        self.law, self.loads, self.graph, self.pieces = law, loads, Graph(), _pieces(law)
        terms, _, n = law.coefficients.shape
        self.inputs = self.graph.inputs("x", 3 + terms * n)
        self.payload = self.inputs[0] if loads[0] < loads[1] else float(loads[0])
        coefficients = np.reshape(np.array(self.inputs[3:], object), (terms, n))
        self.state = [list(x) for x in _derivatives(coefficients, self.inputs[1])]

    def sample(self) -> Floats:
        t = np.linspace(self.law.knots[0], self.law.knots[-1], 4096)
        return np.array([self.law(t, order) for order in range(3)])

    def states(self, points: Floats) -> Floats:
        coefficients = points[:, 3:-1].reshape(len(points), -1, self.law.n_joints).swapaxes(0, 1)
        return np.array(_derivatives(coefficients, points[:, 1:2]))

    def _boxes(self, signs: tuple[int, ...]) -> Iterator[Floats]:
        for first in range(0, len(self.pieces), size := _PIECES // self.law.n_joints):
            own = self.pieces[first : first + size]
            low = np.column_stack([np.zeros((len(own), 2)), own[:, 1:]])
            high = low.copy()
            low[:, 0], high[:, 0], high[:, 1] = *self.loads, own[:, 0]
            yield _with_signs(low, high, signs)

    def least(
        self, value: Scalar, signs: tuple[int, ...], tolerance: float, budget: int, tell: Any
    ) -> IntervalMinimum:
        sign, edges = self.graph.input("sign"), [np.ptp(self.loads), np.diff(self.law.knots).max()]
        problem = Problem(self.graph, [*self.inputs, sign], [sign * value], np.array(edges))
        found = IntervalMinimum(math.inf, math.inf, np.full(len(self.inputs) + 1, np.nan), 0, False)
        for boxes in self._boxes(signs):
            budget += len(boxes)  # the pieces themselves are free
            part = problem.minimum(boxes, tolerance, budget - found.boxes, tell, found.upper)
            found = IntervalMinimum(
                min(found.lower, part.lower),
                part.upper,
                part.x if part.upper < found.upper else found.x,
                found.boxes + part.boxes,
                found.spent or part.spent,
            )
        return found

    def extents(self, found: list[IntervalMinimum], budget: int) -> dict[str, Any]:
        def lowest(values: list[Scalar], *signs: int) -> Floats:
            return np.array(
                [self.least(x, signs, _RATE_TOLERANCE, budget, None).lower for x in values]
            )

        q, qd, _ = self.state
        return {
            "times": np.array([x.x[1] + x.x[2] for x in found]),
            "speed_bound": -lowest(qd, -1, 1),
            "position_bounds": np.array([lowest(q, 1), -lowest(q, -1)]),
        }


def _pieces(law: Law) -> Floats:
    """Rows of a piece's length, start and coefficients.

    A speed that only rounding keeps from 0 has a sign, and so friction, which a joint at rest has
    not. So each such piece or knot comes once more, with that speed at 0.
    """

    def rows(spans: Floats, starts: Floats, coefficients: Floats) -> Floats:
        return np.column_stack([spans, starts, *coefficients])

    spans, starts, own = np.diff(law.knots), law.knots[:-1], law.coefficients
    fastest = np.polyval(abs(law.polynomial.derivative().c), spans[:, None])
    q, qd, qdd = (np.concatenate(piece_ends(law, order)) for order in range(3))
    still, resting = ((x > 0) & (x < AT_REST * fastest.max()) for x in (fastest, abs(qd)))
    dwells, rests = np.where(still, 0.0, own), np.zeros((len(own), *q.shape))
    dwells[-1], rests[-3:] = own[-1], [qdd / 2, np.where(resting, 0.0, qd), q][-len(own) :]
    times = np.append(starts, law.knots[1:])
    return np.vstack(
        [
            rows(spans, starts, own),
            rows(spans, starts, dwells)[still.any(axis=1)],
            rows(0 * times, times, rests)[resting.any(axis=1)],
        ]
    )


def _derivatives(coefficients: Any, t: Any) -> list[Any]:
    """q, qd and qdd, by Horner's rule. The coefficients' rows start with the highest power."""
    q = qd = qdd = 0.0 * coefficients[0]
    for row in coefficients:
        q, qd, qdd = q * t + row, qd * t + q, qdd * t + qd * 2.0
    return [q, qd, qdd]
