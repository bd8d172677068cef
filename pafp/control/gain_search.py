"""A scheme's gains and lead at its own rate and delay, found with SIMD rollouts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from pafp._checks import Floats
from pafp.control.chatter import MOST_CHATTER
from pafp.control.compiled import gain_names
from pafp.control.computed_torque import ComputedTorque, in_own_units
from pafp.control.delay import joint_delays
from pafp.control.divergence import ranges
from pafp.control.friction import joint_friction
from pafp.control.hosted import Hosted
from pafp.control.linearisation import Linearisation, gain_margin, is_stable
from pafp.control.plant import Plant
from pafp.control.run import Run
from pafp.control.simulation import rollouts_at_once, simulate_many
from pafp.control.steps import DEFAULT_SUBSTEPS, LONGEST_ELASTIC_STEP
from pafp.control.true_arm import TrueArm
from pafp.dynamics.exact import inverse_dynamics
from pafp.dynamics.joint_inertia import mobility
from pafp.errors import InputError, notice
from pafp.model.ratings import rated_efforts
from pafp.model.robot import Robot
from pafp.model.springs import gears
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.schemes import find_scheme

LEAST_MARGIN = 1.5
NEAR_BEST = 1.2  # the error that lower gains may cost, as a factor
_POINTS = 5  # of the move, at which the margin is found
_LONGEST_STEP = 0.002  # s, of a rigid plant
_COARSE = 0.8 / 1.4 ** np.arange(16)  # bandwidths, times the loop's lag
_RUNG = 1.2
_FINE = 1.3 / _RUNG ** np.arange(8)  # times the best of those
_DAMPING_RATIOS = (1.0, 0.7)
_LEAST_DAMPING_RATIO = 0.25  # where a drive's frame cannot hold more kd
_LEADS = (1.0, 0.0, 0.6, 1.3)  # times the automatic lead
_MOST_MARGIN_CHECKS, _MOST_TRIALS = 12, 48
_NEEDED, _BRIEF = 0.9, 0.25  # the move needs saturation from this share on; % of samples
_ONE_COUNT = 0.1  # of the effort limit; the RMS of the noise is 0.41 times this
_CATCHING_UP = 1.5  # a drive stays saturated for this much longer than the move needs


@dataclass(frozen=True, order=True)
class Gains:
    """Poles at `bandwidth`, in rad/s. With `use_damping`, a damped joint gets more kp."""

    bandwidth: float
    damping_ratio: float = 1.0
    use_damping: bool = False


class Score(NamedTuple):
    """A run's worst joint's, in %. `excess` is the saturation that the move does not need."""

    error: float
    chatter: float
    saturation: float
    excess: float

    @property
    def calm(self) -> bool:
        return self.error < math.inf and self.chatter < MOST_CHATTER and not self.saturates

    @property
    def saturates(self) -> bool:
        return self.excess > _BRIEF


def worst(scores: Iterable[Score]) -> Score:
    return Score(*np.max(list(scores), axis=0).tolist())


def rounded(value: float, digits: int = 3) -> float:
    """So that a printed command holds the very numbers that were simulated."""
    return float(f"{value:.{digits}g}")


def _rounded_within(value: float, most: float) -> float:
    near = rounded(value)
    return near if near <= most else rounded(near - 10 ** (math.ceil(math.log10(most)) - 3))


def one_or_each(values: Sequence[float]) -> float | tuple[float, ...]:
    """Rounded; and one number, if all joints have the same."""
    short = tuple(map(rounded, values))
    return short[0] if len(set(short)) == 1 else short


def worst_error(robot: Robot, run: Run) -> float:
    """The worst joint's RMS error in % of its range; infinite if the run diverged."""
    if run.diverged:
        return math.inf
    return float((100 * run.rms / ranges(robot, run.reference, strict=True)).max())


class GainSearch:
    """What is `given` of kp, kv and lead is kept. The rest is searched, up to its "bandwidth".

    Attributes:
        scale: The controller's gains for a kp or kv of 1.
    """

    def __init__(
        self,
        robot: Robot,
        move: Trajectory,
        scheme: ComputedTorque,
        plants: Sequence[Plant],
        given: dict[str, Any],
    ) -> None:
        self.robot, self.move, self.plants, self.given = robot, move, plants, given
        self.delay, law = (
            joint_delays("schedule", robot, move, scheme),
            find_scheme(scheme.scheme).law,
        )
        self.lag = float(
            (law.feedback_lag(self.delay, move.dt) + 1 / gears(robot).current_rate).mean()
        )
        usual = law.automatic_lead(self.delay, move.dt)
        self.leads = [given["lead"]] if "lead" in given else [rounded(x * usual) for x in _LEADS]
        self.controller, self.scale, self.most = in_own_units(scheme, robot, move)
        # Left uncompensated for the error, viscous friction makes it decay at this rate, in 1/s.
        self.decay = joint_friction(robot).viscous * mobility(robot, move.q[:1])[0]
        arms = [TrueArm(plant, robot, move) for plant in plants]
        self.substeps = min(math.ceil(move.dt / _LONGEST_STEP), DEFAULT_SUBSTEPS)
        if not all(arm.gears.ideal for arm in arms):
            self.substeps = math.ceil(move.dt / LONGEST_ELASTIC_STEP)
        if isinstance(self.controller, Hosted):
            self.controller = replace(self.controller, compliance=_middle_compliance(robot, arms))
        self._quiet = np.full(robot.n_joints, math.inf)
        if tick := law.drive_period:
            self._quiet = np.min([_quiet_damping(arm, tick) for arm in arms], axis=0) / self.scale
        self._needed = list(map(_needed_saturation, arms))
        self._fragile = int(np.argmin([arm.gears.rotor.sum() for arm in arms]))
        self._known: dict[tuple[Gains, int, float], Score] = {}
        self._margins: dict[Gains, bool] = {}
        self.linear: Linearisation | None = None
        try:
            self.linear = Linearisation(robot, scheme, arms, self.delay, _POINTS)
        except InputError as error:
            notice(f"no gain margin for {scheme.scheme}: {error}")

    def choose(self, budget: float) -> tuple[Gains, float]:
        """The lowest sound gains that track nearly as well as the best, and a lead."""
        gains, lead = Gains(1 / self.lag), self.leads[0]
        searching, most = not {"kp", "kv"} <= self.given.keys(), self._most_bandwidth
        if searching:
            shapes = (False, True) if self.decay.max() * self.lag > 0.1 else (False,)
            top = min(1 / self.lag, most / _COARSE[0])
            coarse = [Gains(x * top, 1.0, shape) for shape in shapes for x in _COARSE]
            gains = self._best(self._scores(coarse, [self._fragile], lead))
        if len(leads := list(dict.fromkeys(self.leads))) > 1:
            lead = min(leads, key=lambda x: self._scores([gains], [0], x)[gains].error)
        scores, start = dict[Gains, Score](), gains.bandwidth
        while searching:
            fine = [
                Gains(min(x * start, most), ratio, gains.use_damping)
                for ratio in _DAMPING_RATIOS
                for x in _FINE
            ]
            scores |= self._scores(list(dict.fromkeys(fine)), range(len(self.plants)), lead)
            gains = self._lowest(scores, budget)
            lowest, highest = min(scores).bandwidth, max(scores).bandwidth
            if gains.bandwidth == lowest or not scores[gains].calm:
                start = lowest / _RUNG / _FINE[0]
            elif self._best(scores).bandwidth == highest < min(most, _RUNG**1.5 * gains.bandwidth):
                start = highest * _RUNG / _FINE[-1]  # the error is still falling at the top
            else:
                break
            searching = len(scores) < _MOST_TRIALS
        return gains, lead

    def controller_for(self, gains: Gains, lead: float) -> ComputedTorque | Hosted:
        names = gain_names(self.controller)
        values: Any = dict(zip(names, map(tuple, self.values(gains).tolist()), strict=True))
        return replace(self.controller, lead=lead, **values)

    def values(self, gains: Gains) -> Floats:
        """In the controller's units. e'' + (kv + decay) e' + kp e = 0 has its slow pole at w."""
        w, (most_kp, most_kv) = gains.bandwidth, self.most / self.scale
        kv = np.minimum(2 * gains.damping_ratio * w, np.minimum(most_kv, self._quiet))
        kp = np.minimum(w * (w + self.decay) if gains.use_damping else w * w, most_kp)
        kp = np.minimum(kp, ((kv + self.decay) / (2 * _LEAST_DAMPING_RATIO)) ** 2)
        found = np.vectorize(_rounded_within)(self.scale * np.array([kp, kv]), self.most)
        for row, name in enumerate(("kp", "kv")):
            found[row] = self.given[name] * self.scale if name in self.given else found[row]
        return np.asarray(np.minimum(found, self.most))

    def margin(self, gains: Gains) -> float:
        if self.linear is None:
            return math.nan
        return gain_margin(self.linear.loops(*self.values(gains) / self.scale))

    def runs(self, trials: Sequence[tuple[Gains, int]], lead: float) -> list[Run]:
        """Each with its gains, on the plant of that number."""
        values = {gains: self.values(gains) for gains in dict(trials)}
        kp, kv = np.swapaxes([values[gains] for gains, _ in trials], 0, 1)
        options: dict[str, Any] = {"delay": self.delay, "substeps": self.substeps, "threads": 1}
        options["controller"] = replace(self.controller, lead=lead)
        plants = [self.plants[plant] for _, plant in trials]
        return simulate_many(self.robot, self.move, kp=kp, kv=kv, plant=plants, **options)

    def by_plant(self, gains: Gains, lead: float) -> list[Score]:
        self._scores([gains], plants := range(len(self.plants)), lead)
        return [self._known[gains, plant, lead] for plant in plants]

    def _score(self, run: Run, plant: int) -> Score:
        if run.diverged:
            return Score(math.inf, math.nan, math.nan, math.nan)
        saturation = run.saturation_percent
        shares = run.chatter_percent, saturation, saturation - _CATCHING_UP * self._needed[plant]
        return Score(worst_error(self.robot, run), *(float(x.max()) for x in shares))

    @property
    def _most_bandwidth(self) -> float:
        return float(2 * math.pi * self.given.get("bandwidth", math.inf))

    def _scores(
        self, trials: list[Gains], plants: Sequence[int], lead: float
    ) -> dict[Gains, Score]:
        """On the worst of the plants."""
        most = rollouts_at_once(self.move)
        new = [
            (k, plant) for plant in plants for k in trials if (k, plant, lead) not in self._known
        ]
        for some in (new[first : first + most] for first in range(0, len(new), most)):
            for (gains, plant), run in zip(some, self.runs(some, lead), strict=True):
                self._known[gains, plant, lead] = self._score(run, plant)
        return {k: worst(self._known[k, plant, lead] for plant in plants) for k in trials}

    def _best(self, scores: dict[Gains, Score]) -> Gains:
        """That which tracks best among the sound ones; failing that, the nearest."""
        ranked = sorted(scores, key=lambda gains: (not scores[gains].calm, scores[gains].error))
        calm = [gains for gains in ranked if scores[gains].calm][:_MOST_MARGIN_CHECKS]
        return next(filter(self._has_margin, calm), ranked[0])

    def _lowest(self, scores: dict[Gains, Score], budget: float) -> Gains:
        least = scores[best := self._best(scores)].error
        allowed = min(NEAR_BEST * least, budget) if least <= budget else NEAR_BEST * least
        near = (k for k in sorted(scores) if k <= best and scores[k].error <= allowed)
        return next((k for k in near if scores[k].calm and self._has_margin(k)), best)

    def _has_margin(self, gains: Gains) -> bool:
        if self.linear is not None and gains not in self._margins:
            loops = self.linear.loops(*self.values(gains) / self.scale)
            fragile_first = [*loops[self._fragile :], *loops[: self._fragile]]
            # The search for the margin stops within 1% below it.
            scales = (1.02 * LEAST_MARGIN, 1)
            self._margins[gains] = all(is_stable(at(x)) for x in scales for at in fragile_first)
        return self._margins.get(gains, True)


def _middle_compliance(robot: Robot, arms: Sequence[TrueArm]) -> float | tuple[float, ...]:
    """The factor on the model's that is least wrong on the worst of the arms."""
    elastic = gears(robot).elastic
    ratios = np.ones((len(arms), robot.n_joints))
    for row, arm in zip(ratios, arms, strict=True):
        row[elastic] = gears(robot).stiffness[elastic] / arm.gears.stiffness[elastic]
    middle = (ratios.min(axis=0) + ratios.max(axis=0)) / 2
    return one_or_each(np.where(abs(middle - 1) > 0.1, middle, 1.0).tolist())


def _quiet_damping(arm: TrueArm, tick: float) -> Floats:
    """The most kd at which the counts of its encoder leave a drive's own loop calm.

    That noise passes the current loop to the motor, and a period's mean into the chatter. A
    low-pass of w rad/s leaves as much of it as a mean over sqrt(2) / w does.
    """
    resolution, weights, cutoff, _ = arm.sensing
    smoothing = np.maximum(math.sqrt(2) / np.minimum(arm.gears.current_rate, cutoff), tick)
    speed = resolution * weights[0] / np.minimum(smoothing, arm.move.dt)
    return np.asarray(_ONE_COUNT * rated_efforts(arm.model) / np.maximum(speed, 1e-30))


def _needed_saturation(arm: TrueArm) -> Floats:
    """The % of the samples in which the move itself takes each drive to near its limit."""
    efforts = inverse_dynamics(arm.robot, arm.move.q, arm.move.qd, arm.move.qdd)
    limits = np.minimum(arm.effort_limit, [link.effort_limit for link in arm.robot.joints])
    return np.asarray(100 * (abs(efforts) >= _NEEDED * limits).mean(axis=0))
