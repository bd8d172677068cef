"""The controller of Field's Reis V15, for the energy that a move costs in closed loop."""

from dataclasses import replace

import numpy as np

from pafp._checks import Floats
from pafp.control.controller import Reading
from pafp.control.plant import Machine, Plant, true_arm
from pafp.control.run import Run
from pafp.control.sampled_loop import run_loop
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.resampling import retime
from pafp.motion.trajectory import Trajectory
from pafp.planning.energy import EnergyUse, energy_use

_DT, _STEPS_PER_TICK = 0.001, 10
_AMPERES_PER_VOLT = 4.064 * 25
_VOLTS_PER_COUNT, _TACHOMETER = 0.0049, 0.024  # the latter in V s/rad, at the motor


def reis_loop(robot: Robot, move: Trajectory) -> tuple[Run, EnergyUse]:
    """Track a move with a PI position loop at 100 Hz around an analogue velocity loop.

    Friction sticks, and the current saturates; a move on which it does is not ``feasible``.
    The results are sampled every millisecond.
    """
    arm = true_arm(Plant(), robot, move)
    if any(link.drive.motor is None for link in arm.joints):
        raise InputError("the Reis loop needs a motor on every joint, as the robot reis_v15 has.")
    fine, limit = retime(move, None, _DT), rate_limits(arm)[1]
    gears = np.array([abs(link.drive.gear_ratio) for link in arm.joints])
    per_volt = _AMPERES_PER_VOLT * np.array([abs(k.drive.effort_per_ampere) for k in arm.joints])
    counts, integral = np.zeros((2, arm.n_joints))

    def position_loop(now: Reading) -> Floats:
        if now.k % _STEPS_PER_TICK == 0:
            error = fine.q[now.k] - now.q
            integral[:] += error * _DT * _STEPS_PER_TICK
            counts[:] = np.clip(5000 * error + 100 * integral, -1000, 1000)
        return np.asarray(counts)

    feedback = np.array([0 * gears, per_volt * _TACHOMETER * gears])
    machine = Machine(Plant(sticking=True, effort_limit=limit), arm, fine, feedback, 1)
    records = np.zeros((3, *fine.q.shape))
    length = run_loop(machine, position_loop, per_volt * _VOLTS_PER_COUNT, records)
    run = Run(arm.joint_names, fine, *records[:, :length])
    use = energy_use(arm, Trajectory(run.t, run.q, run.qd, 0 * run.q), tau=run.tau)
    feasible = bool((abs(run.tau) < limit).all()) and not run.diverged
    return run, replace(use, feasible=feasible)
