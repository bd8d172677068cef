"""Between a robot's joint coordinates and its links', and its drives'."""

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.model.link import Mimic
from pafp.model.robot import Robot, once_per_robot


def coupled(robot: Robot) -> bool:
    return robot.n_joints < len(robot.links)


def mimic_map(robot: Robot) -> list[tuple[int, float, float]]:
    """(joint index, multiplier, offset) for each link."""
    index = {name: j for j, name in enumerate(robot.joint_names)}
    mimics = (link.mimic or Mimic(link.joint) for link in robot.links)
    return [(index[mimic.joint], mimic.multiplier, mimic.offset) for mimic in mimics]


def link_states(robot: Robot, q: Floats, qd: Floats, qdd: Floats) -> tuple[Floats, Floats, Floats]:
    """Give every link a column of its own."""
    if not coupled(robot):
        return q, qd, qdd
    joint, ratio, offset = map(np.array, zip(*mimic_map(robot), strict=True))
    q, qd, qdd = (values.take(joint, axis=-1) * ratio for values in (q, qd, qdd))
    return q + offset, qd, qdd


def joint_efforts(robot: Robot, efforts: Floats) -> Floats:
    """The joints' efforts that do the same work as the links'."""
    if not coupled(robot):
        return efforts
    result = np.zeros((*efforts.shape[:-1], robot.n_joints))
    for link, (joint, ratio, _) in enumerate(mimic_map(robot)):
        result[..., joint] += ratio * efforts[..., link]
    return result


@once_per_robot
def transmission(robot: Robot) -> Floats:
    """T, shape (n, n): the drives' speeds are T qd, and their efforts act as T' u."""
    matrix, index = np.eye(robot.n_joints), {name: j for j, name in enumerate(robot.joint_names)}
    for row, link in zip(matrix, robot.joints, strict=True):
        for name, ratio in link.drive.coupling:
            row[index[name]] = ratio
    return _checks.frozen(matrix)


def coupled_drives(robot: Robot) -> list[int]:
    """The joints whose drives turn with others too."""
    return [j for j, link in enumerate(robot.joints) if link.drive.coupling]


def rotor_inertia(robot: Robot) -> Floats:
    """What the drives add to the mass matrix."""
    rows = [ratio * transmission(robot)[joint] for joint, ratio, _ in mimic_map(robot)]
    return np.asarray(np.transpose(rows) * [k.drive.armature for k in robot.links] @ rows)
