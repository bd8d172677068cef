"""Closed-loop simulation and controllers."""

from pafp.control.run import Run
from pafp.control.simulation import simulate, simulate_many

__all__ = ["Run", "simulate", "simulate_many"]
