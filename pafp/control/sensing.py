"""What a plant's sensors make of its state."""

import math
from typing import NamedTuple

import numpy as np

from pafp import _checks
from pafp._checks import Floats
from pafp._kernels import kernels
from pafp.control.plant import Plant, setting
from pafp.control.velocity import SLOPE_WEIGHTS
from pafp.errors import unknown
from pafp.model.robot import Robot

_PLACES = ("motor", "link")


class Sensing(NamedTuple):
    """As the kernels' `Sensor` takes it, and whether the encoders are on the links."""

    resolution: Floats
    weights: Floats
    cutoff: float
    on_links: bool

    def kernel(self, noise: Floats | None) -> kernels.Sensor:
        return kernels.Sensor(self.resolution, self.weights, self.cutoff, noise)


def sensing(plant: Plant, arm: Robot) -> Sensing:
    counts = np.array([abs(link.drive.encoder_scale) or math.inf for link in arm.joints])
    resolution, estimator = 1 / setting("encoder", plant.encoder, counts), plant.speed_estimator
    if estimator is None:
        weights = np.outer(SLOPE_WEIGHTS["difference"], resolution > 0)
    elif isinstance(estimator, str) and estimator in SLOPE_WEIGHTS:
        weights = np.outer(SLOPE_WEIGHTS[estimator], np.ones(arm.n_joints))
    else:
        raise unknown("speed_estimator", estimator, SLOPE_WEIGHTS)
    if plant.encoder_on not in _PLACES:
        raise unknown("encoder_on", plant.encoder_on, _PLACES)
    cutoff = math.inf
    if plant.speed_filter is not None:
        cutoff = 2 * math.pi * _checks.positive("speed_filter", plant.speed_filter)
    return Sensing(resolution, weights, cutoff, plant.encoder_on == "link")
