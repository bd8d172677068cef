"""The schemes, in one process or with one MPI rank per link, and their comparison."""

from pafp.pipeline import schemes as _schemes
from pafp.pipeline.comparison import Comparison, compare
from pafp.pipeline.open_loop import torques

SCHEMES = tuple(_schemes.SCHEMES)

__all__ = ["SCHEMES", "Comparison", "compare", "torques"]
