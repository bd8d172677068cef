"""One moving link with the joint and drive that move it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np

from pafp import _checks
from pafp.errors import InputError, located, unknown
from pafp.model.geometry import Inertia, Placement, Vector, turns_about, unit_vector
from pafp.model.water import Hull

JointType = Literal["revolute", "prismatic"]
AMPLIFIERS = ("pwm", "linear", "linear-supply", "ideal")
HIGHER_LIMITS = ("acceleration", "deceleration", "jerk")


@dataclass(frozen=True, kw_only=True)
class Motor:
    """A DC motor with its amplifier, which sets the power drawn at current i and speed w.

    Attributes:
        torque_constant: K, in N m/A.
        amplifier: "pwm": resistance i^2 + max(0, K i w). "linear": max(0, supply |i| + K i w),
            as Field has it. "linear-supply": supply |i|, which is what such an amplifier draws.
            "ideal": max(0, K i w).
        resistance: Of winding and amplifier together.
    """

    torque_constant: float
    amplifier: str = "pwm"
    resistance: float = 0.0
    supply: float = 0.0
    current_limit: float = math.inf

    def __post_init__(self) -> None:
        if self.amplifier not in AMPLIFIERS:
            raise unknown("amplifier", self.amplifier, AMPLIFIERS)
        _checks.limits("current_limit", self.current_limit, 1)
        _checks.positive("torque_constant", self.torque_constant)
        for name in ("torque_constant", "resistance", "supply"):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name), 0.0))
        if self.amplifier.startswith("linear") and not self.supply:
            raise InputError("a linear amplifier needs its supply voltage.")


@dataclass(frozen=True, kw_only=True)
class FrameRanges:
    """What the MIT frame of a drive on CAN can hold. They are registers of the drive.

    Attributes:
        position, velocity, effort: Each from minus to plus this; rad, rad/s and N m.
        kp, kd: Each from 0 to this; N m/rad and N m s/rad.
    """

    position: float
    velocity: float
    effort: float
    kp: float
    kd: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, _checks.positive(f"the range of {name}", value))


@dataclass(frozen=True, kw_only=True)
class Drive:
    """A joint's motor and gear: rotor, friction, spring and current loop.

    What a joint adds to its rigid-body effort: G^2 Jm qdd + damping qd + friction sign(qd).

    Its spring and its current loop act only in closed loop.

    Attributes:
        gear_ratio: G, motor radians per joint radian or metre.
        rotor_inertia: Jm, on the motor side.
        damping: Viscous friction on the joint side.
        friction: Coulomb friction on the joint side.
        quadratic_friction: Adds this times qd |qd|.
        reverse_damping, reverse_friction: Those at negative speed, if they differ; not negative.
        offset: A constant effort. It counts as friction.
        coupling: Other joints that turn this drive too, by name, with their ratios. The drive's
            speed is then qd + sum(ratio * qd_other), and each of them bears ratio times its effort.
        encoder_scale: The joint's encoder counts per rad or m; 0 if not known.
        encoder_offset: What that encoder reads at q = 0.
        motor: For currents and energy. Its current limit also limits the effort.
        stiffness, spring_damping: Of an elastic gear between the rotor and the link, on the joint
            side; N m/rad and N m s/rad. Friction then acts on the rotor.
        current_bandwidth: Of the first-order lag from the commanded effort to the motor's, in Hz.
            A drive with such a lag saturates at the joint's effort limit.
        ranges: Those of its frames, if it takes set points in MIT frames.
        torque_scale: The effort that it really gives for each N m or N that it is asked for.
            Exports and frames divide by it.
        kind: The class or named drive that `Robot.with_drives` took it for.
        assumed: The values that it filled in, by name. One that was changed since is dropped.
    """

    gear_ratio: float = 1.0
    rotor_inertia: float = 0.0
    damping: float = 0.0
    friction: float = 0.0
    quadratic_friction: float = 0.0
    encoder_scale: float = 0.0
    encoder_offset: float = 0.0
    motor: Motor | None = None
    reverse_damping: float | None = None
    reverse_friction: float | None = None
    offset: float = 0.0
    coupling: Any = ()  # given as a mapping or as pairs, and kept as pairs
    stiffness: float = math.inf
    spring_damping: float = 0.0
    current_bandwidth: float = math.inf
    ranges: FrameRanges | None = None
    torque_scale: float = 1.0
    kind: str = field(default="", compare=False)
    assumed: Any = field(default=(), compare=False)  # likewise

    def __post_init__(self) -> None:
        for name in ("gear_ratio", "encoder_scale", "encoder_offset", "offset"):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name)))
        if self.gear_ratio == 0:
            raise InputError("gear_ratio must not be 0.")
        for name in ("rotor_inertia", "damping", "friction", "quadratic_friction"):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name), 0.0))
        for name in ("reverse_damping", "reverse_friction"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _checks.number(name, getattr(self, name), 0.0))
        try:
            ratios = dict(self.coupling).items()
        except (TypeError, ValueError):
            raise InputError("coupling maps the names of other joints to ratios.") from None
        pairs = ((joint, _checks.number(f"the coupling to {joint!r}", x)) for joint, x in ratios)
        object.__setattr__(self, "coupling", tuple(pair for pair in pairs if pair[1]))
        self._check_spring_and_lag()
        object.__setattr__(
            self, "torque_scale", _checks.positive("torque_scale", self.torque_scale)
        )
        if self.ranges is not None:
            _checks.instance("ranges", self.ranges, FrameRanges, "pafp.model.FrameRanges")
        assumed = dict(self.assumed).items()
        kept = tuple(pair for pair in assumed if vars(self).get(pair[0]) == pair[1])
        object.__setattr__(self, "assumed", kept)

    def _check_spring_and_lag(self) -> None:
        for name in ("stiffness", "current_bandwidth"):
            if (value := getattr(self, name)) != math.inf:
                object.__setattr__(self, name, _checks.positive(name, value))
        damping = _checks.number("spring_damping", self.spring_damping, 0.0)
        object.__setattr__(self, "spring_damping", damping)
        if self.elastic and not self.rotor_inertia:
            raise InputError("a stiffness needs a rotor_inertia for its spring to hold on to.")
        if damping and not self.elastic:
            raise InputError("spring_damping needs a stiffness; viscous friction is 'damping'.")

    @property
    def elastic(self) -> bool:
        """Whether a spring lies between the rotor and the link."""
        return self.stiffness < math.inf

    @property
    def ideal(self) -> bool:
        """Whether its gear is rigid and its effort instant."""
        return not self.elastic and self.current_bandwidth == math.inf

    def with_friction(self, viscous: float, coulomb: float) -> Drive:
        """Return the drive with factors on the friction that grows with speed, and on the rest."""
        factors = dict.fromkeys(("damping", "quadratic_friction", "reverse_damping"), viscous)
        factors |= dict.fromkeys(("friction", "reverse_friction", "offset"), coulomb)
        values: dict[str, Any] = {
            name: value * factor if factor or "reverse" not in name else None
            for name, factor in factors.items()
            if (value := getattr(self, name)) is not None
        }
        return replace(self, **values)

    @property
    def friction_terms(self) -> tuple[float, float, float, float, float, float]:
        """Mean viscous, quadratic and mean Coulomb friction; the skew of both; and the offset.

        A skew is half of the forward value less the reverse one.
        """
        damping = self.damping if self.reverse_damping is None else self.reverse_damping
        friction = self.friction if self.reverse_friction is None else self.reverse_friction
        return (
            (self.damping + damping) / 2,
            self.quadratic_friction,
            (self.friction + friction) / 2,
            (self.damping - damping) / 2,
            (self.friction - friction) / 2,
            self.offset,
        )

    @property
    def armature(self) -> float:
        """The rotor's inertia as the joint feels it."""
        return self.gear_ratio * self.gear_ratio * self.rotor_inertia

    @property
    def effort_per_ampere(self) -> float:
        """The joint's effort for one ampere in its motor; 0 without a motor."""
        return self.gear_ratio * self.motor.torque_constant if self.motor else 0.0


@dataclass(frozen=True, kw_only=True)
class Limits:
    """A joint's range, and its greatest rates and effort. Infinite means not limited.

    Without a ``deceleration``, ``acceleration`` bounds the braking too, as in URDF 1.2.
    """

    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    effort: float = math.inf
    acceleration: float = math.inf
    deceleration: float = math.inf
    jerk: float = math.inf

    def __post_init__(self) -> None:
        if not (self.lower <= self.upper and self.lower < math.inf and self.upper > -math.inf):
            raise InputError(f"the lower limit {self.lower:g} lies above the upper {self.upper:g}.")
        if not (self.velocity > 0 and self.effort > 0):
            raise InputError("the velocity and effort limits must be above 0.")
        for name in HIGHER_LIMITS:
            if not getattr(self, name) > 0:
                raise InputError(f"the {name} limit must be above 0.")


@dataclass(frozen=True)
class Mimic:
    """The rule by which one joint follows another: q = multiplier * q_other + offset."""

    joint: str
    multiplier: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        for name in ("multiplier", "offset"):
            object.__setattr__(self, name, _checks.number(name, getattr(self, name)))


@dataclass(frozen=True)
class Link:
    """A rigid body on a one-axis joint, as in URDF.

    Attributes:
        name: Of the body, and of its frame.
        joint: The joint's name.
        parent: Index of the parent in ``Robot.links``, or -1 for the base.
        type: "revolute" or "prismatic".
        origin: The link's frame in the parent's at q = 0. Its position is the joint's anchor.
        axis: In the link's frame; stored with unit length.
        inertia: In the link's frame.
        mimic: If set, the joint follows another and has no coordinate of its own.
        hulls: The cylinders on which the robot's water acts.
    """

    name: str
    _: KW_ONLY
    joint: str
    parent: int
    type: JointType = "revolute"
    origin: Placement = field(default_factory=Placement)
    axis: Vector = (0.0, 0.0, 1.0)
    inertia: Inertia = field(default_factory=Inertia)
    drive: Drive = field(default_factory=Drive)
    limits: Limits = field(default_factory=Limits)
    mimic: Mimic | None = None
    hulls: Sequence[Hull] = ()

    def __post_init__(self) -> None:
        with located(f"joint {self.joint!r}"):
            if not all(isinstance(name, str) and name for name in (self.name, self.joint)):
                raise InputError("the link and its joint each need a name.")
            if self.type not in ("revolute", "prismatic"):
                raise unknown("joint type", self.type, ("revolute", "prismatic"))
            object.__setattr__(self, "parent", _checks.whole("parent", self.parent, -1))
            object.__setattr__(self, "axis", unit_vector("its axis", self.axis))
            object.__setattr__(self, "hulls", tuple(self.hulls))
            if self.mimic and not self.drive.ideal:
                raise InputError("it is a mimic, so its spring and current loop are its leader's.")

    @property
    def prismatic(self) -> bool:
        """Whether its joint slides."""
        return self.type == "prismatic"

    @property
    def effort_limit(self) -> float:
        """The joint's effort limit, or what its motor's current allows if that is less."""
        motor = self.drive.motor
        by_current = motor.current_limit * abs(self.drive.effort_per_ampere) if motor else math.inf
        return min(self.limits.effort, by_current)

    def placement_at(self, q: float) -> Placement:
        """The link's frame in its parent's."""
        if self.prismatic:
            return self.origin @ Placement(np.multiply(self.axis, q))
        return self.origin @ Placement(rotation=turns_about(self.axis, np.array([q]))[0])


@dataclass(frozen=True)
class Frame:
    """A named frame fixed to a link (-1: the base), such as a tool or a merged fixed link."""

    name: str
    link: int
    placement: Placement = field(default_factory=Placement)
