"""The compiled modules beside the simulated scheme."""

import numpy as np

from pafp.firmware.verification import Verification
from pafp.model.robot import Robot
from pafp.report.table import Table, fixed

_POOR = 5.0  # % of a joint's range


def verification_table(robot: Robot, found: Verification) -> Table:
    errors = found.simulated.relative_rms_percent, found.compiled.relative_rms_percent
    rows = [
        [name, *(fixed(error[j], 4) for error in errors), f"{found.effort_difference[j]:.1e}"]
        for j, name in enumerate(robot.joint_names)
    ]
    note = "Errors are RMS, in % of the joint's range; the effort's is the largest, in N m or N."
    if not found.problem:
        note += " The self-test passes, and the modules track as simulated."
        if np.nan_to_num(errors[0]).max() > _POOR:
            note += " But both track poorly: pafp design finds a scheme and gains."
    header = ["Joint", "Simulated error", "Firmware error", "Effort difference"]
    return Table(f"Firmware of {robot.name} in closed loop", header, rows, note)
