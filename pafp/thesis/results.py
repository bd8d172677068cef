"""Everything that the report on Mun's thesis shows, computed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pafp._checks import Floats
from pafp.control.run import Run
from pafp.control.simulation import simulate
from pafp.files.toml import Section, load
from pafp.model.load import load_robot
from pafp.model.robot import Robot
from pafp.motion.load import load_trajectory
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.comparison import Comparison, compare, percent_of_range, rms
from pafp.pipeline.error_formula import predict_error
from pafp.pipeline.mpi import Comm, is_root
from pafp.pipeline.schedule import Timing
from pafp.pipeline.unit_timing import timing
from pafp.study.axes import Gains
from pafp.study.file import Study
from pafp.thesis.delayed import DelaySettings, Tracking, track_all
from pafp.thesis.interpolation import Interpolation, interpolation
from pafp.thesis.printed import PrintedRow, experiment, recompute

TABLES = ("5_1", "6_3", "6_4", "6_5", "6_6", "6_7")
CASES = ("exact", "pafp1", "case3", "binder")  # Cases 1 to 4


class FigureRow(Section):
    number: str
    show: Literal["torques", "errors"]
    trajectory: str
    duration: float
    schemes: list[str]


class _Settings(Section):
    robot: str
    gravity: list[float]
    dt: float
    fine_dt: float
    gains: list[Gains]
    figures: list[FigureRow]
    delayed: DelaySettings


@dataclass(frozen=True, eq=False)
class Thesis:
    """Unless a field says otherwise: trajectory 1, 2 s, 5 ms, and the thesis's gravity."""

    robot: Robot
    move: Trajectory
    tables: dict[str, tuple[Study, list[PrintedRow]]]
    interpolation: Interpolation
    timings: dict[str, Timing]
    figures: list[tuple[FigureRow, Comparison, Comparison]]  # at dt, and pafp1 at fine_dt
    schemes: Comparison
    physical_gravity: Comparison
    predicted: dict[str, Floats]  # relative RMS errors by the formulas of section 5.4
    offsets: list[Floats]  # per row of Table 6.7: the reference against itself a sample later
    runs: dict[tuple[str, str], Run]  # by gains and scheme
    open_loop: Run  # 6 s without feedback
    stage: float  # seconds, in the delayed loops
    delayed: dict[str, dict[str, Tracking]]  # by case and scheme

    def rows(
        self, scheme: str, tables: tuple[str, ...], dt: float | None = None
    ) -> list[PrintedRow]:
        return [
            row
            for name in tables
            for row in self.tables[name][1]
            if row.where["scheme"] == scheme and dt in (None, row.where.get("dt"))
        ]


def reproduce(comm: "Comm | None", progress: Callable[[str], None]) -> Thesis | None:
    """The tables run on all ranks. Rank 0 does the rest, and it alone gets a result."""
    tables = {}
    for name in TABLES:
        progress(f"Table {name.replace('_', '.')}")
        tables[name] = recompute(f"mun/table_{name}", comm)
    if not is_root(comm):
        return None
    progress("schedules, closed loops and figures")
    settings = load(experiment("mun/figures"), _Settings)
    physical = load_robot(settings.robot)
    robot = physical.with_gravity(settings.gravity)

    def sampled(name: str = "mun1", duration: float = 2.0, dt: float = settings.dt) -> Trajectory:
        return load_trajectory(name, robot, duration=duration, dt=dt)

    def figure(row: FigureRow) -> tuple[FigureRow, Comparison, Comparison]:
        coarse = compare(robot, sampled(row.trajectory, row.duration), schemes=row.schemes)
        fine = sampled(row.trajectory, row.duration, settings.fine_dt)
        return row, coarse, compare(robot, fine, schemes="pafp1")

    move, names = sampled(), ["pafp1", "pafp2", "forecast", "case3", "binder", "bejczy"]
    schemes = compare(robot, move, schemes=names)
    cases = (row.where for row in tables["6_7"][1])
    references = [sampled("mun1", float(c["duration"]), float(c["dt"])).q for c in cases]
    return Thesis(
        robot=robot,
        move=move,
        tables=tables,
        interpolation=interpolation(),
        timings={name: timing(robot, scheme=name, samples=6) for name in CASES},
        figures=list(map(figure, settings.figures)),
        schemes=schemes,
        physical_gravity=compare(physical, move, schemes="binder"),
        predicted={
            name: percent_of_range(rms(predict_error(robot, move, scheme=name)), schemes.exact)
            for name in ("pafp1", "pafp2")
        },
        offsets=[percent_of_range(rms(np.diff(q, axis=0)), q) for q in references],
        runs={
            (str(g.name), name): simulate(
                robot, move, scheme=name, kp=g.kp, kv=g.kv, integrator="thesis"
            )
            for g in settings.gains
            for name in ("exact", "pafp1", "pafp2", "binder")
        },
        open_loop=simulate(robot, sampled(duration=6.0), kp=0, kv=0, integrator="thesis"),
        stage=settings.delayed.stage,
        delayed=track_all(robot, settings.delayed),
    )
