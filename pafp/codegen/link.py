"""The link step on traced scalars, in the axes of the kernels' table."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pafp.codegen.body import Body
from pafp.codegen.graph import Scalar, cos_sin, magnitude, sign, sqrt
from pafp.codegen.vectors import Angle, Vec, backwards, constant, cross, dot
from pafp.model.table import LinkTable


class Motion(NamedTuple):
    """The outward message."""

    w: Vec
    dw: Vec
    a: Vec


class Wrench(NamedTuple):
    """The inward message."""

    f: Vec = Vec()
    n: Vec = Vec()

    def plus(self, other: "Wrench", factor: Scalar = 1.0) -> "Wrench":
        return Wrench(self.f.plus(other.f, factor), self.n.plus(other.n, factor))


class Flow(NamedTuple):
    """What a wet robot adds to the outward message: the speed through the water, and gravity."""

    v: Vec
    g: Vec


def field(motion: Motion) -> tuple[Vec, Vec, Vec]:
    """The columns of W = [dw]x + [w]x [w]x; a point r accelerates with a + W r."""
    (x, y, z), dw = motion.w, motion.dw
    return (
        Vec(-(y * y) - z * z, x * y + dw.z, x * z - dw.y),
        Vec(x * y - dw.z, -(x * x) - z * z, y * z + dw.x),
        Vec(x * z + dw.y, y * z - dw.x, -(x * x) - y * y),
    )


def add_field(a: Vec, motion: Motion, r: Vec) -> Vec:
    for column, amount in zip(field(motion), r, strict=True):
        a = a.plus(column, amount)
    return a


def inertial_wrench(body: Body, motion: Motion) -> Wrench:
    """F = m a + W h;  N = h x a + the skew part of W J"""
    (x, y, z), (jx, jy, jz), n = field(motion), body.j, cross(body.h, motion.a)
    n = Vec(
        n.x + (z.z - y.y) * jy.z + x.z * jx.y + y.z * jy.y - x.y * jx.z - z.y * jz.z,
        n.y + (x.x - z.z) * jx.z + y.x * jy.z + z.x * jz.z - y.z * jx.y - x.z * jx.x,
        n.z + (y.y - x.x) * jx.y + z.y * jx.z + x.y * jx.x - z.x * jy.z - y.x * jy.y,
    )
    return Wrench(add_field(motion.a.times(body.mass), motion, body.h), n)


def base_motion(table: LinkTable) -> Motion:
    """Gravity enters as an upward acceleration."""
    return Motion(Vec(), Vec(), constant(-table.gravity))


@dataclass(frozen=True)
class Link:
    """One link at one position of its joint."""

    record: Any
    joint: Angle
    slide: Scalar

    @classmethod
    def at(cls, record: np.void, q: Scalar) -> "Link":
        if record["prismatic"]:
            return cls(record, cos_sin(float(record["offset"])), q)
        return cls(record, cos_sin(q, float(record["offset"])), 0.0)

    @property
    def parent(self) -> int:
        return int(self.record["parent"])

    @property
    def anchor(self) -> Vec:
        return constant(self.record["anchor"])

    def number(self, name: str) -> float:
        return float(self.record[name])

    def into_parent(self, v: Vec) -> Vec:
        yaw, twist = cos_sin(self.number("yaw")), cos_sin(self.number("twist"))
        return v.turned_z(self.joint).turned_x(twist).turned_z(yaw)

    def into_child(self, v: Vec) -> Vec:
        yaw, twist = cos_sin(-self.number("yaw")), cos_sin(-self.number("twist"))
        return v.turned_z(yaw).turned_x(twist).turned_z(backwards(self.joint))

    def message(self, parent: Motion) -> Motion:
        """What this link's parent sends it: w, dw, and the acceleration of its anchor."""
        return parent._replace(a=add_field(parent.a, parent, self.anchor))

    def outward_step(self, message: Motion, qd: Scalar, qdd: Scalar) -> Motion:
        motion = w, dw, a = Motion(*map(self.into_child, message))
        if self.record["prismatic"]:
            a = add_field(a, motion, Vec(z=self.slide)).plus_cross(w, Vec(z=qd + qd))
            return Motion(w, dw, a.plus(Vec(z=qdd)))
        return Motion(w.plus(Vec(z=qd)), dw.plus_cross(w, Vec(z=qd)).plus(Vec(z=qdd)), a)

    def about_anchor(self, load: Wrench) -> Wrench:
        return Wrench(load.f, load.n.plus_cross(Vec(z=self.slide), load.f))

    def joint_effort(self, load: Wrench) -> Scalar:
        return load.f.z if self.record["prismatic"] else load.n.z

    def friction(self, qd: Scalar, start: Scalar = 0.0) -> Scalar:
        speed, direction = magnitude(qd), sign(qd)
        slope = speed * self.number("quadratic_friction") + self.number("damping")
        total = start + slope * qd + direction * self.number("friction")
        total = total + speed * self.number("damping_skew") + self.number("effort_offset")
        return total + magnitude(direction) * self.number("friction_skew")

    def inward_step(self, message: Wrench, own: Wrench) -> Wrench:
        """The parent's own load plus this link's message, about the parent's origin."""
        f = self.into_parent(message.f)
        n = own.n.plus_cross(self.anchor, f)
        twist = cos_sin(self.number("twist"))
        if self.record["yaw"] or 0.0 not in twist:
            return Wrench(own.f.plus(f), n.plus(self.into_parent(message.n)))
        # A quarter turn is free, so the moment, which arrives last, can be added last.
        n = message.n.turned_z(self.joint, n.turned_x(backwards(twist))).turned_x(twist)
        return Wrench(own.f.plus(f), n)

    def flow_step(self, parent: Flow, parent_w: Vec, w: Vec, qd: Scalar) -> Flow:
        v = self.into_child(parent.v.plus_cross(parent_w, self.anchor))
        if self.record["prismatic"]:
            v = v.plus_cross(w, Vec(z=self.slide)).plus(Vec(z=qd))
        return Flow(v, self.into_child(parent.g))


def water_wrench(hull: Any, motion: Motion, flow: Flow, with_drag: bool) -> Wrench:
    """What a hull needs against buoyancy, added mass and drag, about its link's origin."""
    center, axis, half_length = constant(hull[0]), constant(hull[1]), float(hull[2])
    displaced, added_mass, added_inertia, drag = map(float, hull[3])

    def across(v: Vec) -> Vec:
        return v.plus(axis, -dot(axis, v))

    w, u = motion.w, flow.v.plus_cross(motion.w, center)
    a = add_field(motion.a, motion, center).plus(flow.g).plus_cross(u, w)
    f = across(a).plus_cross(w, across(u)).times(added_mass).plus(flow.g, displaced)
    n = across(motion.dw).plus_cross(w, across(w)).times(added_inertia)
    n = n.plus(cross(u, across(u)), added_mass)
    for node, share in zip(*np.polynomial.legendre.leggauss(8), strict=True) if with_drag else ():
        x, weight = float(node) * half_length, float(share) * half_length
        strip = across(u).plus(cross(w, axis), x)
        strip = strip.times(sqrt(dot(strip, strip)) * (drag * weight))
        f, n = f.plus(strip), n.plus(cross(axis, strip), x)
    return Wrench(f, n.plus_cross(center, f))
