"""The release's results stay. To correct a wrong one, change its line in the record and say why."""

import numpy as np
import pytest

from release import entries, recorded, samples

RECORDED = {name: recorded(release, "samples")[name] for release, name in entries("samples")}
# Shares of a signal's size. Margins come from a search, and sharing from inverse kinematics.
TOLERANCE = 1e-9
LOOSER = {"stability": 0.02, "file: sharing": 1e-6, "file: optimal": 1e-6, "firmware": 1e-5}
# Sums of float32 poses often lie exactly between two float32 values, and the last bit decides.
LOOSER |= {name: 1e-6 for name in RECORDED if "compensated" in name and name.endswith(", all")}


@pytest.mark.filterwarnings("ignore:on this bus exact needs")  # it is too slow for these buses
@pytest.mark.filterwarnings("ignore:the tip of", "ignore:the time-optimal move", "ignore:assumed")
@pytest.mark.parametrize(("release", "name"), entries("samples"))
def test_the_result_is_that_of_the_release(release, name, steps_of):
    steps_of(release)
    share = next((value for start, value in LOOSER.items() if name.startswith(start)), TOLERANCE)
    for signal, expected in zip(samples.SAMPLES[name](), RECORDED[name], strict=True):
        size = np.abs(expected).max()
        np.testing.assert_allclose(samples.digest(signal), expected, rtol=0, atol=share * size)


@pytest.mark.parametrize("scheme", ["exact", "pafp1", "binder"])
def test_the_default_steps_stay_within_a_microradian_of_the_released_ones(scheme):
    runs = samples.run(scheme=scheme), samples.run(scheme=scheme, substeps=4)
    assert abs(runs[0].q - runs[1].q).max() < 1e-6


def test_every_fault_leaves_a_mark_on_its_sample():
    """So the limits do saturate, and the buffers do age."""
    pairs = [(f"plant: {name}", "simulate: pafp1, chain") for name in samples.PLANTS]
    pairs += [(f"torques: pafp1, chain, {name}", "torques: pafp1, chain") for name in samples.BUSES]
    pairs += [("controller: impedance with contact, pushed", "controller: impedance, pushed")]
    for faulty, plain in pairs:
        a, b = (np.array(RECORDED[name][-1]) for name in (faulty, plain))
        assert abs(a - b).max() > 2 * TOLERANCE * abs(b).max(), faulty
