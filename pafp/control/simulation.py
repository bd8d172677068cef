"""A controller and a plant in closed loop."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.compiled_loop import run_compiled
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV, ComputedTorque, Stepper, gain_pair
from pafp.control.controller import Controller, gain
from pafp.control.plant import MOST_SUBSTEPS, Machine, Plant, true_arm
from pafp.control.run import Run
from pafp.control.sampled_loop import SharedLaw, run_loop
from pafp.control.tuning import CommandTuning
from pafp.dynamics.compiled import kernel_model
from pafp.dynamics.threads import map_rows, thread_count
from pafp.errors import InputError, unknown
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline import mpi
from pafp.pipeline.bus import Bus, real_bus
from pafp.pipeline.mpi import Comm
from pafp.pipeline.network import needs_network
from pafp.pipeline.nodes import Predictor
from pafp.pipeline.schemes import find_scheme, serial_kernel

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
    plant: Robot | Plant | None = None,
    comm: "Comm | None" = None,
    bus: Bus | str | None = None,
    predictor: Predictor | None = None,
    controller: Controller | None = None,
    command: ArrayLike | None = None,
) -> Run:
    """Track a move, by default with `ComputedTorque`. Each output is held for one sample.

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
        controller: Another controller. It replaces scheme, kp, kv, bus and predictor.
        command: Positions that the controller gets instead of the move's, as learning makes
            them. The error is still that from the move.

    Returns:
        The run. It has ``diverged`` once a joint is 10 rad or m, or 1000 rad/s or m/s,
        from its reference.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as facts:
        plant, steps = _as_plant(plant), _steps(integrator, substeps)
        arm, told = true_arm(plant, robot, move), move
        if command is not None:
            told = Trajectory(
                move.t, _checks.finite("command", command, move.q.shape), move.qd, move.qdd
            )
        default = ComputedTorque(scheme=scheme, kp=kp, kv=kv, bus=bus, predictor=predictor)
        controller = _choose(controller, default, plant)
        if (servo := plant.servo or controller.servo) is not None:
            plant = replace(plant, servo=servo)
        # A subclass may have changed `start`, so only the class itself runs in the kernels.
        own = controller if type(controller) is ComputedTorque else None
        if own is not None:
            gains = gain_pair(own, arm.n_joints)[:, None]
            rule, wires = find_scheme(own.scheme), real_bus(own.bus)
            facts += [own.scheme, wires, needs_network(rule, wires, own.predictor), plant.ideal]
        if own is None or not plant.ideal:
            feedback = np.array(servo.gains(robot, move)) if servo else np.zeros((2, arm.n_joints))
            machine = Machine(plant, arm, move, feedback, steps)
        facts += [move.q.shape, type(controller).__name__]
    records, length = np.zeros((3, *move.q.shape)), 0
    if own is not None and plant.ideal:
        loop = None
        if mpi.is_root(comm):
            logs = records.reshape(3, 1, -1)
            loop = kernels.ClosedLoop(
                kernel_model(arm), told, move.q[:1], gains[0], gains[1], steps, logs
            )
        run_compiled(robot, told, own, loop, comm)
        length = 0 if loop is None else loop.lengths[0]
    elif own is not None and comm is not None and rule.pipelined:
        length = SharedLaw(Stepper(own, robot, told, comm), comm).run(machine, records)
    else:
        with mpi.together(comm):  # a user's controller may fail
            if mpi.is_root(comm):
                law = controller.start(robot, told)
                length = run_loop(machine, law, feedback[0] if servo else 1.0, records)
    if comm is not None:
        length = comm.bcast(length)
        comm.Bcast(records)
    return Run(robot.joint_names, move, *records[:, :length])


def simulate_many(
    robot: Robot,
    move: Trajectory,
    *,
    kp: Sequence[ArrayLike] | Floats,
    kv: Sequence[ArrayLike] | Floats,
    scheme: str = "pafp1",
    integrator: str = "rk4",
    substeps: int = DEFAULT_SUBSTEPS,
    plant: Robot | Plant | None = None,
    threads: int | None = None,
) -> list[Run]:
    """Run `simulate` for many gains at once, one rollout in each SIMD lane.

    ``kp`` and ``kv`` hold one entry per rollout, each a number or one per joint. Every run
    equals that of `simulate` bit for bit.
    """
    rule, steps, plant = find_scheme(scheme), _steps(integrator, substeps), _as_plant(plant)
    arm = kernel_model(true_arm(plant, robot, move))
    stiff, damp = _gains("kp", kp, robot.n_joints), _gains("kv", kv, robot.n_joints)
    if len(stiff) != len(damp):
        raise InputError(f"kp has {len(stiff)} rollouts, but kv has {len(damp)}.")
    if not (rule.compiled and plant.ideal):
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
            loop = kernels.ClosedLoop(
                arm, move, move.q[:1], stiff[rows], damp[rows], steps, records[:, rows]
            )
            loop.run(controller)
            lengths += loop.lengths
        return lengths

    shares = map_rows(work, len(stiff), thread_count(threads, records.size))
    logs = records.reshape(3, len(stiff), *move.q.shape)
    return [Run(robot.joint_names, move, *logs[:, r, :n]) for r, n in enumerate(chain(*shares))]


def _as_plant(plant: Robot | Plant | None) -> Plant:
    return plant if isinstance(plant, Plant) else Plant(plant)


def _steps(integrator: str, substeps: int) -> int:
    """The kernels' number of substeps."""
    if integrator not in INTEGRATORS:
        raise unknown("integrator", integrator, INTEGRATORS)
    return _checks.whole("substeps", substeps, 1, MOST_SUBSTEPS) * (integrator == "rk4")


def _choose(given: Controller | None, default: ComputedTorque, plant: Plant) -> Controller:
    if given is None and plant.servo is None:
        return default
    for name, value in vars(ComputedTorque()).items():
        if not np.array_equal(getattr(default, name), value):
            raise InputError(f"{name} is for the default controller; set it on your own instead.")
    if given is None:
        return CommandTuning(form="none")
    _checks.instance("controller", given, Controller, "a subclass of pafp.control.Controller")
    if plant.servo is not None and given.servo is None:
        raise InputError(
            f"the plant's servo takes positions, but {type(given).__name__} gives efforts."
        )
    return given


def _gains(name: str, value: Any, n: int) -> Floats:
    """Shape (rollouts, n)."""
    gains = _checks.finite(name, value)
    if gains.ndim == 0 or gains.shape[1:] not in ((), (1,), (n,)):
        raise InputError(
            f"{name} has shape {gains.shape}; expected (rollouts,) or (rollouts, {n})."
        )
    gain(name, gains.min(initial=0.0), 1)
    return np.full((len(gains), n), gains[:, None] if gains.ndim == 1 else gains)
