from collections.abc import Sequence

from mpi4py import MPI

from pafp._checks import Floats
from pafp._kernels_portable import ClosedLoop, Segment, _Rule

class Rank:
    def __init__(
        self, segment: Segment, comm: MPI.Intracomm, neighbours: Sequence[int], scheme: _Rule
    ) -> None: ...
    def follow(self, q: Floats, qd: Floats, qdd: Floats, tau: Floats) -> None: ...
    def control(
        self,
        plant: ClosedLoop | None,
        packet: Floats,
        tau: Floats,
        own: Floats,
        gathered: tuple[Floats, list[int]] | None,
    ) -> None: ...
