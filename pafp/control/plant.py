"""The arm that really moves, where that differs from the controller's model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.control.controller import Servo
from pafp.errors import InputError
from pafp.model.coupling import mimic_map
from pafp.model.geometry import Inertia
from pafp.model.robot import Robot
from pafp.model.springs import gears


@dataclass(frozen=True)
class Plant:
    """A simulated arm. By default it is the controller's model, with nothing added.

    Attributes:
        robot: Another model of the arm.
        payload: Kilograms at the tip that the controller does not know of.
        sticking: Coulomb friction holds a joint still until the other efforts exceed it. If
            False it is F sign(qd), which chatters at rest.
        effort_limit, velocity_limit: Saturation: True for the robot's own limits, or values.
            A drive with a current loop has its own effort limit unless a value is given.
        encoder: The controller sees whole counts, and their differences as the velocity: True
            for the robot's own ``encoder_scale``, or counts per rad or m.
        servo: The arm takes position commands instead of efforts.
        external: An outside force and moment on the tip in base axes: six numbers, or a
            function of ``(t, q, qd)`` that gives them.
        mismatch, seed: Each link's mass and inertia is scaled by its own uniform draw from
            1 - mismatch to 1 + mismatch.
        friction: A factor on all friction.
        rotor, stiffness: Factors on the rotors' inertia and on the gears' springs; one for all
            joints, or one for each.
        encoder_on: "motor", or "link" for sensors beyond an elastic gear.
        speed_estimator: "difference" of the last two positions, or "vernon" for that of
            `estimate_velocity`. By default an encoder has the first, and else speed is measured.
        speed_filter: The cutoff of a first-order low-pass on the speeds, in Hz.
    """

    robot: Robot | None = None
    _: KW_ONLY
    payload: float = 0.0
    sticking: bool = True
    effort_limit: bool | ArrayLike = False
    velocity_limit: bool | ArrayLike = False
    encoder: bool | ArrayLike = False
    servo: Servo | None = None
    external: ArrayLike | Callable[[float, Floats, Floats], ArrayLike] | None = None
    mismatch: float = 0.0
    seed: int = 0
    friction: float = 1.0
    rotor: ArrayLike = 1.0
    stiffness: ArrayLike = 1.0
    encoder_on: str = "motor"
    speed_estimator: str | None = None
    speed_filter: float | None = None

    @property
    def ideal(self) -> bool:
        """Whether it is the arm's own dynamics, with nothing added."""
        faults = (self.effort_limit, self.velocity_limit, self.encoder)
        extras = (self.servo, self.external, self.speed_estimator, self.speed_filter)
        factors = np.hstack([self.friction, self.rotor, self.stiffness])
        plain = not (self.payload or self.mismatch or (factors != 1).any())
        return plain and all(x is False for x in faults) and all(x is None for x in extras)


@lru_cache(64)
def _true_robot(
    arm: Robot,
    mismatch: float,
    seed: int,
    friction: float,
    payload: float,
    on_gears: tuple[Any, ...],
) -> Robot:
    factors = np.random.default_rng(seed).uniform(1 - mismatch, 1 + mismatch, len(arm.links))
    links = []
    for link, factor, (joint, _, _) in zip(arm.links, factors, mimic_map(arm), strict=True):
        body, drive, (rotor, stiffness) = link.inertia, link.drive, on_gears[joint]
        inertia = Inertia(factor * body.mass, body.center, factor * np.array(body.tensor))
        drive = replace(
            drive.with_friction(friction, friction),
            rotor_inertia=rotor * drive.rotor_inertia,
            stiffness=stiffness * drive.stiffness,
            spring_damping=math.sqrt(stiffness) * drive.spring_damping,
        )
        links.append(replace(link, inertia=inertia, drive=drive))
    arm = replace(arm, links=links)
    return arm.with_payload(payload) if payload else arm


def true_robot(plant: Plant, model: Robot) -> Robot:
    """The arm of a plant, with its masses, friction and payload."""
    arm = model if plant.robot is None else plant.robot
    if (mismatch := _checks.number("mismatch", plant.mismatch, 0)) >= 1:
        raise InputError(f"mismatch is a share of the mass, below 1; not {mismatch:g}.")
    seed = _checks.whole("seed", plant.seed, 0, 2**63)
    friction = _checks.number("friction", plant.friction, 0)
    payload = _checks.number("payload", plant.payload, 0)
    rotor = _checks.all_positive("rotor", plant.rotor, arm.n_joints)
    stiffness = _checks.all_positive("stiffness", plant.stiffness, arm.n_joints)
    if (rotor != 1).any() and not gears(arm).rotor.any():
        raise InputError(
            "the plant's rotor is a factor, and the robot has no rotors; see --drives."
        )
    if (stiffness != 1).any() and not gears(arm).elastic.any():
        raise InputError("the plant's stiffness is a factor, and the robot is rigid; see --drives.")
    if not (mismatch or payload or friction != 1 or (rotor != 1).any() or (stiffness != 1).any()):
        return arm
    factors = tuple(zip(rotor.tolist(), stiffness.tolist(), strict=True))
    return _true_robot(arm, mismatch, seed, friction, payload, factors)


def as_plant(plant: Robot | Plant | None) -> Plant:
    return plant if isinstance(plant, Plant) else Plant(plant)


def setting(name: str, value: bool | ArrayLike, own: Floats) -> Floats:
    if value is False:
        return np.full(len(own), math.inf)
    if value is True and np.isinf(own).all():
        raise InputError(f"the robot's file gives nothing for {name}; set it to a number.")
    return _checks.limits(name, own if value is True else value, len(own))
