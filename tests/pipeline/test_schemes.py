import numpy as np
import pytest
from support import assert_close
from support.reference import scheme_torques
from support.robots import random_tree, thesis_arm, wavy_move

import pafp

RULES = {
    "exact": {},
    "pafp1": {"stale_inward": True},
    "pafp2": {"stale_inward": True, "rate": True},
    "case3": {"stale_outward": True},
    "binder": {"stale_outward": True, "stale_inward": True},
}

# From an independent NumPy program: mun1, 2 s, 5 ms, gravity upwards.
PROTOTYPE = {
    "bejczy": [4.026, 5.501, 1.132, 7.643, 19.439, 157.70],
    "binder": [3.381, 2.279, 1.152, 2.347, 3.397, 25.466],
    "pafp1": [1.560, 1.345, 0.605, 0.751, 0.660, 0],
    "pafp2": [0.765, 0.420, 0.131, 0.177, 0.158, 0],
}


def test_errors_on_the_stanford_arm(mun1):
    result = pafp.compare(thesis_arm(), mun1, schemes=list(PROTOTYPE))
    for scheme, expected in PROTOTYPE.items():
        assert result.relative_rms_percent[scheme] == pytest.approx(expected, rel=0.01, abs=1e-9)


@pytest.mark.parametrize("scheme", RULES)
@pytest.mark.parametrize("seed", range(4))
def test_schemes_follow_their_definitions_on_trees(scheme, seed):
    robot = random_tree(seed, 7, depth_first=seed < 3)
    move = wavy_move(7, samples=19, seed=seed, dt=0.05)
    expected = scheme_torques(robot, move, **RULES[scheme])
    assert_close(pafp.torques(robot, move, scheme=scheme), expected, 1e-12)


def test_bejczy_keeps_gravity_the_diagonal_and_the_named_couplings():
    robot = random_tree(5, 6, chain=True).with_bejczy_couplings([("j4", "j1"), ("j2", "j4")])
    move = wavy_move(6)
    kept = np.eye(6)
    kept[[4, 1, 2, 4], [1, 4, 4, 2]] = 1
    expected = pafp.inverse_dynamics(robot, move.q, 0 * move.q, 0 * move.q)
    expected += np.einsum("kij,kj->ki", pafp.mass_matrix(robot, move.q) * kept, move.qdd)
    assert_close(pafp.torques(robot, move, scheme="bejczy"), expected, 1e-12)


def test_a_constant_torque_has_only_an_absolute_error(stanford):
    q = np.ones((5, 6))
    result = pafp.compare(stanford, pafp.Trajectory(range(5), q, 0 * q, 0 * q), schemes="pafp1")
    assert np.isnan(result.relative_rms_percent["pafp1"]).all()
    assert result.rms["pafp1"].max() < 1e-12


def test_unknown_schemes_are_refused(stanford, mun1):
    with pytest.raises(pafp.InputError, match=r"unknown scheme 'PAFP1'\. Did you mean 'pafp1'"):
        pafp.torques(stanford, mun1, scheme="PAFP1")
    with pytest.raises(pafp.InputError, match="at least one"):
        pafp.compare(stanford, mun1, schemes=[])
