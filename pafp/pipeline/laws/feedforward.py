"""The move's own efforts, worked out ahead of time, plus each joint's own feedback."""

from collections.abc import Sequence

import numpy as np

from pafp._checks import Floats
from pafp.codegen.graph import Scalar
from pafp.dynamics.joint_inertia import mobility
from pafp.model.robot import Robot
from pafp.motion.resampling import interpolate_linearly
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.laws.law import Joint, Law, Lookahead, State

_INERTIA_PERIOD = 0.01


class Feedforward(Law):
    """The feedback crosses no bus, so it is only one stage late."""

    overlaps = runs_ahead = True
    weakness = "feedforward does not decouple the joints. Try other gains, or predictive."

    def enter(self, joint: Joint) -> tuple[State, Sequence[Scalar]]:
        return joint.aim.plus(joint.lead), ()

    def effort(self, joint: Joint, modelled: Scalar) -> Scalar:
        return modelled + joint.feedback(joint.q, joint.qd) * joint.inertia

    def lookahead(self, delay: Floats, middle: float | Floats, lead: float) -> Lookahead:
        return Lookahead(0.0, 0.0, 0.0, middle + lead)

    def inertia(self, robot: Robot, move: Trajectory) -> Floats:
        """What each joint feels while the others are free; exact every 10 ms, linear between."""
        stride = max(int(_INERTIA_PERIOD / (move.dt or 1.0)), 1)
        rows = np.unique([*range(0, len(move), stride), len(move) - 1])
        return interpolate_linearly(move.t[rows], 1 / mobility(robot, move.q[rows]), move.t)

    def ready(self, pipeline: Floats, stage: Floats) -> Floats:
        return stage

    def head_start(self, pipeline: float) -> float:
        return pipeline

    def automatic_lead(self, delay: Floats, dt: float) -> float:
        return 0.0

    def added_operations(self, counted: int) -> int:
        return 2  # one more than its graph has, but the released timings rest on it

    def wait(self, memory: int, depth: int) -> int:
        return depth - 1
