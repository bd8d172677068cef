"""A table of links with the same joint efforts and fewer terms.

Each origin slides along its axis to the common normal with the parent's, as in Khalil and Dombre's
*Modeling, Identification and Control of Robots*. What lies on a revolute joint's axis does not
turn with it, and is counted with the parent. The links' wrenches change with this, so it serves
exact dynamics only: neither a stale scheme nor water.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats
from pafp.model.geometry import full_tensor, tensor_entries, turn
from pafp.model.robot import Robot, once_per_robot
from pafp.model.table import LinkTable, link_table

_ROUNDING = 1e-14  # of an angle, or of a length as a share of the arm's
_FURTHEST = 4.0  # that an origin may slide, likewise; almost parallel axes meet far away


@dataclass
class _Body:
    """Mass, and its first and second moments about the origin."""

    mass: float
    moment: Floats
    second: Floats

    def placed(self, rotation: Floats, p: Floats) -> "_Body":
        h = rotation @ self.moment
        shift = np.outer(p, h) + np.outer(h, p) + self.mass * np.outer(p, p)
        return _Body(self.mass, h + self.mass * p, rotation @ self.second @ rotation.T + shift)

    def add(self, other: "_Body") -> None:
        self.mass += other.mass
        self.moment = self.moment + other.moment
        self.second = self.second + other.second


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
    _face_parallel_children(records)
    size = float(abs(records["anchor"]).max())
    turns = [turn(2, link["yaw"]) @ turn(0, link["twist"]) for link in records]
    turns = [np.where(abs(matrix) < _ROUNDING, 0.0, matrix) for matrix in turns]
    bodies = [
        _Body(link["mass"], link["moment"].copy(), full_tensor(link["second_moment"]))
        for link in records
    ]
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
            bodies[i] = bodies[i].placed(np.eye(3), np.array([0, 0, -slid[i]]))
        anchor[abs(anchor) < _ROUNDING * size] = 0.0
    for i in reversed(range(len(records))):
        link, body = records[i], bodies[i]
        if not link["prismatic"]:
            link["negligible"] = _ROUNDING * abs(body.second).max()
            along = np.diag([0.0, 0.0, 1.0])
            on_axis = _Body(body.mass, along @ body.moment, along * body.second)
            body.add(_Body(-on_axis.mass, -on_axis.moment, -on_axis.second))
            if link["parent"] >= 0:
                bodies[link["parent"]].add(on_axis.placed(turns[i], link["anchor"]))
        link["mass"], link["moment"] = body.mass, body.moment
        link["second_moment"] = tensor_entries(body.second)
    return replace(table, records=records)


def _face_parallel_children(records: NDArray[np.void]) -> None:
    """Turn a link's x towards the next link's axis, where that is parallel to its own."""
    for i, (link, child) in enumerate(pairwise(records)):
        x, y, _ = child["anchor"]
        parallel = child["parent"] == i and not child["yaw"] and not child["twist"] % np.pi
        if not parallel or abs(y) <= _ROUNDING * abs(x):
            continue
        angle = np.arctan2(y, x)
        back = turn(2, -angle)
        link["offset"] += angle
        link["moment"] = back @ link["moment"]
        link["second_moment"] = tensor_entries(back @ full_tensor(link["second_moment"]) @ back.T)
        for other in (records[j] for j in np.flatnonzero(records["parent"] == i)):
            other["anchor"] = back @ other["anchor"]
            other["yaw"] -= angle
        # About parallel axes, that yaw is one with the child's own offset.
        child["offset"] += child["yaw"] * np.cos(child["twist"])
        child["yaw"] = 0.0
