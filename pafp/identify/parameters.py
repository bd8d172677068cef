"""The parameters in which a robot's efforts are linear: ten per link, then six per drive."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp.dynamics.derivatives import inertial_parameters, regressor
from pafp.model.coupling import transmission
from pafp.model.geometry import Inertia, point_inertia
from pafp.model.link import Link
from pafp.model.robot import Robot

LINK = ("m", "mx", "my", "mz", "Ixx", "Ixy", "Iyy", "Ixz", "Iyz", "Izz")
DRIVE = ("armature", "damping", "reverse_damping", "friction", "reverse_friction", "offset")


def parameter_names(robot: Robot) -> tuple[str, ...]:
    """``LINK.m`` and so on for each link, then ``JOINT.armature`` and so on for each drive."""
    return (
        *(f"{link.name}.{name}" for link in robot.links for name in LINK),
        *(f"{joint}.{name}" for joint in robot.joint_names for name in DRIVE),
    )


def dynamic_parameters(robot: Robot) -> Floats:
    """Return `inertial_parameters`, followed by six numbers for each joint's drive.

    They are armature, damping, reverse damping, friction, reverse friction and offset.
    """
    links, drives = inertial_parameters(robot), []
    for drive in (link.drive for link in robot.joints):
        damping = drive.damping if drive.reverse_damping is None else drive.reverse_damping
        friction = drive.friction if drive.reverse_friction is None else drive.reverse_friction
        drives += [drive.armature, drive.damping, damping, drive.friction, friction, drive.offset]
    return np.concatenate([links, drives])


def drive_terms(speed: Floats, change: Floats, forward: Floats) -> Floats:
    """What multiplies each drive's parameters, shape (samples, n, 6); `forward` is 0 to 1."""
    backward = 1 - forward
    terms = change, speed * forward, speed * backward, forward, -backward, np.ones(speed.shape)
    return np.stack(terms, axis=-1)


def drive_regressor(robot: Robot, q: Floats, qd: Floats, qdd: Floats, terms: Floats) -> Floats:
    """The drives' own efforts by all parameters, shape (samples, n, parameters)."""
    n, width = robot.n_joints, len(LINK) * len(robot.links)
    result = np.zeros((len(q), n, width + len(DRIVE) * n))
    links, coupling = regressor(robot, q, qd, qdd), transmission(robot)
    result[..., :width] = links if is_direct(coupling) else np.linalg.inv(coupling).T @ links
    columns = width + np.arange(len(DRIVE) * n).reshape(n, -1)
    result[:, np.arange(n)[:, None], columns] = terms
    return result


def is_direct(coupling: Floats) -> bool:
    return np.array_equal(coupling, np.eye(len(coupling)))


def pseudo_inertia(values: Floats) -> Floats:
    """A link's 4 x 4 second moments of mass, which are positive definite for a real body."""
    tensor = _tensor(values)
    result = np.empty((4, 4))
    result[:3, :3] = np.trace(tensor) / 2 * np.eye(3) - tensor
    result[3, :3] = result[:3, 3] = values[1:4]
    result[3, 3] = values[0]
    return result


def with_inertia(link: Link, values: Floats) -> Link:
    center = values[1:4] / values[0]
    tensor = _tensor(values) - point_inertia(values[0], center)
    return replace(link, inertia=Inertia(values[0], center, tensor))


def with_drive(link: Link, **changes: Any) -> Link:
    if "armature" in changes:
        changes["rotor_inertia"] = changes.pop("armature") / link.drive.gear_ratio**2
    return replace(link, drive=replace(link.drive, **changes))


def with_drives(robot: Robot, **values: Any) -> Robot:
    """Set these fields in every joint's drive. Those of mimic joints stay."""
    links = [link if link.mimic else with_drive(link, **values) for link in robot.links]
    return replace(robot, links=links)


def with_coupling(robot: Robot, coupling: Floats) -> Robot:
    """Give the drives a log's coupling. A log that has none leaves the robot's own."""
    if is_direct(coupling):
        return robot
    links, names = list(robot.links), robot.joint_names
    for j, row in enumerate(coupling):
        others = tuple((names[k], float(row[k])) for k in np.flatnonzero(row) if k != j)
        index = robot.link_index(names[j])
        links[index] = with_drive(links[index], coupling=others)
    return replace(robot, links=links)


def _tensor(values: Floats) -> Floats:
    return np.take(values, [[4, 5, 7], [5, 6, 8], [7, 8, 9]])


def link_length(robot: Robot) -> float:
    """A typical one, in metres, by which doubts about the links are sized."""
    spans = [math.hypot(*v) for k in robot.links for v in (k.origin.xyz, k.inertia.center)]
    return float(np.mean([span for span in spans if span > 1e-6] or [0.3]))
