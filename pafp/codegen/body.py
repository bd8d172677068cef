"""A link's inertia on traced scalars."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pafp.codegen.graph import Scalar
from pafp.codegen.vectors import Angle, Vec, constant
from pafp.model.geometry import full_tensor
from pafp.model.robot import Robot
from pafp.model.table import link_table
from pafp.model.variation import own_parameters, variation_plan


class Body(NamedTuple):
    """Mass, and its first and second moments about a link's origin."""

    mass: Scalar
    h: Vec
    j: Sequence[Vec]

    @classmethod
    def of(cls, record: Any) -> "Body":
        tensor = full_tensor(record["second_moment"])
        tensor[abs(tensor) < 1e-15 * abs(tensor).max()] = 0.0
        return cls(
            float(record["mass"]), constant(record["moment"]), [Vec(*x) for x in tensor.tolist()]
        )

    @classmethod
    def from_numbers(cls, values: Sequence[Scalar]) -> "Body":
        """In the order of a record."""
        mass, x, y, z, xx, yy, zz, xy, xz, yz = values
        return cls(mass, Vec(x, y, z), [Vec(xx, xy, xz), Vec(xy, yy, yz), Vec(xz, yz, zz)])

    def plus(self, other: "Body", factor: Scalar = 1.0) -> "Body":
        rows = [a.plus(b, factor) for a, b in zip(self.j, other.j, strict=True)]
        return Body(self.mass + other.mass * factor, self.h.plus(other.h, factor), rows)

    def turned_z(self, angle: Angle) -> "Body":
        """By the double-angle identities."""
        (c, s), ((xx, xy, xz), (_, yy, yz), (_, _, zz)) = angle, self.j
        gap, twice = xx - yy, xy + xy
        moved, (xz, yz, _) = s * s * gap + c * s * twice, Vec(xz, yz).turned_z(angle)
        xy = xy + c * s * gap - s * s * twice
        if isinstance(c, float) and not c:  # a quarter turn only swaps them
            rows = [Vec(yy, -self.j[0].y, xz), Vec(-self.j[0].y, xx, yz)]
        else:
            rows = [Vec(xx - moved, xy, xz), Vec(xy, yy + moved, yz)]
        return Body(self.mass, self.h.turned_z(angle), [*rows, Vec(xz, yz, zz)])

    def renamed(self) -> "Body":
        """With x called z, and so on round."""
        rows = [Vec(row.y, row.z, row.x) for row in (*self.j[1:], self.j[0], self.h)]
        return Body(self.mass, rows[3], rows[:3])

    def shifted(self, p: Vec) -> "Body":
        """J += p h' + h* p', with h* = h + m p"""
        h = self.h.plus(p, self.mass)

        def entry(a: int, b: int) -> Scalar:
            if a == b:
                return self.j[a][a] + p[a] * (self.h[a] + h[a])
            return self.j[a][b] + p[a] * self.h[b] + h[a] * p[b]

        return Body(
            self.mass, h, [Vec(*(entry(*sorted((a, b))) for b in range(3))) for a in range(3)]
        )


def with_payload(robot: Robot, mass: Scalar) -> list[Body]:
    """Those of the plain table, with a point mass at the tip."""
    table, tip = link_table(robot), robot.frame()
    bodies = list(map(Body.of, table.records))
    if tip.link >= 0:
        r = table.axes[tip.link].T @ tip.placement.xyz
        r[abs(r) < 1e-15] = 0.0
        unit = Body(1.0, constant(r), [Vec(*row) for row in np.outer(r, r).tolist()])
        bodies[tip.link] = bodies[tip.link].plus(unit, mass)
    return bodies


def regrouped(
    robot: Robot, parameters: Sequence[Scalar] | None = None, payload: Scalar = 0.0
) -> list[Body]:
    """Those of the regrouped table, with other inertial parameters or a payload."""
    plan = variation_plan(robot, loaded=payload != 0 and robot.frame().link >= 0)
    values = own_parameters(robot).tolist() if parameters is None else parameters
    return list(map(Body.from_numbers, plan.bodies([*values, payload])))
