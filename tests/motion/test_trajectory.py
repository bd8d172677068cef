import pickle

import numpy as np
import pytest
from support import assert_close
from support.robots import random_tree

import pafp


def test_mun1_passes_through_table_6_1(mun1):
    assert (len(mun1), mun1.t[0], mun1.t[-1]) == (401, 0, 2)
    assert_close(np.degrees(mun1.q[[0, 140, 260, 400], 0]), [74.4, 53.9, 0.8, -43.7], 1e-12)
    assert_close(np.degrees(mun1.qd[140:261, 0]), np.full(121, -88.5), 1e-12)
    assert abs(mun1.qdd[[0, 140, 200, 260, 400]]).max() < 1e-9


def test_mun2_stops_half_way(stanford):
    move = pafp.load_trajectory("mun2", stanford, duration=1, dt=0.001)
    assert abs(move.qd[[0, 500, 1000]]).max() < 1e-9
    assert_close(np.gradient(move.q, move.t, axis=0)[1:-1], move.qd[1:-1], 1e-4)


def test_dt_is_kept_when_it_does_not_divide_the_duration(stanford, mun1):
    move = pafp.load_trajectory("mun1", stanford, dt=0.003)
    assert_close(np.diff(move.t), np.full(667, 0.003), 1e-12)
    assert_close(move.q[-1], mun1.q[-1], 1e-14)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dt": 0}, "dt must be above 0"),
        ({"dt": -1}, "dt must be above 0"),
        ({"dt": np.nan}, "dt must be finite"),
        ({"duration": 0}, "duration must be above 0"),
        ({"dt": 1e-12}, "past the limit"),
    ],
)
def test_bad_sampling_is_refused(stanford, options, message):
    with pytest.raises(pafp.InputError, match=message):
        pafp.load_trajectory("mun1", stanford, **options)


def test_moves_must_exist_and_fit(stanford, mun1):
    with pytest.raises(pafp.InputError, match="unknown trajectory 'mun3'"):
        pafp.load_trajectory("mun3", stanford)
    with pytest.raises(pafp.InputError, match="6 joints"):
        pafp.load_trajectory("mun1", random_tree(0, 4))
    with pytest.raises(pafp.InputError, match="6 joints"):
        pafp.torques(random_tree(0, 4), mun1)


Z = np.zeros((3, 2))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([0, 1, 1], Z, Z, Z), r"t\[2\] = 1 follows 1"),
        (([0, 1], Z, Z, Z), "q has shape"),
        (([0, 1, 2], Z, Z[:, :1], Z), "qd has shape"),
        (([0, 1, 2], Z, Z, Z + np.nan), r"qdd\[0, 0\] is nan"),
        (([], Z[:0], Z[:0], Z[:0]), "at least one"),
    ],
)
def test_bad_samples_are_refused(arrays, message):
    with pytest.raises(pafp.InputError, match=message):
        pafp.Trajectory(*arrays)


def test_a_trajectory_owns_its_samples():
    q = Z.copy()
    move = pickle.loads(pickle.dumps(pafp.Trajectory([0, 1, 2], q, q, q)))
    original = pafp.Trajectory([0, 1, 2], q, q, q)
    q[0] = np.nan
    assert not original.q.any()
    assert not move.q.flags.writeable
