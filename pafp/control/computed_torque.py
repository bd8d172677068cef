"""Computed-torque control, with any scheme as its model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp._checks import Floats
from pafp.control.controller import ControlLaw, Controller, Reading, gain
from pafp.dynamics.coupling import joint_efforts, link_states
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.bus import Bus, real_bus
from pafp.pipeline.mpi import Comm
from pafp.pipeline.network import Network, needs_network, open_network
from pafp.pipeline.nodes import Predictor
from pafp.pipeline.schemes import find_scheme, serial_kernel

DEFAULT_KP = 100.0  # with DEFAULT_KV, critically damped at 10 rad/s
DEFAULT_KV = 20.0


@dataclass(frozen=True, kw_only=True)
class ComputedTorque(Controller):
    """The scheme gets the actual q and qd, and the acceleration qdd_ref + kp e + kv de."""

    scheme: str = "pafp1"
    kp: ArrayLike = DEFAULT_KP
    kv: ArrayLike = DEFAULT_KV
    bus: Bus | str | None = None
    predictor: Predictor | None = None

    def start(self, robot: Robot, move: Trajectory) -> ControlLaw:
        return Stepper(self, robot, move, None)


def gain_pair(controller: ComputedTorque, n: int) -> Floats:
    return np.array([gain("kp", controller.kp, n), gain("kv", controller.kv, n)])


class Stepper:
    """One run of computed torque. With a communicator, all ranks call it with each reading."""

    def __init__(
        self, controller: ComputedTorque, robot: Robot, move: Trajectory, comm: "Comm | None"
    ) -> None:
        self.robot, self.move = robot, move
        self.kp, self.kv = gain_pair(controller, robot.n_joints)
        scheme, bus = find_scheme(controller.scheme), real_bus(controller.bus)
        self.noise = (bus or Bus()).sensor_noise(*move.q.shape)
        self.network: Network | None = None
        if needs_network(scheme, bus, controller.predictor) or comm is not None:
            self.network = open_network(robot, scheme, move, bus, controller.predictor, comm)
        else:
            self.kernel = serial_kernel(robot, scheme)

    def __call__(self, reading: Reading) -> Floats:
        move, k = self.move, slice(reading.k, reading.k + 1)
        q, qd = reading.q + self.noise[0][k], reading.qd + self.noise[1][k]
        qdd = self.kp * (move.q[k] - q) + move.qdd[k] + self.kv * (move.qd[k] - qd)
        if self.network is None:
            tau: Floats = np.empty_like(q)
            self.kernel.step(reading.k == 0, q, qd, qdd, tau)
            return tau.ravel()
        tau = self.network.step_for_root(reading.k, link_states(self.robot, q, qd, qdd))
        return joint_efforts(self.robot, tau).flatten()

    def close(self) -> None:
        if self.network is not None:
            self.network.close()
