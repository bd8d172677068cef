"""Closed-loop simulation and controllers."""

from pafp.control.choice import Candidate, Design, design
from pafp.control.margins import Stability, stability
from pafp.control.run import Run
from pafp.control.simulation import simulate, simulate_many

__all__ = [
    "Candidate",
    "Design",
    "Run",
    "Stability",
    "design",
    "simulate",
    "simulate_many",
    "stability",
]
