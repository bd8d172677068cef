"""The gears of an elastic arm, and the modes in which it rings."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.model.coupling import rotor_inertia, transmission
from pafp.model.ranges import mid_range
from pafp.model.robot import Robot, once_per_robot
from pafp.model.table import kernel_model


class Gears(NamedTuple):
    """For each joint's drive. A rotor includes those of the joint's mimics."""

    stiffness: Floats
    damping: Floats
    rotor: Floats
    current_rate: Floats  # rad/s

    @property
    def elastic(self) -> NDArray[np.bool_]:
        return np.isfinite(self.stiffness)

    @property
    def ideal(self) -> bool:
        return bool(np.isinf(self.stiffness).all() and np.isinf(self.current_rate).all())


@once_per_robot
def gears(robot: Robot) -> Gears:
    drives = [link.drive for link in robot.joints]
    rows = [(x.stiffness, x.spring_damping, 0.0, 2 * np.pi * x.current_bandwidth) for x in drives]
    values = np.array(rows).T.copy()
    values[2] = np.diag(in_drives(robot, rotor_inertia(robot)))
    return Gears(*_checks.frozen(values))


def in_drives(robot: Robot, inertia: Floats) -> Floats:
    """A matrix of the joints' in the coordinates of the drives, where those are coupled."""
    to_joints = np.linalg.inv(transmission(robot))
    return np.asarray(to_joints.T @ inertia @ to_joints)


def link_inertia(robot: Robot) -> Floats:
    """The mass matrix without the rotors, as the drives feel it in the middle of the ranges."""
    mass = np.empty((1, robot.n_joints**2))
    kernels.Solver(kernel_model(robot)).mass_matrices(mid_range(robot)[None], mass)
    return in_drives(robot, mass.reshape(robot.n_joints, -1) - rotor_inertia(robot))


def modes(inertia: Floats, stiffness: Floats) -> Floats:
    """In Hz, lowest first, with the motors held. A rigid joint is held with its motor."""
    elastic = np.isfinite(stiffness)
    scale = stiffness[elastic] ** -0.5
    slowness = np.linalg.eigvalsh(inertia[elastic][:, elastic] * np.outer(scale, scale))[::-1]
    return np.asarray(slowness[slowness > 1e-12 * slowness.max(initial=0.0)] ** -0.5 / (2 * np.pi))


def first_modes(robot: Robot) -> Floats:
    """Up to three; none for a rigid arm."""
    if not gears(robot).elastic.any():
        return np.empty(0)
    return modes(link_inertia(robot), gears(robot).stiffness)[:3]
