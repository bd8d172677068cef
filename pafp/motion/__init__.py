"""Moves: the Trajectory type, its files, and the laws that generate it."""

from pafp.motion.files import save_trajectory
from pafp.motion.load import load_trajectory
from pafp.motion.trajectory import Trajectory

__all__ = ["Trajectory", "load_trajectory", "save_trajectory"]
