"""Robots from a compiled ``mujoco.MjModel``. A joint's q is MuJoCo's ``qpos``."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from pafp.errors import InputError, listing, notice
from pafp.model import mujoco_actuation as actuation
from pafp.model.geometry import Inertia, Placement, quaternion_placement, vector
from pafp.model.link import Drive, Frame, Limits, Link, Mimic
from pafp.model.ratings import weaker_limit
from pafp.model.robot import Robot, check_link_count, unused_name

_FREE, _BALL, _SLIDE = 0, 1, 2  # of mjtJoint


def read_mujoco(model: Any, source: object, mimic: bool) -> Robot:
    """Build the robot. Errors do not name the source; notices do."""
    check_link_count(model.njnt)
    loose = _loose_bodies(model)
    driven = actuation.driven_joints(model)
    tied, honoured = actuation.ties(model, driven)
    efforts = [actuation.effort_range(model, j) for j in range(model.njnt)]
    for j, (leader, slope, _) in tied.items() if mimic else ():
        if j in driven:  # it helps its leader
            efforts[leader] = efforts[leader] + np.sort(slope * efforts[j])
    links: list[Link] = []
    bodies = {0: Frame("world", -1)}
    frames = [bodies[0]]
    taken = {model.body(b).name for b in range(model.nbody)}

    def fresh(name: str) -> str:
        taken.add(name := unused_name(name, taken))
        return name

    for b in range(1, model.nbody):
        if b in loose:
            continue
        name, parent = model.body(b).name or fresh(f"body{b}"), bodies[model.body_parentid[b]]
        index = parent.link
        place = parent.placement @ _placement(model.body_pos[b], model.body_quat[b])
        joints = range(model.body_jntadr[b], model.body_jntadr[b] + model.body_jntnum[b])
        # Each joint gets a link with its frame on the joint's anchor; the last carries the body.
        for j in joints:
            anchor = model.jnt_pos[j]
            is_body = j == joints[-1] and not anchor.any()
            label = name if is_body else fresh(f"{name}_{_joint_name(model, j)}")
            effort = weaker_limit(
                f"{source}: joint {_joint_name(model, j)!r}", "effort", *efforts[j]
            )
            links.append(_link(model, j, label, index, place @ Placement(anchor), float(effort)))
            index, place = len(links) - 1, Placement(-anchor)
        bodies[b] = Frame(name, index, place)
        if not joints or links[-1].name != name:
            frames.append(bodies[b])
        if index >= 0:
            principal = place @ _placement(model.body_ipos[b], model.body_iquat[b])
            body = Inertia(model.body_mass[b], tensor=model.body_inertia[b]).placed(principal)
            links[index] = replace(links[index], inertia=links[index].inertia + body)
    for s in range(model.nsite):
        if (name := model.site(s).name) and (owner := bodies.get(model.site_bodyid[s])):
            place = owner.placement @ _placement(model.site_pos[s], model.site_quat[s])
            label = fresh(f"{name}_site" if name in taken else name)
            frames.append(Frame(label, owner.link, place))
    followers = {
        _joint_name(model, j): Mimic(_joint_name(model, leader), slope, offset)
        for j, (leader, slope, offset) in tied.items()
    }
    if mimic:
        links = [replace(link, mimic=followers.get(link.joint)) for link in links]
    elif followers:
        notice(
            f"{source}: joints tied by an equality move independently: "
            f"{listing(followers)}. Couple them with mimic=True or --mimic."
        )
    gravity = (0, 0, 0) if actuation.disabled(model, "GRAVITY") else model.opt.gravity
    title = model.names.split(b"\0")[0].decode(errors="replace")
    robot = Robot(title, links, gravity=vector("gravity", gravity), frames=frames)
    actuation.doubt_actuators(model, source)
    if lost := _lost(model, loose, honoured):
        notice(f"{source}: pafp's model leaves out {'; '.join(lost)}.")
    return robot


def _placement(position: Any, wxyz: Any) -> Placement:
    return quaternion_placement(position, np.roll(wxyz, -1))


def _joint_name(model: Any, j: int) -> str:
    return str(model.joint(j).name or f"joint{j + 1}")


def _optional(model: Any, field: str, *shape: int) -> Any:
    """An array that only newer releases of MuJoCo have."""
    return getattr(model, field) if hasattr(model, field) else np.zeros(shape)


def _loose_bodies(model: Any) -> set[int]:
    """The rigid objects that lie about in a scene, on a free joint each."""
    roots = model.body_rootid[model.jnt_bodyid]
    for j in np.flatnonzero(np.isin(model.jnt_type, (_FREE, _BALL))):
        if model.jnt_type[j] == _BALL or (roots == roots[j]).sum() > 1:
            raise InputError(
                f"body {model.body(model.jnt_bodyid[j]).name!r} is on a "
                f"{'ball' if model.jnt_type[j] == _BALL else 'free'} joint, but pafp models a "
                "fixed base and one-axis joints. Remove it, or use slides and hinges."
            )
    return set(np.flatnonzero(np.isin(model.body_rootid, roots[model.jnt_type == _FREE])).tolist())


def _link(model: Any, j: int, name: str, parent: int, anchor: Placement, effort: float) -> Link:
    lower, upper = model.jnt_range[j].tolist() if model.jnt_limited[j] else (-math.inf, math.inf)
    link = Link(
        name,
        joint=_joint_name(model, j),
        parent=parent,
        type="prismatic" if model.jnt_type[j] == _SLIDE else "revolute",
        origin=anchor,
        axis=vector("axis", model.jnt_axis[j]),
        drive=_drive(model, model.jnt_dofadr[j], actuation.actuators_on(model, j)),
        limits=Limits(lower=lower, upper=upper, effort=effort),
    )
    # The body is where the file draws it at q = ref.
    return replace(link, origin=link.placement_at(-model.qpos0[model.jnt_qposadr[j]]))


def _drive(model: Any, dof: int, actuators: Any) -> Drive:
    count, squares = len(model.actuator_trnid), actuation.gears(model, actuators) ** 2
    armature, damping = (
        getattr(model, f"dof_{key}")[dof]
        + squares @ _optional(model, f"actuator_{key}", count)[actuators]
        for key in ("armature", "damping")
    )
    viscous = 0.0 if actuation.disabled(model, "DAMPER", "PASSIVE") else 1.0
    coulomb = 0.0 if actuation.disabled(model, "FRICTIONLOSS", "CONSTRAINT") else 1.0
    return Drive(
        rotor_inertia=armature,
        damping=damping,
        quadratic_friction=_optional(model, "dof_dampingpoly", model.nv, 1)[dof, 0],
        friction=model.dof_frictionloss[dof],
    ).with_friction(viscous, coulomb)


def _lost(model: Any, loose: set[int], mimics: set[int]) -> list[str]:
    """What acts on the joints in MuJoCo, contacts and the actuators' own laws apart."""

    def having(count: int, *fields: str) -> Any:
        arrays = [_optional(model, field, count) for field in fields]
        return sorted({int(k) for array in arrays for k in np.nonzero(array)[0]})

    cubic = _optional(model, "dof_dampingpoly", model.nv, 1)[:, 1:].any(axis=1)
    passive = ("stiffness", "stiffnesspoly", "damping", "dampingpoly", "frictionloss", "armature")
    tendons = having(model.ntendon, "tendon_limited", *(f"tendon_{key}" for key in passive))
    count = len(model.actuator_trnid)
    geared = having(count, "actuator_armature", "actuator_damping")
    kinds = {
        "the free bodies": ("body", sorted(loose & set(model.body_rootid.tolist()))),
        "the springs of": ("joint", having(model.njnt, "jnt_stiffness", "jnt_stiffnesspoly")),
        "the cubic damping of": ("joint", model.dof_jntid[cubic]),
        "the gravity compensation of": ("body", having(model.nbody, "body_gravcomp")),
        "the tendons": ("tendon", tendons),
        "the equalities": ("equality", sorted(set(actuation.active_equalities(model)) - mimics)),
        "the damping or armature of": (
            "actuator",
            [a for a in geared if model.actuator_trntype[a] > 1]
            + having(count, "actuator_dampingpoly"),
        ),
    }
    lost = [
        f"{what} {listing((getattr(model, kind)(k).name or f'{kind} {k}' for k in found), 6)}"
        for what, (kind, found) in kinds.items()
        if len(found)
    ]
    others = {
        "the fluid's density and viscosity": model.opt.density or model.opt.viscosity,
        "flexes": model.nflex,
        "plugins": model.nplugin,
    }
    return lost + [what for what, present in others.items() if present]
