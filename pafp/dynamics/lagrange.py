"""The Lagrange-Euler formulation in 4 x 4 matrices. It shares nothing with the kernels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.kinematics import checked_positions, path_to
from pafp.model.coupling import joint_efforts, link_states, rotor_inertia
from pafp.model.link import Link
from pafp.model.robot import Robot


class LagrangeTerms(NamedTuple):
    """The terms of Lagrange's equations, tau = D qdd + H + C, without friction or water."""

    D: Floats  # the mass matrix, rotor inertia included
    H: Floats  # Coriolis and centrifugal efforts
    C: Floats  # gravity efforts


def lagrange_euler(robot: Robot, q: ArrayLike, qd: ArrayLike) -> LagrangeTerms:
    """Return the `LagrangeTerms` of one sample or a batch: a cross-check, and far slower."""
    positions = checked_positions(robot, q)
    speeds = np.atleast_2d(_checks.finite("qd", qd, positions.shape))
    x, dx, _ = link_states(robot, np.atleast_2d(positions), speeds, speeds)
    count, n = x.shape
    # T: poses. S: dT_j/dq_i = S_i T_j. V: dT/dt = V T. Q: d2T/dt2 = Q T at qdd = 0.
    T, S, V, Q = np.zeros((4, n + 1, count, 4, 4))
    T[-1] = np.eye(4)  # the base
    for i, link in enumerate(robot.links):
        p, G, angle = link.parent, _generator(link), x[:, i, None, None]
        joint = angle * G if link.prismatic else np.sin(angle) * G + (1 - np.cos(angle)) * G @ G
        T[i] = T[p] @ link.origin.matrix @ (np.eye(4) + joint)
        S[i] = T[i] @ G @ np.linalg.inv(T[i])
        rate = S[i] * dx[:, i, None, None]
        V[i], Q[i] = V[p] + rate, Q[p] + 2 * V[p] @ rate + rate @ rate
    # Summed over each subtree: P = T J T', and Q P.
    P = np.array([T[i] @ _pseudo_inertia(link) @ T[i].mT for i, link in enumerate(robot.links)])
    QP = Q[:n] @ P
    D, H, C = np.zeros((count, n, n)), np.zeros((count, n)), np.zeros((count, n))
    for i in reversed(range(n)):
        H[:, i] = np.einsum("kab,kab->k", QP[i], S[i])
        C[:, i] = -(S[i] @ P[i])[:, :3, 3] @ robot.gravity
        for j in path_to(robot, i):
            D[:, i, j] = D[:, j, i] = np.einsum("kab,kab->k", S[i] @ P[i], S[j])
        if (p := robot.links[i].parent) >= 0:
            P[p] += P[i]
            QP[p] += QP[i]
    terms = (
        joint_efforts(robot, joint_efforts(robot, D).mT) + rotor_inertia(robot),
        joint_efforts(robot, H),
        joint_efforts(robot, C),
    )
    return LagrangeTerms(*(term[0] if positions.ndim == 1 else term for term in terms))


def _generator(link: Link) -> Floats:
    generator = np.zeros((4, 4))
    if link.prismatic:
        generator[:3, 3] = link.axis
    else:
        generator[:3, :3] = np.cross(np.eye(3), link.axis)
    return generator


def _pseudo_inertia(link: Link) -> Floats:
    """The integral of (r, 1)(r, 1)' dm."""
    point, tensor = np.append(link.inertia.center, 1.0), np.array(link.inertia.tensor)
    matrix: Floats = link.inertia.mass * np.outer(point, point)
    matrix[:3, :3] += np.trace(tensor) / 2 * np.eye(3) - tensor
    return matrix
