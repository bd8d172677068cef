from collections.abc import Iterable, Sequence
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats

WIDTH: int
LINK_RECORD: np.dtype[np.void]
REMOTE_PARENT: int
STATUS_OK: int
POSITION_LIMIT: float
SPEED_LIMIT: float

_Hull: TypeAlias = tuple[Floats, Floats, float, tuple[float, float, float, float]]

class _Rule(Protocol):
    @property
    def stale_outward(self) -> bool: ...
    @property
    def stale_inward(self) -> bool: ...
    @property
    def predictor(self) -> str: ...

class _Move(Protocol):
    @property
    def t(self) -> Floats: ...
    @property
    def q(self) -> Floats: ...
    @property
    def qd(self) -> Floats: ...
    @property
    def qdd(self) -> Floats: ...

def runs_here(width: int) -> bool: ...

class Model:
    n_own: int
    n_all: int
    n_joints: int
    def __init__(
        self,
        records: NDArray[np.void],
        gravity: Floats,
        n_remote: int = 0,
        ties: Sequence[tuple[int, float, float]] | None = None,
        water: tuple[Floats, Sequence[list[_Hull]]] | None = None,
    ) -> None: ...

class Solver:
    def __init__(self, model: Model) -> None: ...
    def batch(self, forward: bool, q: Floats, qd: Floats, given: Floats, out: Floats) -> int: ...
    def quick(
        self, forward: bool, q: object, qd: object, given: object, out: object
    ) -> Floats | None: ...
    def mass_matrices(self, q: Floats, out: Floats) -> None: ...

class Scheme:
    n: int
    def step(self, first: bool, q: Floats, qd: Floats, qdd: Floats, out: Floats) -> None: ...
    def along(self, q: Floats, qd: Floats, qdd: Floats, out: Floats) -> None: ...

class Pipeline(Scheme):
    def __init__(self, model: Model, scheme: _Rule) -> None: ...

class Bejczy(Scheme):
    def __init__(self, model: Model, pairs: Iterable[tuple[int, int]]) -> None: ...

class Segment:
    messages: list[tuple[int, bool, Floats, Floats]]
    block: int
    depth: int
    def __init__(
        self, model: Model, columns: Sequence[int], scheme: _Rule, block: int, depth: int
    ) -> None: ...
    def outward(self, index: int, q: Floats, qd: Floats, qdd: Floats, row: int) -> None: ...
    def inward(self, index: int, tau: Floats, row: int) -> None: ...

class ClosedLoop:
    lengths: list[int]
    def __init__(
        self,
        plant: Model,
        move: _Move,
        start: Floats,
        kp: Floats,
        kv: Floats,
        substeps: int,
        records: Floats,
    ) -> None: ...
    def run(self, scheme: Scheme) -> None: ...
    def sense(self, state: Floats) -> bool: ...
    def actuate(self, tau: Floats) -> None: ...

class Plant:
    def __init__(self, model: Model, state: Floats, drives: Floats) -> None: ...
    def advance(self, held: Floats, load: Floats, dt: float, substeps: int) -> None: ...
