"""Will the drives survive a move?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp._checks import Floats
from pafp._display import Tabulated
from pafp.dynamics.exact import inverse_dynamics
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.comparison import rms
from pafp.planning.energy import energy_use


@dataclass(frozen=True, eq=False)
class Sizing(Tabulated):
    """What a move asks of each drive, beside its limits.

    One value per joint, on the joint side. A limit that the robot lacks is infinite.
    """

    peak_velocity: Floats
    velocity_limit: Floats
    peak_effort: Floats
    rms_effort: Floats
    effort_limit: Floats
    peak_power: Floats
    joules: Floats

    @property
    def fits(self) -> bool:
        """Whether the move's peak speeds and efforts are within the limits."""
        shares = self.peak_velocity / self.velocity_limit, self.peak_effort / self.effort_limit
        return bool(np.max(shares) <= 1 + 1e-6)


def actuator_sizing(robot: Robot, move: Trajectory, *, tau: ArrayLike | None = None) -> Sizing:
    """What a move asks of each drive: under its exact efforts, or under those of a run."""
    check_move(robot, move)
    effort = inverse_dynamics(robot, move.q, move.qd, move.qdd) if tau is None else tau
    use, (speed_limit, effort_limit) = energy_use(robot, move, tau=effort), rate_limits(robot)
    speed, peak, power = (np.abs(x).max(axis=0) for x in (move.qd, effort, use.power))
    sustained = rms(np.asarray(effort))
    return Sizing(speed, speed_limit, peak, sustained, effort_limit, power, use.joules)
