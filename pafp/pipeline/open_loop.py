"""A scheme's torques along a move, in one process or over MPI."""

from itertools import pairwise

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.coupling import joint_efforts, link_states
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline import mpi
from pafp.pipeline.bus import Bus, real_bus
from pafp.pipeline.mpi import Comm
from pafp.pipeline.network import needs_network, open_network
from pafp.pipeline.nodes import Predictor
from pafp.pipeline.ranks import deal, pipeline
from pafp.pipeline.schemes import Scheme, find_scheme, serial_kernel

_GATHERED_VALUES = 1 << 16
_WIDEST_VECTOR = 8  # blocks are multiples of this, so that ranks on unlike processors agree


def torques(
    robot: Robot,
    move: Trajectory,
    *,
    scheme: str = "pafp1",
    comm: "Comm | None" = None,
    block: int = 1,
    bus: Bus | str | None = None,
    predictor: Predictor | None = None,
    reference: Trajectory | None = None,
) -> Floats:
    """Return the joint efforts that a scheme computes along a move, shape ``(samples, n)``.

    Args:
        robot: The arm.
        move: Its samples; "one sample old" refers to these.
        scheme: A name from ``pafp.SCHEMES``.
        comm: An mpi4py communicator. All its ranks make the same call, each runs its own
            links, and each gets the whole result.
        block: Samples per MPI message. 1 is the real-time pipeline. A few hundred stream
            the same result much faster.
        bus: A `Bus` or a preset's name. The default is ideal.
        predictor: Your own ``f(history, age)`` for the inward buffers of pafp1 or binder.
        reference: What ``lookahead`` knows in advance, if that is not ``move`` itself.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as facts:
        check_move(robot, move)
        rule = find_scheme(scheme)
        block = min(_checks.whole("block", block), len(move))
        bus, reference = real_bus(bus), move if reference is None else reference
        check_move(robot, reference)
        if len(reference) != len(move):
            raise InputError(
                f"the reference has {len(reference)} samples, but the move {len(move)}."
            )
        by_message = needs_network(rule, bus, predictor)
        facts += [scheme, move.q.shape, block, bus]
    if by_message:
        noise = (bus or Bus()).sensor_noise(*move.q.shape)
        states = link_states(robot, move.q + noise[0], move.qd + noise[1], move.qdd)
        nodes = open_network(robot, rule, reference, bus, predictor, comm)
        tau = np.vstack([row.copy() for row in nodes.follow(states)])
        nodes.close()
        if comm is not None:
            _share_columns(tau, deal(len(robot.links), comm.size), comm)
        return joint_efforts(robot, tau)
    if comm is not None and rule.pipelined:
        whole_vectors = -(-block // _WIDEST_VECTOR) * _WIDEST_VECTOR
        return _over_ranks(
            robot, move, rule, comm, 1 if block == 1 or rule.stepwise else whole_vectors
        )
    tau = np.empty(move.q.shape)
    if mpi.is_root(comm):
        serial_kernel(robot, rule).along(move.q, move.qd, move.qdd, tau)
    if comm is not None:
        comm.Bcast(tau)
    return tau


def _over_ranks(robot: Robot, move: Trajectory, scheme: Scheme, comm: Comm, block: int) -> Floats:
    states = link_states(robot, move.q, move.qd, move.qdd)
    tau = np.empty(states[0].shape)
    with pipeline(robot, scheme, comm, block) as station:
        if station is not None:
            station.rank.follow(*states, tau)
    _share_columns(tau, deal(len(robot.links), comm.size), comm)
    return joint_efforts(robot, tau)


def _share_columns(tau: Floats, bounds: list[int], comm: Comm) -> None:
    """Give every rank the others' columns, in pieces that stay in the cache."""
    bounds = bounds + bounds[-1:] * (comm.size + 1 - len(bounds))  # spare ranks have none
    rows = max(_GATHERED_VALUES // tau.shape[1], 1)
    buffer = np.empty(rows * tau.shape[1])
    for first in range(0, len(tau), rows):
        piece = tau[first : first + rows]
        columns = [piece[:, low:high] for low, high in pairwise(bounds)]
        parts = [buffer[len(piece) * low : len(piece) * high] for low, high in pairwise(bounds)]
        parts[comm.rank].reshape(columns[comm.rank].shape)[...] = columns[comm.rank]
        comm.Allgatherv(mpi.import_mpi().IN_PLACE, (buffer[: piece.size], [len(p) for p in parts]))
        for rank, (target, part) in enumerate(zip(columns, parts, strict=True)):
            if rank != comm.rank:
                target[...] = part.reshape(target.shape)
