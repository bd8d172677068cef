"""Closed loops in which each scheme runs at its own rate and bears its own delay."""

from dataclasses import dataclass

import numpy as np

from pafp.control.simulation import simulate
from pafp.files.toml import Section
from pafp.model.robot import Robot
from pafp.motion.load import load_trajectory
from pafp.pipeline.unit_timing import timing
from pafp.study.axes import Gains

SCHEMES = ("exact", "pafp1", "pafp2")
_COARSE, _FINE = 2e-3, 1e-4  # seconds between the leads that are tried


class DelaySettings(Section):
    stage: float
    duration: float
    longest_lead: float
    trajectories: list[str]
    gains: list[Gains]


@dataclass(frozen=True)
class Tracking:
    """The worst joint's RMS position error in % of its range; infinite if the run diverged."""

    without_lead: float
    with_lead: float
    lead: float


def track(
    robot: Robot, trajectory: str, gains: Gains, scheme: str, settings: DelaySettings
) -> Tracking:
    schedule = timing(robot, scheme=scheme)
    dt, delay = settings.stage * schedule.period, settings.stage * schedule.latency
    move = load_trajectory(trajectory, robot, duration=settings.duration, dt=dt)

    def error(lead: float) -> float:
        run = simulate(robot, move, scheme=scheme, kp=gains.kp, kv=gains.kv, delay=delay, lead=lead)
        return np.inf if run.diverged else float(np.nanmax(run.relative_rms_percent))

    near = min(np.arange(0, settings.longest_lead, _COARSE).tolist(), key=error)
    best = min(np.arange(max(near - _COARSE, 0), near + _COARSE, _FINE).tolist(), key=error)
    return Tracking(error(0.0), error(best), best)


def track_all(robot: Robot, settings: DelaySettings) -> dict[str, dict[str, Tracking]]:
    """By case, which is a move and its gains, and by scheme."""
    return {
        f"{trajectory}, {gains.name}": {
            scheme: track(robot, trajectory, gains, scheme, settings) for scheme in SCHEMES
        }
        for trajectory in settings.trajectories
        for gains in settings.gains
    }
