"""What a scheme's control law states. The base class is plain computed torque."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pafp._checks import Floats
from pafp.codegen.graph import Scalar
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory

AIM, LEAD = ("aim_q", "aim_qd", "aim_qdd"), ("lead_q", "lead_qd", "lead_qdd")


class State(NamedTuple):
    q: Scalar = 0.0
    qd: Scalar = 0.0
    qdd: Scalar = 0.0

    def plus(self, other: "State") -> "State":
        return State(*(a + b for a, b in zip(self, other, strict=True)))


Values: TypeAlias = Mapping[str, Scalar]
Outcome: TypeAlias = tuple[State, Sequence[Scalar], Scalar]  # entered, next memory, command


class Joint(NamedTuple):
    """What a law knows of one joint at one sample: its sensors, set points, gains and memory."""

    q: Scalar
    qd: Scalar
    aim: State
    lead: State
    inertia: Scalar
    kp: Scalar
    kv: Scalar
    memory: Sequence[Scalar]
    dt: float

    @classmethod
    def of(cls, values: Values, memory: Sequence[Scalar], dt: float) -> "Joint":
        """From its sensors, gains and set points by name; those that are missing are 0."""
        aim, lead = (State(*(values.get(name, 0.0) for name in names)) for names in (AIM, LEAD))
        q, qd, inertia, kp, kv = (values.get(k, 0.0) for k in ("q", "qd", "inertia", "kp", "kv"))
        return cls(q, qd, aim, lead, inertia, kp, kv, memory, dt)

    def feedback(self, q: Scalar, qd: Scalar, start: Scalar = 0.0) -> Scalar:
        """start + kp e + kv de"""
        return start + (self.aim.q - q) * self.kp + (self.aim.qd - qd) * self.kv


class Lookahead(NamedTuple):
    """Where on the move the set points are taken, in seconds after their sample.

    The aim's acceleration has a time of its own. The lead is the move's change between two.
    """

    aim: float | Floats
    acceleration: float | Floats
    lead_from: float | Floats
    lead_to: float | Floats


@dataclass(frozen=True)
class Law:
    """The measured q and qd and the demanded qdd go into Newton-Euler, which gives the effort.

    Simulation runs `enter` and `effort` as they are traced, firmware is printed from them, and
    the linearised loop is their derivative.
    """

    # Whether a processor starts on later samples while one is on its way to the tip
    overlaps = False
    # Whether Newton-Euler gets set points alone, so that it can run ahead of time
    runs_ahead = False
    # Seconds between the ticks of a loop that each drive closes by itself; 0 if there is none
    drive_period = 0.0
    # What may have made a run diverge, if the law is to blame
    weakness = ""

    def enter(self, joint: Joint) -> tuple[State, Sequence[Scalar]]:
        """What goes into Newton-Euler, and the joint's next memory."""
        demand = joint.feedback(joint.q, joint.qd, joint.aim.qdd)
        return State(joint.q, joint.qd, demand).plus(joint.lead), ()

    def effort(self, joint: Joint, modelled: Scalar) -> Scalar:
        """From what Newton-Euler and the model's friction give. It may not read the memory."""
        return modelled

    def step(self, values: Values, memory: Sequence[Scalar], dt: float) -> Outcome:
        joint = Joint.of(values, memory, dt)
        modelled = values["modelled"] + values.get("friction", 0.0)
        return *self.enter(joint), self.effort(joint, modelled)

    def memory(self, delay: Floats, dt: float) -> int:
        """How many values a joint keeps from one sample to the next."""
        return 0

    def first_memory(self, move: Trajectory, count: int) -> Floats:
        return np.zeros((count, move.n_joints))

    def lookahead(self, delay: Floats, middle: float | Floats, lead: float) -> Lookahead:
        """`middle` is that of the time for which a sample's effort acts."""
        return Lookahead(0.0, 0.0, 0.0, lead)

    def inertia(self, robot: Robot, move: Trajectory) -> Floats | None:
        """That set point at each sample, if the law reads it."""
        return None

    def delays(self, least: Floats, dt: float, slack: float = 1e-9) -> Floats:
        """When the efforts act, if they can after `least`, give or take `slack` periods."""
        return least

    def ready(self, pipeline: Floats, stage: Floats) -> Floats:
        """When each effort can act, from when the pipeline is done and the time of one stage."""
        return pipeline

    def head_start(self, pipeline: float) -> float:
        """How long before its sample a pipeline of that latency must start."""
        return 0.0

    def feedback_loop(self, delay: Floats, dt: float) -> tuple[Floats, float]:
        """The delay and the period of the feedback."""
        return delay, dt

    def feedback_lag(self, delay: Floats, dt: float) -> Floats:
        """How late the feedback is, as far as it limits the gains."""
        delay, dt = self.feedback_loop(delay, dt)
        return delay + dt / 2

    def automatic_lead(self, delay: Floats, dt: float) -> float:
        return float(delay.mean()) + dt / 2

    def added_operations(self, counted: int) -> int:
        """For the timing model, from how many more than computed torque's its graph has."""
        return counted

    def wait(self, memory: int, depth: int) -> int:
        """The periods from firmware's `enter` to its `effort`; 0 if that follows at once."""
        return 0


def whole_periods(delay: Floats, dt: float, slack: float = 1e-9) -> int:
    """Those that cover every joint's delay."""
    return math.ceil(delay.max() / dt - slack) if dt else 0
