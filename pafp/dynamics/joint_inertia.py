"""The inertia that each joint feels, as its gains are scaled by."""

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.exact import forward_dynamics, mass_matrix
from pafp.model.robot import Robot


def few_postures(q: Floats) -> Floats:
    return q[:: max(len(q) // 16, 1)]


def joint_inertia(robot: Robot, q: Floats, given: ArrayLike | None = None) -> Floats:
    """The mean diagonal of the mass matrix over a move's postures, unless the user knows better."""
    if given is not None:
        return _checks.all_positive("inertia", given, robot.n_joints)
    return np.asarray(np.einsum("kii->ki", mass_matrix(robot, few_postures(q))).mean(axis=0))


def mobility(robot: Robot, q: Floats) -> Floats:
    """The diagonal of the inverse mass matrix at each of the postures."""
    rest = np.zeros(q.shape)
    falling, result = forward_dynamics(robot, q, rest, rest), np.empty(q.shape)
    for joint in range(robot.n_joints):
        push = rest.copy()
        push[:, joint] = 1.0
        result[:, joint] = forward_dynamics(robot, q, rest, push)[:, joint] - falling[:, joint]
    return np.maximum(result, 1e-300)
