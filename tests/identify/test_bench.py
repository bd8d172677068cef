import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import pafp
from pafp import identify


@pytest.mark.parametrize("seed", range(5))
def test_stiffness_and_backlash(seed):
    rng, tau = np.random.default_rng(seed), np.linspace(-60, 60, 1000)
    twist = tau / 2e4 + 5e-4 * np.sign(tau) + 0.01 + rng.normal(0, 5e-5, 1000)
    found = identify.fit_gearbox(tau + rng.normal(0, 0.5, 1000), twist)
    assert found.stiffness == pytest.approx(2e4, rel=0.01)
    assert found.backlash == pytest.approx(1e-3, rel=0.03)
    with pytest.raises(pafp.InputError, match="both directions"):
        identify.fit_gearbox(tau[500:], twist[500:])


def test_the_inertia_tensor_from_six_or_more_axes():
    tensor = np.array([[3, -0.2, 0.1], [-0.2, 2, 0.4], [0.1, 0.4, 2.5]])
    assert_allclose(identify.inertia_from_axes([3, 2, 2.5, 2.3, 2.65, 2.85]), tensor)
    axes = np.random.default_rng(0).normal(size=(8, 3))
    moments = (axes @ tensor * axes).sum(axis=1) / (axes**2).sum(axis=1)
    assert_allclose(identify.inertia_from_axes(moments, axes), tensor)
    with pytest.raises(pafp.InputError, match="do not determine"):
        identify.inertia_from_axes(moments, axes * [1, 1, 0])


def test_the_frequency_fit_recovers_a_third_order_system():
    f, w1, w2 = np.geomspace(0.3, 100, 40), 2 * np.pi * 3, 2 * np.pi * 13
    lags = np.polymul([1 / w1, 1], [1 / w2**2, 2 * 0.2 / w2, 1])
    gains = abs(signal.freqs([2.5], lags, 2 * np.pi * f)[1])
    found = identify.fit_frequency_response(f, gains, first_order=1, second_order=1)
    assert_allclose(np.hstack(found), [2.5, 3, 13, 0.2, 0], atol=1e-6)


def test_vernons_bandwidth_estimate():
    assert identify.bandwidth_estimate(2.52, 0.5, 2e-4) == pytest.approx(31.68, abs=0.005)
