"""The closed loop sample by sample in Python, for any controller and plant."""

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.computed_torque import Stepper
from pafp.control.controller import ControlLaw, Reading
from pafp.control.plant import Machine
from pafp.errors import InputError
from pafp.pipeline.mpi import Comm


def run_loop(machine: Machine, law: ControlLaw, scale: Floats | float, records: Floats) -> int:
    """Fill `records` with q, qd and tau, and return how many samples are sound.

    `scale` turns the law's output into what the drives hold.
    """
    if not callable(law):
        raise InputError("a controller's start() must return the function to call at each sample.")
    move, state = machine.move, machine.state
    reference = np.stack([move.q, move.qd], axis=1)
    bounds = np.array([[kernels.POSITION_LIMIT], [kernels.SPEED_LIMIT]])
    for k in range(len(move)):
        if not (abs(reference[k] - state[:2]) < bounds).all():
            return k
        output = _checks.floats("the controller's output", law(machine.read(k)))
        if output.shape != state[0].shape:
            raise InputError(
                f"the controller gave shape {output.shape} at sample {k}; expected "
                f"{state[0].shape}."
            )
        if not np.isfinite(output).all():
            return k
        records[:2, k] = state[:2]
        machine.advance(k, output * scale)
        records[2, k] = state[2]
    return len(move)


class SharedLaw:
    """Computed torque on all ranks, with the plant on the first, which hands out each reading."""

    def __init__(self, stepper: Stepper, comm: Comm) -> None:
        self.stepper, self.comm = stepper, comm
        self.packet = np.ones((3, stepper.robot.n_joints))  # q, qd and "go on"

    def _ask(self, reading: Reading) -> Floats:
        self.packet[:2] = reading.q, reading.qd
        self.comm.Bcast(self.packet)
        return self.stepper(reading)

    def run(self, machine: Machine, records: Floats) -> int:
        k = 0
        if self.comm.rank == 0:
            k = run_loop(machine, self._ask, 1.0, records)
            self.comm.Bcast(0 * self.packet)
        while self.comm.rank:
            self.comm.Bcast(self.packet)
            if not self.packet[2, 0]:
                break
            self.stepper(Reading(k, 0.0, self.packet[0], self.packet[1], machine.wrench))
            k += 1
        self.stepper.close()
        return k
