import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import assert_close
from support.robots import gripper_arm, with_limits
from support.zoo import UR5

import pafp
from pafp.model.ranges import joint_bounds

PUMA = pafp.load_robot("puma560")


def test_inverse_kinematics_reaches_random_poses_within_limits():
    lower, upper = joint_bounds(PUMA)
    poses = pafp.forward_kinematics(PUMA, np.random.default_rng(0).uniform(lower, upper, (30, 6)))
    q = pafp.inverse_kinematics(PUMA, poses)
    assert_close(pafp.forward_kinematics(PUMA, q), poses, 2e-9)
    assert ((lower <= q) & (q <= upper)).all()


def test_a_position_alone_and_a_guess_that_picks_the_elbow():
    robot = pafp.load_robot("planar2")
    for elbow in (1, -1):
        q = pafp.inverse_kinematics(robot, [1, 1, 0], guess=[0.5, elbow])
        assert q[1] == pytest.approx(elbow * np.pi / 2)


def test_an_unreachable_target_is_named_or_nan():
    targets = [[0.5, 0, 0.7], [5, 0, 0]]
    with pytest.raises(pafp.InputError, match="target 1 is out of reach of 'link6'"):
        pafp.inverse_kinematics(PUMA, targets, restarts=1)
    q = pafp.inverse_kinematics(PUMA, targets, restarts=1, strict=False)
    assert np.isnan(q).all(axis=1).tolist() == [False, True]


def test_an_unknown_link_is_refused():
    with pytest.raises(pafp.InputError, match="unknown link 'tool'"):
        pafp.jacobian(PUMA, np.zeros(6), link="tool")


def test_a_path_of_targets_stays_on_one_branch():
    robot = with_limits(PUMA, lower=-7, upper=7)
    path = np.linspace([-3, 0.3, -0.8, -5, 0.7, 4], [3, 0.9, -0.2, 5, 1.2, -4], 150)
    poses = pafp.forward_kinematics(robot, path)
    assert abs(np.diff(pafp.inverse_kinematics(robot, poses, guess=path[0]), axis=0)).max() > 1
    assert_close(pafp.inverse_kinematics(robot, poses, guess=path[0], follow=True), path, 1e-7)
    with pytest.raises(pafp.InputError, match="on the branch that the path is on"):
        pafp.inverse_kinematics(PUMA, poses[60:], guess=path[60], follow=True)


def test_a_solution_does_not_depend_on_its_batch():
    q = np.random.default_rng(1).uniform(*joint_bounds(PUMA), (13, 6))
    poses = pafp.forward_kinematics(PUMA, q)
    alone = [pafp.inverse_kinematics(PUMA, pose) for pose in poses]
    assert np.array_equal(pafp.inverse_kinematics(PUMA, poses), alone)


@pytest.mark.parametrize("angle", [1e-9, 1.0, np.pi - 1e-7, np.pi])
@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, -2, 3)])
def test_any_turn_is_found_from_afar(axis, angle):
    wheel = pafp.Robot("wheel", [pafp.Link("wheel", joint="a", parent=-1, axis=axis)])
    pose = pafp.forward_kinematics(wheel, [angle])
    found = pafp.inverse_kinematics(wheel, pose, guess=[0], restarts=0, tolerance=1e-13)
    assert abs(found[0]) == pytest.approx(angle, abs=1e-12)


@pytest.mark.filterwarnings("ignore:the tip of")
def test_single_calls_equal_batches():
    """The second call of each takes the short way."""
    robot = gripper_arm()
    q, qd, qdd = np.random.default_rng(0).uniform(-1, 1, (3, 5, 4))
    external = {robot.frame().name: [1, 2.0, 3, 4, 5, 6], robot.links[1].name: np.ones(6)}
    for call in (
        lambda q, qd, qdd: pafp.forward_kinematics(robot, q),
        lambda q, qd, qdd: pafp.jacobian(robot, q),
        lambda q, qd, qdd: pafp.mass_matrix(robot, q),
        lambda *x: pafp.inverse_dynamics(robot, *x, external=external),
        lambda *x: pafp.forward_dynamics(robot, *x, external=external),
    ):
        assert_close([call(*x) for x in zip(q, qd, qdd, strict=True)], call(q, qd, qdd), 1e-14)
        with pytest.raises(pafp.InputError, match=r"q\[0\] is nan"):
            call(q[0] * np.nan, qd[0], qdd[0])


def test_a_transposed_pose_is_refused(stanford):
    pose = pafp.forward_kinematics(stanford, np.full(6, 0.4))
    with pytest.raises(pafp.InputError, match=r"last row .* pass its transpose"):
        pafp.inverse_kinematics(stanford, pose.T)


def test_the_nearest_turn_to_the_guess_is_taken():
    robot = pafp.load_robot(UR5).with_tip("tool0")
    poses = pafp.forward_kinematics(robot, np.random.default_rng(0).uniform(-3, 3, (200, 6)))
    assert abs(pafp.inverse_kinematics(robot, poses, guess=np.zeros(6))).max() <= np.pi
    q = pafp.inverse_kinematics(robot, poses, guess=[6, 0, 0, 0, 0, -6])
    assert 0 <= q[:, 0].min() < q[:, 0].max() <= 2 * np.pi  # where its range ends
    assert np.allclose(pafp.forward_kinematics(robot, q), poses, atol=1e-8)


def test_a_straight_elbow_is_reached():
    """Of a seven-joint arm with small offsets and quarter turns of four decimals."""
    places = [(0, 0.16), (0.005, -0.13), (-0.21, -0.006), (0.006, -0.21), (-0.21, -0.006)]
    places += [(0.0002, -0.106), (-0.106, -0.0002)]
    origins = (
        pafp.Placement((0, *place), Rotation.from_euler("x", twist).as_matrix())
        for place, twist in zip(places, [3.1416, *[1.5708, -1.5708] * 3], strict=True)
    )
    links = [
        pafp.Link(f"l{k}", joint=f"j{k}", parent=k - 1, origin=x) for k, x in enumerate(origins)
    ]
    robot, q = pafp.Robot("seven", links), np.random.default_rng(0).uniform(-2, 2, (300, 7))
    poses = pafp.forward_kinematics(robot, q * [1, 1, 1, 0, 1, 1, 1])
    found = pafp.inverse_kinematics(robot, poses)
    assert np.allclose(pafp.forward_kinematics(robot, found), poses, atol=2e-9)


def test_a_failed_search_does_not_claim_that_there_is_no_solution():
    robot = pafp.load_robot("planar2")
    with pytest.raises(pafp.InputError, match="the search did not bring") as error:
        pafp.inverse_kinematics(robot, [0.1, 0.1, 0.1])
    assert "out of reach" not in str(error.value)
