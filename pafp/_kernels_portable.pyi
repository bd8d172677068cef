from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats

WIDTH: int
LINK_RECORD: np.dtype[np.void]
LINK_VECTORS: int
REMOTE_PARENT: int
STATUS_OK: int
OPCODES: tuple[str, ...]
DIVERGENCE_BOUNDS: tuple[float, float]

_Singles: TypeAlias = NDArray[np.float32]
_Hull: TypeAlias = tuple[Floats, Floats, float, tuple[float, float, float, float]]

# Arguments of type Any are objects whose attributes the kernels read by name.
_Move: TypeAlias = Any
_Rule: TypeAlias = Any

class Intervals:
    def __init__(self, tape: Any, edges: Floats, jumps: Floats) -> None: ...
    def judge(self, boxes: Floats) -> Floats: ...
    def __call__(self, boxes: Floats) -> Floats: ...

def survey(array: Floats) -> tuple[bool, int]: ...
def runs_here(width: int) -> bool: ...
def sine_constants() -> tuple[float, list[float], list[float], list[float]]: ...
def first_bad_target(targets: Floats) -> int: ...
def batch_in_single(
    model: Model, forward: bool, q: _Singles, qd: _Singles, given: _Singles, out: _Singles
) -> bool: ...
def fill_regressor(
    model: Model, frames: Floats, q: Floats, qd: Floats, qdd: Floats, out: Floats
) -> None: ...
def message_sizes(scheme: _Rule, wet: bool) -> tuple[int, int]: ...
def encode(format: tuple[bool, float, float], values: Floats) -> None: ...

class Program:
    def __init__(self, tape: Any, width: int = 1) -> None: ...
    def __call__(self, inputs: Floats) -> Floats: ...

class Model:
    n_own: int
    n_all: int
    n_joints: int
    def __init__(
        self,
        records: NDArray[np.void],
        gravity: Floats,
        n_remote: int = 0,
        mimics: Sequence[tuple[int, float, float]] | None = None,
        water: tuple[Floats, Sequence[list[_Hull]]] | None = None,
        regrouped: bool = False,
    ) -> None: ...
    def couple_drives(self, records: NDArray[np.void], ratios: Floats) -> None: ...
    def add_coupled_drives(self, qd: Floats, qdd: Floats, tau: Floats) -> None: ...
    def specialize(self, compiled: Any, varied: bool = False) -> None: ...

class Variation:
    def __init__(self, model: Model, plan: Any) -> None: ...
    def set(self, inputs: Floats, armatures: Floats | None = None) -> None: ...

def run_generated(
    address: int, inputs: Sequence[Floats], outputs: Sequence[Floats], count: int
) -> None: ...

class Solver:
    def __init__(self, model: Model, variation: Variation | None = None) -> None: ...
    def batch(
        self,
        forward: bool,
        q: Floats,
        qd: Floats,
        given: Floats,
        out: Floats,
        parameters: Floats | None = None,
        payload: Floats | None = None,
    ) -> int: ...
    def quick(
        self, forward: bool, q: object, qd: object, given: object, out: object
    ) -> Floats | None: ...
    def quick_loaded(
        self,
        forward: bool,
        q: object,
        qd: object,
        given: object,
        out: object,
        external: object,
        frames: dict[str | None, Kinematics],
    ) -> Floats | None: ...
    def quick_mass(self, q: object) -> Floats | None: ...
    def mass_matrices(self, q: Floats, out: Floats) -> None: ...

class Kinematics:
    def __init__(self, model: Model, base: Floats, link: int, placement: Floats) -> None: ...
    def batch(self, q: Floats, poses: Floats | None, jacobians: Floats | None) -> bool: ...
    def batch_efforts(self, q: Floats, wrenches: Floats, tau: Floats) -> None: ...
    def quick(self, q: object, jacobian: bool) -> Floats | None: ...

class InverseKinematics:
    def __init__(self, frame: Kinematics, bounds: Floats, restarts: Floats) -> None: ...
    def solve(
        self, targets: Floats, guesses: Floats, tolerance: float, follow: bool
    ) -> tuple[Floats, Floats]: ...

class Derivatives:
    def __init__(self, model: Model) -> None: ...
    def batch(
        self, forward: bool, q: Floats, qd: Floats, given: Floats, out: Sequence[Floats]
    ) -> int: ...

class UserPredictor:
    def __init__(
        self, predict: Callable[[int, int, Floats, int], Floats], rollouts: int
    ) -> None: ...

class Plan:
    def __init__(self, model: Model, q: Floats, qd: Floats, qdd: Floats) -> None: ...

class Processors:
    def __init__(
        self,
        model: Model,
        columns: list[int],
        scheme: _Rule,
        *,
        block: int = 1,
        depth: int = 1,
        wires: Any = None,
        plan: Plan | None = None,
        predictor: UserPredictor | None = None,
    ) -> None: ...
    def check(self) -> None: ...

class Scheme:
    n: int
    def along(self, q: Floats, qd: Floats, qdd: Floats, out: Floats) -> None: ...

class Pipeline(Scheme):
    def __init__(self, processors: Processors) -> None: ...

class Remote(Scheme):
    def __init__(
        self, model: Model, exchange: Callable[[], object], states: Floats, tau: Floats
    ) -> None: ...

class Bejczy(Scheme):
    def __init__(self, model: Model, pairs: Iterable[tuple[int, int]]) -> None: ...

class Segment:
    messages: list[tuple[int, bool, Floats, Floats]]
    processors: Processors
    block: int
    depth: int
    def __init__(self, processors: Processors) -> None: ...
    def use_own_columns(self, positions: list[Floats]) -> None: ...
    def outward(self, index: int, q: Floats, qd: Floats, qdd: Floats, row: int) -> None: ...
    def inward(self, index: int, tau: Floats, row: int) -> None: ...

class Sensor:
    def __init__(
        self, resolution: Floats, weights: Floats, cutoff: float, noise: Floats | None
    ) -> None: ...

class Law:
    def __call__(self, k: int, t: float, q: Floats, qd: Floats, wrench: Floats) -> Floats: ...

class UserLaw(Law):
    def __init__(
        self, move: _Move, function: Callable[[int, float, Floats, Floats, Floats], Floats]
    ) -> None: ...

class ForeignLaw(Law):
    def __init__(self, move: _Move, step: int, context: int, owner: object) -> None: ...

class TracedLaw(Law):
    def __init__(
        self,
        move: _Move,
        scheme: Scheme | None,
        tape: Any,
        memory: Floats,
        tables: Sequence[Floats],
        constants: Sequence[Floats],
    ) -> None: ...

class HostStep:
    def __init__(
        self, model: Model, tape: Any, remembered: int, constants: Sequence[Floats]
    ) -> None: ...
    def __call__(self, q: object, qd: object, qdd: object) -> Floats | None: ...

class Impedance(Law):
    def __init__(
        self,
        move: _Move,
        tip: Kinematics,
        terms: Any,
        contact: tuple[float, float],
        feedforward: bool,
        bounds: Floats,
    ) -> None: ...

class Delay:
    def __init__(self, move: _Move, seconds: Floats, initial: Floats) -> None: ...

class Drives:
    def __init__(self, loop: Any, limit: Floats, rate: Floats, effort: Floats) -> None: ...

class ExternalWrench:
    def __init__(
        self,
        tip: Kinematics,
        wrench: Floats | Callable[[float, Floats, Floats], Floats],
        rollouts: int,
    ) -> None: ...

class Friction:
    def __init__(
        self,
        solver: Solver,
        terms: Any,
        speed_limit: Floats,
        mobility: Floats,
        transmission: Floats | None,
        springs: Any,
    ) -> None: ...

class Plant:
    def __init__(
        self,
        friction: Friction,
        q: Floats,
        qd: Floats,
        drives: Drives,
        external: ExternalWrench | None,
        link_sensors: bool,
        steps: Any,
    ) -> None: ...

class Recorder:
    def __init__(self, move: _Move, records: Floats) -> None: ...

class Ticks:
    def sums(self, rollouts: int) -> Floats: ...

class ClosedLoop:
    ticks: Ticks
    def __init__(
        self, sensor: Sensor, law: Law, delay: Delay, plant: Plant, recorder: Recorder
    ) -> None: ...
    def run(self) -> list[int]: ...
