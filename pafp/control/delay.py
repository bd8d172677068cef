"""The time from a sample to its effort."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from pafp._checks import Floats
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import Controller, gain
from pafp.control.hosted import Hosted
from pafp.errors import InputError
from pafp.model.coupling import mimic_map
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory, within_move
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schemes import find_scheme, scheduled

Delay: TypeAlias = ArrayLike | Literal["schedule"] | None


def joint_delays(delay: Delay, robot: Robot, move: Trajectory, controller: Controller) -> Floats:
    """Check a user's argument, and return the seconds for each joint."""
    if delay is None:
        return np.zeros(robot.n_joints)
    if not isinstance(delay, str):
        seconds = gain("delay", delay, robot.n_joints)
        within_move("delay", seconds.max(), move)
    elif delay == "schedule":
        seconds = _scheduled(robot, move, controller)
    else:
        raise InputError(f"delay is in seconds, or 'schedule'; not {delay!r}.")
    if isinstance(controller, ComputedTorque):
        return find_scheme(controller.scheme).law.delays(seconds, move.dt)
    return seconds


def _scheduled(robot: Robot, move: Trajectory, controller: Controller) -> Floats:
    if not isinstance(controller, ComputedTorque | Hosted):
        raise InputError(f"{type(controller).__name__} has no schedule; give its delay in seconds.")
    scheme, hardware = scheduled(controller.scheme), Hardware.of(controller.bus)
    dt = move.dt or scheme.site.period(robot, scheme, hardware)
    # A joint's effort is whole once that of its last mimic is in.
    seconds = np.zeros(robot.n_joints)
    joints = [joint for joint, _, _ in mimic_map(robot)]
    np.maximum.at(seconds, joints, scheme.site.timing(robot, scheme, hardware, dt).latency)
    return seconds
