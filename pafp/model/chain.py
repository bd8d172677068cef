"""A chain of any length, for scaling studies."""

import math

from pafp import _checks
from pafp.model.geometry import Inertia, Placement
from pafp.model.link import Drive, Frame, Link
from pafp.model.robot import MOST_LINKS, Robot

LENGTH, RADIUS, MASS = 0.1, 0.02, 0.5  # of each link, a solid cylinder along x
ARMATURE = 0.01


def chain(n: int) -> Robot:
    """Equal links on revolute joints, each axis a quarter turn from the one before."""
    _checks.whole("the number of links", n, 1, MOST_LINKS)
    across = MASS * (3 * RADIUS**2 + LENGTH**2) / 12
    body = Inertia(MASS, (LENGTH / 2, 0, 0), (MASS * RADIUS**2 / 2, across, across))
    drive = Drive(rotor_inertia=ARMATURE)
    steps = [Placement.from_rpy((LENGTH, 0, 0), (way * math.pi / 2, 0, 0)) for way in (-1, 1)]
    links = [
        Link(
            f"link{i + 1}",
            joint=f"joint{i + 1}",
            parent=i - 1,
            origin=steps[i % 2] if i else Placement(),
            inertia=body,
            drive=drive,
        )
        for i in range(n)
    ]
    frames = [Frame("base", -1), Frame("tip", n - 1, Placement((LENGTH, 0, 0)))]
    return Robot(f"chain:{n}", links, frames=frames)
