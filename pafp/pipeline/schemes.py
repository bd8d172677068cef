"""The schemes: what each one's links read from their buffers, and its control law."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pafp._kernels import kernels
from pafp.errors import InputError, unknown
from pafp.pipeline.bus_timing import PLAIN_OPERATIONS
from pafp.pipeline.laws.feedforward import Feedforward
from pafp.pipeline.laws.in_drives import InDrives
from pafp.pipeline.laws.law import Law
from pafp.pipeline.laws.predictive import Predictive
from pafp.pipeline.laws.tracing import operations
from pafp.pipeline.sites import Host, HostAndDrives, PerLink, Site

PER_LINK = PerLink()


class Prediction(NamedTuple):
    """What a link puts in its inward message.

    Attributes:
        name: That of a `Predictor` in the kernels' rules.
        memory: The earlier samples that it keeps. None if it adapts, and so is not linear.
        operations: What it adds to a link's, estimated from its equations.
        traced: Whether firmware has it.
        rates: Whether the wrench's change per sample is sent too.
        planned: Whether the reference also goes through the pipeline, ahead of time.
    """

    name: str
    memory: int | None
    operations: int
    traced: bool = False
    rates: bool = False
    planned: bool = False


HOLD = Prediction("hold", 0, 0, traced=True)


@dataclass(frozen=True)
class Scheme:
    """Which messages are one sample old, what is in the inward one, and the law around it all.

    A scheme that is not `pipelined` runs in one place, and leaves out all that depends on speed.
    """

    name: str
    prediction: Prediction = HOLD
    stale_outward: bool = False
    stale_inward: bool = False
    law: Law = Law()
    site: Site = PER_LINK
    pipelined: bool = True

    @cached_property
    def operations(self) -> int:
        """Per link and sample, for the timing model."""
        added = self.law.added_operations(operations(self.law) - operations(Law()))
        return PLAIN_OPERATIONS + self.prediction.operations + added

    @property
    def weakness(self) -> str:
        """What may have made a run diverge, if the scheme is to blame."""
        if self.stale_inward or self.stale_outward:
            return (
                f"The stale messages of {self.name} disturb it. "
                "Try a shorter dt, other gains, or the scheme exact."
            )
        if not self.pipelined:
            return f"{self.name} leaves out couplings that it needs. Try the scheme exact."
        return self.law.weakness

    def ages(self, age: int) -> tuple[int, int]:
        """Of the outward and the inward message, if a stale one is that many samples old."""
        return age if self.stale_outward else 0, age if self.stale_inward else 0

    def message_sizes(self, wet: bool) -> tuple[int, int]:
        """Numbers per sample and edge, outward and inward."""
        outward, inward = kernels.message_sizes(self, wet)
        return (2 * outward, 2 * inward) if self.prediction.planned else (outward, inward)


SCHEMES = {
    scheme.name: scheme
    for scheme in (
        Scheme("exact"),
        Scheme("pafp1", stale_inward=True),
        Scheme("pafp2", Prediction("rate", 1, 34, traced=True, rates=True), stale_inward=True),
        Scheme("forecast", Prediction("forecast", None, 54), stale_inward=True),
        Scheme("case3", stale_outward=True),
        Scheme("binder", stale_outward=True, stale_inward=True),
        Scheme("compensated1", Prediction("first order", 1, 70), stale_inward=True),
        Scheme("compensated", Prediction("second order", 2, 94), stale_inward=True),
        Scheme("lookahead", Prediction("deviation", 0, 152, planned=True), stale_inward=True),
        Scheme("predictive", law=Predictive()),
        Scheme("feedforward", law=Feedforward()),
        Scheme("bejczy", pipelined=False),
        Scheme("central", site=Host()),
        Scheme("hosted", law=InDrives(), site=HostAndDrives()),
    )
}


def find_scheme(name: str) -> Scheme:
    if not isinstance(name, str) or name not in SCHEMES:
        raise unknown("scheme", name, SCHEMES)
    return SCHEMES[name]


def scheduled(name: str) -> Scheme:
    if not find_scheme(name).pipelined:
        raise InputError(f"{name!r} has no pipeline, and so no schedule.")
    return SCHEMES[name]


def per_link(name: str) -> Scheme:
    if scheduled(name).site is not PER_LINK:
        raise InputError(f"{name} runs on one host, so there is no pipeline to measure.")
    return SCHEMES[name]


def without_plan(name: str) -> Scheme:
    if scheduled(name).prediction.planned:
        raise InputError(f"{name} needs the whole move on every rank; use torques.")
    return SCHEMES[name]


def thesis_rivals(on_a_bus: bool) -> list[str]:
    return ["pafp1", "pafp2", "forecast", "case3", "binder", *([] if on_a_bus else ["bejczy"])]


def with_margin(per_link: bool) -> list[str]:
    """Those that have a schedule and a linearisation; on one host, and perhaps `per_link`."""
    usable = (x for x in SCHEMES.values() if per_link or x.site is not PER_LINK)
    return [x.name for x in usable if x.pipelined and x.prediction.memory is not None]


def with_firmware() -> list[str]:
    return [k for k, x in SCHEMES.items() if x.pipelined and x.prediction.traced]
