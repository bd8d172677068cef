"""One host that computes the model, and drives that close their own loops."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.codegen.graph import Graph, Scalar
from pafp.codegen.tape import assemble
from pafp.control.compiled import BuiltIn, Laws, own_gains
from pafp.control.controller import gain
from pafp.control.friction import frictionless, joint_friction
from pafp.control.host_frames import arrivals, as_sent, grids
from pafp.control.true_arm import DriveLoop
from pafp.dynamics.compiled import exact_model
from pafp.dynamics.exact import inverse_dynamics
from pafp.errors import InputError, listing, notice
from pafp.model.coupling import coupled_drives
from pafp.model.drives import torque_scales
from pafp.model.robot import Robot, check_robot
from pafp.model.springs import gears
from pafp.motion.resampling import states_at
from pafp.motion.trajectory import Trajectory, check_move, within_move
from pafp.pipeline.bus import Bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws import in_drives
from pafp.pipeline.laws.feedforward import Feedforward
from pafp.pipeline.laws.law import Outcome, State, Values
from pafp.pipeline.laws.set_points import half_periods, lead_time
from pafp.pipeline.laws.tracing import traced_law

FEEDFORWARD = ("none", "gravity", "speed", "full")
_AT_REST, _LIVE_AT_REST = 1e-9, 1e-5  # rad/s or m/s


@dataclass(frozen=True, kw_only=True)
class Hosted(BuiltIn):
    """One host that sends set points and feedforward to drives that close their own loops.

    Each drive closes effort = kp (p* - q) + kd (v* - qd) + effort*, at 10 kHz.

    This is the MIT mode of drives on CAN, and position mode with offsets in CiA 402. A named
    drive's ranges limit the gains, and its frames round all five numbers.

    Attributes:
        kp, kd: In N m/rad and N m s/rad; one for all joints, or one for each.
        feedforward: "full" inverts the arm with its rotors, springs and friction. "speed" sends
            the move's speed and the effort of gravity, "gravity" only that effort, and "none"
            positions alone.
        bus: For its lost frames and noise, and for the delay "schedule".
        lead: Seconds by which it aims further along the move.
        compliance: A factor on the springs' deflection. Above 1, it allows for softer gears than
            the model's.
    """

    kp: ArrayLike
    kd: ArrayLike
    feedforward: str = "full"
    bus: Bus | str | None = None
    lead: float = 0.0
    compliance: ArrayLike = 1.0
    scheme: ClassVar[str] = "hosted"

    def commands(self, robot: Robot, move: Trajectory, *, delay: ArrayLike = 0.0) -> Floats:
        """Return p*, v*, kp, kd and effort* for each sample and drive, shape ``(samples, n, 5)``.

        Each is to be sent at its sample's time, and aims at the middle of the period for which it
        holds. The springs' deflections are smoothed over the time in which a rotor swings on its
        spring, so a jump in acceleration gives no spike.

        Args:
            delay: Seconds until a command acts; one for all drives, or one for each.
        """
        check_move(robot, move)
        seconds = gain("delay", delay, robot.n_joints)
        within_move("delay", seconds.max(), move)
        terms = terms_of(self, robot)
        p, v, effort = set_points(robot, move, seconds + self._lead(move), terms)
        kp, kd = np.broadcast_to(self.gains(robot)[:, None], (2, *p.shape))
        return np.stack([p, v, kp, kd, effort], axis=2)

    def live(
        self, robot: Robot, *, dt: float
    ) -> Callable[[ArrayLike, ArrayLike, ArrayLike], Floats]:
        """Return a function from one sample's q, qd and qdd to its commands, shape ``(n, 5)``.

        Call it every ``dt`` seconds, with the state that is wanted in the middle of the period
        for which the commands hold. It cannot see ahead, so it takes the rates of the springs'
        deflections from their past.
        """
        terms = live_terms(terms_of(self, robot), _checks.positive("dt", dt))
        terms["kp"], terms["kd"] = self.gains(robot)
        graph, n = Graph(), robot.n_joints
        x = {k: graph.input(k) for k in ("q", "qd", "qdd", "modelled", *"012", *terms)}
        aim = State(x["q"], x["qd"], x["qdd"])
        now = in_drives.deflection(aim, x["modelled"], x)
        wind, later = in_drives.tracked(now, [x[k] for k in "012"], x)
        p, v, effort = in_drives.command(aim, x["modelled"], wind, x)
        results = [*later, p, v, x["kp"], x["kd"], effort]
        tape = assemble(graph, list(x.values()), in_drives.entered(aim, x), results)
        step = kernels.HostStep(exact_model(frictionless(robot)), tape, 3, list(terms.values()))

        def commands(q: ArrayLike, qd: ArrayLike, qdd: ArrayLike) -> Floats:
            if (found := step(q, qd, qdd)) is not None:
                return found
            given = {"q": q, "qd": qd, "qdd": qdd}
            return commands(*(np.array(_checks.finite(k, x, (n,))) for k, x in given.items()))

        return commands

    def gains(self, robot: Robot) -> Floats:
        """Return kp and kd for each joint, within what its frames hold; shape ``(2, n)``."""
        check_robot(robot)
        return within_ranges(robot, own_gains(self, robot.n_joints))[:, 0]

    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        terms = terms_of(self, robot)
        return hosted_laws(robot, move, delay + self._lead(move), terms, Hardware.of(self.bus), 1.0)

    def _lead(self, move: Trajectory) -> float:
        within_move("lead", seconds := lead_time(Feedforward(), self.lead, np.zeros(1), 0.0), move)
        return seconds


def gain_ranges(robot: Robot) -> Floats:
    """The most that kp and kd can be, shape (2, n)."""
    frames = [link.drive.ranges for link in robot.joints]
    most = np.array([(x.kp, x.kd) if x else (np.inf, np.inf) for x in frames])
    return np.asarray(most.T * torque_scales(robot))


def within_ranges(robot: Robot, gains: Floats) -> Floats:
    """`gains` has shape (2, rollouts, n)."""
    most = gain_ranges(robot)[:, None]
    for name, asked, allowed in zip(("kp", "kd"), gains, most, strict=True):
        if (beyond := asked.max(axis=0) > allowed[0] * (1 + 1e-9)).any():
            joints = listing(np.array(robot.joint_names)[beyond])
            notice(f"{name} is cut to the range that the drive's frame holds, for: {joints}.")
    return np.minimum(gains, most)


def host_terms(robot: Robot, feedforward: str, with_friction: bool = True) -> dict[str, Floats]:
    """The constants of the host's law, for each joint."""
    _checks.one_of("feedforward", feedforward, FEEDFORWARD)
    for joint in coupled_drives(robot):
        raise InputError(
            f"the drive of {robot.joint_names[joint]!r} is coupled to other joints, so it cannot "
            "close that joint's loop by itself."
        )
    level, ones = FEEDFORWARD.index(feedforward), np.ones(robot.n_joints)
    terms = {
        name: ones if level >= least else 0 * ones
        for least, name in enumerate(("gravity", "speed", "dynamics"), 1)
    }
    full, drives = terms["dynamics"], gears(robot)
    friction = joint_friction(robot)._asdict()
    terms |= {name: (full if with_friction else 0.0) * x for name, x in friction.items()}
    terms |= {"rotor": full * drives.rotor, "compliance": full / drives.stiffness}
    return terms | {"sharpness": ones / _AT_REST}


def terms_of(law: Hosted, robot: Robot) -> dict[str, Floats]:
    terms = host_terms(robot, law.feedforward)
    terms["compliance"] *= gain("compliance", law.compliance, robot.n_joints)
    return terms


def live_terms(terms: dict[str, Floats], dt: float) -> dict[str, Floats]:
    """With those of the filter that finds the deflection's rates."""
    pole = np.exp(-dt / np.maximum(_swing_times(terms), dt / 50))
    terms = terms | {
        "pull": ((1 - pole) / dt) ** 2,
        "drag": (1 - pole**2) / dt,
        "dt": 0 * pole + dt,
    }
    return terms | {"sharpness": np.full(len(pole), 1 / _LIVE_AT_REST)}


def _swing_times(terms: dict[str, Floats]) -> Floats:
    """Of each rotor on its spring, per radian."""
    return np.sqrt(terms["rotor"] * terms["compliance"])


def set_points(robot: Robot, move: Trajectory, ahead: Floats, terms: Any) -> Floats:
    """p*, v* and effort* for that many seconds after the middle of each period."""
    aim: Any = State(*states_at(move, move.t[:, None] + half_periods(move) + ahead))
    modelled: Any = inverse_dynamics(frictionless(robot), *in_drives.entered(aim, terms))  # type: ignore[arg-type]
    wind = np.array([in_drives.deflection(aim, modelled, terms), 0 * aim.q, 0 * aim.q])
    if terms["compliance"].any() and len(move) > 2:
        from scipy.ndimage import gaussian_filter1d

        for j in np.flatnonzero(terms["compliance"]):
            width = _swing_times(terms)[j] / move.dt
            wind[0, :, j] = gaussian_filter1d(wind[0, :, j], width, mode="nearest")
        wind[1] = np.gradient(wind[0], move.t, axis=0)
        wind[1, abs(wind[1]) < _AT_REST] = 0.0
        wind[2] = np.gradient(wind[1], move.t, axis=0)
    return np.array(in_drives.command(aim, modelled, State(*wind), terms))


def hosted_laws(
    robot: Robot,
    move: Trajectory,
    ahead: Floats,
    terms: dict[str, Floats],
    hardware: Hardware,
    inertia: Floats | float,
) -> Laws:
    """The drives' gains are `inertia` times the rollouts'."""
    grid: Any = grids(robot, hardware.bus)

    def sent(names: Sequence[str], values: Any) -> Floats:
        return np.array([as_sent(name, x, grid) for name, x in zip(names, values, strict=True)])

    fields = ("position", "velocity", "effort")
    # The last that arrived holds; and until the first, what would have come before it.
    arrived = arrivals(hardware.bus, move.q.shape, 0) * np.arange(len(move))[:, None]
    held = np.maximum.accumulate(arrived.astype(np.intp))
    points = np.take_along_axis(sent(fields, set_points(robot, move, ahead, terms)), held[None], 1)
    start = Trajectory(*(x[:3] for x in (move.t, move.q, move.qd, move.qdd)))
    p, v, effort = sent(fields, set_points(robot, start, ahead / 2 - move.dt / 2, terms))[:, 0]

    def drives(kp: Floats, kv: Floats) -> DriveLoop:
        kp, kd = sent(("kp", "kd"), within_ranges(robot, inertia * np.array([kp, kv])))
        return DriveLoop(np.ones(kp.shape), kp, kd, in_drives.ticks_in(move.dt))

    def make(kp: Floats, kv: Floats) -> kernels.Law:
        _, kp, kd, _ = drives(kp, kv)
        return traced_law(_held, move, dict(zip(fields, points, strict=True)), kp=kp, kd=kd)

    noise = hardware.sensor_errors(*move.q.shape)
    return Laws(make, noise=noise, drives=drives, first=lambda kp, kd: effort + kp * p + kd * v)


def _held(x: Values, memory: Sequence[Scalar], dt: float) -> Outcome:
    """The part of a drive's effort that stays between two commands."""
    return State(), (), x["effort"] + x["kp"] * x["position"] + x["kd"] * x["velocity"]
