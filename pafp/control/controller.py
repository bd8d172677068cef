"""What `simulate` asks of a controller."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.joint_inertia import joint_inertia
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory


class Reading(NamedTuple):
    """What the sensors say at sample ``k`` of the move, at time ``t``.

    ``wrench`` is the outside force and moment on the tip, in base axes.
    """

    k: int
    t: float
    q: Floats
    qd: Floats
    wrench: Floats


ControlLaw: TypeAlias = Callable[[Reading], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class Servo:
    """An analogue position loop in each joint: effort = inertia (kp (command - q) - kv qd).

    Attributes:
        inertia: By default each joint's mean along the move, so that the gains are in 1/s^2
            and 1/s. With 1 they are in N m/rad and N m s/rad.
    """

    kp: ArrayLike = 1600.0
    kv: ArrayLike = 80.0
    inertia: ArrayLike | None = None

    def gains(self, robot: Robot, move: Trajectory) -> tuple[Floats, Floats]:
        """Stiffness and damping in units of effort."""
        scale = joint_inertia(robot, move.q, self.inertia)
        return scale * gain("kp", self.kp, robot.n_joints), scale * gain("kv", self.kv, len(scale))


class Controller(ABC):
    """The base class of controllers. For one of your own, subclass it and write `start`.

    Attributes:
        servo: None for a controller that gives efforts. One that gives position commands names
            the servo that it is made for, which also runs them unless the plant has its own.
    """

    servo: Servo | None = None

    @abstractmethod
    def start(self, robot: Robot, move: Trajectory) -> ControlLaw:
        """Begin a run: return the function that turns each `Reading` into one value per joint.

        Keep the run's memory in that function, so that the controller can be used again.
        """


def gain(name: str, value: ArrayLike, n: int) -> Floats:
    gains = _checks.per_joint(name, value, n)
    if (gains < 0).any():
        raise InputError(f"{name} must not be negative, but holds {gains.min():g}.")
    return gains
