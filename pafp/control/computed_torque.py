"""Computed-torque control, with any scheme as its model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.compiled import BuiltIn, Laws
from pafp.control.friction import joint_friction, scheme_model
from pafp.model.coupling import transmission
from pafp.model.robot import Robot
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.bus import Bus
from pafp.pipeline.laws.set_points import friction_speeds, set_points
from pafp.pipeline.laws.tracing import traced_law
from pafp.pipeline.network import Network
from pafp.pipeline.predictor import Predictor
from pafp.pipeline.schemes import find_scheme

DEFAULT_KP = 100.0  # with DEFAULT_KV, critically damped at 10 rad/s
DEFAULT_KV = 20.0


@dataclass(frozen=True, kw_only=True)
class ComputedTorque(BuiltIn):
    """The scheme gets the actual q and qd, and the acceleration qdd_ref + kp e + kv de.

    ``predictive`` gets those that each joint expects once the delay has passed. ``feedforward``
    gets the move's own, and each joint adds its inertia times kp e + kv de.

    Attributes:
        friction_from: The speed at which the model's friction is compensated. "reference": the
            move's, in the middle of the time for which the effort acts. "measured": the
            sensor's, which never frees a joint at rest. "none": it is not compensated.
        lead: Seconds. The move's own change over this time is added to what the scheme gets,
            which makes up for a delay. "auto" is the mean delay plus half a period, and 0 for
            the two schemes that already aim there.
    """

    scheme: str = "pafp1"
    kp: ArrayLike = DEFAULT_KP
    kv: ArrayLike = DEFAULT_KV
    bus: Bus | str | None = None
    predictor: Predictor | None = None
    friction_from: str = "reference"
    lead: float | Literal["auto"] = 0.0

    def _laws(self, robot: Robot, move: Trajectory, delay: Floats) -> Laws:
        law, model = find_scheme(self.scheme).law, scheme_model(robot, self.friction_from)
        tables, memory, expected = set_points(law, robot, move, delay, self.lead)
        network = Network(model, expected, self.scheme, self.bus, self.predictor)
        friction = joint_friction(robot)
        if self.friction_from == "reference" and network.with_friction and friction.any():
            tables["friction"] = friction.at(friction_speeds(robot, move, delay)) @ transmission(
                robot
            )

        def make(kp: Floats, kv: Floats, remote: kernels.Scheme | None = None) -> kernels.Law:
            links = remote or network.kernel(len(kp))
            return traced_law(law.step, move, tables, links, memory, kp=kp, kv=kv)

        return Laws(make, network=network, noise=network.hardware.sensor_errors(*move.q.shape))
