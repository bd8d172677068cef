"""The ROBOT argument, and the options that go with it in every command."""

from dataclasses import dataclass
from typing import Annotated

from typer import Argument, Option

from pafp.cli.options import NoFriction, numbers
from pafp.errors import InputError, located, no_effect
from pafp.model.drives import parse_drives
from pafp.model.load import load_robot
from pafp.model.robot import Robot

RobotArg = Annotated[
    str, Argument(metavar="ROBOT", help="A URDF, xacro, MJCF or TOML file, or a built-in name.")
]


@dataclass(frozen=True)
class RobotOptions:
    gravity: Annotated[
        str | None, Option(metavar="X,Y,Z", help="Gravity in the base frame, in m/s^2.")
    ] = None
    water: Annotated[
        str | None,
        Option(
            metavar="DENSITY[,X,Y,Z]", help="The water around the hulls, and its current; 0 is dry."
        ),
    ] = None
    lock: Annotated[
        list[str] | None, Option(metavar="JOINT[=Q],...", help="Fix joints, at 0 unless told.")
    ] = None
    tip: Annotated[
        str | None, Option(metavar="LINK", help="The tool's link, for payloads and moves.")
    ] = None
    payload: Annotated[
        list[str] | None,
        Option(metavar="KG[,X,Y,Z][@LINK]", help="Attach a point mass, at the tip unless told."),
    ] = None
    drives: Annotated[
        str | None,
        Option(
            metavar="KIND|NAME:COUNT,...",
            help="Fill in what the robot lacks: geared[,resonance=HZ], direct, rigid, named "
            "drives such as damiao-4310, or a .toml file.",
        ),
    ] = None
    no_friction: NoFriction = False
    mimic: Annotated[bool, Option("--mimic", help="Couple a URDF's mimic joints.")] = False
    xacro_arg: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="An argument of a xacro file.")
    ] = None
    package: Annotated[
        list[str] | None, Option(metavar="NAME=DIR", help="A package that a xacro file uses.")
    ] = None
    bejczy_coupling: Annotated[
        list[str] | None,
        Option(metavar="JOINT,JOINT", help="A mass-matrix entry for bejczy to keep."),
    ] = None

    def load(self, source: str) -> Robot:
        arguments = dict(_pair(text.replace(":=", "=", 1), "=") for text in self.xacro_arg or ())
        packages = dict(_pair(text, "=") for text in self.package or ())
        if not all((*packages, *packages.values())):
            raise InputError("--package takes NAME=DIR.")
        robot = load_robot(source, mimic=self.mimic, xacro_args=arguments, packages=packages)
        if len(robot.links) == robot.n_joints:
            no_effect(f"as no joint of {robot.name!r} follows another", mimic=self.mimic)
        if not source.lower().endswith(".xacro"):
            no_effect("as the robot is no xacro file", package=self.package or None)
        if self.tip is not None:
            with located("--tip"):
                robot = robot.with_tip(self.tip)
        if self.gravity is not None:
            robot = robot.with_gravity(numbers("--gravity", self.gravity, 3))
        if self.water is not None:
            density, *current = numbers("--water", self.water)
            robot = robot.with_water(density, current or (0, 0, 0))
        for amount, link in (_pair(text, "@") for text in self.payload or ()):
            mass, *center = numbers("--payload", amount)
            if len(center) not in (0, 3):
                raise InputError(f"--payload takes KG or KG,X,Y,Z, not {amount!r}.")
            robot = robot.with_payload(mass, link=link or None, center=center or (0, 0, 0))
        if self.lock:
            locks = (_pair(word, "=") for text in self.lock for word in text.split(","))
            robot = robot.with_locked(
                {j: numbers("--lock", q, 1)[0] if q else None for j, q in locks}
            )
        if self.drives is not None:
            with located("--drives"):
                robot = robot.with_drives(**parse_drives(self.drives))
        if self.bejczy_coupling:
            pairs = [_pair(text, ",") for text in self.bejczy_coupling]
            robot = robot.with_bejczy_couplings([*robot.bejczy_couplings, *pairs])
        return robot.without_friction() if self.no_friction else robot


def _pair(text: str, separator: str) -> tuple[str, str]:
    first, _, second = text.partition(separator)
    return first.strip(), second.strip()
