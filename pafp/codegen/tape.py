"""Assemble a graph into instructions for the kernels' `Program`, which needs no compiler."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from pafp._kernels import kernels
from pafp.codegen.graph import Graph, Operation, Scalar, Traced

# By the operation, and by the place of the product among its operands
_FUSED = {("add", 0): "a b + c", ("add", 1): "a b + c"}
_FUSED |= {("subtract", 0): "a b - c", ("subtract", 1): "c - a b"}


class Tape(NamedTuple):
    """Its registers hold the inputs, the constants, and then all else.

    Attributes:
        instructions: Each an operation's code, and the registers of its result and three operands.
        stages: The instructions at which each starts, and the last ends.
        outputs: Their registers.
    """

    instructions: list[list[int]]
    stages: list[int]
    constants: list[float]
    inputs: int
    outputs: list[int]
    registers: int


def assemble(graph: Graph, inputs: Sequence[Traced], *stages: Sequence[Scalar]) -> Tape:
    """Each stage lists its outputs, and may be run before the inputs of later ones are known."""
    outputs = [x for stage in stages for x in stage]
    operations = _fused(dict(graph.needed(outputs)), outputs)
    operands = [x for operation in operations.values() for x in operation.operands]
    constants = list(dict.fromkeys(x for x in [*operands, *outputs] if isinstance(x, float)))
    places, first = {x.number: k for k, x in enumerate(inputs)}, len(inputs) + len(constants)
    rows, starts, results = list[list[int]](), [0], list[int]()

    def place(x: Any) -> int:
        return places[x] if isinstance(x, int) else len(inputs) + constants.index(x)

    def emit(kind: str, values: Sequence[Any]) -> int:
        rows.append([kernels.OPCODES.index(kind), first + len(rows), *map(place, values), 0, 0][:5])
        return rows[-1][1]

    for stage in stages:
        for number, _ in graph.needed(stage):
            if number in operations and number not in places:
                places[number] = emit(*operations[number])
        for x in stage:
            if isinstance(x, Traced):
                results.append(emit("negate", [x.number]) if x.negated else place(x.number))
            else:
                results.append(place(x))
        starts.append(len(rows))
    return Tape(rows, starts, constants, len(inputs), results, first + len(rows))


def _fused(operations: dict[int, Operation], outputs: Sequence[Scalar]) -> dict[int, Operation]:
    """With each product that only one sum reads as a part of that sum."""
    uses = Counter(x for _, operands in operations.values() for x in operands if isinstance(x, int))
    uses.update(x.number for x in outputs if isinstance(x, Traced))
    for number, (kind, operands) in list(operations.items()):
        for place, x in enumerate(operands if kind in ("add", "subtract") else ()):
            if isinstance(x, int) and uses[x] == 1 and operations[x].kind == "multiply":
                factors = operations.pop(x).operands
                operations[number] = Operation(_FUSED[kind, place], (*factors, operands[1 - place]))
                break
    return operations
