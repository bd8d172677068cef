"""Which joint a run lost, and the likely reason."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.compiled import BuiltIn
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import Controller
from pafp.control.friction import joint_friction
from pafp.control.hosted import Hosted
from pafp.control.true_arm import TrueArm
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws.in_drives import InDrives
from pafp.pipeline.laws.law import Law
from pafp.pipeline.schemes import find_scheme

# A loop whose feedback lags by T is stable only while kv T and kp T / kv stay below about this.
_LAG_LIMIT = 0.9
_LEAST_RANGE = {"revolute": 0.05, "prismatic": 0.005}


def ranges(robot: Robot, move: Trajectory, strict: bool = False) -> Floats:
    """What errors are measured against: at least 0.05 rad or 5 mm, or if `strict` a fifth."""
    least = np.array([_LEAST_RANGE[link.type] for link in robot.joints]) / (5 if strict else 1)
    return np.asarray(np.maximum(np.ptp(move.q, axis=0), least))


@dataclass(frozen=True)
class Diagnosis:
    model: Robot
    controller: Controller
    arm: TrueArm
    delay: Floats

    def explain(self, records: Floats, kp: Floats, kv: Floats) -> tuple[str, str]:
        """The joint and the cause, from q, qd and tau up to the sample that failed."""
        names, excess = self.model.joint_names, self._excess(records, len(records[0]) - 1)
        if excess.max() < 1:
            joint = int(np.argmin(np.isfinite(records[2, -1])))
            return names[joint], "The controller's output was not finite."
        if not np.isfinite(excess).all():  # the overflow has spread, so ask the sample before
            excess = self._excess(records, len(records[0]) - 2)
        # In the last step a light neighbour may be thrown further than the joint that is to blame.
        suspects = self._too_high(kp, kv)
        joint = int(np.argmax(np.where(suspects, excess, -1) if suspects.any() else excess))
        return names[joint], self._cause(joint, records[2, :-1], kp, kv)

    def _excess(self, records: Floats, k: int) -> Floats:
        """Each joint's error as a share of the bounds."""
        move, (furthest, fastest) = self.arm.move, kernels.DIVERGENCE_BOUNDS
        q, qd = records[0, k] - move.q[k], records[1, k] - move.qd[k]
        return np.asarray(np.maximum(abs(q) / furthest, abs(qd) / fastest))

    @property
    def _sampled(self) -> bool:
        return isinstance(self.controller, BuiltIn) and self.controller.servo is None

    @property
    def _lag(self) -> Floats:
        own = self.controller
        law = find_scheme(own.scheme).law if isinstance(own, ComputedTorque) else Law()
        return np.asarray(law.feedback_lag(self.delay, self.arm.move.dt))

    def _too_high(self, kp: Floats, kv: Floats) -> Any:
        """For each joint, whether its gains are, for the loop's lag."""
        judged = self._sampled and not isinstance(self.controller, Hosted)
        return judged & ((kv * self._lag > _LAG_LIMIT) | (kp * self._lag > _LAG_LIMIT * kv))

    def _cause(self, joint: int, tau: Floats, kp: Floats, kv: Floats) -> str:
        """The first that applies, from the most certain to the least."""
        controller, plant, dt = self.controller, self.arm.plant, self.arm.move.dt
        sampled, lag = self._sampled, self._lag
        if isinstance(controller, Hosted):
            return InDrives.weakness
        if self._too_high(kp, kv).any():
            delay = f" and a delay of {1000 * self.delay.max():.3g} ms" if self.delay.any() else ""
            advice = "Lower them" if (kv * lag > _LAG_LIMIT).any() else "Lower kp or raise kv"
            return (
                f"The gains are too high for a period of {1000 * dt:.3g} ms{delay}. "
                f"{advice}, or shorten dt."
            )
        if sampled and self.arm.gears.elastic.any():
            return (
                "Behind its spring a motor feels only its rotor, so it bears less gain. Lower kv."
            )
        if sampled and not kv.all():
            return "Without feedback, nothing corrects its drift. Raise kp and kv."
        if (abs(tau) >= self.arm.effort_limit).any():
            return "A drive saturated at its effort limit. Slow the move down."
        if not plant.sticking and joint_friction(self.arm.robot).coulomb[joint]:
            return "Friction that does not stick chatters on this light joint. Leave sticking on."
        if isinstance(controller, ComputedTorque):
            return self._model_cause(controller, joint)
        return (
            f"{type(controller).__name__} does not hold it with these settings. "
            "Try others, or a shorter dt."
        )

    def _model_cause(self, controller: ComputedTorque, joint: int) -> str:
        if controller.friction_from == "measured" and any(
            x[joint] for x in joint_friction(self.model)
        ):
            return (
                "Friction is compensated at the measured speed, which feeds back. "
                "Take it from the reference."
            )
        hardware = Hardware.of(controller.bus)
        if hardware.bus.loss or hardware.bus.fixed_point[0] or hardware.noisy:
            return "The bus's lost messages, coarse numbers or noise disturb it. Try it without."
        if weakness := find_scheme(controller.scheme).weakness:
            return weakness
        if self.arm.robot is not self.model or self.arm.plant.external is not None:
            return "The plant differs too much from the model. Correct that, or raise the gains."
        return "Efforts that are held or late disturb this light joint. Shorten dt or the delay."
