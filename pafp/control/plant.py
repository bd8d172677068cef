"""The arm that really moves, where that differs from the controller's model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import NamedTuple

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


class Variation(NamedTuple):
    """The numbers in which a plant differs from its robot. Rollouts may differ in these.

    Attributes:
        masses: A factor on each link's inertia.
        rotor, stiffness: Factors for each joint.
    """

    masses: tuple[float, ...]
    payload: float
    friction: float
    rotor: tuple[float, ...]
    stiffness: tuple[float, ...]

    @classmethod
    def none(cls, arm: Robot) -> Variation:
        return cls((1.0,) * len(arm.links), 0.0, 1.0, *[(1.0,) * arm.n_joints] * 2)

    @property
    def of_inertia(self) -> bool:
        return bool(self.payload) or {*self.masses, *self.rotor} != {1.0}


def variation_of(plant: Plant, arm: Robot) -> Variation:
    if (mismatch := _checks.number("mismatch", plant.mismatch, 0)) >= 1:
        raise InputError(f"mismatch is a share of the mass, below 1; not {mismatch:g}.")
    seed, (masses, _, _, ones, _) = _checks.whole("seed", plant.seed, 0, 2**63), Variation.none(arm)
    if mismatch:
        masses = tuple(
            np.random.default_rng(seed).uniform(1 - mismatch, 1 + mismatch, len(masses)).tolist()
        )
    friction = _checks.number("friction", plant.friction, 0)
    payload = _checks.number("payload", plant.payload, 0)
    rotor, stiffness = (
        ones
        if isinstance(x, float) and x == 1
        else tuple(_checks.all_positive(name, x, arm.n_joints).tolist())
        for name, x in (("rotor", plant.rotor), ("stiffness", plant.stiffness))
    )
    if rotor != ones and not gears(arm).rotor.any():
        raise InputError(
            "the plant's rotor is a factor, and the robot has no rotors; see --drives."
        )
    if stiffness != ones and not gears(arm).elastic.any():
        raise InputError("the plant's stiffness is a factor, and the robot is rigid; see --drives.")
    return Variation(masses, payload, friction, rotor, stiffness)


@lru_cache(64)
def _true_robot(arm: Robot, varied: Variation) -> Robot:
    links = []
    for link, factor, (joint, _, _) in zip(arm.links, varied.masses, mimic_map(arm), strict=True):
        body, drive, stiffness = link.inertia, link.drive, varied.stiffness[joint]
        inertia = Inertia(factor * body.mass, body.center, factor * np.array(body.tensor))
        drive = replace(
            drive.with_friction(varied.friction, varied.friction),
            rotor_inertia=varied.rotor[joint] * drive.rotor_inertia,
            stiffness=stiffness * drive.stiffness,
            spring_damping=math.sqrt(stiffness) * drive.spring_damping,
        )
        links.append(replace(link, inertia=inertia, drive=drive))
    arm = replace(arm, links=links)
    return arm.with_payload(varied.payload) if varied.payload else arm


def true_robot(plant: Plant, model: Robot) -> Robot:
    """The arm of a plant, with its masses, friction and payload."""
    arm = model if plant.robot is None else plant.robot
    varied = variation_of(plant, arm)
    return arm if varied == Variation.none(arm) else _true_robot(arm, varied)


def as_plant(plant: Robot | Plant | None) -> Plant:
    return plant if isinstance(plant, Plant) else Plant(plant)


def setting(name: str, value: bool | ArrayLike, own: Floats) -> Floats:
    if value is False:
        return np.full(len(own), math.inf)
    if value is True and np.isinf(own).all():
        raise InputError(f"the robot's file gives nothing for {name}; set it to a number.")
    return _checks.limits(name, own if value is True else value, len(own))
