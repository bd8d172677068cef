"""Computed torque around an ideal plant, with the plant and the feedback inside the kernels."""

import numpy as np

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.computed_torque import ComputedTorque, gain_pair
from pafp.dynamics.coupling import link_states
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.bus import Bus, real_bus
from pafp.pipeline.mpi import Comm
from pafp.pipeline.network import Network, needs_network, open_network
from pafp.pipeline.ranks import pipeline
from pafp.pipeline.schemes import Scheme, find_scheme, serial_kernel


def run_compiled(
    robot: Robot,
    move: Trajectory,
    controller: ComputedTorque,
    loop: kernels.ClosedLoop | None,
    comm: "Comm | None",
) -> None:
    """`loop` is None on all ranks but the first."""
    scheme, bus = find_scheme(controller.scheme), real_bus(controller.bus)
    if needs_network(scheme, bus, controller.predictor):
        # What noise adds to the links' q, qd and demanded qdd
        noise = (bus or Bus()).sensor_noise(*move.q.shape)
        demand = -(gain_pair(controller, robot.n_joints)[:, None] * noise).sum(axis=0)
        errors = np.stack([*noise, demand], axis=1)
        nodes = open_network(robot, scheme, move, bus, controller.predictor, comm)
        _by_message(nodes, loop, link_states(robot, errors, errors, errors)[1], comm)
        nodes.close()
    elif comm is not None and scheme.pipelined:
        _over_ranks(robot, scheme, loop, comm)
    elif loop is not None:
        loop.run(serial_kernel(robot, scheme))


def _by_message(
    nodes: Network, loop: kernels.ClosedLoop | None, errors: Floats, comm: "Comm | None"
) -> None:
    packet = np.zeros((4, errors.shape[2]))  # q, qd, the demanded qdd, and "go on"
    for k, error in enumerate(errors):
        if loop is not None:
            packet[3] = loop.sense(packet[:3])
            packet[:3] += error
        if comm is not None:
            comm.Bcast(packet)
        if not packet[3, 0]:
            break
        tau = nodes.step_for_root(k, (packet[0:1], packet[1:2], packet[2:3]))
        if loop is not None:
            loop.actuate(tau)


def _over_ranks(robot: Robot, scheme: Scheme, loop: kernels.ClosedLoop | None, comm: Comm) -> None:
    n = len(robot.links)
    with pipeline(robot, scheme, comm) as station:
        if station is not None:
            tau = np.empty((1, n))
            own = tau[0, station.bounds[comm.rank] : station.bounds[comm.rank + 1]]
            gathered = None if loop is None else (np.empty((1, n)), station.counts)
            station.rank.control(loop, np.zeros((4, n)), tau, own, gathered)
