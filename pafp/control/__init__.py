"""Closed-loop simulation and controllers."""

from pafp.control.adaptive import MRAC
from pafp.control.candidates import Candidate, Design
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import Controller, Reading, Servo
from pafp.control.controller_design import design
from pafp.control.hosted import Hosted
from pafp.control.impedance import Impedance
from pafp.control.learning import (
    Learning,
    SpeedLearning,
    learn_accuracy,
    learn_speed,
    learning_step,
)
from pafp.control.loop_stability import Stability, stability
from pafp.control.pid import PID
from pafp.control.plant import Plant
from pafp.control.run import Run
from pafp.control.simulation import simulate, simulate_many
from pafp.control.teaching import Lesson, ProgramLearning, learn_program, simulated_arm
from pafp.control.tuning import CommandTuning, tune_command, tune_law
from pafp.control.velocity import estimate_velocity

__all__ = [
    "MRAC",
    "PID",
    "Candidate",
    "CommandTuning",
    "ComputedTorque",
    "Controller",
    "Design",
    "Hosted",
    "Impedance",
    "Learning",
    "Lesson",
    "Plant",
    "ProgramLearning",
    "Reading",
    "Run",
    "Servo",
    "SpeedLearning",
    "Stability",
    "design",
    "estimate_velocity",
    "learn_accuracy",
    "learn_program",
    "learn_speed",
    "learning_step",
    "simulate",
    "simulate_many",
    "simulated_arm",
    "stability",
    "tune_command",
    "tune_law",
]
