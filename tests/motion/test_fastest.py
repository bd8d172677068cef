"""The fastest timing of a path, against closed forms and the limits themselves."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.robots import with_drives, with_limits

import pafp
from pafp import motion

ARM = pafp.load_robot("three_link")
POINTS = np.array([[0, 0, 0], [0.8, 0.2, -0.5], [0.3, 0.8, -0.8], [-0.4, 0.1, 0.3]])
SPLINE = motion.spline_law(range(4), POINTS)
KINEMATIC = {"velocity": 1.0, "acceleration": 4.0, "effort": math.inf}
WAYPOINTS = "".join(f"[[waypoint]]\nq = {point}\n" for point in POINTS.tolist())


def slider(tmp_path, limits="", damping=0.0, friction=0.0):
    """2 kg on a level rail, pushed with up to 10 N."""
    (tmp_path / "slider.urdf").write_text(f"""<robot name="slider" version="1.2"><link name="rail"/>
        <link name="cart"><inertial><mass value="2"/>
        <inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link>
        <joint name="x" type="prismatic"><parent link="rail"/><child link="cart"/>
        <axis xyz="1 0 0"/><limit lower="-9" upper="9" effort="10" velocity="100" {limits}/>
        <dynamics damping="{damping}" friction="{friction}"/></joint></robot>""")
    return pafp.load_robot(tmp_path / "slider.urdf")


def shares(robot, move):
    """Per sample, the greatest share of a speed limit and of an effort limit."""
    speed, effort = np.array([(j.limits.velocity, j.effort_limit) for j in robot.joints]).T
    efforts = pafp.inverse_dynamics(robot, move.q, move.qd, move.qdd)
    return (abs(move.qd) / speed).max(axis=1), (abs(efforts) / effort).max(axis=1)


@pytest.mark.parametrize("degree", [1, 3, 5, 7, 9])
@pytest.mark.filterwarnings("ignore:the fastest move stops at 2")
def test_straight_lines_take_the_time_of_trapezoids_whatever_their_law(degree):
    law = motion.polynomial_law([0, 1, 1.1, 5], POINTS, degree=degree)
    move = motion.fastest_move(ARM, law, **KINEMATIC)
    least = (abs(np.diff(POINTS, axis=0)).max(axis=1) + 1 / 4).sum()
    assert least * 0.999 <= move.duration <= least * 1.01
    assert abs(move.qd).max() <= 1.001
    assert abs(move.qdd).max() <= 4.004
    assert all(abs(move.q - point).max(axis=1).min() < 1e-5 for point in POINTS)


def test_a_change_of_pace_on_a_straight_line_is_no_corner():
    law = motion.polynomial_law([0, 1, 1.2], np.outer([0, 0.5, 1], [1, 0.5, 0]), degree=1)
    assert motion.fastest_move(ARM, law, **KINEMATIC).duration == pytest.approx(1.25, rel=0.003)


@pytest.mark.parametrize("polynomial", [[-4, 4, 0], [8, -12, 6, -1]])
def test_stationary_points_within_a_piece(tmp_path, polynomial):
    law = motion.Law([0, 1], np.reshape(polynomial, (-1, 1, 1)))  # 1 m, a rest, 1 m back or on
    robot = slider(tmp_path)
    move = motion.fastest_move(robot, law)
    assert shares(robot, move)[1].max() <= 1.001
    assert move.duration == pytest.approx(2 * 2 * math.sqrt(1 / 5), rel=0.01)


@pytest.mark.parametrize("damping", [0.5, 4, 40])
def test_friction_against_the_closed_form(tmp_path, damping):
    robot, lag, push, brake = slider(tmp_path, "", damping, 2), 2 / damping, 8, 12
    peak = push / damping * (1 - math.exp(-1 / lag))  # after pushing for 1 s
    stopping = lag * math.log(1 + peak * damping / brake)
    distance = (push - brake * stopping) / damping
    move = motion.fastest_move(robot, motion.polynomial_law([0, 1], [[0], [distance]]))
    assert move.duration == pytest.approx(1 + stopping, rel=0.01)
    assert shares(robot, move)[1].max() <= 1.001


def test_braking_has_its_own_limit(tmp_path):
    robot = slider(tmp_path, 'acceleration="1" deceleration="4"')
    move = motion.fastest_move(robot, motion.polynomial_law([0, 1], [[0], [-2.5]]))
    assert move.duration == pytest.approx(2.5, rel=0.01)
    assert_allclose([move.qdd.min(), move.qdd.max()], [-1, 4], rtol=0.001)


def test_some_limit_is_always_met_and_the_rates_belong_to_the_positions():
    links = [
        replace(link, drive=replace(link.drive, damping=3, friction=1, quadratic_friction=1))
        for link in ARM.links
    ]
    robot = replace(ARM, links=tuple(links))
    move = motion.fastest_move(robot, SPLINE)
    used = np.maximum(*shares(robot, move))
    assert used.max() <= 1.001
    assert np.quantile(used, 0.05) > 0.95
    assert move.duration < 0.9 * motion.fastest_duration(robot, SPLINE)
    assert_allclose(move.q[[0, -1]], POINTS[[0, -1]], atol=1e-12)
    assert not move.qd[[0, -1]].any()
    assert_allclose(np.gradient(move.q, move.t, axis=0), move.qd, atol=0.01)
    assert_allclose(np.cumsum(move.qdd, axis=0) * move.dt, move.qd, atol=0.05)


def test_in_a_current():
    links = tuple(replace(link, hulls=(pafp.Hull(radius=0.04, length=0.4),)) for link in ARM.links)
    robot = replace(ARM, links=links).with_water(1025, (0.3, -0.2, 0))
    move = motion.fastest_move(robot, pafp.load_trajectory("sweep", robot), velocity=math.inf)
    used = shares(robot, move)[1]
    assert used.max() <= 1.001
    assert np.median(used) > 0.98


def test_a_line_of_the_tool():
    giant = pafp.load_robot("little_giant")
    corners = [(0.9, -0.3, 1.0), (1.1, 0, 1.2), (0.9, 0.3, 1.0)]
    laws = [
        motion.follow_path(giant, motion.line_path(corners, velocity=speed, acceleration=1))
        for speed in (0.1, 0.5)
    ]
    slow, fast = (motion.fastest_move(giant, law, **KINEMATIC) for law in laws)
    assert slow.duration == pytest.approx(fast.duration, rel=0.01)
    assert abs(fast.qdd).max() == pytest.approx(4, rel=0.001)


def test_notices():
    with pytest.warns(pafp.PafpWarning, match="does not honour jerk limits"):
        motion.fastest_move(with_limits(ARM, jerk=10), SPLINE)
    pausing = motion.polynomial_law([0, 1, 3, 4], POINTS[[0, 1, 1, 2]])
    with pytest.warns(pafp.PafpWarning, match="leaves out 2 s"):
        move = motion.fastest_move(ARM, pausing, **KINEMATIC)
    assert move.duration == pytest.approx(0.8 + 0.6 + 2 / 4, rel=0.01)


@pytest.mark.parametrize(
    ("law", "options", "message"),
    [
        (SPLINE, {"effort": 0.01}, "cannot be held: at .* joint .* limit is 0.01"),
        (SPLINE, {"effort": math.inf}, "no acceleration or effort limit"),
        (SPLINE, {"velocity": [1, 2]}, "velocity has 2 values"),
        (SPLINE, {"acceleration": 0}, "acceleration must be above 0"),
        (SPLINE, {"dt": 0}, "dt must be above 0"),
        (SPLINE.then(SPLINE), {}, "jumps by 0.4 at 3 s"),
        (motion.spline_law([0, 1], [[0], [1]]), {}, "has 1 joints"),
        (motion.spline_law([0, 1], POINTS[[1, 1]]), {}, "stays in one place"),
        ("sweep", {}, "must be a Law"),
    ],
)
def test_refusals(law, options, message):
    with pytest.raises(pafp.InputError, match=message):
        motion.fastest_move(ARM, law, **options)


def test_files_and_their_options(tmp_path):
    def load(head, **options):
        (tmp_path / "move.toml").write_text(head + "\n" + WAYPOINTS)
        return pafp.load_trajectory(tmp_path / "move.toml", ARM, dt=0.001, **options)

    best, even = motion.fastest_move(ARM, SPLINE), load("fastest = true")
    assert_allclose(load("optimal = true").q, best.q)
    assert_allclose(load("fastest = true", optimal=True).q, best.q)
    assert_allclose(load("optimal = true", fastest=True).q, even.q)
    assert load("optimal = true", duration=20).duration == 20
    for head, options in [
        ("optimal = true\nfastest = true", {}),
        ("", {"optimal": True, "fastest": True}),
        ("", {"optimal": True, "duration": 3}),
    ]:
        with pytest.raises(pafp.InputError, match="not both"):
            load(head, **options)
    motion.save_trajectory(ARM, even, tmp_path / "even.csv")
    logged = pafp.load_trajectory(tmp_path / "even.csv", ARM, optimal=True)
    assert logged.duration == pytest.approx(best.duration, rel=0.01)


@pytest.mark.parametrize(("way", "resistance"), [(1, 1 + 2), (-1, 7 - 2)])
def test_friction_of_each_direction_and_an_offset(tmp_path, way, resistance):
    robot = with_drives(slider(tmp_path), friction=1.0, reverse_friction=7.0, offset=2.0)
    move = motion.fastest_move(robot, motion.polynomial_law([0, 1], [0, 4 * way]))
    speeding, braking = (10 - resistance) / 2, (10 + resistance) / 2
    assert move.duration == pytest.approx(math.sqrt(8 / speeding + 8 / braking), rel=0.005)


@pytest.mark.parametrize("ratio", [-0.01, 1.0])
def test_coupled_drives_that_rub_differently_each_way(ratio):
    arm = pafp.load_robot("reis_v15_coupled")
    arm = with_drives(arm, reverse_damping=9.0, reverse_friction=50.0, offset=4.0)
    *links, last = arm.links
    last = replace(last, drive=replace(last.drive, coupling={"joint2": ratio}))
    arm = replace(arm, links=[*links, last])
    move = motion.fastest_move(arm, SPLINE)
    speed, effort = shares(arm, move)
    assert 0.999 < effort.max() <= 1.001
    assert np.mean(np.maximum(speed, effort) > 0.98) > 0.9


def test_rounded_waypoints_on_a_line_are_no_corners_and_real_ones_are_counted():
    robot, s = pafp.load_robot("three_link"), np.arange(38)
    line = np.array([0.1, 0.2, -0.3]) + np.outer(s / 37, [1.2, 0.7, 0.7])
    whole = pafp.motion.fastest_move(
        robot, pafp.motion.polynomial_law([0, 1], line[[0, -1]], degree=1)
    )
    rounded = pafp.motion.fastest_move(
        robot, pafp.motion.polynomial_law(s, line.round(6), degree=1)
    )
    assert rounded.duration == pytest.approx(whole.duration, abs=0.002)
    line[10, 0] += 0.01
    with pytest.warns(pafp.PafpWarning, match="stops at 3 of the path's 36 inner waypoints"):
        pafp.motion.fastest_move(robot, pafp.motion.polynomial_law(s, line, degree=1))
