"""Print a graph as SymPy expressions."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pafp.codegen.graph import Graph, Scalar, Traced


def expressions(
    graph: Graph, inputs: Mapping[str, Sequence[Any]], results: Sequence[Scalar]
) -> list[Any]:
    """`inputs` holds a symbol for each of the graph's."""
    import sympy

    functions: dict[str, Callable[..., Any]] = {
        "add": operator.add,
        "subtract": operator.sub,
        "multiply": operator.mul,
        "reciprocal": lambda x: 1 / x,
        "sin": lambda x, offset: sympy.sin(x + offset),
        "cos": lambda x, offset: sympy.cos(x + offset),
        "sqrt": sympy.sqrt,
        "abs": abs,
        "sign": sympy.sign,
    }

    def number(value: float) -> Any:
        return sympy.Integer(value) if float(value).is_integer() else sympy.Float(value)

    values: dict[int, Any] = {}
    for index, (kind, operands) in graph.needed(results):
        if kind == "input":
            values[index] = inputs[str(operands[0])][int(operands[1])]
        else:
            arguments = (values[x] if isinstance(x, int) else number(float(x)) for x in operands)
            values[index] = functions[kind](*arguments)
    return [
        values[x.number] * (-1 if x.negated else 1) if isinstance(x, Traced) else number(x)
        for x in results
    ]
