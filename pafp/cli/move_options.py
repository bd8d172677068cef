"""The TRAJECTORY argument, and the options that go with it in every command."""

from dataclasses import dataclass
from typing import Annotated

from typer import Argument, Option

from pafp.cli.options import Degrees, Name, Seconds
from pafp.model.robot import Robot
from pafp.motion.load import load_trajectory
from pafp.motion.logs.samples import REPAIRS
from pafp.motion.trajectory import Trajectory

MoveArg = Annotated[
    str,
    Argument(metavar="TRAJECTORY", help="A log, a .toml or .gal file, or sweep, mun1 or mun2."),
]
Columns = Annotated[
    str | None, Option(metavar="NAME=HEADING,...", help="A log's headings, as 't=ms [ms],q=A*'.")
]
Topic = Annotated[str | None, Name(help="Which of a log's topics or episodes to read.")]
NoRepair = Annotated[
    str | None,
    Option(metavar="NAME,...", help=f"Leave a log's {', '.join(REPAIRS)} or all as they are."),
]


@dataclass(frozen=True)
class MoveOptions:
    duration: Annotated[float | None, Seconds(help="How long the move takes.")] = None
    dt: Annotated[float | None, Seconds(help="The sample period.")] = None
    degrees: Degrees = False
    smooth: Annotated[float | None, Option(metavar="HZ", help="Low-pass a noisy file.")] = None
    fastest: Annotated[
        bool, Option("--fastest", help="Scale time evenly to the speed and effort limits.")
    ] = False
    optimal: Annotated[
        bool, Option("--optimal", help="Retime the path to the least time within the limits.")
    ] = False
    columns: Columns = None
    topic: Topic = None
    no_repair: NoRepair = None

    def load(self, source: str, robot: Robot) -> Trajectory:
        return load_trajectory(source, robot, **vars(self))
