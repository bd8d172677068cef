"""Arguments and options that several commands share, and what they turn into."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, BinaryIO

from typer import Argument, Option

from pafp._files import writing
from pafp.errors import InputError
from pafp.model.load import load_robot
from pafp.model.robot import Robot
from pafp.pipeline import SCHEMES

RobotArg = Annotated[str, Argument(metavar="ROBOT", help="A built-in name (see pafp info).")]
MoveArg = Annotated[str, Argument(metavar="TRAJECTORY", help="A built-in name (see pafp info).")]
Scheme = Annotated[str, Option("--scheme", metavar="S", help=f"One of {', '.join(SCHEMES)}.")]
Duration = Annotated[
    float | None, Option("--duration", metavar="SECONDS", help="How long the move takes.")
]
Dt = Annotated[float | None, Option("--dt", metavar="SECONDS", help="The sample period.")]
Gravity = Annotated[
    str | None, Option("--gravity", metavar="X,Y,Z", help="In the base frame, m/s^2.")
]
Couplings = Annotated[
    list[str] | None,
    Option(
        "--bejczy-coupling", metavar="JOINT,JOINT", help="A mass-matrix entry for bejczy to keep."
    ),
]
Ranks = Annotated[int | None, Option("--ranks", metavar="N", help="Start N MPI ranks.")]
Block = Annotated[
    int, Option("--block", metavar="N", help="Samples per MPI message; more are faster.")
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Plot = Annotated[
    Path | None, Option("--plot", metavar="FILE", help="Save a plot (.png, .svg or .pdf).")
]
Output = Annotated[
    Path | None,
    Option("-o", "--output", metavar="FILE", help="Write here instead of to standard output."),
]


def numbers(option: str, text: str, count: int | None = None) -> list[float]:
    """Read '1,2,3'."""
    try:
        values = [float(word) for word in text.strip("[]() ").replace(",", " ").split()]
    except ValueError:
        values = []
    if not values or count not in (None, len(values)):
        raise InputError(
            f"{option} takes {count or 'one or more'} numbers with commas, not {text!r}."
        )
    return values


def open_robot(source: str, gravity: str | None, couplings: list[str] | None = None) -> Robot:
    robot = load_robot(source)
    if gravity is not None:
        robot = robot.with_gravity(numbers("--gravity", gravity, 3))
    if couplings:
        pairs = [(a.strip(), b.strip()) for a, _, b in (c.partition(",") for c in couplings)]
        robot = robot.with_bejczy_couplings([*robot.bejczy_couplings, *pairs])
    return robot


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def output_stream(path: Path | None) -> Iterator[BinaryIO]:
    if path is None or str(path) == "-":
        yield sys.stdout.buffer
    else:
        with writing(path) as stream:
            yield stream
