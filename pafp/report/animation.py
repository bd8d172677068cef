"""A move or a closed-loop run as a moving stick figure."""

from __future__ import annotations

import html
import math
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pafp._checks import Floats, Indices
from pafp.control.run import Run
from pafp.errors import InputError
from pafp.files.text import FilePath, write_text, writing
from pafp.model.robot import Robot, check_robot
from pafp.motion.trajectory import Trajectory, check_move

if TYPE_CHECKING:
    from pafp.report.scene import Scene

_FRAME = 0.05  # s; a GIF counts in hundredths
_SHORTEST, _LONGEST = 2.0, 10.0  # s of playing time
_MOST_POSES = 40_000  # frames times links


@dataclass(frozen=True, eq=False, repr=False)
class Animation:
    """A film of an arm in motion. It plays in a notebook, and `save` writes it to a file.

    Attributes:
        robot: The arm that is drawn.
        motion: The move, or the run with its reference.
        title: The line above the picture.
    """

    robot: Robot
    motion: Trajectory | Run
    title: str

    @property
    def t(self) -> Floats:
        """The time of each frame: that of a sample, from the first to the last."""
        return self._reference.t[self._rows]

    @property
    def playing_time(self) -> float:
        """The seconds that one showing takes: those of the motion, but from 2 to 10."""
        return min(max(float(np.ptp(self._times)), _SHORTEST), _LONGEST)

    def save(self, path: FilePath) -> None:
        """Write a ``.gif``, or an ``.html`` page that needs no other file and no network."""
        from pafp.report import film

        suffix = Path(path).suffix.lower()
        if suffix == ".gif":
            with writing(path) as stream:
                film.write_gif(self._scene(), stream)
        elif suffix == ".html":
            write_text(Path(path), self._page())
        else:
            raise InputError(f"{path}: its name must end in .gif or .html.")

    def __repr__(self) -> str:
        return f"<Animation of {self.robot.name!r}, {len(self.t)} frames>"

    def _repr_html_(self) -> str:
        return (
            '<iframe sandbox="allow-scripts" style="width:100%;max-width:58rem;height:38rem;'
            f'border:0" title="Animation" srcdoc="{html.escape(self._page())}"></iframe>'
        )

    def _scene(self) -> Scene:
        from pafp.report.scene import draw

        return draw(self.robot, self.motion, self._rows, self.title, self.playing_time)

    def _page(self) -> str:
        from pafp.report import film

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
            return film.page(self._scene())

    @property
    def _reference(self) -> Trajectory:
        return self.motion.reference if isinstance(self.motion, Run) else self.motion

    @property
    def _times(self) -> Floats:
        """A run that fails at once still has the pose in which it started."""
        return self._reference.t[: max(len(self.motion.q), 1)]

    @property
    def _rows(self) -> Indices:
        """The sample nearest to each frame."""
        t, most = self._times, max(_MOST_POSES // len(self.robot.links), 10)
        count = min(math.ceil(self.playing_time / _FRAME), most, 2 * len(t) - 1)
        places = np.interp(np.linspace(t[0], t[-1], count), t, np.arange(len(t)))
        return np.asarray(np.rint(places), np.intp)


def animate(robot: Robot, motion: Trajectory | Run, *, title: str | None = None) -> Animation:
    """Show the arm as a stick figure: ``animate(robot, run).save("run.gif")``.

    Args:
        robot: The arm to draw.
        motion: A move, which is shown beside its joint positions; or a run from `simulate`,
            which is drawn over its reference and beside its tracking error.
        title: By default the robot's name, and a run's controller.

    Raises:
        InputError: If the motion is not one of this robot's joints.
    """
    check_robot(robot)
    if not isinstance(motion, Trajectory | Run):
        raise InputError(f"motion must be a Trajectory or a Run, not {type(motion).__name__}.")
    check_move(robot, motion.reference if isinstance(motion, Run) else motion)
    if title is None:
        title = robot.name
        if isinstance(motion, Run) and motion.label:
            title += f" with {motion.label}"
    return Animation(robot, motion, title)
