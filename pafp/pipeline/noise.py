"""The sensors' noise."""

from typing import NamedTuple

import numpy as np

from pafp._checks import Floats


class SensorNoise(NamedTuple):
    """Standard deviations."""

    position: float = 0.0
    speed: float = 0.0
    seed: int = 0

    def draw(self, samples: int, joints: int) -> Floats:
        """Position and speed errors, shape (2, samples, joints)."""
        draws = np.random.default_rng([self.seed, 0]).normal(size=(samples, 2, joints))
        return np.ascontiguousarray((draws * [[self.position], [self.speed]]).swapaxes(0, 1))
