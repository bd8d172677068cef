"""The equations of motion in SymPy."""

from __future__ import annotations

from typing import Any, NamedTuple

from pafp.codegen.dynamics import Dynamics
from pafp.codegen.graph import Graph, Scalar
from pafp.codegen.symbols import expressions
from pafp.errors import InputError, PafpError
from pafp.model.robot import Robot, check_robot

_MOST_LINKS = 7


class Equations(NamedTuple):
    """An arm's equations of motion, tau = mass @ qdd + bias, as SymPy matrices in q and qd."""

    q: tuple[Any, ...]
    qd: tuple[Any, ...]
    mass: Any
    bias: Any


def symbolic_dynamics(robot: Robot) -> Equations:
    """Newton-Euler on symbols, with drives and water. The terms are not expanded or simplified."""
    graph, mass, bias = trace_equations(robot, _MOST_LINKS)
    try:
        import sympy
    except ImportError:
        raise PafpError("this needs SymPy, pafp's extra 'sympy': pip install sympy") from None
    n = robot.n_joints
    q, qd = (sympy.symbols(f"{name}1:{n + 1}", real=True) for name in ("q", "qd"))
    found = expressions(graph, {"q": q, "qd": qd}, mass + bias)
    return Equations(q, qd, sympy.Matrix(n, n, found[:-n]), sympy.Matrix(found[-n:]))


def trace_equations(robot: Robot, most_links: int) -> tuple[Graph, list[Scalar], list[Scalar]]:
    """The mass matrix, row by row, and the bias; from the inputs q and qd."""
    check_robot(robot)
    if len(robot.links) > most_links:
        raise InputError(
            f"equations can be written for up to {most_links} links; lock some joints."
        )
    graph, n = Graph(), robot.n_joints
    dynamics = Dynamics(robot, graph.inputs("q", n))
    mass = [entry for row in dynamics.mass_matrix() for entry in row]
    return graph, mass, dynamics.bias(graph.inputs("qd", n))
