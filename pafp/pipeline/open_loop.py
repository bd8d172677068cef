"""A scheme's torques along a move, in one process or over MPI."""

from __future__ import annotations

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError
from pafp.model.coupling import joint_efforts, link_states
from pafp.model.robot import Robot
from pafp.model.table import kernel_model
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline import mpi, ranks
from pafp.pipeline.bus import Bus
from pafp.pipeline.mpi import Comm
from pafp.pipeline.network import Network
from pafp.pipeline.predictor import Predictor


def torques(
    robot: Robot,
    move: Trajectory,
    *,
    scheme: str = "pafp1",
    comm: Comm | None = None,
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
        reference: What ``lookahead`` and ``feedforward`` know in advance, if not ``move`` itself.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as settings:
        check_move(robot, move)
        block = min(_checks.whole("block", block), len(move))
        reference = move if reference is None else reference
        check_move(robot, reference)
        if len(reference) != len(move):
            raise InputError(
                f"the reference has {len(reference)} samples, but the move {len(move)}."
            )
        network = Network(robot, reference, scheme, bus, predictor)
        settings += [
            {"robot": robot, "move": move, "scheme": scheme, "block": block},
            {"bus": network.hardware.argument},
            {"predictor": predictor, "reference": None if reference is move else reference},
        ]
    states = network.open_loop_states(move)
    if (team := network.shared_by(comm)) is not None:
        tau = joint_efforts(robot, ranks.follow(network, link_states(robot, *states), team, block))
        kernel_model(robot).add_coupled_drives(*states[1:], tau)
        return tau
    tau = np.empty(move.q.shape)
    if mpi.is_root(comm):
        network.kernel().along(*states, tau)
    if comm is not None:
        comm.Bcast(tau)
    return tau
