"""A planning task, and what its candidates cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, located
from pafp.model.ranges import joint_bounds
from pafp.model.robot import Robot, check_robot
from pafp.motion.law import Law
from pafp.motion.limits import check_position, ramp_limits, rate_limits
from pafp.planning.energy import drawn_power

OBJECTIVES = ("energy", "time")
INFEASIBLE = 1e15  # such a candidate costs this times one plus its breach, so that less is better
_MARGIN = 1e-5  # of the speed and effort limits, for the times between the samples


@dataclass(frozen=True, eq=False)
class Task:
    """A move to plan within the robot's limits on range, speed, effort and current.

    Attributes:
        duration: Fixed, in seconds. If None, it is free up to ``deadline``.
        objective: "energy" or "time".
        allowed: For obstacles and the like: from a Trajectory's ``t``, ``q``, ``qd`` and ``qdd``
            to one truth value per sample. It gets the samples of many candidates at once.
    """

    robot: Robot
    start: ArrayLike
    goal: ArrayLike
    _: KW_ONLY
    duration: float | None = None
    deadline: float = 60.0
    objective: str = "energy"
    start_velocity: ArrayLike = 0.0
    end_velocity: ArrayLike = 0.0
    allowed: Callable[[Floats, Floats, Floats, Floats], ArrayLike] | None = None


class Samples(NamedTuple):
    """Candidates by samples, with the joints last where there are any."""

    t: Floats
    weights: Floats  # seconds
    q: Floats
    qd: Floats
    qdd: Floats


def quadrature(knots: Floats, intervals: int) -> tuple[Floats, Floats]:
    """The trapezoidal rule per piece. Its ends lie just inside, to see both sides of a knot."""
    shares, weights = np.linspace(1e-7, 1 - 1e-7, intervals + 1), np.full(intervals + 1, 1.0)
    weights[[0, -1]] = 0.5
    spans = np.diff(knots)[:, None]
    return (knots[:-1, None] + spans * shares).ravel(), (spans * weights / intervals).ravel()


def law_samples(law: Law, intervals: int) -> Samples:
    t, weights = quadrature(law.knots, intervals)
    return Samples(t[None], weights[None], *(law(t, order)[None] for order in range(3)))


class Judge:
    """A checked task, which prices samples."""

    def __init__(self, task: Task) -> None:
        _checks.instance("task", task, Task, "pafp.planning.Task")
        check_robot(task.robot)
        self.robot, self.allowed, n = task.robot, task.allowed, task.robot.n_joints
        _checks.one_of("objective", task.objective, OBJECTIVES)
        self.timed = task.objective == "time"
        self.duration = (
            None if task.duration is None else _checks.positive("duration", task.duration)
        )
        if self.timed and self.duration:
            raise InputError("to minimise time, leave the duration free.")
        self.deadline = self.duration or _checks.positive("deadline", task.deadline)
        self.ends, self.end_velocities = np.zeros((2, 2, n))
        for k, (name, rate) in enumerate((("start", "start_velocity"), ("goal", "end_velocity"))):
            with located(name):
                q = np.ravel(_checks.finite("it", getattr(task, name)))
                self.ends[k] = check_position(self.robot, q)
            self.end_velocities[k] = _checks.per_joint(rate, getattr(task, rate), n)
        if not (np.diff(self.ends, axis=0).any() or self.end_velocities.any()):
            raise InputError("the goal equals the start, so there is no move.")
        self.lower, self.upper = joint_bounds(self.robot)
        self.acceleration = ramp_limits(self.robot)["acceleration"] * (1 - _MARGIN)
        self.speed, self.effort = (limit * (1 - _MARGIN) for limit in rate_limits(self.robot))
        if self.timed and min(*self.speed, *self.effort) == math.inf:
            raise InputError(f"to minimise time, {self.robot.name!r} needs speed or effort limits.")

    def efforts(self, samples: Samples) -> Floats:
        q, qd, qdd = (x.reshape(-1, self.robot.n_joints) for x in samples[2:])
        return inverse_dynamics(self.robot, q, qd, qdd, threads=1).reshape(samples.q.shape)

    def energy(self, samples: Samples, tau: Floats) -> Floats:
        power = drawn_power(self.robot, tau, samples.qd)
        return np.asarray((samples.weights[:, None] @ power).sum(axis=(1, 2)))

    def objective(self, samples: Samples, tau: Floats) -> Floats:
        return samples.weights.sum(axis=1) if self.timed else self.energy(samples, tau)

    def excesses(self, samples: Samples, tau: Floats) -> dict[str, Floats]:
        """For each kind of limit that there is, by how much each sample is past it."""
        found = {}
        if np.isfinite([self.lower, self.upper]).any():
            found["range"] = np.maximum(self.lower - samples.q, samples.q - self.upper) - 1e-9
        if np.isfinite(self.speed).any():
            found["speed limit"] = abs(samples.qd) / self.speed - 1
        if np.isfinite(self.acceleration).any():
            found["acceleration limit"] = abs(samples.qdd) / self.acceleration - 1
        if np.isfinite(self.effort).any():
            found["effort or current limit"] = abs(tau) / self.effort - 1
        return found

    def blocked(self, samples: Samples) -> Floats:
        """The share of each candidate's samples that the user's predicate refuses."""
        if self.allowed is None:
            return np.zeros(len(samples.t))
        q, qd, qdd = (x.reshape(-1, self.robot.n_joints) for x in samples[2:])
        verdict = np.asarray(self.allowed(samples.t.ravel(), q, qd, qdd), bool)
        if verdict.shape != (len(q),):
            raise InputError(f"allowed gave shape {verdict.shape} for {len(q)} samples.")
        return np.asarray(1 - verdict.reshape(samples.t.shape).mean(axis=1))

    def costs(self, samples: Samples) -> Floats:
        tau = self.efforts(samples)
        late = samples.weights.sum(axis=1) / self.deadline - 1 - 1e-9
        breach = self.blocked(samples) + np.maximum(late, 0)
        for excess in self.excesses(samples, tau).values():
            breach += np.maximum(excess.reshape(len(tau), -1).max(axis=1), 0)
        return np.where(breach > 0, INFEASIBLE * (1 + breach), self.objective(samples, tau))

    def complaint(self, samples: Samples) -> str:
        """What is wrong with one candidate."""
        for name, (excess,) in self.excesses(samples, self.efforts(samples)).items():
            k, j = np.unravel_index(np.argmax(excess), excess.shape)
            if excess[k, j] > 0:
                amount = f"{excess[k, j]:.3g}" if name == "range" else f"{excess[k, j]:.1%}"
                joint = self.robot.joint_names[j]
                return f"joint {joint!r} exceeds its {name} by {amount} at {samples.t[0, k]:.3g} s"
        return "some samples are not allowed" if self.blocked(samples)[0] else "it is too late"
