"""Computed torque on the state that each joint expects for when the effort acts."""

from collections.abc import Sequence

import numpy as np

from pafp._checks import Floats
from pafp.codegen.graph import Scalar
from pafp.motion.resampling import states_at
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.laws.law import Joint, Law, Lookahead, State, whole_periods


class Predictive(Law):
    """Under computed torque a joint is a double integrator of its own demands.

    So it predicts itself from those that are still on their way, which it keeps oldest first.
    All joints wait for the period after the last is done.
    """

    overlaps = True

    def enter(self, joint: Joint) -> tuple[State, Sequence[Scalar]]:
        q, qd, dt = joint.q, joint.qd, joint.dt
        for demand in joint.memory:
            q, qd = q + (qd + demand * (dt / 2)) * dt, qd + demand * dt
        demand = joint.feedback(q, qd, joint.aim.qdd)
        middle = State(q + (qd + demand * (dt / 4)) * (dt / 2), qd + demand * (dt / 2), demand)
        return middle.plus(joint.lead), [*joint.memory, demand][1:]

    def memory(self, delay: Floats, dt: float) -> int:
        return whole_periods(delay, dt)

    def first_memory(self, move: Trajectory, count: int) -> Floats:
        holds = move.t[0] + (np.arange(count) + 0.5) * move.dt
        return np.asarray(states_at(move, holds[:, None])[2])

    def lookahead(self, delay: Floats, middle: float | Floats, lead: float) -> Lookahead:
        return Lookahead(float(delay[0]), middle, middle, middle + lead)

    def delays(self, least: Floats, dt: float, slack: float = 1e-9) -> Floats:
        return np.full(len(least), whole_periods(least, dt, slack) * dt)

    def feedback_lag(self, delay: Floats, dt: float) -> Floats:
        return np.full(len(delay), dt / 2)

    def automatic_lead(self, delay: Floats, dt: float) -> float:
        return 0.0

    def wait(self, memory: int, depth: int) -> int:
        return memory
