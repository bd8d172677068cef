"""The schemes: rules for what a link reads from its buffers."""

from dataclasses import dataclass

from pafp._kernels import kernels
from pafp.dynamics.compiled import kernel_model
from pafp.errors import unknown
from pafp.model.robot import Robot

PLAIN_OPERATIONS = 140


@dataclass(frozen=True)
class Scheme:
    """Which messages are one sample old, and what a link puts in its inward buffer."""

    name: str
    summary: str
    stale_outward: bool = False
    stale_inward: bool = False
    predictor: str = "hold"
    pipelined: bool = True
    order: int = 0  # of the extrapolation in the base frame
    planned: bool = False  # the reference's wrenches are sent ahead
    operations: int = PLAIN_OPERATIONS  # per link
    message_sizes: tuple[int, int] = (9, 6)  # numbers per sample, outward and inward

    @property
    def compiled(self) -> bool:
        """Whether the kernels run it whole; the others go through `nodes`."""
        return not (self.order or self.planned)

    @property
    def stepwise(self) -> bool:
        """Whether it must go sample by sample even in open loop."""
        return self.predictor == "forecast"


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("exact", "full Newton-Euler"),
        Scheme("pafp1", "inward wrench one sample old", stale_inward=True),
        Scheme(
            "pafp2",
            "that wrench plus a rate",
            stale_inward=True,
            predictor="rate",
            operations=174,
            message_sizes=(9, 12),
        ),
        Scheme(
            "forecast",
            "that wrench, forecast",
            stale_inward=True,
            predictor="forecast",
            operations=194,
        ),
        Scheme("case3", "outward motion one sample old", stale_outward=True),
        Scheme("binder", "both one sample old", stale_outward=True, stale_inward=True),
        Scheme(
            "compensated1",
            "base-frame wrenches, first order",
            stale_inward=True,
            order=1,
            operations=210,
            message_sizes=(21, 12),
        ),
        Scheme(
            "compensated",
            "the same to second order",
            stale_inward=True,
            order=2,
            operations=234,
            message_sizes=(21, 18),
        ),
        Scheme(
            "lookahead",
            "only the deviation from the reference is stale",
            stale_inward=True,
            planned=True,
            operations=292,
            message_sizes=(18, 12),
        ),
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
