"""Streaming in which each rank holds only its own joints' columns."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.errors import InputError
from pafp.model.coupling import coupled, coupled_drives
from pafp.model.robot import Robot, check_robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline import mpi, ranks
from pafp.pipeline.mpi import Comm
from pafp.pipeline.network import Network
from pafp.pipeline.schemes import without_plan


def local_joints(robot: Robot, comm: Comm | None) -> slice:
    """Return the columns that this rank passes to `local_torques`; none for a spare rank."""
    check_robot(robot)
    if coupled(robot):
        raise InputError(
            f"{robot.name!r} has mimic joints, whose links may lie on other ranks than their "
            "joints. Load it with mimic=False, or use torques."
        )
    if coupled_drives(robot):
        raise InputError(
            f"{robot.name!r} has coupled drives, which need other columns; use torques."
        )
    comm = mpi.shared(comm)
    rank, size = (0, 1) if comm is None else (comm.rank, comm.size)
    bounds = [*ranks.deal(robot.n_joints, size), robot.n_joints]
    return slice(*bounds[min(rank, len(bounds) - 2) :][:2])


def local_torques(
    robot: Robot,
    q: ArrayLike,
    qd: ArrayLike,
    qdd: ArrayLike,
    *,
    comm: Comm | None,
    scheme: str = "pafp1",
    block: int = 512,
) -> Floats:
    """Return this rank's columns of `torques`, from its columns of a move.

    No rank reads or fills another's columns, so long arms run faster on more ranks.

    Args:
        q, qd, qdd: Shape ``(samples, k)``, for the k joints of `local_joints`.
        scheme: Any with a pipeline but ``lookahead``, for which every rank needs the whole move.
        block: Samples per MPI message.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as settings:
        own = local_joints(robot, comm)
        without_plan(scheme)
        arrays = {k: _checks.floats(k, x) for k, x in (("q", q), ("qd", qd), ("qdd", qdd))}
        shape = (*arrays["q"].shape[:1], own.stop - own.start)
        for name, array in arrays.items():
            if array.shape != shape or array.ndim != 2 or not len(array):
                raise InputError(
                    f"{name} has shape {array.shape}; expected (samples, {shape[-1]}), for the "
                    f"joints {own.start} to {own.stop - 1} of this rank."
                )
        block = min(_checks.whole("block", block), shape[0])
        settings.append({"robot": robot, "scheme": scheme, "samples": shape[0], "block": block})
    # Without a bus or a plan, a network asks nothing of its reference.
    network = Network(robot, Trajectory([0], *np.zeros((3, 1, robot.n_joints))), scheme)
    tau = np.empty(shape)
    if comm is None:
        network.kernel().along(arrays["q"], arrays["qd"], arrays["qdd"], tau)
    else:
        ranks.follow_locally(network, (arrays["q"], arrays["qd"], arrays["qdd"]), tau, comm, block)
    with mpi.together(comm):  # every input reaches its own joint's effort
        if not np.isfinite(np.einsum("ij->", tau)):
            for name, array in arrays.items():
                _checks.require_finite(name, array)
    return tau
