import numpy as np
import pinocchio as pin
import pytest
from support import assert_close
from support.robots import friction, random_tree, to_pinocchio

import pafp

ROBOTS = [
    pafp.load_robot("stanford"),
    *map(random_tree, range(12)),
    random_tree(99, 40, chain=True),
]


def states(robot, count, seed=0):
    return np.random.default_rng(seed).uniform(-2, 2, (3, count, robot.n_joints))


@pytest.mark.parametrize("robot", ROBOTS, ids=lambda robot: robot.name)
@pytest.mark.parametrize("count", [0, 1, 3, 8, 21])
def test_agrees_with_pinocchio(robot, count):
    model = to_pinocchio(robot)
    data, n = model.createData(), robot.n_joints
    q, qd, given = states(robot, count)
    tau, qdd, mass = np.empty((count, n)), np.empty((count, n)), np.empty((count, n, n))
    for k in range(count):
        loss = friction(robot, qd[k])
        tau[k] = pin.rnea(model, data, q[k], qd[k], given[k]) + loss
        qdd[k] = pin.aba(model, data, q[k], qd[k], given[k] - loss)
        mass[k] = pin.crba(model, data, q[k])
    assert_close(pafp.inverse_dynamics(robot, q, qd, given), tau, 1e-10)
    assert_close(pafp.forward_dynamics(robot, q, qd, given), qdd, 1e-10)
    assert_close(pafp.mass_matrix(robot, q), mass, 1e-10)
    if count:
        assert_close(pafp.inverse_dynamics(robot, q[0], qd[0], given[0]), tau[0], 1e-10)
        assert_close(pafp.forward_dynamics(robot, q[0], qd[0], given[0]), qdd[0], 1e-10)
        assert_close(pafp.mass_matrix(robot, q[0]), mass[0], 1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_algorithms_check_each_other_in_any_parents_first_order(seed):
    robot = random_tree(seed, depth_first=False)
    q, qd, qdd = states(robot, 11)
    tau = pafp.inverse_dynamics(robot, q, qd, qdd)
    bias = pafp.inverse_dynamics(robot, q, qd, 0 * qdd)
    assert_close(pafp.forward_dynamics(robot, q, qd, tau), qdd, 1e-11)
    assert_close(np.einsum("kij,kj->ki", pafp.mass_matrix(robot, q), qdd) + bias, tau, 1e-12)


@pytest.mark.parametrize("size", [1, 1e3, 1e6, 2.9e7, 1e9, 1e300])
def test_pendulum_at_any_angle(size):
    link = pafp.Link(
        "bob", joint="swing", parent=-1, axis=(0, 1, 0), inertia=pafp.Inertia(1, (0.6, 0, -0.8)),
        origin=pafp.Placement.from_rpy(rpy=(0, 0, 0.3)),
    )  # fmt: skip
    q = np.random.default_rng(1).uniform(-size, size, (2001, 1))
    q[::5] = 0.25  # ordinary and huge angles share a vector
    tau = pafp.inverse_dynamics(pafp.Robot("pendulum", [link]), q, 0 * q, 0 * q)
    assert_close(tau, 9.81 * (0.8 * np.sin(q) - 0.6 * np.cos(q)), 2e-15)


def test_a_row_does_not_depend_on_its_batch_or_threads(stanford):
    q, qd, qdd = states(stanford, 4003)
    for solve in (pafp.inverse_dynamics, pafp.forward_dynamics):
        whole = solve(stanford, q, qd, qdd)
        assert np.array_equal(solve(stanford, q, qd, qdd, threads=3), whole)
        assert np.array_equal(solve(stanford, q[5], qd[5], qdd[5]), whole[5])


@pytest.mark.parametrize("n", [1, 2, 3, 5, 7, 8, 9, 17])
@pytest.mark.parametrize("count", [1, 7, 8, 17])
def test_nothing_is_written_outside_out(n, count):
    robot = random_tree(n, n)
    padded = np.full((count + 2, n), 777.0)
    out = padded[1:-1]
    assert pafp.inverse_dynamics(robot, *states(robot, count), out=out) is out
    assert (padded[[0, -1]] == 777).all()
    assert np.array_equal(out, pafp.inverse_dynamics(robot, *states(robot, count)))


def test_coulomb_friction_is_zero_at_rest():
    robot = random_tree(3)
    q, _, qdd = states(robot, 4)
    expected = pafp.inverse_dynamics(robot.without_friction(), q, 0 * q, qdd)
    assert np.array_equal(pafp.inverse_dynamics(robot, q, 0 * q, qdd), expected)


def test_forward_dynamics_names_a_joint_that_moves_nothing():
    bob = pafp.Inertia(1, (0.3, 0.3, 0.3))
    links = [
        pafp.Link("a", joint="swing", parent=-1, inertia=bob),
        pafp.Link("b", joint="twirl", parent=0, axis=(1, 1, 1), inertia=bob),
    ]
    with pytest.raises(pafp.InputError, match="'twirl' moves no inertia"):
        pafp.forward_dynamics(pafp.Robot("r", links), *np.ones((3, 2)))
