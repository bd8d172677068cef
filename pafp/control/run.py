"""What a closed-loop simulation returns."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from pafp._checks import Floats
from pafp._display import Plotted
from pafp.control.chatter import MOST_CHATTER, WINDOW, InnerLoop, chatter, main_frequency, ripple
from pafp.dynamics.exact import inverse_dynamics
from pafp.model.ratings import rated_efforts
from pafp.model.robot import Robot
from pafp.motion.limits import rate_limits
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.comparison import percent_of_range, rms


@dataclass(frozen=True, eq=False)
class Run(Plotted):
    """The record of one simulation.

    The links' states and the efforts that the drives demand at each sample; ``(samples, n)``. Of a
    drive that closes its own loop, that is the mean over the period.

    A run that diverges ends at its last sound sample, so it never holds NaN. The error
    measures then cover that part only.

    Attributes:
        delay: The seconds from a sample to each joint's effort, or None if there was no delay.
        diverged_joint: The joint that was lost, if the run diverged.
        cause: The likely reason for that, as a sentence.
        robot: The controller's model.
        label: The scheme, or else the controller, as tables and plots name it.
        motor_q: The motors' positions on the joint side, which are ``q`` behind a rigid gear.
        effort_limit: At which the plant's drives saturated; infinite where they did not.
    """

    joints: tuple[str, ...]
    reference: Trajectory
    q: Floats
    qd: Floats
    tau: Floats
    _: KW_ONLY
    delay: Floats | None = None
    diverged_joint: str | None = None
    cause: str = ""
    robot: Robot | None = None
    label: str = ""
    motor_q: Floats | None = None
    effort_limit: Floats | None = None
    _inner: InnerLoop | None = field(default=None, repr=False)

    @property
    def t(self) -> Floats:
        """The time of each sample, in seconds."""
        return self.reference.t[: len(self.q)]

    @property
    def diverged(self) -> bool:
        """Whether a joint strayed so far from the move that the run ended early."""
        return len(self.q) < len(self.reference)

    @property
    def diverged_at(self) -> float | None:
        """The time of the first sample past the bounds, or None."""
        return float(self.reference.t[len(self.q)]) if self.diverged else None

    @property
    def error(self) -> Floats:
        """Reference minus actual position."""
        return self.reference.q[: len(self.q)] - self.q

    @property
    def rms(self) -> Floats:
        """RMS position error per joint, rad or m."""
        return rms(self.error)

    @property
    def peak(self) -> Floats:
        """Largest position error per joint, rad or m."""
        result: Floats = np.abs(self.error).max(axis=0, initial=0.0)
        return result

    @property
    def relative_rms_percent(self) -> Floats:
        """RMS error in % of each joint's range in the move; NaN for one that is to stand still."""
        return percent_of_range(self.rms, self.reference.q)

    @cached_property
    def chatter_percent(self) -> Floats:
        """The RMS of each effort less its mean over 0.1 s, in % of the joint's effort limit.

        Where a drive closes its own loop, its motor's ripple within the periods counts if that is
        greater. Where the limit is missing or a placeholder, an estimate from the masses stands in.
        """
        own = chatter(self.tau, self.reference.dt, self._limits[0])
        return np.asarray(np.maximum(own, self._inner_chatter))

    @cached_property
    def saturation_percent(self) -> Floats:
        """The share of the samples in which each effort is at its limit, or beyond it.

        A drive's own loop must be there for most of the period, in either direction.
        """
        saturated = abs(self.tau) >= self._limits[1] * (1 - 1e-9)
        share = 100 * saturated.sum(axis=0) / max(len(self.tau), 1)
        return np.asarray(np.maximum(share, self._inner.saturation if self._inner else 0.0))

    @cached_property
    def limit_cycle(self) -> str:
        """A sentence, if an effort chatters by more than 5% beyond what the move itself needs."""
        move, count = self.reference, len(self.q)
        if self.robot is None or count * move.dt < 5 * WINDOW or self.diverged:
            return ""
        if self._inner and (within := self._inner_chatter).max() > MOST_CHATTER:
            return (
                f"joint {self.joints[within.argmax()]!r} shakes in its drive's own loop at about "
                f"{round(self._inner.frequency[within.argmax()], -1):.0f} Hz, by "
                f"{within.max():.0f}% of its effort limit. The tracking error does not show this, "
                "nor do the efforts, which are each period's mean. Lower the gains."
            )
        # A linear loop decays or diverges. To cycle it takes a limit, or here also a spring.
        limited = self.effort_limit is None or np.isfinite(self.effort_limit).any()
        elastic = self.motor_q is not None and not np.may_share_memory(self.motor_q, self.q)
        if not ((limited or elastic) and self.chatter_percent.max() > MOST_CHATTER):
            return ""
        extra = self.tau - inverse_dynamics(self.robot, move.q, move.qd, move.qdd)
        sizes = np.minimum(chatter(extra, move.dt, self._limits[0]), self.chatter_percent)
        if sizes[joint := int(np.argmax(sizes))] <= MOST_CHATTER:
            return ""
        frequency = float(f"{main_frequency(ripple(extra, move.dt)[:, joint], move.dt):.3g}")
        return (
            f"joint {self.joints[joint]!r} shakes in a limit cycle at {frequency:g} Hz, by "
            f"{self.chatter_percent[joint]:.0f}% of its effort limit. The tracking error does not "
            "show this. Lower the gains."
        )

    @property
    def _inner_chatter(self) -> Floats:
        return np.asarray(100 * self._inner.ripple / self._limits[0] if self._inner else 0.0)

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        """With an estimate where there is none, and without."""
        rated = stated = np.full(len(self.joints), np.nan)
        if self.robot is not None:
            rated = rated_efforts(self.robot)
            stated = np.where(rated == rate_limits(self.robot)[1], rated, np.inf)
        own = np.inf if self.effort_limit is None else self.effort_limit
        return np.where(own < np.inf, own, rated), np.where(own < np.inf, own, stated)
