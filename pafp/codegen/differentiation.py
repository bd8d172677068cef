"""Derivatives of a traced graph, as more operations in it: forwards or in reverse."""

from collections.abc import Iterable, Iterator, Sequence

from pafp.codegen.graph import Graph, Scalar, Traced, cos_sin, reciprocal, sign

_TINY = 1e-150  # keeps the slope of a root finite at 0, where drag has none


def _slopes(graph: Graph, number: int) -> Iterator[tuple[int, Scalar]]:
    """Each operand that is an operation, and the derivative by it."""
    (kind, operands), own = graph.operations[number], Traced(graph, number)
    if kind in ("input", "sign"):
        return
    x: list[Scalar] = [Traced(graph, k) if isinstance(k, int) else float(k) for k in operands]
    slopes: Sequence[Scalar]
    if kind in ("sin", "cos"):
        cos, sin = cos_sin(x[0], float(operands[1]))
        slopes = [cos if kind == "sin" else -sin]
    elif kind in ("add", "subtract"):
        slopes = [1.0, 1.0 if kind == "add" else -1.0]
    elif kind == "multiply":
        slopes = x[::-1]
    elif kind == "reciprocal":
        slopes = [-(own * own)]
    else:
        slopes = [
            {"abs": lambda: sign(x[0]), "sqrt": lambda: reciprocal(own + _TINY) * 0.5}[kind]()
        ]
    yield from (
        (k, slope) for k, slope in zip(operands, slopes, strict=False) if isinstance(k, int)
    )


def _by_operation(pairs: Iterable[tuple[Scalar, Scalar]]) -> dict[int, Scalar]:
    found: dict[int, Scalar] = {}
    for x, amount in pairs:
        if isinstance(x, Traced):
            found[x.number] = found.get(x.number, 0.0) + (-amount if x.negated else amount)
    return found


def _read(found: dict[int, Scalar], values: Iterable[Scalar]) -> list[Scalar]:
    return [
        found.get(x.number, 0.0) * (-1.0 if x.negated else 1.0) if isinstance(x, Traced) else 0.0
        for x in values
    ]


def pushed_forward(
    graph: Graph, inputs: Sequence[Scalar], tangents: Sequence[Scalar], results: Sequence[Scalar]
) -> list[Scalar]:
    """The Jacobian times the tangents."""
    rates = _by_operation(zip(inputs, tangents, strict=True))
    for number, _ in graph.needed(results):
        for operand, slope in _slopes(graph, number):
            if operand in rates:
                rates[number] = rates.get(number, 0.0) + rates[operand] * slope
    return _read(rates, results)


def pulled_back(
    graph: Graph, inputs: Sequence[Scalar], results: Sequence[Scalar], weights: Sequence[Scalar]
) -> list[Scalar]:
    """The gradient of the weighted sum of the results."""
    adjoints = _by_operation(zip(results, weights, strict=True))
    for number, _ in reversed(graph.needed(results)):
        for operand, slope in _slopes(graph, number) if number in adjoints else ():
            adjoints[operand] = adjoints.get(operand, 0.0) + adjoints[number] * slope
    return _read(adjoints, inputs)
