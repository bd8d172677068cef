"""Batched inverse dynamics beside Pinocchio's, one thread each."""

import numpy as np
import pinocchio as pin
import pytest
from support.robots import to_pinocchio

import pafp

ROBOT = pafp.load_robot("stanford")
STATES = np.random.default_rng(0).uniform(-1, 1, (3, 65_536, 6))


@pytest.mark.parametrize("library", ["pafp", "pinocchio"])
def test_inverse_dynamics(benchmark, library):
    pool = pin.ModelPool(to_pinocchio(ROBOT), 1)
    calls = {
        "pafp": lambda: pafp.inverse_dynamics(ROBOT, *STATES, threads=1),
        "pinocchio": lambda: pin.rneaInParallel(1, pool, *(x.T for x in STATES)).T,
    }
    np.testing.assert_allclose(calls["pafp"](), calls["pinocchio"](), atol=1e-10)
    benchmark(calls[library])
