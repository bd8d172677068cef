from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from support.robots import random_tree, with_limits

import pafp
from pafp import motion

PUMA = pafp.load_robot("puma560")
READY = np.array([0.2, 0.5, -1.0, 0.3, -0.9, 0.4])
SLOW = {"velocity": 0.3, "acceleration": 1.0}


def pose(xyz=(0, 0, 0), rotvec=(0, 0, 0)):
    return pafp.Placement(xyz, Rotation.from_rotvec(rotvec).as_matrix()).matrix


def turn_between(first, second):
    return Rotation.from_matrix(second[..., :3, :3] @ first[..., :3, :3].mT).as_rotvec()


def random_poses(seed):
    return np.array([pose(*x) for x in np.random.default_rng(seed).uniform(-0.8, 0.8, (5, 2, 3))])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("orientation", ["axis", "approach"])
@pytest.mark.parametrize("fly_by", [False, True, [0, 1, 0, 1, 0]])
def test_lines_meet_their_stops_keep_their_limits_and_never_jump(seed, orientation, fly_by):
    goals = random_poses(seed)
    path = motion.line_path(
        goals, velocity=1, acceleration=1, orientation=orientation, fly_by=fly_by
    )
    stops = ~np.broadcast_to(fly_by, 5).astype(bool) | [True, False, False, False, True]
    poses, twists, _ = path(path.waypoint_times[stops])
    assert_allclose(poses, goals[stops], atol=1e-13)
    assert abs(twists).max() < 1e-12
    # The twist has to carry the swing's axis into the corner's frame, or the velocity jumps.
    knots = path._law.knots[1:-1]
    for left, right in zip(path(knots - 1e-12)[:2], path(knots + 1e-12)[:2], strict=True):
        assert_allclose(left, right, atol=1e-10)
    t, h = np.random.default_rng(0).uniform(0, path.duration, 200), 1e-6
    (_, twist, change), behind, ahead = path(t), path(t - h), path(t + h)
    moved = np.hstack([(ahead[0] - behind[0])[:, :3, 3], turn_between(behind[0], ahead[0])])
    assert_allclose(moved / (2 * h), twist, atol=1e-7)
    assert_allclose((ahead[1] - behind[1]) / (2 * h), change, atol=1e-7)
    assert np.linalg.norm([twist[:, :3], change[:, :3]], axis=-1).max() <= 1 + 1e-9


def test_the_two_orientation_interpolations():
    goals = random_poses(7)[:2]
    axis, approach = (motion.line_path(goals, **SLOW, orientation=o) for o in ("axis", "approach"))
    halfway = axis(axis.duration / 2)[0][0]
    assert_allclose(turn_between(goals[0], halfway), turn_between(*goals) / 2, atol=1e-12)
    z = approach(np.linspace(0, approach.duration, 9))[0][:, :3, 2]
    assert abs(z @ np.cross(*goals[:, :3, 2])).max() < 1e-14


def test_the_corner_error_of_equation_3_18():
    goals = [pose((-2, 0, 0), (-0.6, 0, 0)), pose(), pose((0, 2, 0), (0, 0.8, 0))]
    path = motion.line_path(goals, velocity=1, acceleration=np.sqrt(2), fly_by=True)  # tau = 0.5
    axes = path(path.waypoint_times[1])[0][0, :3, :3]
    error = np.linalg.norm(np.cross(np.eye(3), axes.T).sum(axis=0) / 2)
    assert error == pytest.approx(0.062457, abs=1e-6)


def test_a_corner_waits_for_the_slower_of_swing_and_twist():
    goals = [pose(), pose(rotvec=(0, 0, 2))]
    path = motion.line_path(goals, **SLOW, orientation="approach", twist_acceleration=0.8)
    assert path.duration == pytest.approx(2 + 1 / 0.8)


@pytest.mark.parametrize(("space", "order"), [("rpy", "xyz"), ("zyz", "ZYZ")])
def test_rotation_spaces(space, order):
    law = motion.spline_law([0, 1, 2], np.random.default_rng(0).normal(size=(3, 6)))
    poses = motion.coordinate_path(law, rotation_space=space)([0.3, 1.6])[0]
    expected = Rotation.from_euler(order, law([0.3, 1.6])[:, 3:]).as_matrix()
    assert_allclose(poses[:, :3, :3], expected, atol=1e-14)


@pytest.mark.parametrize("robot", [PUMA, random_tree(3, 7, chain=True)], ids=["puma", "redundant"])
def test_the_tool_stays_on_the_path(robot):
    start = np.resize(READY, robot.n_joints)
    goals = pafp.forward_kinematics(robot, start + np.outer([0, 1, -1], np.cos(start * 9)) / 6)
    path = motion.line_path(goals, **SLOW, fly_by=True)
    law = motion.follow_path(robot, path, guess=start)
    t = np.linspace(0, law.duration, 301)
    poses, twists, _ = path(t)
    assert_allclose(pafp.forward_kinematics(robot, law(t)), poses, atol=1e-8)
    assert_allclose(
        (pafp.jacobian(robot, law(t)) @ law(t, 1)[..., None])[..., 0], twists, atol=1e-6
    )


@pytest.mark.parametrize("kink", [0, 1e-11, 1e-8, 1e-5])
def test_a_corner_that_is_almost_straight_adds_no_rounding_noise(kink):
    robot, corners = pafp.load_robot("planar2"), [(1, 0, 0), (1.2, 0.2 + kink, 0), (1.4, 0.4, 0)]
    straight, kinked = (
        motion.follow_path(robot, motion.line_path(points, **SLOW, fly_by=True)).metrics()
        for points in (corners[::2], corners)
    )
    assert (kinked.peak_acceleration < 2 * straight.peak_acceleration).all()


def test_table_7_22_on_the_little_giant_against_its_closed_form():
    points = [(1.1, 0.1, 0.9), (0.9, -0.1, 0.9), (0.85, -0.15, 0.875), (0.85, -0.15, 0.825)]
    points += [(0.9, -0.1, 0.8), (1.1, 0.1, 0.9)]
    speeds = [(0, 0, 0), (-0.35, -0.35, 0), *[(0, 0, -0.3333)] * 2, (0.35, 0.35, 0), (0, 0, 0)]
    tool = motion.polynomial_law([0, 0.75, 0.975, 1.125, 1.35, 2.1], points, velocity=speeds)
    move = motion.follow_path(
        pafp.load_robot("little_giant"), motion.coordinate_path(tool)
    ).sample()
    x, y, z = (tool(move.t) - [0, 0, 1.111]).T
    reach = np.sqrt(x**2 + y**2 + z**2 - 0.085**2)
    lift = np.arctan2(z, np.hypot(x, y)) + np.arctan2(reach, -0.085)
    assert_allclose(move.q.T, [np.arctan2(y, x), lift, reach - 0.136], atol=1e-8)


def test_the_little_giants_gravity_terms_of_equation_3_17():
    robot, lift, reach = pafp.load_robot("little_giant"), 1.3, 0.9 + 0.136 - 0.5
    tau = pafp.inverse_dynamics(robot, [0.4, lift, 0.9], [0] * 3, [0] * 3)
    expected = [0, -0.085 * np.cos(lift) + np.sin(lift) * reach, -np.cos(lift)]
    assert_allclose(tau, 9.81 * 20 * np.array(expected), atol=1e-12)


@pytest.mark.parametrize(
    ("goals", "message"),
    [
        ([(1, 0.5, 0), (1, 1, 0), (3, 0, 0)], "waypoint 3: the target is out of reach"),
        ([(1, 0.5, 0), (1, 0, 0), (-1, 0, 0)], "between waypoints 2 and 3, .* singularity"),
        ([(1, 0.5, 0), (1, 0.5, 0)], "waypoint 2 equals"),
    ],
)
def test_errors_name_the_waypoint(goals, message):
    with pytest.raises(pafp.InputError, match=message):
        motion.follow_path(pafp.load_robot("planar2"), motion.line_path(goals, **SLOW))


def test_a_wrist_singularity_that_the_path_goes_straight_through():
    ends = np.array([READY, READY * [1, 1, 1, 1, -0.7, 1]])
    path = motion.line_path(pafp.forward_kinematics(PUMA, ends), **SLOW)
    with pytest.raises(pafp.InputError, match=r"between waypoints 1 and 2, .* singularity"):
        motion.follow_path(PUMA, path, guess=READY)


def test_a_joint_limit_on_the_way():
    path = motion.line_path([(0.8, 0.7, 1.1), (0.8, -0.7, 1.1), (-0.2, 1.0, 1.1)], **SLOW)
    with pytest.raises(pafp.InputError, match=r"waypoints 2 and 3, .* 'slide' leaves its range"):
        motion.follow_path(pafp.load_robot("little_giant"), path)


def test_wrist_decoupling_agrees_with_the_whole_jacobian():
    robot = replace(PUMA, frames=[pafp.Frame("tool", 5, pafp.Placement((0.02, 0, 0.2)))])
    q, qd = READY + np.random.default_rng(0).uniform(-0.3, 0.3, (2, 5, 6))
    matrix = pafp.jacobian(robot, q)
    rates, left = motion.decouple_wrist(robot, q, np.einsum("kij,kj->ki", matrix, qd))
    assert_allclose(rates, qd[:, :3], atol=1e-12)
    assert_allclose(left, np.einsum("kij,kj->ki", matrix[:, 3:, 3:], qd[:, 3:]), atol=1e-12)
    with pytest.raises(pafp.InputError, match="six-joint"):
        motion.decouple_wrist(pafp.load_robot("planar2"), [0, 1], np.zeros(6))


def test_the_wrists_bound_depends_on_the_pose():
    """The thesis's bound, the least limit, holds only at 90 degrees."""
    q = np.tile(READY, (5, 1))
    q[:, 4] = np.radians([90, 45, 30, 10, 0])
    bound = motion.wrist_acceleration_bound(PUMA, q, [3.728, 4.0, 3.961])
    assert_allclose(bound, [3.728, 2.636, 1.864, 0.647, 0], atol=5e-4)


@pytest.mark.parametrize("seed", range(6))
def test_time_scaling_meets_one_limit_and_breaks_none(seed):
    robot = with_limits(random_tree(seed, 4), velocity=3 if seed % 2 else np.inf, effort=300)
    law = motion.spline_law([0, 1, 2, 3], np.random.default_rng(seed).uniform(-0.5, 0.5, (4, 4)))
    duration = motion.fastest_duration(robot, law)
    move = law.sample(duration / 5003, duration=duration)
    tau = pafp.inverse_dynamics(robot, move.q, move.qd, move.qdd)
    used = max(abs(tau).max() / 300, abs(move.qd).max() / robot.links[0].limits.velocity)
    assert used == pytest.approx(1, abs=1e-3)


def test_time_scaling_in_closed_form_and_where_it_cannot_work():
    rod = pafp.load_robot("planar2").with_locked("joint2")  # 8/3 kg m^2
    law = motion.polynomial_law([0, 1], [0, 1], degree=3)
    free = with_limits(rod.with_gravity((0, 0, 0)), effort=4)
    assert motion.fastest_duration(free, law) == pytest.approx(2)
    with pytest.raises(pafp.InputError, match=r"'joint1' needs .* against gravity"):
        motion.fastest_duration(with_limits(rod, effort=4), law)
    with pytest.raises(pafp.InputError, match="no speed or effort limit"):
        motion.fastest_duration(rod, law)
