"""Which scheme suits an arm and a bus: each at its own rate, delay, gains and lead."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._display import Plotted
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import gain
from pafp.control.gain_search import LEAST_MARGIN, GainSearch, rounded, worst_error
from pafp.control.plant import Plant, as_plant
from pafp.control.run import Run
from pafp.control.true_arm import TrueArm
from pafp.errors import InputError, PafpWarning
from pafp.model.robot import Robot
from pafp.motion.resampling import retime
from pafp.motion.trajectory import Trajectory, check_move, within_move
from pafp.pipeline import mpi
from pafp.pipeline.bus import Bus
from pafp.pipeline.bus_timing import bus_load, period_on_bus, timing_on_bus
from pafp.pipeline.comparison import compare
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws.law import Law
from pafp.pipeline.laws.set_points import lead_time
from pafp.pipeline.mpi import Comm
from pafp.pipeline.noise import SensorNoise
from pafp.pipeline.schemes import pipelined, with_margin

DEFAULT_TRACKING_BUDGET = 1.0
_COUNTS = 2e5  # per rad or m: about 20 bits a turn, or 5 um
FASTER = 4  # how much a processor is sped up, to see whether it is the limit
_FEWEST_STEPS = 10


@dataclass(frozen=True)
class Candidate:
    """A scheme at its best. Errors are the worst joint's RMS, in % of its range.

    Attributes:
        torque_error: In open loop, on the bus.
        tracking_error: On the worst of the plants; infinite if the loop diverged.
        gain_margin: NaN where `stability` cannot find one.
        shortfall: The demands that it fails; empty if it meets them all.
        kp, kv, delay: For each joint.
        substeps: The plant's steps per sample.
        bus_load: The share of the time for which the busiest wire is taken.
        plant_errors: The tracking error on each of the design's plants.
        run: That on the worst plant.
    """

    scheme: str
    dt: float
    torque_error: float
    tracking_error: float
    gain_margin: float
    shortfall: str
    _: KW_ONLY
    kp: tuple[float, ...] = ()
    kv: tuple[float, ...] = ()
    lead: float = 0.0
    delay: tuple[float, ...] = ()
    substeps: int = 1
    bus_load: float = 0.0
    plant_errors: tuple[float, ...] = ()
    run: Run | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Design(Plotted):
    """The candidates, best first: those without a shortfall, by tracking error.

    Attributes:
        plants: Those that all were tried on.
        tracking_budget: In % of each joint's range.
        limit: If none is recommended, what stands in the way: "bus", "processor", "sensor",
            "model", the "gains" that were given, or the "budget" for the torque error.
        remedies: The first candidate's tracking error with each of those out of the way.
    """

    candidates: tuple[Candidate, ...]
    _: KW_ONLY
    plants: tuple[Plant, ...] = field(default=(), compare=False)
    tracking_budget: float = DEFAULT_TRACKING_BUDGET
    limit: str = ""
    remedies: dict[str, float] = field(default_factory=dict, compare=False)

    @property
    def recommended(self) -> Candidate | None:
        return None if self.candidates[0].shortfall else self.candidates[0]


def design(
    robot: Robot,
    move: Trajectory,
    *,
    bus: Bus,
    budget: float = 1.0,
    tracking_budget: float | None = None,
    schemes: Sequence[str] | None = None,
    kp: ArrayLike | None = None,
    kv: ArrayLike | None = None,
    lead: float | Literal["auto"] | None = None,
    bandwidth: float | None = None,
    plants: Sequence[Plant | Robot] | None = None,
    resample: Callable[[float], Trajectory] | None = None,
    comm: Comm | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Design:
    """Rank schemes for a bus, whose ``compute`` gives the time per link.

    Each runs at the best rate that it can keep up, with the delay of its schedule. It qualifies
    if it is within both budgets and has a gain margin of 1.5.

    Args:
        budget: For the torque error in open loop, in % of each joint's range.
        tracking_budget: For the tracking error on the worst plant; by default 1%.
        schemes: By default all that have a margin. ``exact`` always takes part.
        kp, kv, lead: Kept if given; otherwise each scheme gets its best.
        bandwidth: The most that the search may give the loop, in Hz. The plants are rigid, so
            set it to a fraction of a real arm's first resonance.
        plants: How the true arm may differ from the model. By default there are three, with
            a payload, other masses, other friction and an encoder.
        resample: Gives the move at a sample period. By default ``move`` is interpolated.
        comm: An mpi4py communicator, whose ranks share the schemes out.
        progress: Called on rank 0 with the schemes done and their number.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as settings:
        check_move(robot, move)
        hardware = Hardware.of(bus)
        if not hardware.compute:
            raise InputError(
                "a design needs the compute time per link: --compute, or Bus(compute=...)."
            )
        allowed = DEFAULT_TRACKING_BUDGET if tracking_budget is None else tracking_budget
        given: dict[str, Any] = {}
        if lead is not None:
            within_move("lead", lead_time(Law(), lead, np.zeros(1), 0.0), move)
            given["lead"] = lead
        for name, value in (("kp", kp), ("kv", kv)):
            if value is not None:
                given[name] = gain(name, value, robot.n_joints)
        if bandwidth is not None:
            given["bandwidth"] = _checks.positive("bandwidth", bandwidth)
        trial = _Trial(
            robot,
            resample or (lambda dt: retime(move, None, dt)),
            hardware,
            _checked_plants(robot, move, plants),
            given,
            _checks.number("budget", budget, 0.0),
            _checks.number("tracking_budget", allowed, 0.0),
        )
        names = _checks.names(["exact", *_checks.names(schemes or with_margin())])
        for name in names:
            _check_period(name, period_on_bus(robot, pipelined(name), hardware), move)
        settings += [
            {"robot": robot, "move": move, "schemes": names, "bus": bus, "plants": trial.plants},
            {"budget": budget, "tracking_budget": allowed, "resample": resample, **given},
        ]
    found = mpi.map_shared(trial.candidate, names, comm, progress)
    ranked = sorted(found, key=lambda c: (bool(c.shortfall), c.tracking_error))
    result = Design(tuple(ranked), plants=trial.plants, tracking_budget=trial.tracking_budget)
    return result if result.recommended else _with_limit(result, trial, comm)


def default_plants(robot: Robot) -> tuple[Plant, ...]:
    """An arm that was modelled with care: the errors that remain are of this size."""
    counts = [abs(link.drive.encoder_scale) or _COUNTS for link in robot.joints]
    encoder = counts[0] if len(set(counts)) == 1 else tuple(counts)
    moving, at_tip = sum(k.inertia.mass for k in robot.links), robot.links[robot.frame().link]
    payload = rounded(min(0.01 * moving, at_tip.inertia.mass / 2 or math.inf), 2)
    return (
        Plant(payload=payload, friction=1.1, encoder=encoder),
        Plant(mismatch=0.05, seed=1, friction=1.2, encoder=encoder),
        Plant(mismatch=0.05, seed=2, friction=0.8, encoder=encoder),
    )


def _check_period(name: str, period: float, move: Trajectory) -> None:
    if period * _FEWEST_STEPS > move.duration:
        raise InputError(
            f"{name} needs {period:.3g} s a sample, and the move lasts {move.duration:.3g} s. "
            "compute and the bus's times are in seconds."
        )


def _checked_plants(
    robot: Robot, move: Trajectory, plants: Sequence[Plant | Robot] | None
) -> tuple[Plant, ...]:
    if plants is None:
        plants = default_plants(robot)
    elif isinstance(plants, Plant | Robot):
        plants = [plants]
    result = tuple(map(as_plant, plants))
    if not result:
        raise InputError("plants is empty; name at least one, or pass None for the default ones.")
    for plant in result:
        TrueArm(plant, robot, move)
    return result


@dataclass(frozen=True)
class _Trial:
    """The terms on which every scheme is tried."""

    robot: Robot
    resample: Callable[[float], Trajectory]
    hardware: Hardware
    plants: tuple[Plant, ...]
    given: dict[str, Any]
    torque_budget: float
    tracking_budget: float

    def candidate(self, name: str) -> Candidate:
        robot, scheme, dt = self.robot, pipelined(name), self.period(name)
        move = self.resample(dt)
        bus = self.hardware.argument
        controller = ComputedTorque(scheme=name, bus=bus)
        search = GainSearch(robot, move, controller, self.plants, self.given)
        best = search.best()
        runs = [search.run(best, plant) for plant in self.plants]
        errors = [worst_error(robot, run) for run in runs]
        percent = compare(robot, move, schemes=name, bus=bus).relative_rms_percent[name]
        torque, margin = float(np.nan_to_num(percent).max()), search.margin(best)
        faults = {
            "diverges": max(errors) == math.inf,
            "torque error": torque > self.torque_budget + 1e-9,
            "tracking error": self.tracking_budget < max(errors) < math.inf,
            "gain margin": margin < LEAST_MARGIN,
        }
        return Candidate(
            name,
            dt,
            torque,
            max(errors),
            margin,
            ", ".join(fault for fault in faults if faults[fault]),
            kp=_numbers(best.kp),
            kv=_numbers(best.kv),
            lead=lead_time(scheme.law, best.lead, search.delay, move.dt),
            delay=_numbers(search.delay),
            substeps=search.substeps,
            bus_load=bus_load(robot, scheme, self.hardware, dt),
            plant_errors=tuple(errors),
            run=runs[int(np.argmax(errors))],
        )

    def period(self, name: str) -> float:
        """The scheme's shortest, rounded up to seven digits."""
        period = timing_on_bus(self.robot, pipelined(name), self.hardware).period
        short = rounded(period, 7)
        return short if short >= period * (1 - 1e-10) else rounded(period * (1 + 5e-7), 7)

    def without(self, limit: str) -> _Trial:
        """The same with one thing out of the way."""
        hardware = self.hardware
        if limit == "gains":
            return replace(self, given={})
        if limit == "bus":
            return replace(self, hardware=replace(hardware, bus=Bus()))
        if limit == "processor":
            return replace(self, hardware=replace(hardware, compute=hardware.compute / FASTER))
        if limit == "sensor":
            quiet = replace(hardware, noise=SensorNoise(seed=hardware.noise.seed))
            plants = tuple(replace(plant, encoder=False) for plant in self.plants)
            return replace(self, hardware=quiet, plants=plants)
        return replace(self, plants=(Plant(encoder=self.plants[0].encoder),))


def _numbers(values: ArrayLike | Floats) -> tuple[float, ...]:
    return tuple(np.asarray(values, float).tolist())


def _with_limit(found: Design, trial: _Trial, comm: Comm | None) -> Design:
    """Try the nearest candidate again with each likely limit out of the way."""
    if any(c.shortfall == "torque error" for c in found.candidates):
        return replace(found, limit="budget")
    limits = [*(["gains"] if trial.given else []), "bus", "processor", "sensor", "model"]

    def again(limit: str) -> Candidate:
        with warnings.catch_warnings(action="ignore", category=PafpWarning):
            return trial.without(limit).candidate(found.candidates[0].scheme)

    tried = dict(zip(limits, mpi.map_shared(again, limits, comm), strict=True))
    remedies = {limit: c.tracking_error for limit, c in tried.items()}
    enough = [limit for limit, c in tried.items() if c.shortfall in ("", "torque error")]
    if "gains" in enough:
        return replace(found, limit="gains", remedies=remedies)
    # A perfect model nearly always helps most, but nobody can buy one.
    choices = [limit for limit in enough if limit != "model"] or enough or limits
    return replace(found, limit=min(choices, key=remedies.__getitem__), remedies=remedies)
