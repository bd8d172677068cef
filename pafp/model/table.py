"""A Robot as the table of links that the kernels and the traced algorithms read.

Each link gets axes with z along its joint and x along the common normal to its next
child, which leaves two plane rotations between neighbours. No result depends on this
choice, stale messages included: a constant change of axes commutes with a delay.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.model.coupling import coupled, coupled_drives, mimic_map, transmission
from pafp.model.geometry import point_inertia, tensor_entries, turn
from pafp.model.link import Drive, Link
from pafp.model.robot import Robot, once_per_robot

_DRIVE_FIELDS = (
    "armature",
    "damping",
    "friction",
    "quadratic_friction",
    "damping_skew",
    "friction_skew",
    "effort_offset",
)


@dataclass(frozen=True)
class LinkTable:
    records: NDArray[np.void]
    gravity: Floats
    current: Floats | None  # None if the robot is dry
    hulls: list[list[Any]]  # per link
    axes: list[Floats]  # the kernels' axes in each link's frame, and last in the base's
    regrouping: Any = None  # if it is regrouped, how

    def water(self, links: Iterable[int]) -> Any:
        """The kernels' argument for a model of these links."""
        return None if self.current is None else (self.current, [self.hulls[i] for i in links])


@once_per_robot
def link_table(robot: Robot) -> LinkTable:
    links = robot.links
    # The base comes last, so that parent index -1 finds it.
    axes = [_axes(np.array(link.axis), _next_axis(robot, i)) for i, link in enumerate(links)]
    axes.append(_axes(_axis_in_parent(links[0]), None))
    records = np.zeros(len(links), kernels.LINK_RECORD)
    for i, link in enumerate(links):
        own, outer = axes[i], axes[link.parent]
        center = own.T @ link.inertia.center
        tensor = own.T @ link.inertia.tensor @ own + point_inertia(link.inertia.mass, center)
        records[i] = (
            link.parent,
            link.prismatic,
            outer.T @ link.origin.xyz,
            *_euler_angles(outer.T @ link.origin.rotation @ own),
            link.inertia.mass,
            link.inertia.mass * center,
            tensor_entries(np.trace(tensor) / 2 * np.eye(3) - tensor),
            *_drive_terms(Drive() if link.drive.coupling else link.drive),
            0.0,
        )
    hulls = [
        [(own.T @ h.center, own.T @ h.axis, h.length / 2, h.terms(robot.water)) for h in link.hulls]
        for link, own in zip(links, axes, strict=False)
    ]
    current = axes[-1].T @ robot.water.current if robot.wet else None
    return LinkTable(records, axes[-1].T @ robot.gravity, current, hulls, axes)


def coupled_records(robot: Robot) -> NDArray[np.void]:
    """The drives that the table leaves out, as records of links without a body."""
    drives = [_drive_terms(robot.joints[j].drive) for j in coupled_drives(robot)]
    records = np.zeros(len(drives), kernels.LINK_RECORD)
    for name, values in zip(_DRIVE_FIELDS, zip(*drives, strict=True), strict=False):
        records[name] = values
    return records


def _drive_terms(drive: Drive) -> tuple[float, ...]:
    viscous, quadratic, coulomb, *rest = drive.friction_terms
    return drive.armature, viscous, coulomb, quadratic, *rest


def _axis_in_parent(link: Link) -> Floats:
    return np.asarray(np.dot(link.origin.rotation, link.axis))


def _next_axis(robot: Robot, index: int) -> Floats | None:
    following = robot.links[index + 1 : index + 2]
    return _axis_in_parent(following[0]) if following and following[0].parent == index else None


def _axes(z: Floats, other: Floats | None) -> Floats:
    """Columns x, y, z, with x normal to both z and `other`."""
    x = np.cross(z, np.eye(3)[np.argmin(abs(z))])
    x /= np.linalg.norm(x)
    axes = np.column_stack([x, np.cross(z, x), z])
    return axes if other is None else axes @ turn(2, _yaw_towards(axes.T @ other))


def _yaw_towards(z: Floats) -> float:
    """The turn about z after which the given direction has no x component."""
    return math.atan2(z[0], -z[1]) if abs(z[0]) > 1e-15 else 0.0


def _euler_angles(rotation: Floats) -> tuple[float, float, float]:
    """(yaw, twist, offset) of Rz Rx Rz, accurate also for parallel axes."""
    yaw = _yaw_towards(rotation[:, 2])
    rotation = turn(2, -yaw) @ rotation
    twist = math.atan2(-rotation[1, 2], rotation[2, 2])
    rotation = turn(0, -twist) @ rotation
    return yaw, twist, math.atan2(rotation[1, 0], rotation[0, 0])


def model_of(robot: Robot, table: LinkTable) -> kernels.Model:
    mimics = mimic_map(robot) if coupled(robot) else None
    water = table.water(range(len(robot.links)))
    model = kernels.Model(
        table.records, table.gravity, mimics=mimics, water=water, regrouped=bool(table.regrouping)
    )
    if joints := coupled_drives(robot):
        model.couple_drives(coupled_records(robot), transmission(robot)[joints])
    return model


@once_per_robot
def kernel_model(robot: Robot) -> kernels.Model:
    """With each link as it is: for schemes and kinematics."""
    return model_of(robot, link_table(robot))
