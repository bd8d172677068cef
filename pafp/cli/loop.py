"""The options that describe a closed loop: its controller, its plant and their integration."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

from typer import Option

from pafp._checks import given
from pafp.cli import options as opt
from pafp.cli.control_options import BusOptions, FeedbackOptions
from pafp.control.friction import frictionless
from pafp.control.named import CONTROLLERS, make_controller, make_plant
from pafp.control.plant import Plant
from pafp.control.steps import DEFAULT_SUBSTEPS
from pafp.errors import InputError
from pafp.model.load import load_robot
from pafp.pipeline import SCHEMES

PLANT_KEYS = (
    "robot, payload, mismatch, seed, friction, sticking, effort_limit, velocity_limit, encoder, "
    "external, rotor, stiffness, encoder_on, speed_estimator, speed_filter"
)
PlantOption = Annotated[
    str | None, Option(metavar="KEY[=VALUE],...", help=f"How the true arm differs: {PLANT_KEYS}.")
]


def load_plant(text: str, no_friction: bool) -> Plant:
    settings = opt.settings(text)
    other = settings.pop("robot", None)
    arm = other and load_robot(other)
    return replace(make_plant(settings), robot=frictionless(arm) if arm and no_friction else arm)


@dataclass(frozen=True)
class LoopOptions(FeedbackOptions, BusOptions):
    controller: Annotated[
        str,
        Option(metavar="NAME[,KEY=VALUE]...", help=f"{', '.join(CONTROLLERS)}; then its settings."),
    ] = "computed-torque"
    scheme: Annotated[
        str | None, Option("--scheme", metavar="S", help=f"{', '.join(SCHEMES)}; default pafp1.")
    ] = None
    plant: PlantOption = None
    integrator: Annotated[
        str, Option(metavar="NAME", help="How the plant is stepped: rk4 or thesis.")
    ] = "rk4"
    substeps: Annotated[
        int,
        Option(
            metavar="N",
            help="The plant's steps per sample; default: as many as accuracy needs.",
            show_default=False,
        ),
    ] = DEFAULT_SUBSTEPS

    @property
    def name(self) -> str:
        if self.kd is not None and not given(controller=self.controller):
            return "hosted"
        return self.controller.split(",")[0].strip().lower()

    def load(self, no_friction: bool) -> dict[str, Any]:
        """Arguments for `simulate`."""
        model = given(scheme=self.scheme, bus=self.given_bus())
        if self.name == "hosted":
            if model.pop("scheme", "hosted") != "hosted":
                raise InputError(f"--kd and the controller hosted do not go with {self.scheme}.")
        elif model and self.name in CONTROLLERS and self.name != "computed-torque":
            raise InputError(f"--{min(model)} goes with computed-torque, not with {self.name}.")
        settings = model | self.load_gains() | opt.settings(self.controller.partition(",")[2])
        return self.load_feedback() | {
            "controller": make_controller(self.name, settings),
            "plant": load_plant(self.plant or "", no_friction),
            "integrator": self.integrator,
            "substeps": self.substeps,
        }
