"""A move ends at its last waypoint, however that was typed."""

import numpy as np
import pytest
import tomli_w
from numpy.testing import assert_allclose

import pafp
from pafp import motion
from pafp.dynamics import forward_kinematics

LINE = {"law": "line", "velocity": 0.5, "acceleration": 1}
LAWS = [
    LINE,
    {"law": "trapezoid", "velocity": 1, "acceleration": 2},
    {"law": "jerk-limited", "velocity": 1, "acceleration": 2, "jerk": 9},
]
TIMED = [{"law": law} for law in ("spline", "polynomial", "4-3-4", "online")]


@pytest.fixture
def load(tmp_path):
    def load(robot, points, **keys):
        path = tmp_path / "move.toml"
        points = [x if isinstance(x, dict) else {"q": list(x)} for x in points]
        path.write_text(tomli_w.dumps(keys | {"waypoint": points}))
        return pafp.load_trajectory(path, pafp.load_robot(robot))

    return load


@pytest.mark.parametrize("keys", [LINE, {"space": "tool"}])
def test_the_other_elbow_is_refused(load, keys):
    with pytest.raises(pafp.InputError, match=r"waypoint 2: .* other elbow.* 0.8, not -0.8"):
        load("planar2", [(0.3, 0.8), (1.3, -0.8)], **keys)
    with pytest.raises(pafp.InputError, match=r"waypoint 2: .* other elbow"):
        load("planar2", [(0.3, 0.8), (1.3, -0.8), (0.4, 0.9)], **keys)
    with pytest.raises(pafp.InputError, match="a whole turn away"):
        load("planar2", [(0.3, 0.8), (0.4 + 2 * np.pi, 0.8)], **keys)


@pytest.mark.parametrize("keys", LAWS + TIMED + [law | {"space": "tool"} for law in TIMED], ids=str)
def test_every_law_ends_at_the_last_waypoint(load, keys):
    move = load("planar2", [(0.3, 0.8), (0.4, 1.0), (0.6, 1.1), (0.7, 1.3)], **keys)
    assert_allclose(move.q[-1], (0.7, 1.3), atol=1e-7)


def test_spare_joints_go_to_the_last_waypoint_while_the_tool_stays():
    arm = pafp.load_robot("puma560")
    ends = np.array([(0, 0.8, -3, 0, 0.8, 0), (0.3, 0.6, -3.1, 0.4, 0.5, 0.3)])
    places = forward_kinematics(arm, ends)[:, :3, 3]
    path = motion.line_path(places, velocity=0.5, acceleration=1)
    with pytest.warns(pafp.PafpWarning, match="spare joints"):
        law = motion.follow_path(arm, path, guess=ends[0], end=ends[1])
    q = law(np.linspace(path.duration, law.duration, 333))
    assert_allclose(q[-1], ends[1], atol=1e-9)
    assert abs(forward_kinematics(arm, q)[:, :3, 3] - places[1]).max() < 1e-6
    assert abs(law(law.duration, 1)).max() < 1e-9


def test_a_rounded_pose_becomes_the_nearest(load, tmp_path):
    points = [(0.2, 0.6), {"xyz": [1.519, 1.191, 0], "rpy": [0, 0, 0.930]}]
    with pytest.warns(pafp.PafpWarning, match="waypoint 2: .* nearest"):
        q = load("planar2", points).q[-1]

    def miss(a, b):  # two links of 1 m
        x, y = np.cos(a) + np.cos(a + b), np.sin(a) + np.sin(a + b)
        return np.sqrt((x - 1.519) ** 2 + (y - 1.191) ** 2 + (a + b - 0.93) ** 2)

    around = np.random.default_rng(0).normal(q, 1e-5, (200, 2))
    assert miss(*q) <= miss(*around.T).min() < 1e-4
    with pytest.raises(pafp.InputError, match=r"did not bring.*'tolerance' allows 1e-06"):
        load("planar2", points, tolerance=1e-6)
    program = tmp_path / "a.gal"
    program.write_text("HERE HOME,J 0.2 0.6\nHERE A,W 1.519 1.191 0 0 0 0.930\nMOVE A\nMOVE A\n")
    with pytest.warns(pafp.PafpWarning, match="line 2: .* nearest"):
        assert_allclose(pafp.load_trajectory(program, pafp.load_robot("planar2")).q[-1], q)


@pytest.mark.parametrize("keys", LAWS, ids=str)
def test_a_repeated_waypoint_is_skipped(load, keys):
    a, b, c = (0.1, 0.9), {"xyz": [1.2, 1.0, 0]}, (0.5, 1.2)
    assert_allclose(
        load("planar2", [a, a, b, b, c, c], **keys).q, load("planar2", [a, b, c], **keys).q
    )
    with pytest.raises(pafp.InputError, match="there is no move"):
        load("planar2", [a, a], **keys)


def test_a_yaw_across_the_seam_is_named(load):
    keys = {"space": "tool", "angles": "degrees", "guess": [0, 45, 180, 0, 45, 0]}
    first = {"xyz": [0.5, 0.1, 0.3], "rpy": [180, 0, 178]}
    with pytest.raises(pafp.InputError, match=r"yaw .* turn of 356.* short way round, write 182 "):
        load("puma560", [first, {"xyz": [0.5, 0.15, 0.3], "rpy": [180, 0, -178]}], **keys)
    move = load("puma560", [first, {"xyz": [0.5, 0.15, 0.3], "rpy": [180, 0, 182]}], **keys)
    assert np.ptp(move.q, axis=0).max() < 0.3
