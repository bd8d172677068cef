"""How the plant crosses one sample: by default with the steps that its accuracy needs.

The aim is a run within 1e-6 rad of the converged one, or 2e-5 with Coulomb friction. The steps'
lengths are the worst cases of thirteen arms, on moves of 0.5 to 2 s and with kp from 0 to 2500.
They follow from the move and the settings alone, so rollouts take the same steps as single runs.
"""

import math
from typing import NamedTuple

import numpy as np

from pafp.motion.trajectory import Trajectory, derived

DEFAULT_SUBSTEPS = 4  # where no rule is known
MOST_SUBSTEPS = 10_000
LONGEST_ELASTIC_STEP = 0.0005  # s; a mode of 25 Hz then rings within 0.1% of its frequency
_SPEED, _ACCELERATION, _KP = 3.0, 21.0, 100.0  # up to which the lengths below hold; rad and s
_RADAU, _RUNGE_KUTTA = 1.2e-3, 5e-3
_DECAY = 0.2  # the most that an explicit step may take off a speed, by viscous friction
_STICKING, _STICKING_AND_LAG, _STIFF, _LAG = 5e-4, 3.4e-4, 1.1e-4, 5e-4  # for one pass
_SERVO, _SERVO_RATE = 3.34e-4, 80.0  # s, for a servo whose kv is this


class Steps(NamedTuple):
    """As the kernels' `Plant` takes them."""

    number: int
    method: str
    implicit_servo: bool = False

    @property
    def implicit(self) -> bool:
        return self.method not in ("Mun", "Radau", "Runge-Kutta")


class Traits(NamedTuple):
    """What makes a plant hard to integrate.

    Attributes:
        lagging: It has springs or current loops.
        friction: The steps must take some.
        sticking: Coulomb friction or a speed limit can hold a joint.
        decay: In 1/s, a bound on how fast viscous friction slows it; infinite unless linear.
        saturates: An analogue servo would not be linear.
        rough: It has friction that does not stick, or water.
    """

    lagging: bool
    friction: bool
    sticking: bool
    decay: float
    saturates: bool
    rough: bool


class Pace(NamedTuple):
    """A move's longest period, and by how much it is brisker than a usual one."""

    period: float
    factor: float

    @classmethod
    def of(cls, move: Trajectory) -> "Pace":
        if "pace" not in derived(move):
            speed, acceleration = (max(x.max(), -x.min()) for x in (move.qd, move.qdd))
            factor = max(1.0, speed / _SPEED, math.sqrt(acceleration / _ACCELERATION))
            derived(move)["pace"] = cls(float(np.diff(move.t).max(initial=0.0)), float(factor))
        pace: Pace = derived(move)["pace"]
        return pace


def given_steps(arm: Traits, substeps: int) -> Steps:
    """0 stands for Mun's step."""
    if arm.lagging:
        return Steps(substeps, "one pass")
    if not substeps:
        return Steps(1, "from the start" if arm.friction else "Mun")
    return Steps(substeps, "two passes" if arm.friction else "Runge-Kutta")


def needed_steps(arm: Traits, pace: Pace, kp: float, servo: float) -> Steps:
    """`kp` is the least of a feedback that makes errors fade, and 0 if none is known.

    `servo` is the fastest rate of an analogue one, in 1/s, and 0 without any.
    """
    weak = _KP / min(max(kp, _KP / 40), _KP)

    def number(longest: float) -> int:
        return min(max(math.ceil(pace.period / longest - 1e-6), 1), MOST_SUBSTEPS)

    if not arm.lagging and (arm.rough or (servo and arm.saturates)):
        return given_steps(arm, DEFAULT_SUBSTEPS)
    if servo and not arm.lagging:
        longest = _SERVO / pace.factor / max(servo / _SERVO_RATE, 0.5) ** 0.6
        if number(longest) == MOST_SUBSTEPS:  # which is then refused
            return given_steps(arm, MOST_SUBSTEPS)
        return Steps(number(longest), "one pass", implicit_servo=True)
    if arm.sticking:  # a longer period also makes greater jumps in the effort
        longest = _STICKING_AND_LAG / weak**0.35 if arm.lagging else _STICKING / weak**0.25
        return Steps(
            number(longest / (pace.factor**2 * max(pace.period / 1e-3, 1)) ** 0.25), "one pass"
        )
    if arm.lagging:
        return Steps(number(_LAG / pace.factor / weak**0.25), "one pass")
    if pace.period * (1 + arm.decay / 100) <= _RADAU / pace.factor**1.25 / weak**0.27:
        return Steps(1, "Radau")
    implicit = number(_STIFF / pace.factor**0.5 / weak**0.1)
    longest = min(_RUNGE_KUTTA / pace.factor**1.05 / weak**0.15, _DECAY / (arm.decay or 1e-9))
    if longest and (not arm.friction or 4 * number(longest) <= 1.5 * implicit):
        return Steps(number(longest), "Runge-Kutta")
    return Steps(implicit, "one pass")
