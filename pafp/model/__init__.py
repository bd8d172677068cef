"""Robots: the model, its readers and the built-in arms."""

from pafp.model.geometry import Inertia, Placement
from pafp.model.link import Drive, Frame, Limits, Link
from pafp.model.load import load_robot
from pafp.model.robot import Robot

__all__ = ["Drive", "Frame", "Inertia", "Limits", "Link", "Placement", "Robot", "load_robot"]
