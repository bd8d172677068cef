"""What drives the joints of a compiled ``mujoco.MjModel``, and what ties them together."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from pafp.errors import listing, notice

Tie = tuple[int, float, float]  # a joint is (this joint) * multiplier + offset
_FOLLOWS_CONTROL = (0, 2, 3)  # of mjtDyn: at once, or through a filter
_AFFINE_BIAS = 1


def disabled(model: Any, *flags: str) -> bool:
    """The flags differ between releases of MuJoCo."""
    from mujoco import mjtDisableBit

    bits = (int(getattr(mjtDisableBit, f"mjDSBL_{flag}", 0)) for flag in flags)
    return any(model.opt.disableflags & bit for bit in bits)


def _row(model: Any, kind: str, actuators: Any) -> Any:
    """Since MuJoCo 4, an actuator may have several controls or outputs."""
    return getattr(model, f"actuator_{kind}adr", np.arange(len(model.actuator_trnid)))[actuators]


def gears(model: Any, actuators: Any) -> Any:
    return model.actuator_gear[_row(model, "out", actuators), 0]


def actuators_on(model: Any, joint: int) -> Any:
    return np.flatnonzero((model.actuator_trntype <= 1) & (model.actuator_trnid[:, 0] == joint))


def _enabled(model: Any, actuator: int) -> bool:
    group = int(model.actuator_group[actuator])
    return not (0 <= group <= 30 and model.opt.disableactuator >> group & 1)


def driven_joints(model: Any) -> set[int]:
    on_joints = np.flatnonzero(model.actuator_trntype <= 1).tolist()
    return {int(model.actuator_trnid[a, 0]) for a in on_joints if _enabled(model, a)}


def _control_range(model: Any, actuator: int) -> Any:
    row = _row(model, "ctrl", actuator)
    limited = 0 <= row < model.nu and model.actuator_ctrllimited[row]
    return model.actuator_ctrlrange[row] if limited and not disabled(model, "CLAMPCTRL") else None


def _is_motor(model: Any, actuator: int) -> bool:
    plain = not (model.actuator_gaintype[actuator] or model.actuator_biastype[actuator])
    return plain and model.actuator_dyntype[actuator] in _FOLLOWS_CONTROL


def effort_range(model: Any, joint: int) -> Any:
    """The least and the most that the joint's actuators give together."""
    total, endless = np.zeros(2), np.array([-math.inf, math.inf])
    for a in actuators_on(model, joint):
        if _enabled(model, a) and (gear := gears(model, a)):
            force, controls = endless, _control_range(model, a)
            if controls is not None and _is_motor(model, a):
                force = model.actuator_gainprm[a, 0] * controls
            if model.actuator_forcelimited[a]:
                force = np.clip(force, *model.actuator_forcerange[a])
            total += np.sort(gear * force)
    total = total if total.any() else endless
    return (
        np.clip(total, *model.jnt_actfrcrange[joint]) if model.jnt_actfrclimited[joint] else total
    )


def doubt_actuators(model: Any, source: object) -> None:
    """Name those whose strength is bounded in a way that gives no joint an effort limit."""
    unread = []
    for a in filter(lambda a: _enabled(model, a), range(len(model.actuator_trnid))):
        limited, controlled = model.actuator_forcelimited[a], _control_range(model, a) is not None
        servo = model.actuator_biastype[a] == _AFFINE_BIAS  # whose control is a position or a speed
        if model.actuator_trntype[a] > 1:
            lost = limited or (controlled and not servo)
        else:
            limited = limited or model.jnt_actfrclimited[model.actuator_trnid[a, 0]]
            lost = controlled and not (limited or servo or _is_motor(model, a))
        unread += [model.actuator(a).name or f"actuator {a}"] if lost else []
    if unread:
        notice(
            f"{source}: the limits of {listing(unread, 6)} cannot be read as a joint's effort "
            "limit. Give those joints an actuatorfrcrange."
        )


def active_equalities(model: Any) -> list[int]:
    off = disabled(model, "EQUALITY", "CONSTRAINT")
    return [] if off else np.flatnonzero(model.eq_active0).tolist()


def ties(model: Any, driven: Collection[int]) -> tuple[dict[int, Tie], set[int]]:
    """Each tied joint in terms of its group's leader, and the equalities that this honours."""
    from mujoco import mjtEq

    found: dict[int, Tie] = {}
    honoured = set()

    def resolved(joint: int) -> Tie:
        leader, slope, offset = joint, 1.0, 0.0
        while leader in found:
            leader, ratio, shift = found[leader]
            slope, offset = slope * ratio, offset + slope * shift
        return leader, slope, offset

    for e in active_equalities(model):
        pair, (shift, ratio, *higher) = (
            [model.eq_obj1id[e], model.eq_obj2id[e]],
            model.eq_data[e, :5],
        )
        if model.eq_type[e] != int(mjtEq.mjEQ_JOINT) or pair[1] < 0 or any(higher) or not ratio:
            continue
        own, other = model.qpos0[model.jnt_qposadr[pair]]
        (a, first, at), (b, second, bt) = (resolved(int(joint)) for joint in pair)
        # q_a = slope q_b + offset, between the leaders so far
        slope, offset = ratio * second / first, (own + shift + ratio * (bt - other) - at) / first
        if a != b:
            swap = a in driven and b not in driven
            found |= {b: (a, 1 / slope, -offset / slope)} if swap else {a: (b, slope, offset)}
        if a != b or np.allclose([slope, offset], [1, 0]):
            honoured.add(e)
    return {joint: resolved(joint) for joint in found}, honoured
