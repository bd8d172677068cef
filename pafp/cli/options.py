"""Arguments and options that several commands share, and what they turn into."""

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from pafp._checks import Floats
from pafp.cli.outputs import Writes
from pafp.errors import InputError
from pafp.files.text import writing
from pafp.model.robot import Robot
from pafp.motion.files import save_trajectory, write_signals
from pafp.motion.trajectory import Trajectory
from pafp.pipeline import SCHEMES
from pafp.report.table import Table, print_table

# Kinds of option, which each command gives its own help
Seconds = partial(Option, metavar="SECONDS")
Name = partial(Option, metavar="NAME")
OutFile = partial(Option, "-o", "--output", metavar="FILE")
OutFolder = partial(Option, "-o", "--output", "--out", metavar="DIR")

Scheme = Annotated[str, Option("--scheme", metavar="S", help=f"One of {', '.join(SCHEMES)}.")]
Schemes = Annotated[
    list[str] | None, Option("--scheme", metavar="S", help=f"Repeatable: {', '.join(SCHEMES)}.")
]
Ranks = Annotated[int | None, Option("--ranks", metavar="N", help="Start N MPI ranks.")]
Block = Annotated[
    int, Option("--block", metavar="N", help="Samples per MPI message; more are faster.")
]
Degrees = Annotated[bool, Option("--degrees", help="The file's angles are degrees.")]
NoFriction = Annotated[bool, Option("--no-friction", help="Leave out the joints' friction.")]
Lead = Annotated[
    str | None,
    Option("--lead", metavar="SECONDS|auto", help="How far the scheme looks ahead along the move."),
]
Json = Annotated[bool, Option("--json", help="Print JSON instead of a table.")]
Plot = Annotated[
    Path | None,
    Option("--plot", metavar="FILE", help="Save a plot (.png, .svg or .pdf)."),
    Writes((".png", ".svg", ".pdf")),
]
Animate = Annotated[
    Path | None,
    Option("--animate", metavar="FILE", help="Save the moving arm (.gif or .html)."),
    Writes((".gif", ".html")),
]
_INSTEAD = OutFile(help="Write here instead of to standard output.")
_BESIDES = OutFile(help="Write the result here.")
Output = Annotated[Path | None, _INSTEAD, Writes((".csv",))]
File = Annotated[Path | None, _BESIDES, Writes((".csv",))]
MoveOutput = Annotated[Path | None, _INSTEAD, Writes((".csv", ".npz"))]
MoveFile = Annotated[Path | None, _BESIDES, Writes((".csv", ".npz"))]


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


def lead_option(text: str | None) -> dict[str, Any]:
    if text is None:
        return {}
    try:
        return {"lead": text if text == "auto" else float(text)}
    except ValueError:
        raise InputError(f"--lead takes seconds, or auto; not {text!r}.") from None


def settings(text: str) -> dict[str, Any]:
    """Read 'flag,count=3,name=word,list=1:2:3'."""

    def value(word: str) -> Any:
        if word.lower() in ("true", "false"):
            return word.lower() == "true"
        try:
            parts = [int(x) if x.isdecimal() else float(x) for x in word.split(":")]
        except ValueError:
            return word
        return parts[0] if len(parts) == 1 else parts

    pairs = (word.partition("=") for word in text.split(",") if word.strip())
    return {key.strip(): value(word.strip()) if equals else True for key, equals, word in pairs}


def save_plot(path: Path | None, draw: Callable[..., Any], *arguments: Any) -> None:
    if path is not None:
        from pafp.report.figures import save_figure

        save_figure(draw(*arguments), path)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def print_result(as_json: bool, document: dict[str, Any], *tables: Table) -> None:
    if as_json:
        print_json(document)
    else:
        for table in tables:
            print_table(table)


def write_csv(path: Path | None, robot: Robot, t: Floats, **signals: Floats) -> None:
    """To standard output, unless a file is named."""
    if path is None or str(path) == "-":
        write_signals(sys.stdout.buffer, robot, t, **signals)
    else:
        with writing(path) as stream:
            write_signals(stream, robot, t, **signals)


def write_move(robot: Robot, move: Trajectory, path: Path | None) -> None:
    if path is not None and path.suffix.lower() == ".npz":
        save_trajectory(robot, move, path)
    else:
        write_csv(path, robot, **vars(move))
