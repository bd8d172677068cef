"""Robots: the model, its readers and the built-in arms."""

from pafp.model.geometry import Inertia, Placement
from pafp.model.link import Drive, Frame, FrameRanges, Limits, Link, Mimic, Motor
from pafp.model.load import load_robot
from pafp.model.robot import Robot
from pafp.model.water import Hull, Water
from pafp.model.writers import save_robot

__all__ = [
    "Drive",
    "Frame",
    "FrameRanges",
    "Hull",
    "Inertia",
    "Limits",
    "Link",
    "Mimic",
    "Motor",
    "Placement",
    "Robot",
    "Water",
    "load_robot",
    "save_robot",
]
