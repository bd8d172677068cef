"""Which of a design's candidates to export."""

from pafp.control.candidates import Candidate, Design
from pafp.firmware.settings import check_exportable
from pafp.model.robot import Robot
from pafp.pipeline.bus import Bus
from pafp.pipeline.schemes import with_firmware


def exportable(robot: Robot, bus: Bus, found: Design) -> Candidate:
    """The best sound one that has firmware."""
    sound = (k for k in found.candidates if k.scheme in with_firmware() and not k.shortfall)
    chosen = next(sound, found.candidates[0])
    check_exportable(robot, chosen.scheme, bus)
    return chosen
