"""A whole robot's dynamics on traced scalars: Newton-Euler, composite bodies and L D L'."""

import math
from collections.abc import Sequence
from operator import mul
from typing import TypeAlias

import numpy as np

from pafp.codegen.body import Body
from pafp.codegen.graph import Scalar, cos_sin, reciprocal, sqrt
from pafp.codegen.link import Flow, Link, Motion, Wrench, base_motion, inertial_wrench, water_wrench
from pafp.codegen.vectors import Vec, constant, cross, dot
from pafp.model.coupling import coupled_drives, mimic_map, transmission
from pafp.model.link import Frame
from pafp.model.regrouping import regrouped_table
from pafp.model.robot import Robot
from pafp.model.table import coupled_records, link_table

Matrix: TypeAlias = list[list[Scalar]]


class Dynamics:
    """A robot at the joint positions q. `bodies` and `armatures` replace its regrouped table's."""

    def __init__(
        self,
        robot: Robot,
        q: Sequence[Scalar],
        bodies: Sequence[Body] | None = None,
        armatures: Sequence[Scalar] | None = None,
    ) -> None:
        self._table = regrouped_table(robot)
        self._bodies = bodies or list(map(Body.of, self._table.records))
        self._armatures = armatures or self._table.records["armature"].tolist()
        self._mimics, self._n = mimic_map(robot), robot.n_joints
        rows = transmission(robot)[coupled_drives(robot)].tolist() if coupled_drives(robot) else []
        self._drives = [
            (Link.at(record, 0.0), row)
            for record, row in zip(coupled_records(robot), rows, strict=True)
        ]
        self._links = [
            Link.at(record, q[joint] * ratio + bias)
            for record, (joint, ratio, bias) in zip(self._table.records, self._mimics, strict=True)
        ]

    def efforts(
        self, qd: Sequence[Scalar], qdd: Sequence[Scalar], loaded: bool = True, weight: bool = True
    ) -> list[Scalar]:
        """Inverse dynamics. Unless `loaded`, there is no `weight`, current, drag or friction."""
        table, links = self._table, self._links
        motions = {-1: base_motion(table) if loaded and weight else Motion(Vec(), Vec(), Vec())}
        flows = {-1: Flow(Vec(), Vec())}
        if loaded and table.current is not None:
            flows[-1] = Flow(constant(-table.current), constant(table.gravity))
        rates = [(qd[joint] * ratio, qdd[joint] * ratio) for joint, ratio, _ in self._mimics]
        loads = []
        for i, link in enumerate(links):
            parent = motions[link.parent]
            motions[i] = link.outward_step(link.message(parent), *rates[i])
            loads.append(inertial_wrench(self._bodies[i], motions[i]))
            if table.current is not None:
                flows[i] = link.flow_step(flows[link.parent], parent.w, motions[i].w, rates[i][0])
                for hull in table.hulls[i]:
                    loads[i] = loads[i].plus(water_wrench(hull, motions[i], flows[i], loaded))
        tau: list[Scalar] = [0.0] * self._n
        for i, link in reversed(list(enumerate(links))):
            (joint, ratio, _), (speed, acceleration) = self._mimics[i], rates[i]
            message = link.about_anchor(loads[i])
            effort = link.joint_effort(message) + acceleration * self._armatures[i]
            tau[joint] = tau[joint] + (link.friction(speed, effort) if loaded else effort) * ratio
            if link.parent >= 0:
                loads[link.parent] = link.inward_step(message, loads[link.parent])
        for drive, row in self._drives:
            speed, acceleration = (sum(map(mul, x, row), 0.0) for x in (qd, qdd))
            effort = acceleration * drive.number("armature")
            effort = drive.friction(speed, effort) if loaded else effort
            tau = [total + effort * ratio for total, ratio in zip(tau, row, strict=True)]
        return tau

    def accelerations(
        self, qd: Sequence[Scalar], tau: Sequence[Scalar], armature: Sequence[Scalar] = ()
    ) -> tuple[list[Scalar], list[Scalar]]:
        """Forward dynamics, and its pivots. `armature` adds to the mass matrix's diagonal."""
        forces = [x - bias for x, bias in zip(tau, self.bias(qd), strict=True)]
        mass = self.mass_matrix()
        for j, more in enumerate(armature):
            mass[j][j] = mass[j][j] + more
        return solve(mass, forces)

    def bias(self, qd: Sequence[Scalar]) -> list[Scalar]:
        return self.efforts(qd, [0.0] * self._n)

    def holding(self) -> tuple[list[Scalar], list[Scalar]]:
        """The efforts against a dry robot's weight; and the most that they are, however it tilts.

        They come from each subtree's first moment, so no large terms cancel.
        """
        links, bodies = self._links, list(self._bodies)
        lifts = {-1: base_motion(self._table).a}
        for i, link in enumerate(links):
            lifts[i] = link.into_child(lifts[link.parent])
        efforts: list[Scalar] = [0.0] * self._n
        most, gravity = list(efforts), math.hypot(*self._table.gravity)
        for i, link in reversed(list(enumerate(links))):
            (m, h, _), (joint, ratio, _) = bodies[i], self._mimics[i]
            effort = link.joint_effort(Wrench(lifts[i].times(m), cross(h, lifts[i])))
            size = m if link.record["prismatic"] else sqrt(h.x * h.x + h.y * h.y)
            efforts[joint] = efforts[joint] + effort * ratio
            most[joint] = most[joint] + size * (abs(ratio) * gravity)
            if link.parent >= 0:
                bodies[link.parent] = bodies[link.parent].plus(_into_parent(link, bodies[i]))
        return efforts, most

    def mass_matrix(self) -> Matrix:
        n = self._n
        if self._table.current is not None:  # added mass is no rigid body
            units = ([float(i == j) for i in range(n)] for j in range(n))
            columns = [self.efforts([0.0] * n, unit, loaded=False) for unit in units]
            return [[columns[max(i, j)][min(i, j)] for j in range(n)] for i in range(n)]
        links, bodies = self._links, list(self._bodies)
        rotors = sum(
            (k.number("armature") * np.outer(r, r) for k, r in self._drives), np.zeros((n, n))
        )
        mass: Matrix = np.asarray(rotors).tolist()
        for i, link in reversed(list(enumerate(links))):
            m, h, j = body = bodies[i]
            if link.record["prismatic"]:
                load = Wrench(Vec(z=m), Vec(h.y, -h.x))
            else:
                load = Wrench(Vec(-h.y, h.x), Vec(-j[0].z, -j[1].z, j[0].x + j[1].y))
            self._enter(mass, i, i, link.joint_effort(load) + self._armatures[i])
            above = link
            while above.parent >= 0:
                load, index = above.inward_step(above.about_anchor(load), Wrench()), above.parent
                above = links[index]
                self._enter(mass, i, index, above.joint_effort(load))
            if link.parent >= 0:
                bodies[link.parent] = bodies[link.parent].plus(_into_parent(link, body))
        return mass

    def _enter(self, mass: Matrix, i: int, j: int, value: Scalar) -> None:
        (a, first, _), (b, second, _) = self._mimics[i], self._mimics[j]
        twice = 2.0 if a == b and i != j else 1.0
        mass[a][b] = mass[b][a] = mass[a][b] + value * (first * second * twice)


def pose(robot: Robot, q: Sequence[Scalar], frame: Frame) -> list[Scalar]:
    """Its sixteen entries, row by row."""
    table, index = link_table(robot), frame.link
    columns = list(map(constant, frame.placement.matrix[:3].T @ table.axes[index]))
    while index >= 0:
        joint, ratio, bias = mimic_map(robot)[index]
        link = Link.at(table.records[index], q[joint] * ratio + bias)
        columns[3] = columns[3].plus(Vec(z=link.slide))
        columns = list(map(link.into_parent, columns))
        columns[3], index = columns[3].plus(link.anchor), link.parent
    return [dot(constant(row), x) for row in table.axes[-1] for x in columns] + [0.0, 0.0, 0.0, 1.0]


def _into_parent(link: Link, body: Body) -> Body:
    body = body.shifted(Vec(z=link.slide)).turned_z(link.joint)
    body = body.renamed().turned_z(cos_sin(link.number("twist"))).renamed().renamed()
    return body.turned_z(cos_sin(link.number("yaw"))).shifted(link.anchor)


def solve(mass: Matrix, forces: Sequence[Scalar]) -> tuple[list[Scalar], list[Scalar]]:
    """Return x with mass x = forces, and the pivots. From the tip, a tree's zeros stay zeros."""
    m, x, n = [list(row) for row in mass], list(forces), len(forces)
    factors: Matrix = [[] for _ in range(n)]
    for k in reversed(range(n)):
        inverse = reciprocal(m[k][k])
        factors[k] = [m[k][i] * inverse for i in range(k)]
        for i, factor in reversed(list(enumerate(factors[k]))):
            x[i] = x[i] - factor * x[k]
            for j in range(i + 1):
                m[i][j] = m[i][j] - factor * m[k][j]
        x[k] = x[k] * inverse
    for k in range(n):
        for i, factor in enumerate(factors[k]):
            x[k] = x[k] - factor * x[i]
    return x, [m[k][k] for k in range(n)]
