"""Stability of the sampled loop, linearised at points along a move, buffers included."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV
from pafp.dynamics.exact import forward_dynamics, inverse_dynamics, mass_matrix
from pafp.dynamics.kinematics import path_to
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.ages import buffer_ages
from pafp.pipeline.bus import BYTES, Bus, real_bus
from pafp.pipeline.open_loop import torques
from pafp.pipeline.schemes import find_scheme

_NUDGE = 1e-6
_STABLE = 1 + 1e-7  # the differences leave a pole at 1 this uncertain
_SCALES = (1e-3, 1e4)
_MOST_STATES = 1500


@dataclass(frozen=True, eq=False)
class Stability:
    """The loop frozen at the times `t`.

    Attributes:
        radius: The spectral radius at each; above 1, errors grow from sample to sample.
        gain_margin: The largest factor on both kp and kv that keeps all of them stable.
    """

    t: Floats
    radius: Floats
    gain_margin: float

    @property
    def stable(self) -> bool:
        return bool(self.radius.max() <= _STABLE)


@dataclass(frozen=True, eq=False)
class _Loop:
    """x(k+1) = plant x(k) + sum over m of (direct_m + scale * fed_back_m) x(k - m)"""

    plant: Floats
    direct: Floats
    fed_back: Floats

    def radius(self, scale: float) -> float:
        size = len(self.plant)
        companion = np.eye(self.direct.shape[1], k=-size)
        companion[:size] = self.direct + scale * self.fed_back
        companion[:size, :size] += self.plant
        return float(abs(np.linalg.eigvals(companion)).max())


def stability(
    robot: Robot,
    move: Trajectory,
    *,
    scheme: str = "pafp1",
    kp: ArrayLike = DEFAULT_KP,
    kv: ArrayLike = DEFAULT_KV,
    bus: Bus | str | None = None,
    points: int = 9,
) -> Stability:
    """Linearise `simulate`'s loop at evenly spread samples of a move.

    Friction and a bus's random faults are left out; the age of its buffers is kept.
    """
    check_move(robot, move)
    rule, n = find_scheme(scheme), robot.n_joints
    if rule.predictor == "forecast":
        raise InputError("forecast adapts itself, so it has no linearisation; simulate it instead.")
    if len(move) < 2:
        raise InputError("a move of one sample has no sample period.")
    gains = np.hstack(
        [np.diag(_checks.per_joint(name, g, n)) for name, g in (("kp", kp), ("kv", kv))]
    )
    link, age = real_bus(bus), int(rule.stale_inward) + int(rule.stale_outward)
    if link is not None:
        ages = buffer_ages(robot, rule, link, move.dt)
        age = ages.inward + ages.outward
        link = _delays_only(link)
    depth = max(len(path_to(robot, k)) for k in range(len(robot.links)))
    memory = 1 + age * (depth - 1) + max(rule.order, rule.predictor == "rate")
    if 2 * n * memory > _MOST_STATES:
        raise InputError(
            f"this loop has {2 * n * memory:,} states, more than the limit of {_MOST_STATES:,}."
        )
    rows = np.unique(
        np.linspace(0, len(move) - 1, _checks.whole("points", points)).round().astype(int)
    )
    name = "pafp1" if rule.planned and link is None else scheme  # the same deviations, sooner
    smooth = robot.without_friction()
    loops = [_linearise(smooth, move, k, name, link, memory, gains) for k in rows]
    radius = np.array([loop.radius(1.0) for loop in loops])
    return Stability(move.t[rows], radius, _margin(loops, radius))


def _delays_only(bus: Bus) -> Bus:
    """Exact numbers and no faults, with messages that take as long as before."""
    growth = BYTES["float64"] / BYTES[bus.numbers]
    return Bus(
        latency=bus.latency,
        compute=bus.compute,
        bit_rate=bus.bit_rate and bus.bit_rate * growth,
        frame_bytes=round(bus.frame_bytes * growth),
        frame_time=bus.frame_time,
    )


def _linearise(
    robot: Robot, move: Trajectory, k: int, scheme: str, bus: Bus | None, memory: int, gains: Floats
) -> _Loop:
    from scipy.linalg import expm

    n = robot.n_joints
    point = np.concatenate([move.q[k], move.qd[k], move.qdd[k]])
    # The scheme's answer to a nudge of each input, `memory` samples apart, after a quiet start.
    quiet = np.tile(point, (memory * (3 * n + 1), 1))
    nudged = quiet.copy()
    nudged[memory::memory] += _NUDGE * np.eye(3 * n)
    t = np.arange(len(quiet)) * move.dt
    reference, actual = (Trajectory(t, *np.hsplit(x, 3)) for x in (quiet, nudged))
    tau = torques(robot, actual, scheme=scheme, bus=bus, reference=reference)
    taps = ((tau[memory:] - tau[0]) / _NUDGE).reshape(3 * n, memory, n).transpose(1, 2, 0)
    # The plant under a held torque.
    around = point[: 2 * n] + _NUDGE * np.eye(2 * n + 1, 2 * n)
    held = np.tile(inverse_dynamics(robot, *np.split(point, 3)), (len(around), 1))
    qdd = forward_dynamics(robot, around[:, :n], around[:, n:], held)
    flow = np.zeros((3 * n, 3 * n))
    flow[:n, n : 2 * n] = np.eye(n)
    flow[n : 2 * n] = np.hstack(
        [(qdd[:-1] - qdd[-1]).T / _NUDGE, np.linalg.inv(mass_matrix(robot, move.q[k]))]
    )
    plant, drive = np.hsplit(np.asarray(expm(flow * move.dt), np.float64)[: 2 * n], [2 * n])
    direct, demand = np.split(drive @ taps, [2 * n], axis=2)
    return _Loop(plant, np.hstack(list(direct)), np.hstack(list(-demand @ gains)))


def _margin(loops: list[_Loop], radius: Floats) -> float:
    """Bisect upwards from the given gains if they are stable, and downwards if not."""
    low, high = (1.0, _SCALES[1]) if radius.max() <= _STABLE else (_SCALES[0], 1.0)
    floor = low
    for loop in (loops[k] for k in np.argsort(-radius)):
        if loop.radius(high) > _STABLE:
            low = floor
            while high > 1.01 * low:
                middle = (low * high) ** 0.5
                low, high = (middle, high) if loop.radius(middle) <= _STABLE else (low, middle)
            high = low
    return high if high > _SCALES[0] else 0.0
