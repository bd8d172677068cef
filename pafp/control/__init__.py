"""Closed-loop simulation and controllers."""

from pafp.control.run import Run
from pafp.control.simulation import simulate

__all__ = ["Run", "simulate"]
