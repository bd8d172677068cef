"""Which of a design's candidates to export."""

from pafp.control.controller_design import Candidate, Design
from pafp.firmware.layout import check_exportable, fitting_dt
from pafp.model.robot import Robot
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.schemes import with_firmware


def exportable(robot: Robot, hardware: Hardware, found: Design) -> tuple[Candidate, float]:
    """The best sound one that has firmware, and a period that its messages fit."""
    sound = (k for k in found.candidates if k.scheme in with_firmware() and not k.shortfall)
    chosen = next(sound, found.candidates[0])
    check_exportable(robot, chosen.scheme, hardware.bus)
    return chosen, fitting_dt(robot, chosen.scheme, hardware, chosen.dt)
