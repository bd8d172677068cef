"""Print a graph as statements of C or Python."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pafp.codegen.graph import Graph, Operation, Scalar, Traced

_INFIX = {"add": "+", "subtract": "-", "multiply": "*"}


@dataclass(frozen=True)
class Language:
    """Formats of a new variable and of an assignment, and the names of the functions."""

    variable: str
    assignment: str
    functions: Mapping[str, str]
    single: bool = False

    def number(self, value: float) -> str:
        if not math.isfinite(value):
            raise ValueError(f"{value} cannot be printed as a constant")
        return f"{np.float32(value)!s}f" if self.single else repr(float(value))


def _c(real: str, suffix: str) -> Language:
    functions = {name: f"{name}{suffix}({{}})" for name in ("sin", "cos", "sqrt")}
    functions |= {"abs": f"fabs{suffix}({{}})", "sign": f"({real})(({{0}} > 0) - ({{0}} < 0))"}
    return Language(f"const {real} {{}} = {{}};", "{} = {};", functions, bool(suffix))


C_DOUBLE, C_FLOAT = _c("double", ""), _c("float", "f")
PYTHON = Language(
    "{} = {}",
    "{} = {}",
    {name: f"numpy.{name}({{}})" for name in ("sin", "cos", "sqrt", "abs", "sign")},
)


def statements(graph: Graph, results: Mapping[str, Scalar], language: Language) -> list[str]:
    """Lines that assign each result to its name. All inputs are read before any is assigned."""

    def operand(value: int | float | str) -> str:
        return f"s{value}" if isinstance(value, int) else language.number(float(value))

    def expression(operation: Operation) -> str:
        kind, operands = operation
        if kind == "input":
            return ("{}[{}]" if operands[1:] else "{}").format(*operands)
        if kind in _INFIX:
            return f" {_INFIX[kind]} ".join(map(operand, operands))
        if kind == "reciprocal":
            return f"{language.number(1.0)} / {operand(operands[0])}"
        if kind == "clip":
            return language.functions[kind].format(*map(operand, operands))
        summed = [x for x in operands if isinstance(x, int) or x]
        return language.functions[kind].format(" + ".join(map(operand, summed)))

    def result(value: Scalar) -> str:
        if isinstance(value, Traced):
            return f"-s{value.number}" if value.negated else f"s{value.number}"
        return language.number(value + 0.0)

    lines = [
        language.variable.format(operand(number), expression(operation))
        for number, operation in graph.needed(results.values())
    ]
    return lines + [language.assignment.format(name, result(x)) for name, x in results.items()]
