"""The one robot model: a fixed-base tree of one-axis joints, parents first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Tabulated
from pafp.errors import InputError, listing, located, notice, unknown
from pafp.files.text import FilePath
from pafp.model.folding import fold
from pafp.model.geometry import ZERO, Inertia, Vector, vector
from pafp.model.link import Frame, Link
from pafp.model.tip import default_tip, likely_tools
from pafp.model.water import Water

T = TypeVar("T")
SPECIALIZED = "specialized in"  # in a robot's `vars`: the name of the type of its own kernels
MOST_LINKS = 10_000
EARTH_GRAVITY: Vector = (0.0, 0.0, -9.81)


@dataclass(frozen=True, repr=False)
class Robot(Tabulated):
    """An arm's links, joints and drives. It is immutable; ``with_*`` returns changed copies.

    Attributes:
        name: Any label.
        links: The moving links, each after its parent.
        gravity: The acceleration of free fall in the base frame, m/s^2.
        frames: Further named frames.
        bejczy_couplings: Pairs of joints whose mass-matrix entry the ``bejczy`` scheme keeps.
        water: Around the links that have hulls.
        tip: The link or frame that `with_tip` chose, if any.
    """

    name: str
    links: Sequence[Link]
    _: KW_ONLY
    gravity: Vector = EARTH_GRAVITY
    frames: Sequence[Frame] = ()
    bejczy_couplings: Sequence[tuple[str, str]] = ()
    water: Water = field(default_factory=Water)
    tip: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "links", tuple(self.links))
        object.__setattr__(self, "frames", tuple(self.frames))
        object.__setattr__(self, "gravity", vector("gravity", self.gravity))
        object.__setattr__(self, "bejczy_couplings", tuple(map(tuple, self.bejczy_couplings)))
        if not self.links:
            raise InputError("the robot has no movable joint.")
        check_link_count(len(self.links))
        for index, link in enumerate(self.links):
            _checks.instance(f"links[{index}]", link, Link, "pafp.Link")
            if link.parent >= index:
                raise InputError(f"joint {link.joint!r} must come after its parent link.")
        for frame in self.frames:
            _checks.whole(f"the link of frame {frame.name!r}", frame.link, -1, len(self.links) - 1)
        _require_distinct("joint", [link.joint for link in self.links])
        _require_distinct("link or frame", self.frame_names)
        for link in self.links:
            if link.mimic:
                with located(f"joint {link.joint!r} mimics another"):
                    if self.links[self.link_index(link.mimic.joint)].mimic:
                        raise InputError(f"{link.mimic.joint!r} is a mimic joint itself.")
        _check_couplings(self)
        for pair in self.bejczy_couplings:
            if len(pair) != 2 or self.link_index(pair[0]) == self.link_index(pair[1]):
                raise InputError(f"a Bejczy coupling names two different joints, not {pair!r}.")

    def __getstate__(self) -> dict[str, Any]:
        kept = {SPECIALIZED, *(f.name for f in fields(self))}
        return {key: value for key, value in vars(self).items() if key in kept}

    def __repr__(self) -> str:
        return f"<Robot {self.name!r} with {self.n_joints} joints>"

    @cached_property
    def joint_names(self) -> tuple[str, ...]:
        """The names of the free joints, in the order of every array's last axis."""
        return tuple(link.joint for link in self.joints)

    @cached_property
    def joints(self) -> Sequence[Link]:
        """The link behind each of ``joint_names``: all links but those on mimic joints."""
        return tuple(link for link in self.links if link.mimic is None)

    @property
    def n_joints(self) -> int:
        """The number of free joints, which leaves out mimic joints."""
        return len(self.joint_names)

    @cached_property
    def wet(self) -> bool:
        """Whether water acts on any link."""
        return self.water.density > 0 and any(link.hulls for link in self.links)

    @property
    def frame_names(self) -> tuple[str, ...]:
        """Every name that kinematics accepts: the moving links, then the other frames."""
        return (*(link.name for link in self.links), *(frame.name for frame in self.frames))

    @cached_property
    def _link_indices(self) -> dict[str, int]:
        return {link.joint: index for index, link in enumerate(self.links)}

    def link_index(self, joint: str) -> int:
        """The place in ``links`` of the link that this joint moves."""
        if joint not in self._link_indices:
            raise unknown("joint", joint, self._link_indices)
        return self._link_indices[joint]

    @cached_property
    def _frames(self) -> dict[str, Frame]:
        own = [Frame(link.name, index) for index, link in enumerate(self.links)]
        return {frame.name: frame for frame in (*own, *self.frames)}

    def frame(self, name: str | None = None) -> Frame:
        """Find a link or frame. The default is the tip.

        Unless `with_tip` chose one, that is the last frame on the last link, with a notice if
        the robot has other likely ones.
        """
        if name is None:
            return self._default_tip if self.tip is None else self.frame(self.tip)
        if name not in self._frames:
            raise unknown("link", name, self._frames)
        return self._frames[name]

    @cached_property
    def _default_tip(self) -> Frame:
        tip = default_tip(self)
        if likely := likely_tools(self):
            notice(
                f"the tip of {self.name!r} is taken to be {tip.name!r}, its last frame. Likely "
                f"tool frames: {listing(likely, 6)}. Choose with --tip LINK or with_tip()."
            )
        return tip

    def with_tip(self, name: str) -> Robot:
        """Choose the link or frame that payloads, kinematics and moves use by default."""
        if self.frame(name).link < 0:
            raise InputError(f"{name!r} is fixed to the base, so it cannot be the tip.")
        return replace(self, tip=name)

    def with_payload(
        self,
        mass: float,
        *,
        link: str | None = None,
        center: ArrayLike = ZERO,
        inertia: ArrayLike = ZERO,
    ) -> Robot:
        """Attach a body to a link or frame, by default the tip; `center` is in that frame."""
        frame = self.frame(link)
        if frame.link < 0:
            raise InputError(
                f"{frame.name!r} is fixed to the base, so a payload there has no effect."
            )
        load = Inertia(mass, center, inertia).placed(frame.placement)
        links = list(self.links)
        links[frame.link] = replace(links[frame.link], inertia=links[frame.link].inertia + load)
        return replace(self, links=links)

    def with_locked(self, joints: str | Sequence[str] | Mapping[str, float | None]) -> Robot:
        """Fix joints at the given positions, or else at 0 or the limit nearest to it."""
        wanted = joints if isinstance(joints, Mapping) else dict.fromkeys(_checks.names(joints))
        positions = {}
        for name, q in wanted.items():
            link = self.links[self.link_index(name)]
            if link.mimic:
                raise InputError(f"joint {name!r} mimics {link.mimic.joint!r}; lock that instead.")
            nearest = min(max(0.0, link.limits.lower), link.limits.upper)
            positions[name] = (
                nearest if q is None else _checks.number(f"the position of {name!r}", q)
            )
        for link in self.links:
            if (mimic := link.mimic) and mimic.joint in positions:
                positions[link.joint] = mimic.multiplier * positions[mimic.joint] + mimic.offset
        links, frames = fold(self.links, self.frames, positions)
        for link in self.links:
            if link.joint in positions and dict(link.drive.coupling).keys() - positions:
                notice(f"the drive of {link.joint!r} also turns with other joints; it is left out.")
        for index, link in enumerate(links):
            if link.drive.coupling:
                kept = [pair for pair in link.drive.coupling if pair[0] not in positions]
                links[index] = replace(link, drive=replace(link.drive, coupling=kept))
        pairs = [pair for pair in self.bejczy_couplings if positions.keys().isdisjoint(pair)]
        return replace(self, links=links, frames=frames, bejczy_couplings=pairs)

    def with_drives(
        self, drives: FilePath | Sequence[FilePath], *, resonance: float | None = None
    ) -> Robot:
        """Fill in the rotors, springs, current loops and friction that the robot lacks.

        A notice says what was assumed. What an earlier call assumed is replaced.

        Args:
            drives: One for all joints, or a list with one for each. Each is a class ("geared",
                "direct" or "rigid"), a named drive such as "damiao-4310", or a TOML file. A named
                drive also sets the speed and effort limits.
            resonance: The arm's first mode with the motors held, in Hz, which sizes the springs.
                That of "geared" is 15.
        """
        from pafp.model.drives import with_drives

        return with_drives(self, drives, resonance)

    def with_gravity(self, gravity: ArrayLike) -> Robot:
        """Set the acceleration of free fall: a vector in the base frame, in m/s^2."""
        return replace(self, gravity=vector("gravity", gravity))

    def with_water(self, density: float, current: ArrayLike = ZERO) -> Robot:
        """Change the water around the hulls; a density of 0 makes the robot dry."""
        if density and not any(link.hulls for link in self.links):
            raise InputError(f"no link of {self.name!r} has a hull for the water to act on.")
        return replace(self, water=Water(density=density, current=vector("current", current)))

    def without_friction(self) -> Robot:
        """Drop all friction; rotor inertia stays."""
        return scale_friction(self, 0.0, 0.0)

    def with_bejczy_couplings(self, pairs: Iterable[tuple[str, str]]) -> Robot:
        """Name the off-diagonal mass-matrix entries that the ``bejczy`` scheme keeps."""
        return replace(self, bejczy_couplings=tuple(pairs))


def once_per_robot(build: Callable[[Robot], T]) -> Callable[[Robot], T]:
    """Keep a function's result in the robot's `vars`, as "name()". It is never copied."""
    key = f"{build.__name__}()"

    @wraps(build)
    def cached(robot: Robot) -> T:
        check_robot(robot)
        if key not in vars(robot):
            vars(robot)[key] = build(robot)
        result: T = vars(robot)[key]
        return result

    return cached


def scale_friction(robot: Robot, viscous: float, coulomb: float) -> Robot:
    links = [replace(k, drive=k.drive.with_friction(viscous, coulomb)) for k in robot.links]
    return replace(robot, links=links)


def _check_couplings(robot: Robot) -> None:
    coupled = [link for link in robot.links if link.drive.coupling]
    leaders = {link.mimic.joint for link in robot.links if link.mimic}
    ratios = np.eye(len(robot.links) if coupled else 0)
    for link in coupled:
        with located(f"the coupling of joint {link.joint!r}"):
            if link.mimic or link.joint in leaders:
                raise InputError("a drive that is coupled can neither mimic nor be mimicked.")
            for name, ratio in link.drive.coupling:
                if name == link.joint or robot.links[robot.link_index(name)].mimic:
                    raise InputError(f"{name!r} must be another joint, and no mimic.")
                ratios[robot.link_index(link.joint), robot.link_index(name)] = ratio
    if coupled and np.linalg.cond(ratios) > 1e8:
        raise InputError("the drives are so coupled that they cannot move every joint.")


def joint_units(robot: Robot, radians: float) -> Floats:
    """What turns each joint's value into SI, where a file's unit of angle is this many radians."""
    return np.array([1.0 if link.prismatic else radians for link in robot.joints])


def unused_name(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


def check_link_count(count: int) -> None:
    if count > MOST_LINKS:
        raise InputError(f"{count:,} links are more than the limit of {MOST_LINKS:,}.")


def check_robot(robot: object) -> None:
    _checks.instance("robot", robot, Robot, "pafp.load_robot")


def _require_distinct(kind: str, names: Iterable[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"the {kind} name {name!r} is used {count} times.")
