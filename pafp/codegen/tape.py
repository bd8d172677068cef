"""Assemble a graph into instructions for the kernels' `Program`, which needs no compiler."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafp._kernels import kernels
from pafp.codegen.graph import Graph, Operation, Scalar, Traced

# By the operation, and by the place of the product among its operands
_FUSED = {("add", 0): "a b + c", ("add", 1): "a b + c"}
_FUSED |= {("subtract", 0): "a b - c", ("subtract", 1): "c - a b"}


class Tape(NamedTuple):
    """Its registers hold the inputs, the outputs, the constants, and then all else.

    Attributes:
        instructions: Rows of an operation's code, and the registers of its result and operands.
        stages: The rows at which each starts, and the last ends.
    """

    instructions: NDArray[np.int32]
    stages: NDArray[np.int32]
    constants: list[float]
    inputs: int
    outputs: int
    registers: int


def assemble(graph: Graph, inputs: Sequence[Traced], *stages: Sequence[Scalar]) -> Tape:
    """Each stage lists its outputs, and may be run before the inputs of later ones are known."""
    outputs = [x for stage in stages for x in stage]
    operations = _fused(dict(graph.needed(outputs)), outputs)
    operands = [x for operation in operations.values() for x in operation.operands]
    constants = list(dict.fromkeys(x for x in [*operands, *outputs] if isinstance(x, float)))
    places = {x.number: k for k, x in enumerate(inputs)}
    first = len(inputs) + len(outputs)
    rows, starts = list[list[int]](), [0]

    def emit(kind: str, result: int, *values: Any) -> None:
        used = [places[x] if isinstance(x, int) else first + constants.index(x) for x in values]
        rows.append([kernels.OPCODES.index(kind), result, *used, 0, 0][:5])

    registers, output = first + len(constants), len(inputs)
    for stage in stages:
        for number, _ in graph.needed(stage):
            if number in operations and number not in places:
                emit(operations[number].kind, registers, *operations[number].operands)
                places[number], registers = registers, registers + 1
        for x in stage:
            negated = isinstance(x, Traced) and x.negated
            emit("negate" if negated else "copy", output, x.number if isinstance(x, Traced) else x)
            output += 1
        starts.append(len(rows))
    code, ends = np.array(rows, np.int32), np.array(starts, np.int32)
    return Tape(code, ends, constants, len(inputs), len(outputs), registers)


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
