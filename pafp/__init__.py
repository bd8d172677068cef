"""Fast robot-arm dynamics, and the way from a URDF to a controller's gains and C code."""

import importlib
from typing import TYPE_CHECKING

from pafp import _display
from pafp._kernels import VARIANT as SIMD
from pafp.errors import InputError, MpiError, PafpError, PafpWarning

if TYPE_CHECKING:
    from pafp.control import (
        Controller,
        Design,
        Plant,
        Run,
        Stability,
        design,
        simulate,
        simulate_many,
        stability,
    )
    from pafp.dynamics import (
        forward_dynamics,
        forward_kinematics,
        inverse_dynamics,
        inverse_kinematics,
        jacobian,
        mass_matrix,
        specialize,
    )
    from pafp.firmware import export_firmware
    from pafp.model import (
        Drive,
        Frame,
        Hull,
        Inertia,
        Limits,
        Link,
        Mimic,
        Motor,
        Placement,
        Robot,
        Water,
        load_robot,
        save_robot,
    )
    from pafp.motion import Trajectory, load_trajectory, save_trajectory
    from pafp.pipeline import (
        SCHEMES,
        Bus,
        Comparison,
        Timing,
        compare,
        measure_timing,
        predict_error,
        timing,
        torques,
    )
    from pafp.report import Animation, animate
    from pafp.study import StudyResult, run_study

__version__ = "0.2.0"

__all__ = [
    "SCHEMES",
    "SIMD",
    "Animation",
    "Bus",
    "Comparison",
    "Controller",
    "Design",
    "Drive",
    "Frame",
    "Hull",
    "Inertia",
    "InputError",
    "Limits",
    "Link",
    "Mimic",
    "Motor",
    "MpiError",
    "PafpError",
    "PafpWarning",
    "Placement",
    "Plant",
    "Robot",
    "Run",
    "Stability",
    "StudyResult",
    "Timing",
    "Trajectory",
    "Water",
    "__version__",
    "animate",
    "compare",
    "design",
    "export_firmware",
    "forward_dynamics",
    "forward_kinematics",
    "inverse_dynamics",
    "inverse_kinematics",
    "jacobian",
    "load_robot",
    "load_trajectory",
    "mass_matrix",
    "measure_timing",
    "predict_error",
    "run_study",
    "save_robot",
    "save_trajectory",
    "simulate",
    "simulate_many",
    "specialize",
    "stability",
    "timing",
    "torques",
]

_FOLDERS = (
    "model",
    "dynamics",
    "motion",
    "pipeline",
    "control",
    "firmware",
    "planning",
    "identify",
    "study",
    "report",
)
_display.presenter = lambda: importlib.import_module("pafp.report.results")


def __getattr__(name: str) -> object:
    """Load a folder when it, or something in it, is first asked for."""
    if name in _FOLDERS or name in ("jax", "torch"):
        return importlib.import_module(f"pafp.{name}")
    for folder in _FOLDERS if name in __all__ else ():
        module = importlib.import_module(f"pafp.{folder}")
        if name in module.__all__:
            return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module 'pafp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_FOLDERS]
