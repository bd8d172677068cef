"""A robot's friction apart from its rigid bodies, as the plant and the controller take it."""

from typing import NamedTuple

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.compiled import as_specialized
from pafp.errors import unknown
from pafp.model.coupling import mimic_map, transmission
from pafp.model.robot import Robot, once_per_robot, scale_friction
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.laws.set_points import friction_speeds

FRICTION_SOURCES = ("reference", "measured", "none")


class Friction(NamedTuple):
    """`Drive.friction_terms`, each for all joints."""

    viscous: Floats
    quadratic: Floats
    coulomb: Floats
    viscous_skew: Floats
    coulomb_skew: Floats
    offset: Floats

    def any(self) -> bool:
        return bool(np.count_nonzero(self))

    def at(self, w: Floats) -> Floats:
        """The drives' efforts at their speeds."""
        if self.quadratic.any() or self.viscous_skew.any() or self.offset.any():
            smooth = (self.viscous + self.quadratic * abs(w)) * w + self.viscous_skew * abs(w)
            total = smooth + self.offset
        else:
            total = self.viscous * w
        if self.coulomb_skew.any():
            return np.asarray(
                total + (self.coulomb * np.sign(w) + np.where(w, self.coulomb_skew, 0))
            )
        return np.asarray(total + self.coulomb * np.sign(w) if self.coulomb.any() else total)


@once_per_robot
def joint_friction(robot: Robot) -> Friction:
    """A joint's drive has that of its mimics too."""
    terms = np.zeros((6, robot.n_joints))
    for link, (joint, ratio, _) in zip(robot.links, mimic_map(robot), strict=True):
        size = abs(ratio)
        factors = [size**2, size**3, size, ratio * size, ratio, ratio]
        terms[:, joint] += np.multiply(link.drive.friction_terms, factors)
    return Friction(*_checks.frozen(terms))


def expected_friction(robot: Robot, move: Trajectory, delay: Floats) -> Floats:
    """The joints' efforts against it, while each sample's command acts."""
    efforts = joint_friction(robot).at(friction_speeds(robot, move, delay))
    return np.asarray(efforts @ transmission(robot))


def scheme_model(robot: Robot, friction_from: str) -> Robot:
    """What a scheme's links compute."""
    if not isinstance(friction_from, str) or friction_from not in FRICTION_SOURCES:
        raise unknown("friction_from", friction_from, FRICTION_SOURCES)
    return robot if friction_from == "measured" else frictionless(robot)


def frictionless(robot: Robot) -> Robot:
    return _without_friction(robot) if joint_friction(robot).any() else robot


@once_per_robot
def _without_friction(robot: Robot) -> Robot:
    return as_specialized(robot.without_friction(), robot)


@once_per_robot
def with_coulomb_only(robot: Robot) -> Robot:
    return as_specialized(scale_friction(robot, 0.0, 1.0), robot)
