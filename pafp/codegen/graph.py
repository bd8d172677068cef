"""Scalars that record what is done with them, and fold what is known."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

import numpy as np

_QUARTER_TURN = math.pi / 2


class Operation(NamedTuple):
    """`kind` is input, add, subtract, multiply, or the name of one of the functions below.

    An operand is the number of an earlier operation, or a float. An input has a name instead,
    maybe with an index, and sin and cos are of the sum of their two operands.
    """

    kind: str
    operands: tuple["int | float | str", ...]


class Graph:
    """Operations in an order in which they can run. Equal ones are kept once."""

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self._known: dict[object, int] = {}

    def input(self, name: str) -> "Traced":
        return self.record("input", name)

    def inputs(self, name: str, count: int) -> list["Scalar"]:
        return [self.record("input", name, str(index)) for index in range(count)]

    def record(self, kind: str, *operands: int | float | str) -> "Traced":
        key = kind, tuple((type(x), x) for x in operands)  # 1 is an operation, and 1.0 is not
        if key not in self._known:
            self._known[key] = len(self.operations)
            self.operations.append(Operation(kind, operands))
        return Traced(self, self._known[key])

    def needed(self, results: Iterable["Scalar"]) -> list[tuple[int, Operation]]:
        """The operations behind these results, with their numbers."""
        live = {x.number for x in results if isinstance(x, Traced)}
        for number in reversed(range(len(self.operations))):
            if number in live:
                live.update(x for x in self.operations[number].operands if isinstance(x, int))
        return [(number, self.operations[number]) for number in sorted(live)]


@dataclass(frozen=True, eq=False, slots=True)
class Traced:
    """An operation's result or its negative, so that signs cost nothing."""

    graph: Graph
    number: int
    negated: bool = False

    def __bool__(self) -> bool:
        raise TypeError("a symbolic number has no truth value")

    def __neg__(self) -> "Traced":
        return Traced(self.graph, self.number, not self.negated)

    def _signed(self, negated: bool) -> "Traced":
        return -self if negated else self

    def __add__(self, other: "Scalar") -> "Scalar":
        record = self.graph.record
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Traced):
            constant = float(-other if self.negated else other)
            return record("add", self.number, constant)._signed(self.negated) if other else self
        first, second = sorted((self, other), key=lambda x: x.number)
        if first.negated == second.negated:
            return record("add", first.number, second.number)._signed(first.negated)
        if first.number == second.number:
            return 0.0
        return record("subtract", first.number, second.number)._signed(first.negated)

    def __mul__(self, other: "Scalar") -> "Scalar":
        if isinstance(other, Traced):
            product = self.graph.record("multiply", *sorted((self.number, other.number)))
            return product._signed(self.negated != other.negated)
        if isinstance(other, np.ndarray):
            return NotImplemented
        if other == 0:
            return 0.0
        if abs(other) == 1:
            return self._signed(other < 0)
        product = self.graph.record("multiply", self.number, float(abs(other)))
        return product._signed(self.negated != (other < 0))

    def __sub__(self, other: "Scalar") -> "Scalar":
        return self + -other

    def __rsub__(self, other: "Scalar") -> "Scalar":
        return -self + other

    def __truediv__(self, other: "Scalar") -> "Scalar":
        if isinstance(other, Traced):
            return self * reciprocal(other)
        return self * self.graph.record("reciprocal", float(other))

    def __rtruediv__(self, other: "Scalar") -> "Scalar":
        return reciprocal(self) * other

    def __pow__(self, exponent: int) -> "Scalar":
        if exponent < 0 or exponent % 1:
            return reciprocal(self**-exponent) if exponent % 1 == 0 else NotImplemented
        if exponent < 2:
            return self if exponent else 1.0
        half = self ** (exponent // 2)
        return half * half * self ** (exponent % 2)

    def __abs__(self) -> "Scalar":
        return magnitude(self)

    # NumPy's functions of these names call them.
    def sin(self) -> "Scalar":
        return cos_sin(self)[1]

    def cos(self) -> "Scalar":
        return cos_sin(self)[0]

    def sqrt(self) -> "Scalar":
        return sqrt(self)

    __radd__ = __add__
    __rmul__ = __mul__


Scalar: TypeAlias = Traced | float


def reciprocal(x: Scalar) -> Scalar:
    if isinstance(x, Traced):
        return x.graph.record("reciprocal", x.number)._signed(x.negated)
    return 1 / x if x else math.inf


def magnitude(x: Scalar) -> Scalar:
    return x.graph.record("abs", x.number) if isinstance(x, Traced) else abs(x)


def sign(x: Scalar) -> Scalar:
    if isinstance(x, Traced):
        return x.graph.record("sign", x.number)._signed(x.negated)
    return math.copysign(1.0, x) if x else 0.0


def clip(x: Scalar, limit: Scalar) -> Scalar:
    """To the range from -limit to limit. Only tapes and firmware have this operation."""
    if not isinstance(x, Traced):
        return cast(float, np.clip(x, -cast(float, limit), cast(float, limit)))
    bound = limit.number if isinstance(limit, Traced) else float(limit)
    return x.graph.record("clip", x.number, bound)._signed(x.negated)


def rounded(x: Scalar) -> Scalar:
    """To a whole number. Only tapes have this operation."""
    if isinstance(x, Traced):
        return x.graph.record("round", x.number)._signed(x.negated)
    return cast(float, np.rint(x))


def sqrt(x: Scalar) -> Scalar:
    if not isinstance(x, Traced):
        return math.sqrt(x)
    return x.graph.record("sqrt", x.graph.record("abs", x.number).number if x.negated else x.number)


def cos_sin(x: Scalar, offset: float = 0.0) -> tuple[Scalar, Scalar]:
    """Of x + offset. Whole quarter turns are exact."""
    if not isinstance(x, Traced):
        x, offset = 0.0, x + offset
    quarters = round(offset / _QUARTER_TURN)
    rest = offset - quarters * _QUARTER_TURN
    rest = rest if abs(rest) > 1e-14 else 0.0
    cos: Scalar = math.cos(rest)
    sin: Scalar = math.sin(rest)
    if isinstance(x, Traced):
        angle = x.number, float(-rest if x.negated and rest else rest)
        cos, sin = x.graph.record("cos", *angle), x.graph.record("sin", *angle)._signed(x.negated)
    for _ in range(quarters % 4):
        cos, sin = -sin, cos
    return cos, sin
