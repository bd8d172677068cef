"""Computed-torque control of a simulated arm, with any scheme in the controller."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.run import Run
from pafp.dynamics.compiled import kernel_model
from pafp.dynamics.coupling import link_states, ties
from pafp.dynamics.exact import forward_dynamics
from pafp.dynamics.threads import map_rows, thread_count
from pafp.errors import InputError, unknown
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline import mpi
from pafp.pipeline.bus import Bus, real_bus
from pafp.pipeline.mpi import Comm
from pafp.pipeline.network import Network, needs_network, network
from pafp.pipeline.nodes import Predictor
from pafp.pipeline.ranks import pipeline
from pafp.pipeline.schemes import Scheme, find_scheme, serial_kernel

DEFAULT_KP = 100.0  # with DEFAULT_KV, critically damped at 10 rad/s
DEFAULT_KV = 20.0
DEFAULT_SUBSTEPS = 4
INTEGRATORS = ("rk4", "thesis")


def simulate(
    robot: Robot,
    move: Trajectory,
    *,
    scheme: str = "pafp1",
    kp: ArrayLike = DEFAULT_KP,
    kv: ArrayLike = DEFAULT_KV,
    integrator: str = "rk4",
    substeps: int = DEFAULT_SUBSTEPS,
    plant: Robot | None = None,
    comm: "Comm | None" = None,
    bus: Bus | str | None = None,
    predictor: Predictor | None = None,
) -> Run:
    """Track a move by computed torque.

    At each sample the scheme gets the actual q and qd and the acceleration
    ``qdd_ref + kp * e + kv * de``. Its torque is held until the next sample.

    Args:
        robot: The controller's model, and by default also the plant.
        move: The reference. The plant starts on it.
        scheme: A name from ``pafp.SCHEMES``.
        kp, kv: Gains in 1/s^2 and 1/s; one for all joints or one for each.
        integrator: "rk4", or "thesis" for Mun's one step of constant acceleration.
        substeps: RK4 steps per sample.
        plant: The arm that really moves, if it differs from the model.
        comm: An mpi4py communicator. The scheme then runs on its ranks, sample by sample,
            and the plant on rank 0. All ranks make the same call and get the same run.
        bus, predictor: As for `torques`.

    Returns:
        The run. It has ``diverged`` once a joint is 10 rad or m, or 1000 rad/s or m/s,
        from its reference.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as facts:
        rule, steps, arm = _check(robot, plant or robot, move, scheme, integrator, substeps)
        gains = _gain("kp", kp, robot.n_joints), _gain("kv", kv, robot.n_joints)
        bus = real_bus(bus)
        by_message = needs_network(rule, bus, predictor)
        facts += [scheme, move.q.shape, bus]
    records = np.zeros((3, 1, move.q.size))
    loop = None
    if mpi.is_root(comm):
        loop = kernels.ClosedLoop(arm, move, gains[0], gains[1], steps, records)
    if by_message:
        errors = _sensor_errors(robot, move, bus or Bus(), *gains)
        with network(robot, rule, move, bus, predictor, comm) as nodes:
            _control_by_message(nodes, loop, errors, comm)
    elif comm is not None and rule.pipelined:
        _control_over_ranks(robot, rule, loop, comm)
    elif loop is not None:
        loop.run(serial_kernel(robot, rule))
    length = loop.lengths[0] if loop is not None else 0
    if comm is not None:
        length = comm.bcast(length)
        comm.Bcast(records)
    return Run(robot.joint_names, move, *records.reshape(3, *move.q.shape)[:, :length])


def simulate_many(
    robot: Robot,
    move: Trajectory,
    *,
    kp: Sequence[ArrayLike] | Floats,
    kv: Sequence[ArrayLike] | Floats,
    scheme: str = "pafp1",
    integrator: str = "rk4",
    substeps: int = DEFAULT_SUBSTEPS,
    plant: Robot | None = None,
    threads: int | None = None,
) -> list[Run]:
    """Run `simulate` for many gains at once, one rollout in each SIMD lane.

    ``kp`` and ``kv`` hold one entry per rollout, each a number or one per joint. Every run
    equals that of `simulate` bit for bit.
    """
    rule, steps, arm = _check(robot, plant or robot, move, scheme, integrator, substeps)
    stiff, damp = _gains("kp", kp, robot.n_joints), _gains("kv", kv, robot.n_joints)
    if len(stiff) != len(damp):
        raise InputError(f"kp has {len(stiff)} rollouts, but kv has {len(damp)}.")
    if not rule.compiled:
        options: dict[str, Any] = {"integrator": integrator, "substeps": substeps, "plant": plant}
        return [
            simulate(robot, move, scheme=scheme, kp=p, kv=v, **options)
            for p, v in zip(stiff, damp, strict=True)
        ]
    records = np.empty((3, len(stiff), move.q.size))

    def work(share: slice) -> list[int]:
        controller, lengths = serial_kernel(robot, rule), []
        for first in range(share.start, share.stop, kernels.WIDTH):
            rows = slice(first, min(first + kernels.WIDTH, share.stop))
            loop = kernels.ClosedLoop(arm, move, stiff[rows], damp[rows], steps, records[:, rows])
            loop.run(controller)
            lengths += loop.lengths
        return lengths

    shares = map_rows(work, len(stiff), thread_count(threads, records.size))
    logs = records.reshape(3, len(stiff), *move.q.shape)
    return [Run(robot.joint_names, move, *logs[:, r, :n]) for r, n in enumerate(chain(*shares))]


def _check(
    robot: Robot, plant: Robot, move: Trajectory, scheme: str, integrator: str, substeps: int
) -> tuple[Scheme, int, kernels.Model]:
    """Return the scheme, the kernels' number of substeps, and the plant."""
    check_move(robot, move)
    check_move(plant, move)
    if len(plant.links) != len(robot.links) or ties(plant) != ties(robot):
        raise InputError("the plant must have the same mimic joints as the controller's model.")
    if integrator not in INTEGRATORS:
        raise unknown("integrator", integrator, INTEGRATORS)
    substeps = _checks.whole("substeps", substeps, 1, 10_000)
    # This names a joint that moves no inertia.
    forward_dynamics(plant, move.q[0], move.qd[0], np.zeros(robot.n_joints))
    return find_scheme(scheme), substeps if integrator == "rk4" else 0, kernel_model(plant)


def _gain(name: str, value: ArrayLike, n: int) -> Floats:
    return _gains(name, _checks.per_joint(name, value, n)[None], n)


def _gains(name: str, value: Any, n: int) -> Floats:
    """Shape (rollouts, n)."""
    gains = _checks.finite(name, value)
    if gains.ndim == 0 or gains.shape[1:] not in ((), (1,), (n,)):
        raise InputError(
            f"{name} has shape {gains.shape}; expected (rollouts,) or (rollouts, {n})."
        )
    if (gains < 0).any():
        raise InputError(f"{name} must not be negative, but holds {gains.min():g}.")
    return np.full((len(gains), n), gains[:, None] if gains.ndim == 1 else gains)


def _sensor_errors(robot: Robot, move: Trajectory, bus: Bus, kp: Floats, kv: Floats) -> Floats:
    """What noise adds to the links' q, qd and demanded qdd; shape (samples, 3, links)."""
    position, speed = bus.sensor_noise(*move.q.shape)
    errors = np.stack([position, speed, -kp * position - kv * speed], axis=1)
    return link_states(robot, errors, errors, errors)[1]


def _control_by_message(
    nodes: Network, loop: kernels.ClosedLoop | None, errors: Floats, comm: "Comm | None"
) -> None:
    packet = np.zeros((4, errors.shape[2]))  # q, qd, the demanded qdd, and "go on"
    total = np.zeros_like(nodes.tau)
    for k, error in enumerate(errors):
        if loop is not None:
            packet[3] = loop.sense(packet[:3])
            packet[:3] += error
        if comm is not None:
            comm.Bcast(packet)
        if not packet[3, 0]:
            break
        tau = nodes.step(k, (packet[0:1], packet[1:2], packet[2:3]))
        if comm is not None:
            comm.Reduce(tau, total)  # the other ranks' columns are zero
        if loop is not None:
            loop.actuate(tau if comm is None else total)


def _control_over_ranks(
    robot: Robot, scheme: Scheme, loop: kernels.ClosedLoop | None, comm: Comm
) -> None:
    n = len(robot.links)
    with pipeline(robot, scheme, comm) as station:
        if station is not None:
            tau = np.empty((1, n))
            own = tau[0, station.bounds[comm.rank] : station.bounds[comm.rank + 1]]
            gathered = None if loop is None else (np.empty((1, n)), station.counts)
            station.rank.control(loop, np.zeros((4, n)), tau, own, gathered)
