"""A scheme's best gains and lead at its own rate and delay, found with SIMD rollouts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp.control.computed_torque import ComputedTorque
from pafp.control.delay import joint_delays
from pafp.control.divergence import ranges
from pafp.control.friction import joint_friction
from pafp.control.linearisation import STABLE, Linearisation, gain_margin
from pafp.control.plant import Plant
from pafp.control.run import Run
from pafp.control.simulation import DEFAULT_SUBSTEPS, rollouts_at_once, simulate, simulate_many
from pafp.control.true_arm import TrueArm
from pafp.dynamics.joint_inertia import mobility
from pafp.errors import InputError, notice
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.schemes import find_scheme

LEAST_MARGIN = 1.5
_POINTS = 5  # of the move, at which the margin is found
_LONGEST_STEP = 0.002  # s, of the plant
_COARSE = 0.8 / 1.5 ** np.arange(12)  # bandwidths, times the loop's lag
_FINE = (0.85, 1.0, 1.15, 1.32)  # times the best of those
_DAMPING_RATIOS = (1.0, 0.7)
_LEADS = (1.0, 0.0, 0.6, 1.3)  # times the automatic lead
_MOST_MARGIN_CHECKS = 12


@dataclass(frozen=True)
class Gains:
    """Poles at `bandwidth`, in rad/s. With `use_damping`, a damped joint gets more kp."""

    bandwidth: float
    damping_ratio: float = 1.0
    use_damping: bool = False


def rounded(value: float, digits: int = 3) -> float:
    """So that a printed command holds the very numbers that were simulated."""
    return float(f"{value:.{digits}g}")


def worst_error(robot: Robot, run: Run) -> float:
    """The worst joint's RMS error in % of its range; infinite if the run diverged."""
    if run.diverged:
        return math.inf
    return float((100 * run.rms / ranges(robot, run.reference, strict=True)).max())


class GainSearch:
    """What is `given` of kp, kv and lead is kept. The rest is searched, up to its "bandwidth"."""

    def __init__(
        self,
        robot: Robot,
        move: Trajectory,
        controller: ComputedTorque,
        plants: Sequence[Plant],
        given: dict[str, Any],
    ) -> None:
        self.robot, self.move, self.plants, self.given = robot, move, plants, given
        self.delay = joint_delays("schedule", robot, move, controller)
        law = find_scheme(controller.scheme).law
        self.lag = float(law.feedback_lag(self.delay, move.dt).mean())
        usual = law.automatic_lead(self.delay, move.dt)
        self.leads = list(dict.fromkeys(rounded(x * usual) for x in _LEADS))
        self.leads = [given["lead"]] if "lead" in given else self.leads
        self.controller = replace(controller, lead=self.leads[0])
        # Left uncompensated for the error, viscous friction makes it decay at this rate, in 1/s.
        self.decay = joint_friction(robot).viscous * mobility(robot, move.q[:1])[0]
        self.substeps = min(math.ceil(move.dt / _LONGEST_STEP), DEFAULT_SUBSTEPS)
        self._known: dict[Gains, Floats] = {}  # errors on each plant
        self.linear: Linearisation | None = None
        try:
            self.linear = Linearisation(
                robot, controller, TrueArm(Plant(), robot, move), self.delay, _POINTS
            )
        except InputError as error:  # the simulation then has the last word
            notice(f"no gain margin for {controller.scheme}: {error}")

    def best(self) -> ComputedTorque:
        """The settings that track best on the worst plant, among those that have a margin."""
        gains = Gains(1 / self.lag)
        if not {"kp", "kv"} <= self.given.keys():
            shapes = (False, True) if self.decay.max() * self.lag > 0.1 else (False,)
            most = 2 * math.pi * self.given.get("bandwidth", math.inf)
            top = min(1 / self.lag, most / _COARSE[0])
            coarse = [Gains(x * top, 1.0, shape) for shape in shapes for x in _COARSE]
            gains = self._choose(coarse, self.plants[:1])
            fine = [
                Gains(min(x * gains.bandwidth, most), ratio, gains.use_damping)
                for ratio in _DAMPING_RATIOS
                for x in _FINE
            ]
            gains = self._choose(fine, self.plants, gains)
        errors = [0.0]
        if len(self.leads) > 1:
            known = self._known.get(gains, np.zeros(1))
            worst = [self.plants[int(np.argmax(known))]]
            errors = [self._errors([gains], worst, lead).max() for lead in self.leads]
        kp, kv = self._values(gains)
        return replace(self.controller, kp=kp, kv=kv, lead=self.leads[int(np.argmin(errors))])

    def margin(self, controller: ComputedTorque) -> float:
        if self.linear is None:
            return math.nan
        return gain_margin(self.linear.radii(*np.array([controller.kp, controller.kv])))

    def run(self, controller: ComputedTorque, plant: Plant) -> Run:
        options: dict[str, Any] = {"delay": self.delay, "substeps": self.substeps}
        return simulate(self.robot, self.move, controller=controller, plant=plant, **options)

    def _values(self, gains: Gains) -> tuple[Floats, Floats]:
        """e'' + (kv + decay) e' + kp e = 0 has its slow pole at the bandwidth."""
        w = gains.bandwidth
        kp = np.array([rounded(w * (w + x) if gains.use_damping else w * w) for x in self.decay])
        kv = np.full(len(kp), rounded(2 * gains.damping_ratio * w))
        return self.given.get("kp", kp), self.given.get("kv", kv)

    def _choose(
        self, trials: list[Gains], plants: Sequence[Plant], fallback: Gains | None = None
    ) -> Gains:
        by_plant = self._errors(trials, plants, self.leads[0])
        self._known |= dict(zip(trials, by_plant, strict=True))
        errors = by_plant.max(axis=1)
        order = np.argsort(errors, kind="stable")
        sound = [trials[k] for k in order if errors[k] < math.inf][:_MOST_MARGIN_CHECKS]
        chosen = next(filter(self._has_margin, sound), fallback)
        return chosen or (sound[0] if sound else trials[len(_COARSE) // 2])

    def _errors(self, trials: list[Gains], plants: Sequence[Plant], lead: float) -> Floats:
        """By trial and plant."""
        kp, kv = np.swapaxes([self._values(gains) for gains in trials], 0, 1)
        errors, most = np.zeros((len(trials), len(plants))), rollouts_at_once(self.move)
        for column, plant in enumerate(plants):
            for first in range(0, len(trials), most):
                rows = slice(first, first + most)
                runs = simulate_many(
                    self.robot,
                    self.move,
                    kp=kp[rows],
                    kv=kv[rows],
                    controller=replace(self.controller, lead=lead),
                    plant=plant,
                    delay=self.delay,
                    substeps=self.substeps,
                )
                errors[rows, column] = [worst_error(self.robot, run) for run in runs]
        return errors

    def _has_margin(self, gains: Gains) -> bool:
        if self.linear is None:
            return True
        radii = self.linear.radii(*self._values(gains))
        # The search for the margin stops within 1% below it.
        return all(at(scale) <= STABLE for scale in (1.02 * LEAST_MARGIN, 1) for at in radii)
