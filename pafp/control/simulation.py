"""A controller and a plant in closed loop."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pafp import _checks
from pafp._checks import Floats, default, given
from pafp._kernels import kernels
from pafp.control.compiled import runs_compiled
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV, ComputedTorque
from pafp.control.controller import Controller, gain
from pafp.control.delay import Delay
from pafp.control.hosted import Hosted
from pafp.control.loop import Loop
from pafp.control.plant import Plant, as_plant
from pafp.control.run import Run
from pafp.control.steps import DEFAULT_SUBSTEPS, MOST_SUBSTEPS
from pafp.control.tuning import CommandTuning
from pafp.dynamics.threads import thread_count
from pafp.errors import InputError, LimitCycleWarning, notice, unknown
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline import mpi
from pafp.pipeline.bus import Bus
from pafp.pipeline.mpi import Comm
from pafp.pipeline.predictor import Predictor

INTEGRATORS = ("rk4", "thesis")
_ROLLOUT_VALUES = 1 << 22  # samples times joints times rollouts


def simulate(
    robot: Robot,
    move: Trajectory,
    *,
    scheme: str = default("pafp1"),
    kp: ArrayLike = default(DEFAULT_KP),
    kv: ArrayLike = default(DEFAULT_KV),
    integrator: str = "rk4",
    substeps: int = default(DEFAULT_SUBSTEPS),
    plant: Robot | Plant | None = None,
    comm: Comm | None = None,
    bus: Bus | str | None = None,
    predictor: Predictor | None = None,
    controller: Controller | None = None,
    command: ArrayLike | None = None,
    delay: Delay = None,
    friction_from: str = default("reference"),
    lead: float | Literal["auto"] = default(0.0),
) -> Run:
    """Track a move, by default with `ComputedTorque`. Each output is held for one sample.

    Args:
        robot: The controller's model, and by default also the plant.
        move: The reference. The plant starts on it.
        scheme: A name from ``pafp.SCHEMES``.
        kp, kv: Gains in 1/s^2 and 1/s; one for all joints or one for each.
        integrator: "rk4", or "thesis" for Mun's one step of constant acceleration. An arm with
            friction takes implicit steps instead: of second order, or one of first.
        substeps: Steps per sample, for "rk4". By default, the loop takes the steps, and the kind of
            step, that keep it within 1e-6 rad of the converged run, or 2e-5 with Coulomb friction.
        plant: The arm that really moves, if it differs from the model.
        comm: An mpi4py communicator. The scheme then runs on its ranks, sample by sample,
            and the plant on rank 0. All ranks make the same call and get the same run.
        bus, predictor: As for `torques`.
        controller: Another controller. It has its own scheme, kp, kv, bus and predictor, so
            giving another of those here too is an error.
        command: Positions that the controller gets instead of the move's, as learning makes
            them. The error is still that from the move.
        delay: Seconds from a sample to its effort, one for all joints or one for each; or
            "schedule" for those of the timing model on ``bus``. By default there is none.
        friction_from: The speed at which friction is compensated: "reference", "measured" or
            "none". See `ComputedTorque`.
        lead: Seconds by which the scheme looks ahead along the move, or "auto".

    Returns:
        The run. It has ``diverged`` once a joint is 10 rad or m, or 1000 rad/s or m/s,
        from its reference.
    """
    comm = mpi.shared(comm)
    with mpi.together(comm) as settings:
        plant = as_plant(plant)
        own = given(scheme=scheme, kp=kp, kv=kv, bus=bus, predictor=predictor)
        controller = choose_controller(
            controller, plant, own, given(friction_from=friction_from, lead=lead)
        )
        steps = _steps(integrator, substeps)
        loop = Loop(robot, move, controller, plant, substeps=steps, delay=delay, command=command)
        settings += [
            {"robot": robot, "move": move, "controller": controller, "plant": plant},
            {
                "integrator": integrator,
                "substeps": loop.substeps,
                "delay": loop.delay,
                "command": command,
            },
        ]
        if (network := loop.laws.network) is not None:  # also that of a user's subclass
            settings += [{"scheme": network.scheme.name, "bus": network.hardware.argument}]
    run = loop.run(comm)
    if mpi.is_root(comm) and run.limit_cycle:
        notice(run.limit_cycle, LimitCycleWarning)
    return run


def simulate_many(
    robot: Robot,
    move: Trajectory,
    *,
    kp: Sequence[ArrayLike] | Floats | float,
    kv: Sequence[ArrayLike] | Floats | float,
    scheme: str = default("pafp1"),
    integrator: str = "rk4",
    substeps: int = default(DEFAULT_SUBSTEPS),
    plant: Robot | Plant | Sequence[Robot | Plant | None] | None = None,
    threads: int | None = None,
    bus: Bus | str | None = None,
    predictor: Predictor | None = None,
    controller: Controller | None = None,
    command: ArrayLike | None = None,
    delay: Delay = None,
    friction_from: str = default("reference"),
    lead: float | Literal["auto"] = default(0.0),
) -> list[Run]:
    """Run `simulate` for many gains at once, one rollout in each SIMD lane.

    ``kp`` and ``kv`` hold one entry per rollout, each a number or one per joint. They replace
    the gains of a built-in ``controller``, or of its servo. Every run equals that of `simulate`
    bit for bit. For `Hosted`, they are its kp and kd.

    ``plant`` may be a list with one for each rollout; a single number for a gain then holds for
    all. Plants that differ only in payload, mismatch, friction, rotor and stiffness share a vector.
    """
    listed = isinstance(plant, Sequence)
    plants = list(map(as_plant, plant if isinstance(plant, Sequence) else [plant]))
    plant = next((x for x in plants if x.servo is not None), plants[0] if plants else Plant())
    own = given(scheme=scheme, bus=bus, predictor=predictor)
    if controller is None and plant.servo is not None:
        raise InputError("kp and kv are the controller's; name one that gives positions.")
    controller = choose_controller(
        controller, plant, own, given(friction_from=friction_from, lead=lead)
    )
    if not runs_compiled(controller):
        raise InputError(
            f"simulate_many sets the gains of a built-in controller, not of "
            f"{type(controller).__name__}; call simulate for each run instead."
        )
    steps = _steps(integrator, substeps)
    loop = Loop(robot, move, controller, plant, substeps=steps, delay=delay, command=command)
    rollouts = len(plants) if listed else None
    stiff, damp = (_gains(*x, robot.n_joints, rollouts) for x in (("kp", kp), ("kv", kv)))
    if len(stiff) != len(damp):
        raise InputError(f"kp has {len(stiff)} rollouts, but kv has {len(damp)}.")
    count = thread_count(threads, 3 * len(stiff) * move.q.size)
    # Unless told, a user's callbacks are not called from several threads.
    callbacks = any(callable(x.external) for x in plants) or getattr(controller, "predictor", None)
    return loop.run_many(
        stiff, damp, 1 if callbacks and threads is None else count, plants if listed else ()
    )


def rollouts_at_once(move: Trajectory) -> int:
    """How many to ask of `simulate_many` in one call, so that their records take little memory."""
    return max(_ROLLOUT_VALUES // move.q.size // kernels.WIDTH, 1) * kernels.WIDTH


def _steps(integrator: str, substeps: int) -> int | None:
    """The kernels' number of substeps."""
    if integrator not in INTEGRATORS:
        raise unknown("integrator", integrator, INTEGRATORS)
    steps = _checks.whole("substeps", substeps, 1, MOST_SUBSTEPS)
    if integrator == "thesis" and given(substeps=substeps) and steps != 1:
        raise InputError(f"the integrator 'thesis' takes one step a sample, not {steps} substeps.")
    if integrator == "thesis":
        return 0
    return steps if given(substeps=substeps) else None


def choose_controller(
    named: Controller | None, plant: Plant, own: dict[str, Any], extra: dict[str, Any]
) -> Controller:
    """`own` is for the default controller, and `extra` for any computed torque."""
    if named is None and plant.servo is None:
        return ComputedTorque(**own, **extra)
    controller = CommandTuning(form="none") if named is None else named
    _checks.instance("controller", controller, Controller, "a subclass of pafp.control.Controller")
    kind = type(controller).__name__
    if isinstance(controller, Hosted) and controller.bus is None and "bus" in own:
        controller = replace(controller, bus=own["bus"])
    for name, value in own.items():
        own_value: Any = getattr(controller, name, None)
        if not (runs_compiled(controller) and np.array_equal(own_value, value)):
            raise InputError(f"{name} is for the default controller; set it on your own instead.")
    if plant.servo is not None and controller.servo is None:
        raise InputError(f"the plant's servo takes positions, but {kind} gives efforts.")
    if isinstance(controller, ComputedTorque):
        return replace(controller, **extra) if extra else controller
    if isinstance(controller, Hosted) and extra.keys() == {"lead"}:
        return replace(controller, **extra)
    for name, value in extra.items():
        if name != "lead" or value != 0:  # the others have no lead, as is asked
            raise InputError(f"{name} is for computed torque, not {kind}.")
    return controller


def _gains(name: str, value: Any, n: int, plants: int | None) -> Floats:
    """Shape (rollouts, n)."""
    gains = _checks.finite(name, value)
    if plants is not None:
        gains = np.full(plants, gains) if gains.ndim == 0 else gains
        if len(gains) != plants:
            raise InputError(f"{name} has {len(gains)} rollouts, but there are {plants} plants.")
    if gains.ndim == 0 or gains.shape[1:] not in ((), (1,), (n,)):
        raise InputError(
            f"{name} has shape {gains.shape}; expected (rollouts,) or (rollouts, {n})."
        )
    gain(name, gains.min(initial=0.0), 1)
    return np.full((len(gains), n), gains[:, None] if gains.ndim == 1 else gains)
