"""The options for gains, delay and the bus."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from pafp._checks import given
from pafp.cli.options import Name, Seconds, numbers, settings
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV
from pafp.control.friction import FRICTION_SOURCES
from pafp.control.hosted import Hosted
from pafp.control.named import make_controller
from pafp.errors import InputError
from pafp.pipeline.bus import PRESETS, Bus, changed_preset
from pafp.pipeline.processors import compute_time

_SLOWEST_CLOCK = 1e4


def _gain(flag: str, meaning: str, default: float) -> Any:
    return Option(
        flag, metavar="K,...", help=f"{meaning}, one or one per joint; default {default:g}."
    )


@dataclass(frozen=True)
class DelayOptions:
    kp: Annotated[str | None, _gain("--kp", "The position gain in 1/s^2", DEFAULT_KP)] = None
    kv: Annotated[str | None, _gain("--kv", "The speed gain in 1/s", DEFAULT_KV)] = None
    kd: Annotated[
        str | None,
        Option(
            "--kd",
            metavar="K,...",
            help="For hosted, in place of --kv: N m s/rad. --kp is then in N m/rad.",
        ),
    ] = None
    compliance: Annotated[
        str | None,
        Option(metavar="F,...", help="With --kd: a factor on the springs' deflection; default 1."),
    ] = None
    delay: Annotated[
        str | None,
        Option(
            metavar="SECONDS,...|schedule",
            help="From a sample to its torque: one, one per joint, or the timing model's.",
        ),
    ] = None

    def load_gains(self) -> dict[str, Any]:
        gains = given(kp=self.kp, kv=self.kv, kd=self.kd, compliance=self.compliance)
        if self.compliance is not None and self.kd is None:
            raise InputError("--compliance goes with --kd.")
        return {name: numbers(f"--{name}", text) for name, text in gains.items()}

    def load_law(self, scheme: str, bus: Bus | None) -> dict[str, Any]:
        """A scheme with its gains, or with --kd the controller that takes the drives' units."""
        settings = self.load_gains() | given(bus=bus)
        if self.kd is None:
            return settings | {"scheme": scheme}
        if scheme != Hosted.scheme or self.kv is not None:
            raise InputError("--kd is for --scheme hosted, in place of --kv.")
        return {"controller": make_controller(scheme, settings)}

    def load_delay(self) -> Any:
        if self.delay is None or self.delay.isalpha():
            return self.delay
        return numbers("--delay", self.delay)


@dataclass(frozen=True)
class FeedbackOptions(DelayOptions):
    friction_from: Annotated[
        str,
        Option(
            metavar="WHAT",
            help=f"The speed at which friction is compensated: {', '.join(FRICTION_SOURCES)}.",
        ),
    ] = "reference"

    def load_feedback(self) -> dict[str, Any]:
        """The arguments that `simulate` and `stability` share, the gains aside."""
        return {"delay": self.load_delay(), "friction_from": self.friction_from}


@dataclass(frozen=True)
class BusOptions:
    bus: Annotated[
        str,
        Option(
            metavar="NAME[,KEY=VALUE]...",
            help=f"{', '.join(PRESETS)}; then changes such as loss=0.01.",
        ),
    ] = "ideal"
    compute: Annotated[float | None, Seconds(help="A processor's time for one link.")] = None
    processor: Annotated[str | None, Name(help="cortex-m4f: with --clock, it sets --compute.")] = (
        None
    )
    clock: Annotated[float | None, Option(metavar="HZ", help="The processor's clock.")] = None

    def given_bus(self) -> Bus | None:
        named = given(bus=self.bus, compute=self.compute, by=self.processor, clock=self.clock)
        return self.load_bus() if named else None

    def load_bus(self) -> Bus:
        name, _, rest = self.bus.partition(",")
        if "=" in name:
            name, rest = "ideal", self.bus
        compute = {} if self.compute is None else {"compute": self.compute}
        if (self.processor, self.clock) != (None, None):
            if self.processor is None or self.clock is None or compute:
                raise InputError("give --processor and --clock together, or else --compute.")
            if self.clock < _SLOWEST_CLOCK:
                raise InputError(f"--clock is in Hz, as 168e6; {self.clock:g} is too slow.")
            compute = {"compute": compute_time(self.processor.lower(), self.clock)}
        return changed_preset(name.strip().lower(), compute | settings(rest), "--bus key")
