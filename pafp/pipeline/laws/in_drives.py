"""A host sends set points and an effort, and each drive closes its own loop around them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pafp._checks import Floats
from pafp.codegen.graph import Scalar, clip, magnitude
from pafp.dynamics.joint_inertia import few_postures, mobility
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.laws.feedforward import Feedforward
from pafp.pipeline.laws.law import State, Values

DRIVE_PERIOD = 1e-4


class InDrives(Feedforward):
    """The drive's side: `Feedforward` with constant gains, at the drive's own rate."""

    drive_period = DRIVE_PERIOD
    weakness = "The drives' own loops do not hold it. Try other gains."

    def inertia(self, robot: Robot, move: Trajectory) -> Floats:
        """What each joint feels while the others are free, as a mean over the move."""
        return np.tile(np.mean(1 / mobility(robot, few_postures(move.q)), axis=0), (len(move), 1))

    def ready(self, pipeline: Floats, stage: Floats) -> Floats:
        return pipeline

    def feedback_loop(self, delay: Floats, dt: float) -> tuple[Floats, float]:
        return 0 * delay, dt / ticks_in(dt)


def ticks_in(period: float) -> int:
    """Of a drive's loop."""
    return max(round(period / DRIVE_PERIOD), 1)


class Command(NamedTuple):
    """What a drive is sent, besides its gains."""

    position: Scalar
    velocity: Scalar
    effort: Scalar


def entered(aim: State, joint: Values) -> State:
    """What goes into Newton-Euler. `dynamics` is 0 where only gravity is fed forward."""
    return State(aim.q, aim.qd * joint["dynamics"], aim.qdd * joint["dynamics"])


def deflection(aim: State, modelled: Scalar, joint: Values) -> Scalar:
    """Of the spring, from the effort that the rigid arm needs without its friction."""
    return (modelled - aim.qdd * joint["rotor"]) * joint["compliance"]


def command(aim: State, modelled: Scalar, wind: State, joint: Values) -> Command:
    """The host's side, which inverts the plant. `wind` is the deflection with its rates.

    Friction rises from rest to its Coulomb value within a speed of 1 / `sharpness`.
    """
    speed = aim.qd * joint["speed"] + wind.qd
    size, direction = magnitude(speed), clip(speed * joint["sharpness"], 1.0)
    friction = (size * joint["quadratic"] + joint["viscous"]) * speed + joint["offset"]
    friction = friction + size * joint["viscous_skew"] + direction * joint["coulomb"]
    friction = friction + magnitude(direction) * joint["coulomb_skew"]
    effort = modelled * joint["gravity"] + wind.qdd * joint["rotor"] + friction
    return Command(aim.q + wind.q, speed, effort)


def tracked(now: Scalar, memory: Sequence[Scalar], joint: Values) -> tuple[State, list[Scalar]]:
    """A deflection with the rates that its past suggests, by a critically damped low-pass.

    The memory holds that filter's value and rate, and whether it has started.
    """
    rate, started = memory[1], memory[2]
    gap = (now - memory[0]) * started
    change = gap * joint["pull"] - rate * joint["drag"]
    rate = rate + change * joint["dt"]
    return State(now, rate, change), [now - gap + rate * joint["dt"], rate, 1.0]
