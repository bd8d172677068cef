"""What several test files share."""

from pathlib import Path

import numpy as np

SAMPLES = Path(__file__).parents[1] / "samples"


def assert_close(found, expected, tolerance):
    """Agreement to a share of the largest expected value."""
    found, expected = np.asarray(found), np.asarray(expected)
    assert found.shape == expected.shape
    scale = np.abs(expected).max(initial=0.0)
    assert np.abs(found - expected).max(initial=0.0) <= tolerance * scale
