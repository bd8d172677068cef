"""The sampled loop, frozen at points along a move and linearised, with its buffers and delay."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pafp import _checks
from pafp._checks import Floats, Indices
from pafp._kernels import kernels
from pafp.control.computed_torque import ComputedTorque
from pafp.control.friction import scheme_model
from pafp.control.linear_plant import HeldPlant, held_plant
from pafp.control.true_arm import TrueArm
from pafp.dynamics.exact import inverse_dynamics
from pafp.dynamics.kinematics import path_to
from pafp.errors import InputError
from pafp.model.robot import Robot, scale_friction
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.bus import Bus
from pafp.pipeline.bus_timing import Ages
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws.set_points import set_points
from pafp.pipeline.laws.tracing import FIRST_INPUTS, step_tape
from pafp.pipeline.network import Network
from pafp.pipeline.schemes import find_scheme
from pafp.pipeline.wires import Wires

STABLE = 1 + 1e-7  # the differences leave a pole at 1 this uncertain
_SCALES = (1e-3, 1e4)
_MOST_STATES, _MOST_SQUARINGS = 1500, 40
_NUDGE, _LAW_NUDGE = 1e-6, 2.0**-14

Transition = Callable[[float], Floats]  # of the loop over a sample, for a scale on both gains


@dataclass(frozen=True, eq=False)
class _Frozen:
    """The loop at one sample.

    Attributes:
        inputs: The law's but for the gains, with a row for each joint.
        taps: The scheme's, by age, effort, and input q, qd or qdd; shape (ages, n, 3 n).
        late: The whole periods by which each joint's effort is.
    """

    law: kernels.Program
    inputs: Floats
    remembered: int
    taps: Floats
    late: Indices
    plant: HeldPlant

    def transition(self, kp: Floats, kv: Floats, scale: float) -> Floats:
        """The state is the law's memory, and then that of the plant with its queue of efforts."""
        n, kept, plant = len(kp), len(kp) * self.remembered, self.plant
        slopes = self._law_slopes(kp * scale, kv * scale)
        by_modelled, read = np.diag(slopes[-n:, -n:]), slopes[:, :-n]
        efforts = by_modelled[:, None] * self.taps @ read[: 3 * n]
        efforts[0] += read[-n:]
        queued = np.zeros((plant.queue, n, kept + 2 * n))
        queued[self.late + np.arange(len(efforts))[:, None], np.arange(n)] = efforts
        given = np.vstack([read[3 * n : -n], plant.input @ queued.reshape(-1, kept + 2 * n)])
        loop = np.hstack([given[:, :kept], given[:, kept:] @ plant.sensors])
        loop[kept:, kept:] += plant.transition
        return loop

    def _law_slopes(self, kp: Floats, kv: Floats) -> Floats:
        """Of all joints' outputs, by their memory, q, qd and modelled effort."""
        inputs, first = np.column_stack([self.inputs, kp, kv]), len(FIRST_INPUTS)
        varied = [*range(first, first + self.remembered), *range(first)]
        nudges = _LAW_NUDGE * np.eye(inputs.shape[1])[varied, None]
        above, below = (self.law(np.vstack(list(inputs + x))) for x in (nudges, -nudges))
        own = (above - below).reshape(len(varied), len(kp), -1) / (2 * _LAW_NUDGE)
        slopes: Floats = np.einsum("ijo,jk->ojik", own, np.eye(len(kp)))
        return slopes.reshape(-1, len(varied) * len(kp))


class Linearisation:
    """A scheme's loop at evenly spread samples `rows` of a move, for any gains.

    It has a point for each of those on each of the arms.
    """

    def __init__(
        self,
        robot: Robot,
        controller: ComputedTorque,
        arms: Sequence[TrueArm],
        delay: Floats,
        points: int,
    ) -> None:
        move = arms[0].move
        n, law = robot.n_joints, find_scheme(controller.scheme).law
        tables, memory, _ = set_points(law, robot, move, delay, controller.lead)
        delay, dt = law.feedback_loop(delay, move.dt)
        spread = np.linspace(0, len(move) - 1, _checks.whole("points", points))
        self.rows: Indices = np.unique(spread.round().astype(np.intp))
        arm = scale_friction(robot, 1.0, 0.0)
        response = _SchemeResponse(scheme_model(arm, controller.friction_from), controller, dt)
        # Each joint's delay is whole periods and a share of one more.
        periods = np.round(delay / dt, 9)
        late, queue = periods.astype(np.intp), response.memory + int(periods.max())
        if (states := n * (queue + 2 + len(memory))) > _MOST_STATES:
            raise InputError(
                f"this loop has {states:,} states, more than the limit of {_MOST_STATES:,}."
            )
        program = kernels.Program(step_tape(law.step, len(memory), (*tables, "kp", "kv"), dt))
        self._points = []
        for k in self.rows:
            q, qd, qdd = point = np.array([move.q[k], move.qd[k], move.qdd[k]])
            modelled, aims = inverse_dynamics(arm, q, qd, qdd), (x[k] for x in tables.values())
            inputs = np.column_stack([q, qd, modelled, *memory, *aims])
            taps = response.taps(point.ravel())
            for true in arms:
                plant = held_plant(true.robot, true.sensing, point, dt, periods % 1, queue)
                self._points.append(_Frozen(program, inputs, len(memory), taps, late, plant))

    def loops(self, kp: Floats, kv: Floats) -> list[Transition]:
        return [partial(point.transition, kp, kv) for point in self._points]


class _SchemeResponse:
    """How a scheme's efforts answer a nudge of its inputs, over the samples that it remembers."""

    def __init__(self, model: Robot, controller: ComputedTorque, dt: float) -> None:
        self.model, self.scheme, self.dt = model, find_scheme(controller.scheme), dt
        if (kept := self.scheme.prediction.memory) is None:
            raise InputError(
                f"{self.scheme.name} adapts itself, so it has no linearisation; simulate it."
            )
        ages = self.scheme.site.ages(model, self.scheme, Hardware.of(controller.bus), dt)
        self.ages = ages or Ages(0, 0, 0.0)
        hops = max(len(path_to(model, k)) for k in range(len(model.links))) - 1
        self.memory = 1 + (self.ages.outward + self.ages.inward) * hops + kept

    def taps(self, point: Floats) -> Floats:
        n, inputs, memory = self.model.n_joints, len(point), self.memory
        # After a quiet start, each input in turn is nudged for one sample.
        quiet = np.tile(point, (memory * (inputs + 1), 1))
        nudged = quiet.copy()
        nudged[memory::memory] += _NUDGE * np.eye(inputs)
        t = np.arange(len(quiet)) * self.dt
        reference, actual = (Trajectory(t, *np.hsplit(x, 3)) for x in (quiet, nudged))
        network, tau = Network(self.model, reference, self.scheme.name), np.empty(actual.q.shape)
        network.wires = Wires(Bus(), self.ages, len(t), self.dt)  # as old, but without faults
        network.kernel().along(actual.q, actual.qd, actual.qdd, tau)
        slopes: Floats = (tau[memory:] - tau[0]) / _NUDGE
        return slopes.reshape(inputs, memory, n).transpose(1, 2, 0)


def radius(transition: Floats) -> float:
    return float(abs(np.linalg.eigvals(transition)).max())


def is_stable(transition: Floats) -> bool:
    """Whether the radius is at most STABLE. Squaring tells that ten times sooner than eigenvalues.

    A power's norm bounds its eigenvalues from above, and its trace bounds them from below.
    """
    power = transition / STABLE
    for _ in range(_MOST_SQUARINGS):
        if (size := np.linalg.norm(power)) < 1:
            return True
        if abs(np.trace(power)) > len(power) or not size < 1e100:
            return False
        power = power @ power
    return False


def gain_margin(loops: list[Transition]) -> float:
    """Bisect upwards from the given gains if they are stable, and downwards if not."""
    stable = all(is_stable(at(1.0)) for at in loops)
    low, high = (1.0, _SCALES[1]) if stable else (_SCALES[0], 1.0)
    floor = low
    for at in loops:
        if not is_stable(at(high)):
            low = floor
            while high > 1.01 * low:
                middle = (low * high) ** 0.5
                low, high = (middle, high) if is_stable(at(middle)) else (low, middle)
            high = low
    return high if high > _SCALES[0] else 0.0
