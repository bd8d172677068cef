"""Deal the links out to ranks, and set each rank up with its own."""

from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from pafp._kernels import kernels
from pafp._scheduler import Rank
from pafp.dynamics.compiled import link_table
from pafp.errors import notice
from pafp.model.robot import Robot
from pafp.pipeline.mpi import Comm
from pafp.pipeline.schemes import Scheme


@dataclass(frozen=True)
class Station:
    """One rank's place in a pipeline."""

    comm: Comm  # the ranks that have links
    bounds: list[int]  # rank r has links bounds[r] to bounds[r + 1]
    rank: Rank

    @property
    def counts(self) -> list[int]:
        return [int(count) for count in np.diff(self.bounds)]


def deal(links: int, ranks: int) -> list[int]:
    """Bounds of runs of consecutive links, as even as can be, one per rank that gets any."""
    ranks = min(ranks, links)
    return [links * rank // ranks for rank in range(ranks + 1)]


def deal_with_notice(links: int, comm: Comm) -> list[int]:
    if links < comm.size and comm.rank == 0:
        notice(f"{comm.size} ranks for {links} links: {comm.size - links} of them will idle.")
    return deal(links, comm.size)


def make_segment(
    robot: Robot, scheme: Scheme, bounds: list[int], rank: int, block: int
) -> tuple[kernels.Segment, list[int]]:
    """Return a rank's links, and the rank at the far end of each of their outside edges."""
    table = link_table(robot)
    first, stop = bounds[rank], bounds[rank + 1]
    parents = table.records["parent"]
    children = [i for i in range(stop, len(parents)) if first <= parents[i] < stop]
    columns = [*range(first, stop), *children]
    records = table.records[columns]
    own = records["parent"]
    records["parent"] = np.select([own < 0, own < first], [own, kernels.REMOTE_PARENT], own - first)
    model = kernels.Model(records, table.gravity, len(children), water=table.water(columns))
    depth = 1 if block == 1 else len(bounds) - 1 - rank
    segment = kernels.Segment(model, columns, scheme, block, depth)
    far_ends = [parents[link] if inner else link for link, inner, _, _ in segment.messages]
    return segment, [bisect_right(bounds, link) - 1 for link in far_ends]


@contextmanager
def pipeline(robot: Robot, scheme: Scheme, comm: Comm, block: int = 1) -> Iterator[Station | None]:
    """Collectively form a pipeline. A spare rank gets None."""
    from mpi4py import MPI

    bounds = deal_with_notice(len(robot.links), comm)
    busy = len(bounds) - 1
    # A communicator of its own keeps the pipeline's tags away from the user's messages.
    own = MPI.Intracomm(comm.Split(0 if comm.rank < busy else MPI.UNDEFINED, comm.rank))
    if own == MPI.COMM_NULL:
        yield None
        return
    segment, neighbours = make_segment(robot, scheme, bounds, own.rank, block)
    yield Station(own, bounds, Rank(segment, own, neighbours, scheme))
    own.Free()
