"""Which scheme suits an arm and a bus: each at its own rate, delay, gains and lead."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.control.candidates import DEFAULT_TRACKING_BUDGET, Candidate, Design
from pafp.control.chatter import MOST_CHATTER
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import gain
from pafp.control.design_plants import design_plants, with_assumed_drives
from pafp.control.gain_search import LEAST_MARGIN, GainSearch, rounded, worst
from pafp.control.plant import Plant
from pafp.errors import InputError, PafpWarning
from pafp.files.text import FilePath
from pafp.model.coupling import coupled_drives
from pafp.model.robot import Robot
from pafp.motion.resampling import retime
from pafp.motion.trajectory import Trajectory, check_move, within_move
from pafp.pipeline import mpi
from pafp.pipeline.bus import Bus
from pafp.pipeline.bus_timing import whole_cycles
from pafp.pipeline.comparison import compare
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws.law import Law
from pafp.pipeline.laws.set_points import lead_time
from pafp.pipeline.mpi import Comm
from pafp.pipeline.noise import SensorNoise
from pafp.pipeline.schemes import scheduled, with_margin
from pafp.pipeline.sites import drive_period

FASTER = 4  # how much a processor is sped up, to see whether it is the limit
_FEWEST_STEPS = 10


def design(
    robot: Robot,
    move: Trajectory,
    *,
    bus: Bus | str,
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
    drives: FilePath | Sequence[FilePath] | None = None,
) -> Design:
    """Rank schemes for an arm and a bus, and recommend one with its period and gains.

    Each runs at the best rate that it can keep up, with the frames and the delay of its firmware.
    It qualifies if, on every plant, it is within both budgets, has a gain margin of 1.5, chatters
    by under 5%, and saturates only where the move itself does. Its gains are the lowest that come
    within 20% of its best error.

    Args:
        bus: Its ``compute`` is the time per link of a processor in each joint. Without one, only
            ``hosted`` and ``central`` take part.
        budget: For the torque error in open loop, in % of each joint's range.
        tracking_budget: For the tracking error on the worst plant; by default 1%.
        schemes: By default all that have a margin. With a compute time, ``exact`` takes part too.
        kp, kv, lead: Kept if given; otherwise each scheme gets its best.
        bandwidth: The most that the search may give the loop, in Hz.
        plants: How the true arm may differ from the model. By default they have a payload,
            other masses, other friction and an encoder. Either way, up to four more span what is
            not known of the drives' rotors and springs.
        resample: Gives the move at a sample period. By default ``move`` is interpolated.
        comm: An mpi4py communicator, whose ranks share the schemes out.
        progress: Called on rank 0 with the schemes done and their number.
        drives: As `Robot.with_drives` takes them. By default "geared", with a notice, unless the
            robot states its drives.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as settings:
        check_move(robot, move)
        hardware, robot = Hardware.of(bus).for_firmware, with_assumed_drives(robot, drives)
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
            design_plants(robot, move, plants),
            given,
            _checks.number("budget", budget, 0.0),
            _checks.number("tracking_budget", allowed, 0.0),
        )
        names = _schemes(robot, hardware, schemes)
        for name in names:
            _check_period(name, trial.period(name), move)
        settings += [
            {"robot": robot, "move": move, "schemes": names, "bus": bus, "plants": trial.plants},
            {"budget": budget, "tracking_budget": allowed, "resample": resample, **given},
        ]
    found = mpi.map_shared(trial.candidate, names, comm, progress)
    ranked = sorted(found, key=lambda c: (bool(c.shortfall), c.tracking_error))
    result = Design(
        tuple(ranked), plants=trial.plants, tracking_budget=trial.tracking_budget, robot=robot
    )
    return result if result.recommended else _with_limit(result, trial, comm)


def _schemes(robot: Robot, hardware: Hardware, given: Sequence[str] | None) -> Sequence[str]:
    usual = with_margin(per_link=bool(hardware.compute))
    if coupled_drives(robot):  # such a drive cannot close one joint's loop
        usual.remove("hosted")
    names = _checks.names(given or usual)
    return _checks.names(["exact", *names]) if hardware.compute else names


def _check_period(name: str, period: float, move: Trajectory) -> None:
    if period * _FEWEST_STEPS > move.duration:
        raise InputError(
            f"{name} needs {period:.3g} s a sample, and the move lasts {move.duration:.3g} s. "
            "compute and the bus's times are in seconds."
        )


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
        from threadpoolctl import threadpool_limits

        robot, scheme, dt = self.robot, scheduled(name), self.period(name)
        move, bus = self.resample(dt), self.hardware.argument
        with threadpool_limits(1):  # its matrices are small
            search = GainSearch(
                robot, move, ComputedTorque(scheme=name, bus=bus), self.plants, self.given
            )
            gains, lead = search.choose(self.tracking_budget)
            margin = search.margin(gains)
        scores = search.by_plant(gains, lead)
        errors, score, torque = [x.error for x in scores], worst(scores), self._torque(name, move)
        faults = {
            "diverges": score.error == math.inf,
            "torque error": torque > self.torque_budget + 1e-9,
            "unknown torque error": math.isnan(torque),
            "tracking error": self.tracking_budget < score.error < math.inf,
            "gain margin": margin < LEAST_MARGIN,
            "unknown margin": math.isnan(margin),
            "chatter": score.chatter >= MOST_CHATTER,
            "saturation": score.saturates,
        }
        found = dict(zip(("kp", "kv"), search.values(gains) / search.scale, strict=True))
        kp, kv = (_numbers(self.given.get(name, values)) for name, values in found.items())
        return Candidate(
            name,
            dt,
            torque,
            score.error,
            margin,
            ", ".join(fault for fault in faults if faults[fault]),
            kp=kp,
            kv=kv,
            lead=lead_time(scheme.law, lead, search.delay, move.dt),
            delay=_numbers(search.delay),
            substeps=search.substeps,
            bus_load=scheme.site.load(robot, scheme, self.hardware, dt),
            plant_errors=tuple(errors),
            run=search.runs([(gains, int(np.argmax(errors)))], lead)[0],
            controller=search.controller_for(gains, lead),
            chatter=score.chatter,
            saturation=score.saturation,
        )

    def period(self, name: str) -> float:
        """The scheme's shortest that the drives take too, rounded up to seven digits."""
        scheme = scheduled(name)
        least = whole_cycles(drive_period(self.robot), self.hardware.bus.cycle)
        period = max(scheme.site.period(self.robot, scheme, self.hardware), least)
        short = rounded(period, 7)
        return short if short >= period * (1 - 1e-10) else rounded(period * (1 + 5e-7), 7)

    def _torque(self, name: str, move: Trajectory) -> float:
        """An error in an effort that should be constant has no range to be measured against."""
        found = compare(self.robot, move, schemes=name, bus=self.hardware.argument)
        exact = found.rms[name] <= 1e-6 * abs(found.exact).max()
        percent = found.relative_rms_percent[name]
        return float(np.where(np.isnan(percent) & exact, 0.0, percent).max())

    def without(self, limit: str) -> _Trial:
        """The same with one thing out of the way."""
        hardware = self.hardware
        if limit == "gains":
            return replace(self, given={})
        if limit == "bus":
            return replace(self, hardware=replace(hardware, bus=Bus()).for_firmware)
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
    applies = {"gains": trial.given, "bus": True, "processor": trial.hardware.compute}
    limits = [*filter(applies.get, applies), "sensor", "model"]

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
