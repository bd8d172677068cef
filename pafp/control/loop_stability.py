"""The stability and gain margin of the sampled loop."""

from __future__ import annotations

import warnings
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from pafp._checks import Floats, default, given
from pafp._display import Plotted
from pafp.control.compiled import own_gains
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV, ComputedTorque, in_own_units
from pafp.control.delay import Delay
from pafp.control.divergence import ranges
from pafp.control.hosted import Hosted
from pafp.control.linearisation import STABLE, Linearisation, gain_margin, radius
from pafp.control.plant import Plant, as_plant
from pafp.control.run import Run
from pafp.control.simulation import choose_controller, simulate
from pafp.control.true_arm import TrueArm
from pafp.errors import InputError, LimitCycleWarning, notice
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory, check_move
from pafp.pipeline.bus import Bus

_LOST = 25.0  # RMS error in % of the range; a joint that stands still misses by about a third


@dataclass(frozen=True, eq=False)
class Stability(Plotted):
    """The stability of a control loop, linearised at the times `t` of a move.

    Attributes:
        radius: The spectral radius at each; above 1, errors grow from sample to sample.
        gain_margin: The largest factor on both kp and kv that keeps all of them stable.
            It is 0 if the loop is `lost`.
        delay: The seconds from a sample to each joint's effort, or None if there was no delay.
        lost: What `simulate` shows, if it loses a loop whose linearisation is stable.
        scheme, dt, robot: Those of the loop, for tables and plots.
    """

    t: Floats
    radius: Floats
    gain_margin: float
    _: KW_ONLY
    delay: Floats | None = None
    lost: str = ""
    scheme: str = ""
    dt: float = 0.0
    robot: Robot | None = None

    @property
    def stable(self) -> bool:
        """Whether the loop is stable at the gains that were given."""
        return bool(self.radius.max() <= STABLE) and not self.lost


def stability(
    robot: Robot,
    move: Trajectory,
    *,
    scheme: str = default("pafp1"),
    kp: ArrayLike = default(DEFAULT_KP),
    kv: ArrayLike = default(DEFAULT_KV),
    bus: Bus | str | None = None,
    points: int = 9,
    delay: Delay = None,
    friction_from: str = default("reference"),
    lead: float | Literal["auto"] = default(0.0),
    plant: Robot | Plant | None = None,
    controller: ComputedTorque | Hosted | None = None,
) -> Stability:
    """Linearise `simulate`'s loop at evenly spread samples of a move.

    Springs, current loops, viscous friction, the sensors' lag, the delay and the age of a bus's
    buffers are kept. Coulomb friction, saturation and random faults have no linearisation, so the
    loop is also simulated: if it diverges, falls into a limit cycle or misses by a quarter of a
    joint's range, it has no margin.
    """
    check_move(robot, move)
    if len(move) < 2:
        raise InputError("a move of one sample has no sample period.")
    own, extra = (
        given(scheme=scheme, kp=kp, kv=kv, bus=bus),
        given(friction_from=friction_from, lead=lead),
    )
    chosen = choose_controller(controller, as_plant(plant), own, extra)
    if not isinstance(chosen, ComputedTorque | Hosted):
        raise InputError(f"stability is for schemes and Hosted, not {type(chosen).__name__}.")
    with warnings.catch_warnings(action="ignore", category=LimitCycleWarning):
        run = simulate(robot, move, controller=chosen, delay=delay, plant=plant)
    scheme, gains = chosen.scheme, own_gains(chosen, robot.n_joints)[:, 0]
    controller = chosen if isinstance(chosen, ComputedTorque) else ComputedTorque(scheme=scheme)
    _, scale, most = in_own_units(controller, robot, move)
    gains = np.minimum(gains if controller is chosen else gains / scale, most / scale)
    seconds = np.zeros(robot.n_joints) if run.delay is None else run.delay
    linear = Linearisation(
        robot, controller, [TrueArm(as_plant(plant), robot, move)], seconds, points
    )
    loops, t = linear.loops(*gains), move.t[linear.rows]
    radii = np.array([radius(at(1.0)) for at in loops])
    found = partial(Stability, t, radii, delay=run.delay, scheme=scheme, dt=move.dt, robot=robot)
    if radii.max() <= STABLE and (lost := _loss(robot, run)):
        notice(f"{scheme} has no gain margin, although its linearisation is stable: {lost}")
        return found(0.0, lost=lost)
    return found(gain_margin(loops))


def _loss(robot: Robot, run: Run) -> str:
    if run.diverged:
        return f"in simulation, joint {run.diverged_joint!r} diverges. {run.cause}"
    if run.limit_cycle:
        return f"in simulation, {run.limit_cycle}"
    percent = 100 * run.rms / ranges(robot, run.reference)
    if percent.max() <= _LOST:
        return ""
    joint = robot.joint_names[np.argmax(percent)]
    return f"in simulation, joint {joint!r} misses by {percent.max():.0f}% of its range."
