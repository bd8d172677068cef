"""Fit a model to measurements, and judge it by them."""

from pafp.identify.bench import (
    FrequencyFit,
    Gearbox,
    bandwidth_estimate,
    fit_frequency_response,
    fit_gearbox,
    inertia_from_axes,
)
from pafp.identify.dynamics import DynamicsFit, fit_dynamics
from pafp.identify.excitation import Excitation, excite
from pafp.identify.friction import FrictionFit, fit_friction
from pafp.identify.friction_tuning import FrictionTuning, tune_friction
from pafp.identify.geometry import Calibration, calibrate, load_poses
from pafp.identify.gravity import GravityFit, fit_gravity
from pafp.identify.logs import Log, load_log
from pafp.identify.parameters import dynamic_parameters
from pafp.identify.resting import StillPoses, load_still_poses, still_poses
from pafp.identify.validation import Validation, validate

__all__ = [
    "Calibration",
    "DynamicsFit",
    "Excitation",
    "FrequencyFit",
    "FrictionFit",
    "FrictionTuning",
    "Gearbox",
    "GravityFit",
    "Log",
    "StillPoses",
    "Validation",
    "bandwidth_estimate",
    "calibrate",
    "dynamic_parameters",
    "excite",
    "fit_dynamics",
    "fit_frequency_response",
    "fit_friction",
    "fit_gearbox",
    "fit_gravity",
    "inertia_from_axes",
    "load_log",
    "load_poses",
    "load_still_poses",
    "still_poses",
    "tune_friction",
    "validate",
]
