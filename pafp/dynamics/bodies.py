"""Every link's motion and own load in the base frame, in NumPy, for analysis."""

from dataclasses import dataclass

import numpy as np

from pafp._checks import Floats
from pafp.dynamics.fluid import hull_load
from pafp.model.coupling import link_states
from pafp.model.geometry import Vector, turns_about
from pafp.model.robot import Robot


@dataclass(frozen=True, eq=False)
class Body:
    """One link over the samples. Vectors are in base axes, shape (samples, 3)."""

    rotation: Floats
    origin: Floats
    anchor: Floats
    axis: Floats
    w: Floats
    dw: Floats
    v: Floats  # of the origin
    a: Floats  # of the origin, without gravity

    def point(self, local: Vector) -> Floats:
        return self.origin + self.rotation @ local

    def velocity(self, point: Floats) -> Floats:
        return self.v + np.cross(self.w, point - self.origin)

    def acceleration(self, point: Floats) -> Floats:
        r = point - self.origin
        return self.a + np.cross(self.dw, r) + np.cross(self.w, np.cross(self.w, r))


def apply(matrices: Floats, vectors: Floats) -> Floats:
    result: Floats = np.einsum("kij,kj->ki", matrices, vectors)
    return result


def bodies(robot: Robot, q: Floats, qd: Floats, qdd: Floats) -> list[Body]:
    """Unchecked, for arrays of shape (samples, n)."""
    zero = np.zeros((len(q), 3))
    base = Body(np.broadcast_to(np.eye(3), (len(q), 3, 3)), *[zero] * 7)
    found: list[Body] = []
    columns = (state.T[..., None] for state in link_states(robot, q, qd, qdd))
    for link, x, dx, ddx in zip(robot.links, *columns, strict=True):
        parent = found[link.parent] if link.parent >= 0 else base
        anchor = parent.origin + parent.rotation @ link.origin.xyz
        rotation = parent.rotation @ link.origin.rotation
        axis = rotation @ link.axis
        origin = anchor + axis * x if link.prismatic else anchor
        w, dw, v, a = parent.w, parent.dw, parent.velocity(origin), parent.acceleration(origin)
        if link.prismatic:
            v, a = v + axis * dx, a + axis * ddx + 2 * np.cross(w, axis * dx)
        else:
            rotation = rotation @ turns_about(link.axis, x[:, 0])
            w, dw = w + axis * dx, dw + axis * ddx + np.cross(w, axis * dx)
        found.append(Body(rotation, origin, anchor, axis, w, dw, v, a))
    return found


def own_load(robot: Robot, index: int, body: Body) -> tuple[Floats, Floats]:
    """The force that moves one link alone, water included, and its moment about the anchor."""
    inertia = robot.links[index].inertia
    center = body.point(inertia.center)
    tensor = body.rotation @ inertia.tensor @ body.rotation.mT
    force = inertia.mass * (body.acceleration(center) - robot.gravity)
    spin = apply(tensor, body.dw) + np.cross(body.w, apply(tensor, body.w))
    wet = water_load(robot, index, body).sum(axis=0)
    return force + wet[0], spin + np.cross(center - body.anchor, force) + wet[1]


def water_load(robot: Robot, index: int, body: Body) -> Floats:
    """The water's part of that, for each of its effects: shape (3, 2, samples, 3)."""
    total = np.zeros((3, 2, *body.w.shape))
    for hull in robot.links[index].hulls:
        center, axis = body.point(hull.center), body.rotation @ hull.axis
        through_water = body.velocity(center) - robot.water.current
        motion = through_water, body.acceleration(center), body.w, body.dw
        load = np.array(hull_load(hull, robot.water, axis, np.array(robot.gravity), motion))
        load[:, 1] += np.cross(center - body.anchor, load[:, 0])
        total += load
    return total
