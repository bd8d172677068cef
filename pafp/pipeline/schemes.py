"""The schemes: rules for what a link reads from its buffers."""

from dataclasses import dataclass

from pafp._kernels import kernels
from pafp.dynamics.compiled import kernel_model
from pafp.errors import unknown
from pafp.model.robot import Robot


@dataclass(frozen=True)
class Scheme:
    """Which messages are one sample old, and what a link puts in its inward buffer."""

    name: str
    summary: str
    stale_outward: bool = False
    stale_inward: bool = False
    predictor: str = "hold"
    pipelined: bool = True

    @property
    def stepwise(self) -> bool:
        """Whether it must go sample by sample even in open loop."""
        return self.predictor == "forecast"


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("exact", "full Newton-Euler"),
        Scheme("pafp1", "inward wrench one sample old", stale_inward=True),
        Scheme("pafp2", "that wrench plus a rate", stale_inward=True, predictor="rate"),
        Scheme("forecast", "that wrench, forecast", stale_inward=True, predictor="forecast"),
        Scheme("case3", "outward motion one sample old", stale_outward=True),
        Scheme("binder", "both one sample old", stale_outward=True, stale_inward=True),
        Scheme("bejczy", "gravity and a thinned mass matrix", pipelined=False),
    )
}


def find_scheme(name: str) -> Scheme:
    if not isinstance(name, str) or name not in SCHEMES:
        raise unknown("scheme", name, SCHEMES)
    return SCHEMES[name]


def serial_kernel(robot: Robot, scheme: Scheme) -> kernels.Scheme:
    """The scheme with all its links in this process."""
    model = kernel_model(robot)
    if scheme.pipelined:
        return kernels.Pipeline(model, scheme)
    pairs = [(robot.link_index(a), robot.link_index(b)) for a, b in robot.bejczy_couplings]
    return kernels.Bejczy(model, pairs)
