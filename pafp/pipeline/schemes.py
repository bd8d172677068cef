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
    stale_outward: bool = False
    stale_inward: bool = False
    predictor: str = "hold"
    pipelined: bool = True
    order: int = 0  # of the extrapolation in the base frame
    planned: bool = False  # the reference's wrenches are sent ahead
    operations: int = PLAIN_OPERATIONS  # per link
    dry_sizes: tuple[int, int] = (9, 6)  # numbers per sample, outward and inward

    def message_sizes(self, wet: bool) -> tuple[int, int]:
        """Under water, each outward message also has the velocity and gravity."""
        return self.dry_sizes[0] + 6 * wet * (1 + self.planned), self.dry_sizes[1]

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
        Scheme("exact"),
        Scheme("pafp1", stale_inward=True),
        Scheme(
            "pafp2",
            stale_inward=True,
            predictor="rate",
            operations=174,
            dry_sizes=(9, 12),
        ),
        Scheme(
            "forecast",
            stale_inward=True,
            predictor="forecast",
            operations=194,
        ),
        Scheme("case3", stale_outward=True),
        Scheme("binder", stale_outward=True, stale_inward=True),
        Scheme(
            "compensated1",
            stale_inward=True,
            order=1,
            operations=210,
            dry_sizes=(21, 12),
        ),
        Scheme(
            "compensated",
            stale_inward=True,
            order=2,
            operations=234,
            dry_sizes=(21, 18),
        ),
        Scheme(
            "lookahead",
            stale_inward=True,
            planned=True,
            operations=292,
            dry_sizes=(18, 12),
        ),
        Scheme("bejczy", pipelined=False),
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
