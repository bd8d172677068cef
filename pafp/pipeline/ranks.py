"""Deal the links out to ranks, and run a network on them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp._scheduler import Exchange, Rank
from pafp.errors import notice
from pafp.model.table import kernel_model
from pafp.pipeline import mpi
from pafp.pipeline.mpi import Comm
from pafp.pipeline.network import Network

_GATHERED_VALUES = 1 << 16
_WIDEST_VECTOR = 8  # blocks are multiples of this, so that ranks on unlike processors agree


def deal(links: int, ranks: int) -> list[int]:
    """Bounds of runs of consecutive links, as even as can be, one per rank that gets any."""
    ranks = min(ranks, links)
    return [links * rank // ranks for rank in range(ranks + 1)]


@contextmanager
def _pipeline(
    network: Network, comm: Comm, block: int, own_q: Floats | None = None
) -> Iterator[Rank | None]:
    """Collectively form a pipeline; a spare rank gets None. What fails inside, fails on all.

    With `own_q`, it works on arrays of each rank's own columns.
    """
    api, links = mpi.import_mpi(), len(network.robot.links)
    if links < comm.size and comm.rank == 0:
        notice(f"{comm.size} ranks for {links} links: {comm.size - links} of them will idle.")
    # A communicator of its own keeps the pipeline's tags away from the user's messages.
    team = api.Intracomm(comm.Split(0 if comm.rank < links else api.UNDEFINED, comm.rank))
    if team == api.COMM_NULL:
        with mpi.together(comm):
            yield None
        return
    bounds = deal(links, comm.size)
    block = 1 if block == 1 or network.wires else -(-block // _WIDEST_VECTOR) * _WIDEST_VECTOR
    segment, neighbours = network.segment(bounds, team.rank, block)
    if own_q is not None:
        _share_positions(segment, neighbours, own_q, bounds[team.rank], team)
    rank = Rank(segment, team, neighbours, network.scheme)
    with mpi.together(comm):
        yield rank
        segment.processors.check()
    team.Free()


def follow(
    network: Network, states: tuple[Floats, Floats, Floats], comm: Comm, block: int
) -> Floats:
    """Open loop: the links' efforts along their q, qd and qdd, on every rank."""
    tau = np.empty(states[0].shape)
    with _pipeline(network, comm, block) as rank:
        if rank is not None:
            rank.follow(*states, tau)
    _share_columns(tau, deal(len(network.robot.links), comm.size), comm)
    return tau


def follow_locally(
    network: Network, states: tuple[Floats, Floats, Floats], tau: Floats, comm: Comm, block: int
) -> None:
    """The same with this rank's columns alone, in `states` and in `tau`."""
    with _pipeline(network, comm, block, states[0]) as rank:
        if rank is not None:
            rank.follow(*states, tau)


def _share_positions(
    segment: kernels.Segment, neighbours: list[int], q: Floats, first: int, team: Comm
) -> None:
    """A parent turns a child's wrench by the child's position, so it needs that one column."""
    requests, positions = [], []
    for (link, has_remote_parent, _, _), rank in zip(segment.messages, neighbours, strict=True):
        if has_remote_parent:
            requests.append(team.Isend(q[:, link - first].copy(), rank, link))
        else:
            positions.append(np.empty((len(q), 1)))
            requests.append(team.Irecv(positions[-1], rank, link))
    mpi.import_mpi().Request.Waitall(requests)
    segment.use_own_columns(positions)


def control(network: Network, comm: Comm, run: Callable[[kernels.Scheme], None]) -> None:
    """Closed loop: rank 0 calls `run` with a scheme whose links the ranks compute."""
    with _pipeline(network, comm, 1) as rank:
        if rank is None:
            return
        exchange = Exchange(rank, deal(len(network.robot.links), comm.size))
        if comm.rank:
            exchange.serve()
            return
        model = kernel_model(network.robot)
        try:
            run(kernels.Remote(model, exchange, exchange.states, exchange.efforts))
        finally:
            exchange.stop()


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
