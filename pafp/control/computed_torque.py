"""Computed-torque control, with any scheme as its model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.compiled import BuiltIn, Laws
from pafp.control.friction import expected_friction, joint_friction, scheme_model
from pafp.control.host_frames import Framed, arrivals, grids, rounds
from pafp.control.hosted import Hosted, gain_ranges, host_terms, hosted_laws
from pafp.errors import InputError
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory, within_move
from pafp.pipeline.bus import Bus
from pafp.pipeline.hardware import Hardware
from pafp.pipeline.laws.law import Law
from pafp.pipeline.laws.set_points import lead_time, set_points
from pafp.pipeline.laws.tracing import Step, traced_law
from pafp.pipeline.network import Network
from pafp.pipeline.predictor import Predictor
from pafp.pipeline.schemes import find_scheme

DEFAULT_KP = 100.0  # with DEFAULT_KV, critically damped at 10 rad/s
DEFAULT_KV = 20.0


@dataclass(frozen=True, kw_only=True)
class ComputedTorque(BuiltIn):
    """Computed-torque control, with a scheme for its inverse dynamics.

    The scheme gets the actual q and qd, and the acceleration qdd_ref + kp e + kv de.

    ``predictive`` gets those that each joint expects once the delay has passed. ``feedforward``
    gets the move's own, and each joint adds its inertia times kp e + kv de. ``hosted`` is `Hosted`
    with its gains scaled by each joint's mean inertia.

    Attributes:
        friction_from: The speed at which the model's friction is compensated. "reference": the
            move's, in the middle of the time for which the effort acts. "measured": the
            sensor's, which never frees a joint at rest. "none": it is not compensated.
        lead: Seconds. The move's own change over this time is added to what the scheme gets,
            which makes up for a delay. "auto" is the mean delay plus half a period, and 0 for
            the schemes that already aim there.
    """

    scheme: str = "pafp1"
    kp: ArrayLike = DEFAULT_KP
    kv: ArrayLike = DEFAULT_KV
    bus: Bus | str | None = None
    predictor: Predictor | None = None
    friction_from: str = "reference"
    lead: float | Literal["auto"] = 0.0

    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        scheme, model = find_scheme(self.scheme), scheme_model(robot, self.friction_from)
        law, hardware = scheme.law, Hardware.of(self.bus)
        if law.drive_period:
            return self._in_drives(robot, move, delay, law)
        tables, memory, expected = set_points(law, robot, move, delay, self.lead)
        network = Network(model, expected, self.scheme, self.bus, self.predictor)
        if (
            self.friction_from == "reference"
            and network.with_friction
            and joint_friction(robot).any()
        ):
            tables["friction"] = expected_friction(robot, move, delay)
        step: Step = law.step
        grid: dict[str, Floats] = {}
        if scheme.site.polls_drives and (rounds(robot, hardware.bus) or hardware.bus.loss):
            step, grid = Framed(step), grids(robot, hardware.bus)
            memory = np.vstack([np.zeros((3, robot.n_joints)), memory])
            for way, name in enumerate(("commanded", "replied")):
                tables[name] = arrivals(hardware.bus, move.q.shape, way)

        def make(kp: Floats, kv: Floats, remote: kernels.Scheme | None = None) -> kernels.Law:
            links = remote or network.kernel(len(kp))
            return traced_law(step, move, tables, links, memory, kp=kp, kv=kv, **grid)

        return Laws(make, network=network, noise=hardware.sensor_errors(*move.q.shape))

    def _in_drives(self, robot: Robot, move: Trajectory, delay: Floats, law: Law) -> Laws:
        if self.friction_from == "measured" or self.predictor is not None:
            raise InputError(f"the host of {self.scheme} has no measured speed, and no predictor.")
        terms = host_terms(robot, "full", self.friction_from == "reference")
        within_move("lead", lead := lead_time(law, self.lead, delay, move.dt), move)
        inertia: Any = law.inertia(robot, move)
        return hosted_laws(robot, move, delay + lead, terms, Hardware.of(self.bus), inertia[0])


def in_own_units(
    controller: ComputedTorque, robot: Robot, move: Trajectory
) -> tuple[ComputedTorque | Hosted, Floats, Floats]:
    """A controller with the hardware's gains, those per unit of kp or kv, and their most."""
    law, ones = find_scheme(controller.scheme).law, np.ones(robot.n_joints)
    if not law.drive_period:
        return controller, ones, np.array([ones, ones]) * np.inf
    inertia: Any = law.inertia(robot, move)
    return Hosted(kp=0.0, kd=0.0, bus=controller.bus), inertia[0], gain_ranges(robot)
