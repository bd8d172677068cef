"""Robot-arm dynamics in SIMD batches, and pipelined with one MPI rank per link."""

from pafp._kernels import VARIANT as SIMD
from pafp.control import Run, simulate
from pafp.dynamics import (
    forward_dynamics,
    forward_kinematics,
    inverse_dynamics,
    inverse_kinematics,
    jacobian,
    mass_matrix,
)
from pafp.errors import InputError, MpiError, PafpError, PafpWarning
from pafp.model import (
    Drive,
    Frame,
    Inertia,
    Limits,
    Link,
    Mimic,
    Placement,
    Robot,
    load_robot,
    save_robot,
)
from pafp.motion import Trajectory, load_trajectory, save_trajectory
from pafp.pipeline import (
    SCHEMES,
    Comparison,
    Timing,
    compare,
    measure_timing,
    predict_error,
    timing,
    torques,
)

__version__ = "0.1.0"

__all__ = [
    "SCHEMES",
    "SIMD",
    "Comparison",
    "Drive",
    "Frame",
    "Inertia",
    "InputError",
    "Limits",
    "Link",
    "Mimic",
    "MpiError",
    "PafpError",
    "PafpWarning",
    "Placement",
    "Robot",
    "Run",
    "Timing",
    "Trajectory",
    "__version__",
    "compare",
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
    "save_robot",
    "save_trajectory",
    "simulate",
    "timing",
    "torques",
]
