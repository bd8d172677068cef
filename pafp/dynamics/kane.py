"""Kane's formulation, the water's share of it, and energies: cross-checks in NumPy."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.bodies import Body, bodies, own_load, water_load
from pafp.dynamics.fluid import WaterEffects
from pafp.dynamics.kinematics import checked_positions, path_to
from pafp.model.coupling import joint_efforts, rotor_inertia
from pafp.model.robot import Robot


def kane(robot: Robot, q: ArrayLike, qd: ArrayLike, qdd: ArrayLike) -> Floats:
    """Inverse dynamics from partial velocities, with rotors and water but without friction."""
    states, shape = _states(robot, q, qd=qd, qdd=qdd)
    motion = bodies(robot, *states)
    loads = [np.array(own_load(robot, i, body)) for i, body in enumerate(motion)]
    efforts = joint_efforts(robot, _project(robot, motion, loads))
    return np.reshape(efforts + states[2] @ rotor_inertia(robot), shape)


def water_efforts(robot: Robot, q: ArrayLike, qd: ArrayLike, qdd: ArrayLike) -> WaterEffects:
    """What buoyancy, added mass and drag each add to the dry robot's efforts."""
    states, shape = _states(robot, q, qd=qd, qdd=qdd)
    motion = bodies(robot, *states)
    effects = zip(*(water_load(robot, i, body) for i, body in enumerate(motion)), strict=True)
    efforts = (joint_efforts(robot, _project(robot, motion, list(loads))) for loads in effects)
    return WaterEffects(*(effort.reshape(shape) for effort in efforts))


def kinetic_energy(robot: Robot, q: ArrayLike, qd: ArrayLike) -> Floats:
    """The kinetic energy of links, rotors and added mass in still water, for each sample."""
    (positions, speeds), shape = _states(robot, q, qd=qd)
    twice = (speeds @ rotor_inertia(robot) * speeds).sum(axis=1)
    for link, body in zip(robot.links, bodies(robot, positions, speeds, speeds), strict=True):
        w = np.einsum("kij,ki->kj", body.rotation, body.w)
        v = body.velocity(body.point(link.inertia.center))
        twice += link.inertia.mass * (v * v).sum(axis=1) + (w @ link.inertia.tensor * w).sum(axis=1)
        for hull in link.hulls:
            _, mass, inertia, _ = hull.terms(robot.water)
            sideways = np.cross(body.velocity(body.point(hull.center)), body.rotation @ hull.axis)
            twice += (mass * sideways**2 + inertia * np.cross(w, hull.axis) ** 2).sum(axis=1)
    return np.reshape(twice / 2, shape[:-1])


def potential_energy(robot: Robot, q: ArrayLike) -> Floats:
    """The potential energy of weight and buoyancy above the base's origin, for each sample."""
    (positions,), shape = _states(robot, q)
    moment = np.zeros((len(positions), 3))
    for link, body in zip(robot.links, bodies(robot, *[positions] * 3), strict=True):
        moment += link.inertia.mass * body.point(link.inertia.center)
        for hull in link.hulls:
            moment -= hull.terms(robot.water)[0] * body.point(hull.center)
    return np.reshape(-moment @ robot.gravity, shape[:-1])


def _states(robot: Robot, q: ArrayLike, **rates: ArrayLike) -> tuple[list[Floats], tuple[int, ...]]:
    positions = checked_positions(robot, q)
    others = (_checks.finite(name, value, positions.shape) for name, value in rates.items())
    return [np.atleast_2d(x) for x in (positions, *others)], positions.shape


def _project(robot: Robot, motion: list[Body], loads: list[Floats]) -> Floats:
    """Each link's (force, moment about its anchor) on the partial velocities of every joint."""
    efforts = np.zeros((len(motion[0].w), len(motion)))
    for i, (force, moment) in enumerate(loads):
        for j in path_to(robot, i):
            axis, sliding = motion[j].axis, robot.links[j].prismatic
            linear = np.cross(axis, motion[i].anchor - motion[j].anchor)
            efforts[:, j] += (axis * force if sliding else linear * force + axis * moment).sum(1)
    return efforts
