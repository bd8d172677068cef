"""Fit a model to measurements, and judge it by them."""

from pafp.identify.bench import (
    FrequencyFit,
    Gearbox,
    bandwidth_estimate,
    fit_frequency_response,
    fit_gearbox,
    inertia_from_axes,
)
from pafp.identify.friction import FrictionFit, fit_friction
from pafp.identify.geometry import Calibration, calibrate, load_poses
from pafp.identify.logs import Log, load_log
from pafp.identify.validation import Validation, validate

__all__ = [
    "Calibration",
    "FrequencyFit",
    "FrictionFit",
    "Gearbox",
    "Log",
    "Validation",
    "bandwidth_estimate",
    "calibrate",
    "fit_frequency_response",
    "fit_friction",
    "fit_gearbox",
    "inertia_from_axes",
    "load_log",
    "load_poses",
    "validate",
]
