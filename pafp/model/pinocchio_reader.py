"""Robots from a ``pinocchio.Model``. An unbounded joint has one angle, not a cosine and a sine."""

import math
import re
from typing import Any

import numpy as np

from pafp.errors import InputError, listing, notice
from pafp.model.geometry import Inertia, Placement, placement_of, vector
from pafp.model.link import Drive, Frame, Limits, Link
from pafp.model.ratings import weaker_limit
from pafp.model.robot import Robot, check_link_count, unused_name
from pafp.model.urdf_reader import rate_limit, stated_range

_ONE_AXIS = re.compile("JointModel((R|RUB|P)[XYZ]|(Revolute|RevoluteUnbounded|Prismatic)Unaligned)")


def read_pinocchio(model: Any, source: object) -> Robot:
    """Build the robot. Errors do not name the source; notices do."""
    import pinocchio

    check_link_count(model.njoints - 1)
    for name, joint in zip(list(model.names)[1:], list(model.joints)[1:], strict=True):
        if not _ONE_AXIS.fullmatch(kind := joint.shortname()):
            raise InputError(
                f"joint {name!r} is a {kind}, but pafp models a fixed base and independent "
                "revolute and prismatic joints. Build the model without it."
            )
    frames: dict[str, Frame] = {}
    for frame in model.frames:
        if frame.type not in (pinocchio.FrameType.JOINT, pinocchio.FrameType.FIXED_JOINT):
            name = unused_name(frame.name, frames)
            place = placement_of(frame.placement.homogeneous)
            frames[name] = Frame(name, frame.parentJoint - 1, place)
    nowhere = Placement()
    bodies = {f.link: f.name for f in reversed(frames.values()) if f.placement == nowhere}
    data, neutral = model.createData(), pinocchio.neutral(model)
    links = []
    for i in range(1, model.njoints):
        jacobian = pinocchio.computeJointJacobian(model, data, neutral, i)
        motion = np.reshape(jacobian, (6, -1))[:, model.joints[i].idx_v]
        name = bodies.get(i - 1) or unused_name(model.names[i], frames)
        links.append(_link(model, i, name, motion))
    rotors = zip(links, model.rotorInertia, strict=True)
    if idle := [link.joint for link, rotor in rotors if rotor and not link.drive.armature]:
        notice(f"{source}: as in Pinocchio, rotorInertia counts only as armature: {listing(idle)}.")
    own = {link.name for link in links}
    return Robot(
        model.name or "robot",
        links,
        gravity=vector("gravity", model.gravity.linear),
        frames=[frame for frame in frames.values() if frame.name not in own],
    )


def _link(model: Any, i: int, name: str, motion: Any) -> Link:
    """`motion` is the link's own linear and angular velocity at unit joint speed."""
    joint, body = model.joints[i], model.inertias[i]
    q, v = joint.idx_q, joint.idx_v
    prismatic = bool(np.linalg.norm(motion[:3]) > 0.5)
    lower, upper = -math.inf, math.inf
    if joint.nq == 1:
        lower, upper = stated_range(model.lowerPositionLimit[q], model.upperPositionLimit[q])
    backward = abs(model.lowerDryFrictionLimit[v]) if hasattr(model, "lowerDryFrictionLimit") else 0
    return Link(
        name,
        joint=model.names[i],
        parent=model.parents[i] - 1,
        type="prismatic" if prismatic else "revolute",
        origin=placement_of(model.jointPlacements[i].homogeneous),
        axis=vector("axis", motion[:3] if prismatic else motion[3:]),
        inertia=Inertia(body.mass, body.lever, body.inertia),
        drive=Drive(
            rotor_inertia=model.armature[v],
            damping=model.damping[v],
            friction=model.friction[v],
            reverse_friction=backward if backward not in (0, model.friction[v]) else None,
        ),
        limits=Limits(
            lower=lower,
            upper=upper,
            velocity=_rate_limit(model, i, "velocity"),
            effort=_rate_limit(model, i, "effort"),
        ),
    )


def _rate_limit(model: Any, i: int, kind: str) -> float:
    """Since Pinocchio 4, each direction has its own."""
    v = model.joints[i].idx_v
    upper = rate_limit(getattr(model, f"{kind}Limit")[v])
    if (lowers := getattr(model, f"lower{kind.title()}Limit", None)) is None:
        return upper
    lower = rate_limit(abs(lowers[v]))
    if max(lower, upper) == math.inf:  # one side was never set
        return min(lower, upper)
    return weaker_limit(f"the Pinocchio model: joint {model.names[i]!r}", kind, -lower, upper)
