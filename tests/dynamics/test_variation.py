"""Other inertial parameters or a payload for each sample, against robots that are made so."""

from dataclasses import replace

import numpy as np
import pytest
from support import assert_close
from support.robots import gripper_arm, random_tree, submerged
from support.zoo import panda_arm

import pafp
from pafp.dynamics import inertial_parameters

ROBOTS = {
    "panda": panda_arm().with_tip("panda_link8"),
    "specialized": pafp.specialize(pafp.load_robot("stanford")),
    "tree": random_tree(1, 9, depth_first=False).with_tip("body5"),
    "mimic": gripper_arm().with_tip("pad"),
    "wet": submerged(random_tree(4, 3, chain=True)),
    "coupled": pafp.load_robot("reis_v15_coupled"),
}
ARM, COUNT = pafp.load_robot("puma560"), 11


def states(robot, count=COUNT):
    return np.random.default_rng(0).uniform(-1, 1, (3, count, robot.n_joints))


def with_other_bodies(robot, seed):
    others = random_tree(seed, len(robot.links)).links
    pairs = zip(robot.links, others, strict=True)
    return replace(robot, links=[replace(link, inertia=other.inertia) for link, other in pairs])


@pytest.mark.parametrize("function", [pafp.inverse_dynamics, pafp.forward_dynamics])
@pytest.mark.parametrize("name", ROBOTS)
def test_each_sample_is_that_of_its_own_robot(name, function):
    robot, x, payloads = ROBOTS[name], states(ROBOTS[name]), np.linspace(0, 3, COUNT)
    others = [with_other_bodies(robot, seed) for seed in range(COUNT)]
    parameters = np.array(list(map(inertial_parameters, others)))
    for given, robots in [
        ({"parameters": parameters}, others),
        ({"payload": payloads}, list(map(robot.with_payload, payloads))),
        ({"parameters": parameters, "payload": 2.0}, [arm.with_payload(2.0) for arm in others]),
        ({"parameters": parameters[3]}, [others[3]] * COUNT),
    ]:
        expected = [function(arm, *x[:, k]) for k, arm in enumerate(robots)]
        assert_close(function(robot, *x, **given, threads=2), expected, 1e-10)
    loaded = function(robot.with_payload(1.5), *x[:, 0])
    assert_close(function(robot, *x[:, 0], payload=1.5), loaded, 1e-10)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"payload": [1, 2]}, r"payload has shape \(2,\)"),
        ({"payload": -1}, "must not be negative"),
        ({"payload": [0] * 10 + [np.nan]}, r"payload\[10\] is nan"),
        ({"parameters": np.ones(59)}, r"expected \(60,\) or \(11, 60\)"),
        ({"parameters": np.where(np.eye(COUNT, 60, -9), np.inf, 1)}, r"parameters\[9, 0\] is inf"),
    ],
)
def test_bad_values_are_named(given, words):
    with pytest.raises(pafp.InputError, match=words):
        pafp.inverse_dynamics(ARM, *states(ARM), **given)


def test_results_that_are_kept_never_share_memory():
    x = states(ARM, 10_000)
    kept = pafp.inverse_dynamics(ARM, *x)[5:].T  # only a view of it lives on
    before = kept.copy()
    for scale in (2, 3, 4):
        assert not np.shares_memory(pafp.inverse_dynamics(ARM, *scale * x), kept)
    assert np.array_equal(kept, before)


@pytest.mark.parametrize("links", [1, 2, 3, 7])
def test_narrow_rows_do_not_spill_past_their_batch(links):
    robot = pafp.load_robot(f"chain:{links}")
    x = states(robot, 40)
    whole = np.array([pafp.inverse_dynamics(robot, *x[:, k]) for k in range(40)])
    for count in range(1, 33):
        room = np.full((40, links), 7.0)
        pafp.inverse_dynamics(robot, *x[:, :count], out=room[:count], threads=1 + count % 2)
        assert np.array_equal(room[:count], whole[:count])
        assert (room[count:] == 7).all()
