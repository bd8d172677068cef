"""The controller of Field's Reis V15, for the energy that a move costs in closed loop."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pafp.codegen.graph import Scalar, clip
from pafp.control.compiled import Laws, Prepared
from pafp.control.loop import Loop
from pafp.control.plant import Plant
from pafp.control.run import Run
from pafp.control.true_arm import DriveLoop
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.resampling import retime
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.laws.law import Outcome, State, Values
from pafp.pipeline.laws.tracing import traced_law
from pafp.planning.energy import EnergyUse, energy_use

_DT, _STEPS_PER_TICK = 0.001, 10
_AMPERES_PER_VOLT = 4.064 * 25
_COUNTS_PER_RAD, _COUNTS_PER_RAD_S, _MOST_COUNTS = 5000.0, 100.0, 1000.0
_VOLTS_PER_COUNT, _TACHOMETER = 0.0049, 0.024  # the latter in V s/rad, at the motor


def reis_loop(robot: Robot, move: Trajectory) -> tuple[Run, EnergyUse]:
    """Track a move with a PI position loop at 100 Hz around an analogue velocity loop.

    Friction sticks, and the current saturates; a move on which it does is not ``feasible``.
    The results are sampled every millisecond.
    """
    check_move(robot, move)
    if any(link.drive.motor is None for link in robot.joints):
        raise InputError("the Reis loop needs a motor on every joint, as the robot reis_v15 has.")
    fine, limit = retime(move, None, _DT), rate_limits(robot)[1]
    gears = np.array([abs(link.drive.gear_ratio) for link in robot.joints])
    per_volt = _AMPERES_PER_VOLT * np.array([abs(k.drive.effort_per_ampere) for k in robot.joints])
    ones = np.ones((1, robot.n_joints))
    due = (np.arange(len(fine)) % _STEPS_PER_TICK == 0)[:, None] * ones
    tables, start = {"aim_q": fine.q, "due": due}, np.zeros((2, robot.n_joints))
    law = traced_law(_position_loop, fine, tables, None, start, most=_MOST_COUNTS * ones)
    volts = per_volt * ones
    drives = DriveLoop(volts * _VOLTS_PER_COUNT, 0 * ones, volts * _TACHOMETER * gears)
    controller = Prepared(Laws(lambda kp, kv: law, drives=lambda kp, kv: drives))
    plant = Plant(effort_limit=limit)
    run = Loop(robot, fine, controller, plant, substeps=1, delay=None, command=None).run(None)
    use = energy_use(robot, Trajectory(run.t, run.q, run.qd, 0 * run.q), tau=run.tau)
    feasible = bool((abs(run.tau) < limit).all()) and not run.diverged
    return run, replace(use, feasible=feasible)


def _position_loop(x: Values, memory: Sequence[Scalar], dt: float) -> Outcome:
    """Counts of a converter, which demand a speed of the analogue loop; new ones when `due`."""
    error, due = x["aim_q"] - x["q"], x["due"]
    integral = memory[0] + error * due * (_COUNTS_PER_RAD_S * _STEPS_PER_TICK * dt)
    counts = clip(error * _COUNTS_PER_RAD + integral, x["most"]) * due + memory[1] * (1.0 - due)
    return State(), [integral, counts], counts
