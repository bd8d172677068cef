"""Learning on a simulated arm, and for the statements of a GAL program."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.control.controller import Controller
from pafp.control.learning import (
    DEFAULT_DWELL,
    Learning,
    Runner,
    SpeedLearning,
    dwell_samples,
    learn_accuracy,
    learn_speed,
    with_dwell,
)
from pafp.control.simulation import simulate
from pafp.model.robot import Robot
from pafp.motion.gal import Program, Step
from pafp.motion.resampling import retime
from pafp.motion.trajectory import Trajectory, check_move


@dataclass(frozen=True, eq=False)
class Lesson:
    """What was learnt for one move: ``speed`` only for a MOVFAS."""

    accuracy: Learning
    speed: SpeedLearning | None = None


@dataclass(frozen=True, eq=False)
class ProgramLearning:
    """A whole program's positions and commands, and a lesson per MOVACC or MOVFAS by its line."""

    reference: Floats
    command: Floats
    lessons: dict[int, Lesson]


def simulated_arm(
    robot: Robot, move: Trajectory, *, dwell: float = DEFAULT_DWELL, **options: Any
) -> Runner:
    """A function from command to response, for learning. ``options`` go to `simulate`.

    The command replaces the move's positions only, so a controller that feeds rates forward
    keeps the move's own. A shorter command stands for the move made faster.
    """
    check_move(robot, move)
    extra = dwell_samples(dwell, move.dt)

    def run(command: Floats) -> Floats:
        count = len(command) - extra
        nominal = move if count == len(move) else retime(move, (count - 1) * move.dt, None)
        rates = (np.pad(x, ((0, extra), (0, 0))) for x in (nominal.qd, nominal.qdd))
        t = np.arange(len(command)) * move.dt
        whole = Trajectory(t, with_dwell(nominal.q, dwell, move.dt), *rates)
        return simulate(robot, whole, command=command, **options).q

    return run


def suitable_lead(controller: Controller) -> float:
    """Half the lag kv / kp of a built-in controller or its servo."""
    loop: Any = controller.servo or controller
    kp, kv = (_checks.finite(name, getattr(loop, name)) for name in ("kp", "kv"))
    return float(kv.mean() / kp.mean() / 2) if kp.any() else 0.0


def learn_move(run: Runner, move: Trajectory, fast: bool, **options: Any) -> Lesson:
    shared = {key: options[key] for key in ("dwell", "runs") if key in options}
    # One step back may still saturate, and then accuracy learning stalls.
    speed = learn_speed(run, move.q, dt=move.dt, back_off=2, **shared) if fast else None
    reference = move.q if speed is None else speed.command
    return Lesson(learn_accuracy(run, reference, dt=move.dt, **options), speed)


def learn_program(
    program: Program, arm: Callable[[Trajectory], Runner], **options: Any
) -> ProgramLearning:
    """Learn each MOVACC for accuracy, and each MOVFAS for speed and then accuracy.

    Args:
        program: From ``pafp.motion.load_program``.
        arm: Gives the ``run`` for one statement's move, as `simulated_arm` does.
        options: For `learn_accuracy`, ``tolerance`` among them. A learnt move keeps its dwell.
    """
    _checks.instance("program", program, Program, "pafp.motion.load_program")
    lessons: dict[int, Lesson] = {}
    parts: dict[Step, Floats] = {}
    for step in dict.fromkeys(program.steps):
        move = step.law.sample(program.dt)
        parts[step] = np.array([move.q, move.q])
        if step.keyword in ("MOVACC", "MOVFAS"):
            lesson = learn_move(arm(move), move, step.keyword == "MOVFAS", **options)
            lessons[step.line] = lesson
            parts[step] = np.array([lesson.accuracy.reference, lesson.accuracy.command])
    # A step's last sample is the next one's first.
    joined = [parts[step][:, :-1] for step in program.steps] + [parts[program.steps[-1]][:, -1:]]
    reference, command = np.concatenate(joined, axis=1)
    return ProgramLearning(reference, command, lessons)
