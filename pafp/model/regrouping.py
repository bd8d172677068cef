"""A table of links with the same joint efforts and fewer terms.

Each origin slides along its axis to the common normal with the parent's, as in Khalil and Dombre's
*Modeling, Identification and Control of Robots*. What lies on a revolute joint's axis does not
turn with it, and is counted with the parent. The links' wrenches change with this, so it serves
exact dynamics only: neither a stale scheme nor water.
"""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats
from pafp.model.geometry import full_tensor, tensor_entries, turn
from pafp.model.robot import Robot, once_per_robot
from pafp.model.table import LinkTable, link_table

_ROUNDING = 1e-14  # of an angle, or of a length as a share of the arm's
_FURTHEST = 4.0  # that an origin may slide, likewise; almost parallel axes meet far away


ON_AXIS = [0, 3, 6]  # of a body's ten numbers: its mass, and its moments along z


class Regrouping(NamedTuple):
    """Of one link, as matrices on a body's mass, first moments and second moments.

    Attributes:
        own: From the plain table's axes and origin to its own.
        to_parent: What its ON_AXIS numbers add to its parent's, which a slide keeps: then None.
    """

    own: Floats
    to_parent: Floats | None


def placement(rotation: Floats, p: Floats) -> Floats:
    """The matrix that turns a body, and then moves it by p."""
    unit = np.eye(10)
    mass, h = unit[0, :, None], unit[:, 1:4] @ rotation.T
    second = rotation @ np.array(list(map(full_tensor, unit[:, 4:]))) @ rotation.T
    second += p[:, None] * h[:, None] + h[:, :, None] * p + mass[:, :, None] * np.outer(p, p)
    return np.column_stack([mass, h + mass * p, list(map(tensor_entries, second))]).T


def bodies_of(records: NDArray[np.void]) -> Floats:
    return np.column_stack([records["mass"], records["moment"], records["second_moment"]])


@once_per_robot
def regrouped_table(robot: Robot) -> LinkTable:
    """For the joint efforts alone. That of a wet robot is its plain table."""
    table = link_table(robot)
    if robot.wet:
        return table
    records = table.records.copy()
    for name in ("yaw", "twist", "offset"):
        quarters = np.round(records[name] / (np.pi / 2)) * (np.pi / 2)
        records[name] = np.where(abs(records[name] - quarters) < _ROUNDING, quarters, records[name])
    facing = _face_parallel_children(records)
    size = float(abs(records["anchor"]).max())
    turns = [turn(2, link["yaw"]) @ turn(0, link["twist"]) for link in records]
    turns = [np.where(abs(matrix) < _ROUNDING, 0.0, matrix) for matrix in turns]
    slid = np.zeros(len(records) + 1)  # the last is the base's
    for i, link in enumerate(records):
        anchor, axis = link["anchor"], turns[i][:, 2]
        anchor[2] -= slid[link["parent"]]
        near = abs(anchor[1]) < _FURTHEST * size * abs(axis[1])
        if link["parent"] < 0:  # nothing moves there, so the place does not matter
            anchor[:] = 0.0
        elif not (link["prismatic"] or link["yaw"]) and near:
            slid[i] = -anchor[1] / axis[1]
            anchor += slid[i] * axis
        anchor[abs(anchor) < _ROUNDING * size] = 0.0
    steps = [
        Regrouping(
            placement(turn(2, -facing[i]), np.array([0, 0, -slid[i]])),
            None if link["prismatic"] else placement(turns[i], link["anchor"])[:, ON_AXIS],
        )
        for i, link in enumerate(records)
    ]
    bodies = np.array(
        [step.own @ body for step, body in zip(steps, bodies_of(records), strict=True)]
    )
    for link, body, (_, to_parent) in reversed(list(zip(records, bodies, steps, strict=True))):
        if to_parent is not None:
            link["negligible"] = _ROUNDING * abs(body[4:]).max()
            if link["parent"] >= 0:
                bodies[link["parent"]] += to_parent @ body[ON_AXIS]
            body[ON_AXIS] = 0.0
        link["mass"], link["moment"], link["second_moment"] = body[0], body[1:4], body[4:]
    return replace(table, records=records, regrouping=steps)


def _face_parallel_children(records: NDArray[np.void]) -> Floats:
    """Turn a link's x towards the next link's axis, where that is parallel to its own.

    Returns:
        The angles. The bodies have yet to be turned back by them.
    """
    angles = np.zeros(len(records))
    for i, (link, child) in enumerate(pairwise(records)):
        x, y, _ = child["anchor"]
        parallel = child["parent"] == i and not child["yaw"] and not child["twist"] % np.pi
        if not parallel or abs(y) <= _ROUNDING * abs(x):
            continue
        angles[i] = angle = np.arctan2(y, x)
        back = turn(2, -angle)
        link["offset"] += angle
        for other in (records[j] for j in np.flatnonzero(records["parent"] == i)):
            other["anchor"] = back @ other["anchor"]
            other["yaw"] -= angle
        # About parallel axes, that yaw is one with the child's own offset.
        child["offset"] += child["yaw"] * np.cos(child["twist"])
        child["yaw"] = 0.0
    return angles
