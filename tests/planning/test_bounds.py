"""Proven bounds on effort. Pinocchio gives the efforts that they must not fall below."""

import json

import numpy as np
import pinocchio as pin
import pytest
from support.robots import (
    friction,
    gripper_arm,
    random_tree,
    slider,
    submerged,
    to_pinocchio,
    with_drives,
    with_limits,
)
from support.zoo import UR5, XARM7, panda_arm

import pafp
from pafp.motion import Law, spline_law
from pafp.planning import effort_bounds

wide = pytest.mark.filterwarnings("ignore:.*these bounds hold but are wider")


def efforts(robot, q, qd, qdd):
    pool = pin.ModelPool(to_pinocchio(robot), 1)
    return pin.rneaInParallel(1, pool, q.T, qd.T, qdd.T).T.reshape(q.shape) + friction(robot, qd)


def sampled(rng, low, high):
    """Many are on the faces of the box, where maxima lie."""
    return low + (high - low) * rng.uniform(-0.3, 1.3, (5000, *low.shape)).clip(0, 1)


@wide
@pytest.mark.parametrize("moving", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_no_sampled_state_exceeds_a_bound(seed, moving):
    robot, rng = random_tree(seed, 2 + seed % 4), np.random.default_rng(seed)
    low, high = np.sort(rng.uniform(-2, 2, (2, 3, robot.n_joints)), axis=0)
    low[1:], high[1:] = moving * low[1:], moving * high[1:]
    found = effort_bounds(robot, *np.stack([low, high], axis=1), boxes=5000)
    most = abs(efforts(robot, *sampled(rng, low, high).swapaxes(0, 1))).max(axis=0)
    assert (most <= found.bound).all()
    assert (found.reached >= 0.9 * most - 0.01 * most.max()).all()
    assert ((low <= found.states) & (found.states <= high)).all()
    there = efforts(robot, *np.ascontiguousarray(found.states.swapaxes(0, 1)))
    assert abs(np.diag(there)) == pytest.approx(found.reached, abs=1e-9)
    assert (found.spent | (found.bound - found.reached <= 0.0101 * found.reached.max())).all()


@wide
@pytest.mark.parametrize("speed", [0, 1.5])
@pytest.mark.parametrize(
    "robot",
    [
        with_drives(gripper_arm(), friction=0.4, reverse_friction=0.9, offset=-0.3),
        submerged(random_tree(4, 2)),
        pafp.load_robot("reis_v15_coupled"),
    ],
    ids=["mimic", "wet", "coupled"],
)
def test_nor_with_mimics_water_or_coupled_drives(robot, speed):
    found = effort_bounds(robot, (-1, 1), speed, speed, boxes=3000)
    high = np.outer([1, speed, speed], np.ones(robot.n_joints))
    states = sampled(np.random.default_rng(0), -high, high).swapaxes(0, 1)
    assert (abs(pafp.inverse_dynamics(robot, *states)) <= found.bound).all()


def test_a_slider_in_closed_form():
    robot = slider(2.0, damping=3.0, friction=0.5, rotor_inertia=1.0).with_gravity((0, 0, 0))
    found = effort_bounds(robot, (0, 1), 2, 4, 1e-6, payload=(0, 1.5))
    assert found.reached == pytest.approx([(2 + 1 + 1.5) * 4 + 3 * 2 + 0.5])
    assert (found.bound, found.payload) == (pytest.approx(found.reached, rel=2e-6), [1.5])


@pytest.mark.parametrize(
    ("robot", "prototype"),
    [
        (pafp.load_robot(UR5), [(59.33, 59.38), (15.858, 15.874)]),
        (pafp.load_robot(XARM7), [(32.95, 32.98), (15.81, 15.83)]),
        (panda_arm(), []),
    ],
    ids=["ur5", "xarm7", "panda"],
)
def test_holding_efforts_of_public_arms(robot, prototype):
    found = effort_bounds(robot)
    assert (found.bound - found.reached <= 0.01 * found.limit + 1e-6).all()
    for j, (low, high) in enumerate(prototype, 1):
        assert low - 0.01 <= found.reached[j] <= high
        assert found.bound[j] >= low


@pytest.mark.parametrize("seed", range(4))
def test_along_a_move_no_time_exceeds_a_bound(seed):
    robot, points = random_tree(seed, 4), np.random.default_rng(seed).uniform(-1, 1, (5, 4))
    law = spline_law(np.arange(5.0), points)
    found, dense = effort_bounds(robot, law, tolerance=1e-4), law.sample(1e-4)
    most = abs(efforts(robot, dense.q, dense.qd, dense.qdd)).max(axis=0)
    assert (most <= found.bound).all()
    assert found.reached == pytest.approx(most, abs=1e-3 * most.max())
    assert found.states[:, 0] == pytest.approx(law(found.times))
    assert found.speed_bound == pytest.approx(abs(dense.qd).max(axis=0), abs=1e-5)
    assert found.position_bounds[0] == pytest.approx(dense.q.min(axis=0), abs=1e-5)


@pytest.mark.parametrize(
    "coefficients",
    [
        [[-0.05, 0], [-1e-14, 0], [0, 0]],
        [[0.05, 0], [-0.1 - 1e-14, 0], [0, 0]],
        [[0, 0], [-1e-14, 1], [0, -0.5]],
    ],
    ids=["start", "end", "dwell"],
)
def test_a_speed_that_is_only_rounding_counts_as_rest(coefficients):
    """On the way down, friction bears some of the weight. At rest it does not."""
    robot = with_drives(pafp.load_robot("planar2"), friction=1.0)
    law = Law([0, 1], np.array(coefficients)[:, None])
    move, found = law.sample(0.01), effort_bounds(robot, law, tolerance=1e-6)
    most = abs(efforts(robot, move.q, move.qd, move.qdd)).max(axis=0)
    assert (most <= found.bound).all()
    assert found.reached[0] == pytest.approx(most[0], rel=1e-4)


def test_a_limit_that_is_broken_only_between_the_samples():
    robot = slider(1.0).with_gravity((0, 0, 0))
    move = pafp.Trajectory([0, 1], [[0], [1]], [[0], [0]], [[0], [0]])  # a quintic: 10 / sqrt(3)
    verdicts = [
        effort_bounds(with_limits(robot, **limits), move, tolerance=1e-4).verdicts[0]
        for limits in ({"effort": 5.77}, {"effort": 5.78}, {"effort": 6, "velocity": 1.87}, {})
    ]
    assert verdicts == ["exceeded", "within", "exceeded", "no limit"]


def test_a_spent_budget_says_so():
    with pytest.warns(pafp.PafpWarning, match="500 boxes did not reach the tolerance"):
        found = effort_bounds(pafp.load_robot(UR5), None, 2, 5, boxes=500)
    assert (found.boxes <= 500).all()
    assert "undecided" in found.verdicts


def test_the_command(run):
    out, err = run("bounds", UR5, "--payload", "5@tool0")
    assert "percent done" in err
    found = json.loads(run("bounds", UR5, "--payload", "5@tool0", "--json")[0])
    assert f"{found['reached'][1]:.4g}" in out
    assert found["reached"][1] > 59.35 + 5 * 9.81 * 0.817
    assert "at (s)" in run("bounds", "puma560", "sweep")[0]
    fast = run("bounds", "planar2", "--lower", "0", "--upper", "1", "--speed", "1", "--json")[0]
    assert np.abs(json.loads(fast)["states"])[:, 1].max() == 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("trolley1", "has no range"),
        ("planar2 --speed limit", "has no velocity limit"),
        ("planar2 sweep --speed 1", "--speed is for ranges"),
        ("planar2 --dt 0.1", "need a TRAJECTORY"),
        ("planar2 --lower 0", "together"),
        ("planar2 --lower 1 --upper 0", "must not lie above"),
        ("planar2 --speed -1", "greatest size"),
        ("planar2 --speed 1e200", "too wide"),
        ("planar2 --tolerance 0", "tolerance"),
    ],
)
def test_bad_input(run, line, words):
    assert words in run("bounds", *line.split(), status=2)[1]
