"""One joint's step as a tape, and as a law of the kernels."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.codegen.graph import Graph, Operation, Scalar
from pafp.codegen.tape import Tape, assemble
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.laws.law import AIM, LEAD, Law, Outcome, Values

FIRST_INPUTS = ("q", "qd", "modelled")  # as the kernels' TracedLaw has them
Step: TypeAlias = Callable[[Values, Sequence[Scalar], float], Outcome]


@lru_cache(64)
def step_tape(step: Step, memory: int, names: tuple[str, ...], dt: float) -> Tape:
    """From FIRST_INPUTS, the memory and the named values to the step's outcome."""
    graph = Graph()
    inputs = {k: graph.input(k) for k in (*FIRST_INPUTS, *map(str, range(memory)), *names)}
    entered, later, command = step(inputs, [inputs[str(k)] for k in range(memory)], dt)
    return assemble(graph, list(inputs.values()), [*entered, *later], [command])


def traced_law(
    step: Step,
    move: Trajectory,
    tables: Mapping[str, Floats],
    scheme: kernels.Scheme | None = None,
    memory: Sequence[Floats] | Floats = (),
    **constants: Floats,
) -> kernels.Law:
    """A table has a row for each sample. It or a constant may differ between the rollouts."""
    tape = step_tape(step, len(memory), (*tables, *constants), move.dt)
    rows = [np.reshape(x, (-1, move.q.size)) for x in tables.values()]
    values = [np.array(x, ndmin=2, order="C") for x in constants.values()]
    return kernels.TracedLaw(move, scheme, tape, np.array(memory), rows, values)


@lru_cache(64)
def _graph(law: Law) -> list[Operation]:
    """Of a joint's step with a delay of one period."""
    graph = Graph()
    values = {k: graph.input(k) for k in (*FIRST_INPUTS, *AIM, "inertia", "kp", "kv")}
    memory = graph.inputs("memory", law.memory(np.full(1, 0.1), 0.1))
    entered, later, effort = law.step(values, memory, 0.1)
    return [step for _, step in graph.needed([*entered, *later, effort])]


def operations(law: Law) -> int:
    return sum(step.kind != "input" for step in _graph(law))


def set_point_names(law: Law) -> tuple[str, ...]:
    """Those that a joint's firmware must be sent."""
    names = (*AIM, *LEAD, "friction_speed")
    return (*names, "inertia") if Operation("input", ("inertia",)) in _graph(law) else names
