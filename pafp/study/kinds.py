"""The kinds of study. A new one is an entry in KINDS; the runner knows none by name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pafp._checks import Floats
from pafp.control.compiled import own_gains
from pafp.control.controller import Controller
from pafp.control.friction import joint_friction
from pafp.control.learning import learn_accuracy
from pafp.control.named import make_controller, make_plant
from pafp.control.plant import Plant, true_robot
from pafp.control.run import Run
from pafp.control.simulation import rollouts_at_once, simulate, simulate_many
from pafp.control.teaching import simulated_arm, suitable_lead
from pafp.errors import InputError
from pafp.model.geometry import Vector
from pafp.model.robot import Robot
from pafp.motion.load import load_trajectory
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.comparison import percent_of_range, rms
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.mpi import Comm
from pafp.pipeline.open_loop import torques
from pafp.pipeline.unit_timing import timing
from pafp.study.axes import MoveSource, file_digest

Case = Mapping[str, Any]  # a value for every axis of the kind


@dataclass(frozen=True)
class Outcome:
    """`metrics` has a value per joint for each of the kind's; none if the case went wrong."""

    joints: Sequence[str]
    metrics: Sequence[Floats] = ()
    status: str = "ok"
    reason: str = ""


@dataclass(frozen=True)
class Correction:
    """A change to the physics since a release. With `axes`, only grids that have those care."""

    subject: str
    affects: Callable[[Case], bool]
    axes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Kind:
    axes: tuple[str, ...]
    metrics: tuple[str, ...]
    evaluate: Callable[[Sequence[Case], "Comm | None"], list[Outcome]]
    batched: tuple[str, ...] = ()  # the cases of one call differ in these axes alone
    corrections: tuple[Correction, ...] = ()  # add one when results change, oldest first
    drive_metrics: tuple[
        str, ...
    ] = ()  # they follow the others, and are shown where drives are real

    def revision(self, case: Case) -> int:
        """The last that changed this case; what was stored before it is computed again."""
        applied = (k for k, fix in enumerate(self.corrections, 2) if fix.affects(case))
        return max(applied, default=1)


@lru_cache(16)
def _model(robot: Robot, gravity: Vector | None, payload: float, drives: Any) -> Robot:
    robot = robot.with_drives(drives[0], resonance=drives[1]) if drives else robot
    robot = robot if gravity is None else robot.with_gravity(gravity)
    return robot.with_payload(payload) if payload else robot


@lru_cache(4)
def _move(robot: Robot, file: MoveSource, duration: float | None, dt: float | None) -> Trajectory:
    if isinstance(file.source, Path) and file_digest(file.source) != file.digest:
        raise InputError(f"{file.source} changed while the study ran.")
    return load_trajectory(
        file.source,
        robot,
        duration=duration,
        dt=dt,
        degrees=file.degrees,
        smooth=file.smooth,
        columns=file.columns,
        topic=file.topic,
        no_repair=file.no_repair,
    )


def _setting(case: Case) -> tuple[Robot, Robot, Trajectory]:
    """The controller's model, the true arm and the move."""
    model = _model(case["robot"], case["gravity"], case["payload"], case.get("drives"))
    errors = Plant(payload=case["unknown_payload"], mismatch=case["mismatch"], seed=case["seed"])
    plant = true_robot(errors, model)
    # The bare robot's move, so that a payload does not change what `sweep` is.
    return model, plant, _move(case["robot"], case["trajectory"], case["duration"], case["dt"])


def _torque_error(cases: Sequence[Case], comm: "Comm | None") -> list[Outcome]:
    model, plant, move = _setting(cases[0])
    exact, outcomes = torques(plant, move, scheme="exact"), []
    for case in cases:
        error = torques(model, move, scheme=case["scheme"], comm=comm) - exact
        size = rms(error)
        outcomes.append(
            Outcome(
                model.joint_names, (percent_of_range(size, exact), size, abs(error).max(axis=0))
            )
        )
    return outcomes


def _tracking(cases: Sequence[Case], comm: "Comm | None") -> list[Outcome]:
    if comm is not None or cases[0]["learning_runs"]:
        return [_tracked(_one_run(case, comm)) for case in cases]
    model, move, options = _loop(cases[0])
    kp, kv = np.hstack([own_gains(_controller(case), model.n_joints) for case in cases])
    step = rollouts_at_once(move)
    return [
        _tracked(run)
        for k in range(0, len(cases), step)
        for run in simulate_many(
            model, move, kp=kp[k : k + step], kv=kv[k : k + step], threads=1, **options
        )
    ]


def _gains(case: Case) -> dict[str, Any]:
    """Those that the grid sets."""
    given = zip(("kp", "kv"), case["gains"] or (case["kp"], case["kv"]), strict=True)
    return {name: value for name, value in given if value is not None}


def _controller(case: Case) -> Controller:
    kind, settings = case["controller"]
    bus = replace(case["bus"], compute=case["compute"]) if case["compute"] else case["bus"]
    scheme = {"bus": bus} if kind == "hosted" else {}
    if kind == "computed-torque":
        scheme = {"scheme": case["scheme"], "bus": bus, "friction_from": case["friction_from"]}
        scheme["lead"] = case["lead"]
    return make_controller(kind, scheme | _gains(case) | dict(settings))


def _loop(case: Case) -> tuple[Robot, Trajectory, dict[str, Any]]:
    """The arguments of `simulate`."""
    model, arm, move = _setting(case)
    options = {"integrator": case["integrator"], "delay": case["delay"]}
    plant = replace(make_plant(dict(case["plant"])), robot=arm)
    return model, move, options | {"controller": _controller(case), "plant": plant}


def _one_run(case: Case, comm: "Comm | None") -> Run:
    model, move, options = _loop(case)
    options["comm"] = comm
    if case["learning_runs"]:  # over the whole move at once, and with no tolerance to stop at
        options["command"] = learn_accuracy(
            simulated_arm(model, move, dwell=0.0, **options),
            move.q,
            dt=move.dt,
            tolerance=1e-12,
            lead=suitable_lead(options["controller"]),
            window=np.inf,
            dwell=0.0,
            runs=case["learning_runs"] + 1,
            patience=case["learning_runs"] + 2,
        ).command
    return simulate(model, move, **options)


def _tracked(run: Run) -> Outcome:
    if run.diverged:
        where = f"diverged at t = {run.diverged_at:.6g} s, in joint {run.diverged_joint!r}."
        return Outcome(run.joints, (), "diverged", f"{where} {run.cause}")
    shares = run.chatter_percent, run.saturation_percent
    return Outcome(run.joints, (run.relative_rms_percent, run.rms, run.peak, *shares))


def _timing(cases: Sequence[Case], comm: "Comm | None") -> list[Outcome]:
    (case,) = cases
    found = timing(
        case["robot"], scheme=case["scheme"], costs=case["costs"], latency=case["latency"]
    )
    period = np.full(len(found.joints), found.period)
    return [Outcome(found.joints, (period, found.latency, found.processor_utilization))]


_SETTING = ("robot", "gravity", "payload", "trajectory", "duration", "dt", "scheme")
_SETTING_AND_PLANT = (*_SETTING, "mismatch", "unknown_payload", "seed")
_ERRORS = ("relative_rms_percent", "rms", "peak")
_LOOP = ("controller", "plant", "learning_runs", "bus", "compute", "delay", "friction_from", "lead")
_FRICTION = Correction("friction", lambda case: bool(joint_friction(case["robot"]).any()))
_SCHEDULE = Correction(
    "the schedule on a bus",
    lambda case: case["delay"] == "schedule" and Hardware.of(case["bus"]).framed,
    ("delay", "bus"),
)
_GAINS = ("gains", "kp", "kv")
KINDS = {
    "torque-error": Kind(_SETTING_AND_PLANT, _ERRORS, _torque_error, ("scheme",)),
    "tracking": Kind(
        (*_SETTING_AND_PLANT, "drives", "integrator", *_LOOP, *_GAINS),
        _ERRORS,
        _tracking,
        _GAINS,
        (_FRICTION, _SCHEDULE),
        ("chatter_percent", "saturation_percent"),
    ),
    "timing": Kind(
        ("robot", "scheme", "costs", "latency"),
        ("period", "torque_latency", "utilization"),
        _timing,
    ),
}
