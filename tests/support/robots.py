"""Seeded robots and moves, and their twins in Pinocchio."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

import pafp
from support import SAMPLES, assert_close

THESIS_GRAVITY = (0, 0, 9.8)
ACTUAL1 = {"kp": [3.8, 3.2, 0.5, 6, 6, 6], "kv": [39, 36, 14, 49, 49, 49]}
ACTUAL2 = {"kp": [11.4, 9.6, 1.5, 12, 18, 18], "kv": [117, 108, 42, 98, 147, 147]}


def thesis_arm():
    return pafp.load_robot("stanford").with_gravity(THESIS_GRAVITY)


def random_tree(seed, n=None, *, chain=False, depth_first=True):
    """Any axes and placements, with exactly parallel and opposed axes among them."""
    rng = np.random.default_rng(seed)
    links, path = [], []
    for i in range(n or rng.integers(1, 20)):
        if not chain and rng.random() < 0.3:
            path = path[: rng.integers(len(path) + 1)]
        parent = path[-1] if path else -1
        if not depth_first:
            parent = int(rng.integers(-1, i))
        path.append(i)
        aligned = rng.random() < 0.3
        axes = Rotation.from_rotvec(rng.normal(size=3)).as_matrix()
        second = rng.uniform(0.01, 0.05, 3)
        tensor = axes @ np.diag(second.sum() - second) @ axes.T
        links.append(
            pafp.Link(
                f"body{i}",
                joint=f"j{i}",
                parent=parent,
                type="prismatic" if rng.random() < 0.3 else "revolute",
                origin=pafp.Placement.from_rpy(
                    rng.uniform(-0.3, 0.3, 3), rng.uniform(-3, 3, 3) * (not aligned)
                ),
                axis=(0, 0, rng.choice([-1, 1])) if aligned else rng.normal(size=3),
                inertia=pafp.Inertia(rng.uniform(0.5, 3), rng.uniform(-0.2, 0.2, 3), tensor),
                drive=pafp.Drive(
                    gear_ratio=rng.uniform(5, 20),
                    rotor_inertia=rng.uniform(0, 1e-3),
                    damping=rng.uniform(0, 1),
                    friction=rng.uniform(0, 1),
                ),
            )
        )
    return pafp.Robot(f"tree{seed}", links, gravity=rng.normal(size=3) * 6)


def wavy_move(n, samples=61, seed=0, dt=0.005):
    rng = np.random.default_rng(seed)
    t = np.arange(samples) * dt
    size, speed, phase = rng.uniform(0.2, 0.6, n), rng.uniform(1, 5, n), rng.uniform(0, 6, n)
    angle = t[:, None] * speed + phase
    q = size * np.sin(angle)
    return pafp.Trajectory(t, q, size * speed * np.cos(angle), -(speed**2) * q)


def to_pinocchio(robot):
    import pinocchio as pin

    model = pin.Model()
    for link in robot.links:
        kind = (
            pin.JointModelPrismaticUnaligned if link.prismatic else pin.JointModelRevoluteUnaligned
        )
        joint = model.addJoint(
            link.parent + 1, kind(*link.axis), pin.SE3(link.origin.matrix), link.joint
        )
        body = link.inertia
        inertia = pin.Inertia(body.mass, np.array(body.center), np.array(body.tensor))
        model.appendBodyToJoint(joint, inertia, pin.SE3.Identity())
    model.armature = np.array([link.drive.armature for link in robot.links])
    model.gravity.linear = np.array(robot.gravity)
    return model


def friction(robot, qd):
    damping, coulomb = np.array([(k.drive.damping, k.drive.friction) for k in robot.links]).T
    return damping * qd + coulomb * np.sign(qd)


def same_dynamics(first, second, tolerance=1e-12):
    assert first.joint_names == second.joint_names
    states = np.random.default_rng(0).uniform(-1, 1, (3, 9, first.n_joints))
    assert_close(*(pafp.inverse_dynamics(robot, *states) for robot in (first, second)), tolerance)


def gripper_arm():
    """The sample URDF, with its mimic joint coupled."""
    return pafp.load_robot(SAMPLES / "arm.urdf", mimic=True)


def with_drives(robot, **changes):
    return replace(
        robot, links=[replace(k, drive=replace(k.drive, **changes)) for k in robot.links]
    )


def with_limits(robot, **limits):
    return replace(robot, links=[replace(k, limits=pafp.Limits(**limits)) for k in robot.links])


def slider(mass=2.0, **drive):
    """One mass on a level rail."""
    body = {"inertia": pafp.Inertia(mass), "drive": pafp.Drive(**drive), "axis": (1, 0, 0)}
    return pafp.Robot("slider", [pafp.Link("cart", joint="x", parent=-1, type="prismatic", **body)])


def standing(q, duration, dt):
    t = np.arange(round(duration / dt) + 1) * dt
    return pafp.Trajectory(t, np.tile(q, (len(t), 1)), *np.zeros((2, len(t), len(q))))


def submerged(robot, seed=0, **hull):
    """With none, one or two oblique hulls on each link, in a current."""
    rng = np.random.default_rng(seed)

    def made():
        place = {"center": rng.uniform(-0.2, 0.2, 3), "axis": rng.normal(size=3)}
        return pafp.Hull(radius=rng.uniform(0.02, 0.06), length=0.4, **place, **hull)

    links = [
        replace(k, hulls=[made() for _ in range((i + 1) % 3)]) for i, k in enumerate(robot.links)
    ]
    return replace(robot, links=links).with_water(1000, rng.normal(size=3))
