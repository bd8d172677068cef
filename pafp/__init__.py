"""Robot-arm dynamics in SIMD batches, and pipelined with one MPI rank per link."""

from pafp._kernels import VARIANT as SIMD
from pafp.control import Run, simulate
from pafp.dynamics import forward_dynamics, inverse_dynamics, mass_matrix
from pafp.errors import InputError, MpiError, PafpError, PafpWarning
from pafp.model import Drive, Frame, Inertia, Limits, Link, Placement, Robot, load_robot
from pafp.motion import Trajectory, load_trajectory
from pafp.pipeline import SCHEMES, Comparison, compare, torques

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
    "MpiError",
    "PafpError",
    "PafpWarning",
    "Placement",
    "Robot",
    "Run",
    "Trajectory",
    "__version__",
    "compare",
    "forward_dynamics",
    "inverse_dynamics",
    "load_robot",
    "load_trajectory",
    "mass_matrix",
    "simulate",
    "torques",
]
