"""The equations of motion in SymPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp.dynamics.coupling import ties
from pafp.dynamics.fluid import hull_load
from pafp.errors import InputError, PafpError
from pafp.model.link import Link
from pafp.model.robot import Robot, check_robot

_MOST_LINKS = 7
Keep = Callable[[Any], Any]  # may put a name in place of each entry of an intermediate result


class Equations(NamedTuple):
    """tau = mass @ qdd + bias, as SymPy matrices in the symbols q and qd."""

    q: tuple[Any, ...]
    qd: tuple[Any, ...]
    mass: Any
    bias: Any


def symbolic_dynamics(robot: Robot) -> Equations:
    """Newton-Euler on symbols, with drives and water. The terms are not expanded or simplified."""
    return derive(robot, _MOST_LINKS, lambda values: values)


def derive(robot: Robot, most_links: int, keep: Keep) -> Equations:
    check_robot(robot)
    try:
        import sympy
    except ImportError:
        raise PafpError("this needs SymPy, pafp's extra 'sympy': pip install sympy") from None
    if len(robot.links) > most_links:
        raise InputError(
            f"equations can be written for up to {most_links} links; lock some joints."
        )
    n = robot.n_joints
    q, qd = (sympy.symbols(f"{name}1:{n + 1}", real=True) for name in ("q", "qd"))
    columns = [
        _efforts(robot, q, [0] * n, unit, False, keep) for unit in np.eye(n, dtype=int).tolist()
    ]
    mass = sympy.Matrix(n, n, lambda i, j: columns[max(i, j)][min(i, j)])
    return Equations(q, qd, mass, sympy.Matrix(_efforts(robot, q, qd, [0] * n, True, keep)))


def _tidy(values: ArrayLike) -> Any:
    """Whole numbers as such, so that terms vanish. A quarter turn's cosine is not quite 0."""
    array = np.asarray(values, float)
    whole = abs(array - array.round()) < 1e-15
    return np.where(whole, array.round().astype(int).astype(object), array.astype(object))[()]


def _efforts(robot: Robot, q: Any, qd: Any, qdd: Any, loaded: bool, keep: Keep) -> list[Any]:
    """In each link's own axes. Unless `loaded`, there is no gravity and no current."""
    import sympy

    zero, gravity = _tidy([0, 0, 0]), _tidy(np.multiply(robot.gravity, loaded))
    # u: the origin's velocity through the water
    state = {-1: (zero, zero, -_tidy(np.multiply(robot.water.current, loaded)), zero, gravity)}
    steps, tau = [], [sympy.S.Zero] * robot.n_joints
    for i, (link, (joint, ratio, offset)) in enumerate(zip(robot.links, ties(robot), strict=True)):
        ratio, axis = _tidy(ratio), _tidy(link.axis)
        x, dx, ddx = ratio * q[joint] + _tidy(offset), ratio * qd[joint], ratio * qdd[joint]
        turn, place = _tidy(link.origin.rotation), _tidy(link.origin.xyz)
        if link.prismatic:
            place = place + turn @ axis * x
        else:
            cos, sin = keep(np.array([sympy.cos(x), sympy.sin(x)]))
            along, cross = np.outer(axis, axis), np.cross(np.eye(3, dtype=int), axis)
            turn = turn @ (along + (np.eye(3, dtype=int) - along) * cos + cross * sin)
        w, dw, u, a, g = state[link.parent]
        turn, place = keep(turn), keep(place)
        w, dw, u, a, g = keep(keep(np.array([w, dw, *_at(place, w, dw, u, a), g])) @ turn)
        if link.prismatic:
            u, a = u + axis * dx, a + axis * ddx + 2 * np.cross(w, axis * dx)
        else:
            w, dw = w + axis * dx, dw + axis * ddx + np.cross(w, axis * dx)
        state[i] = keep(np.array([w, dw, u, a, g]))
        drive = link.drive
        armature, damping, friction, quadratic = _tidy(
            [drive.armature, drive.damping, drive.friction, drive.quadratic_friction]
        )
        own = armature * ddx + damping * dx + friction * sympy.sign(dx) + quadratic * dx * abs(dx)
        tau[joint] += ratio * own
        steps.append((joint, ratio * axis, turn, place, _load(robot, link, *state[i])))
    for link, (joint, axis, turn, place, load) in zip(robot.links[::-1], steps[::-1], strict=True):
        load = keep(load)
        tau[joint] += axis @ load[0 if link.prismatic else 1]
        if link.parent >= 0:
            force, total = keep(turn @ load[0]), steps[link.parent][-1]
            total += [force, turn @ load[1] + np.cross(place, force)]
    return tau


def _at(point: Any, w: Any, dw: Any, u: Any, a: Any) -> tuple[Any, Any]:
    return u + np.cross(w, point), a + np.cross(dw, point) + np.cross(w, np.cross(w, point))


def _load(robot: Robot, link: Link, w: Any, dw: Any, u: Any, a: Any, g: Any) -> Any:
    """Force, and moment about the link's origin."""
    center, tensor = _tidy(link.inertia.center), _tidy(link.inertia.tensor)
    force = _tidy(link.inertia.mass) * (_at(center, w, dw, u, a)[1] - g)
    load = np.array([force, tensor @ dw + np.cross(w, tensor @ w) + np.cross(center, force)])
    for hull in link.hulls if robot.wet else ():
        center = _tidy(hull.center)
        motion = (*_at(center, w, dw, u, a), w, dw)
        force, moment = np.sum(hull_load(hull, robot.water, _tidy(hull.axis), g, motion), axis=0)
        load += [force, moment + np.cross(center, force)]
    return load
