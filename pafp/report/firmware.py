"""The compiled firmware beside the simulated scheme."""

from pafp.control.design_plants import states_drives
from pafp.firmware.verification import POOR, Verification, errors_of
from pafp.model.robot import Robot
from pafp.report.table import Table, fixed


def verification_table(robot: Robot, found: Verification) -> Table:
    last = found.supervised or found.compiled
    columns = {
        "Simulated error": errors_of(found.simulated),
        "Firmware error": errors_of(found.compiled),
    }
    if last is not found.compiled:
        columns["Supervised"] = errors_of(last)
    rows = [
        [
            name,
            *(fixed(x[j], 4) for x in columns.values()),
            fixed(last.chatter_percent[j], 1),
            f"{found.effort_difference[j]:.1e}",
        ]
        for j, name in enumerate(robot.joint_names)
    ]
    note = (
        "Errors are RMS, in % of the joint's range, and chatter is in % of its effort limit. The "
        "effort's difference is the largest, in N m or N."
    )
    if not found.problem:
        note += " The self-test passes, and the modules track as simulated."
        if errors_of(found.simulated).max() > POOR:
            note += " But both track poorly: pafp design finds a scheme and gains."
        if not states_drives(robot):
            note += " The arm was taken to be rigid, which few are: give --drives."
    header = ["Joint", *columns, "Chatter", "Effort difference"]
    return Table(f"Firmware of {robot.name} in closed loop", header, rows, note)
