import json
import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pafp
from pafp import Placement, identify

PUMA, STANFORD = pafp.load_robot("puma560"), pafp.load_robot("stanford")
HOME = np.array([0.2, -0.6, 0.5, 0.3, 0.9, -0.4])
FAR = Placement.from_rpy((2, -1, 0.5), (0.3, -0.2, 2.8))


def as_built(robot, rng, tool=(0.1, 0, 0.15)):
    """Each joint off by about 1 mm and 0.1 degrees."""
    links = [
        replace(
            k,
            origin=k.origin
            @ Placement.from_rpy(*rng.normal(0, [[1e-3], [np.radians(0.1)]], (2, 3))),
        )
        for k in robot.links
    ]
    tip = pafp.Frame("tool", 5, robot.frame().placement @ Placement(tool))
    return replace(robot, links=links, frames=[tip])


def sweeps(degrees, count=50):
    steps = np.radians(degrees) * np.linspace(-0.5, 0.5, count)
    return HOME + np.vstack([np.outer(steps, unit) for unit in np.eye(6)])


def seen(robot, q, tracker=None):
    return (np.linalg.inv((tracker or Placement()).matrix) @ pafp.forward_kinematics(robot, q))[
        :, :3, 3
    ]


def miss(found, true, rng, tracker=None):
    """RMS in mm, at poses that were not measured."""
    q = HOME + rng.uniform(-1.5, 1.5, (200, 6))
    errors = seen(found.robot, q, found.tracker) - seen(true, q, tracker)
    return 1000 * np.sqrt((errors**2).sum(axis=1).mean())


@pytest.mark.slow
def test_calibration_takes_the_error_from_5_mm_to_below_0_3():
    nominal, results = replace(PUMA, frames=as_built(PUMA, np.random.default_rng(0)).frames), []
    for seed in range(5):
        rng, q = np.random.default_rng(seed), sweeps(180)
        true = as_built(PUMA, rng)
        points = seen(true, q) + rng.normal(0, 1e-4, (len(q), 3))
        stone, refined = (identify.calibrate(PUMA, q, points, refine=r) for r in (False, True))
        assert refined.tracker == Placement()
        results.append(
            [miss(x, true, rng) for x in (replace(stone, robot=nominal), stone, refined)]
        )
    before, stone, refined = np.transpose(results)
    assert 3 < np.median(before) < 8
    assert max(*stone, *refined) < 0.3
    assert refined.mean() < stone.mean()


@pytest.mark.parametrize("robot", [PUMA, STANFORD], ids=["revolute", "prismatic"])
@pytest.mark.parametrize("refine", [False, True])
def test_exact_sweeps_give_the_exact_arm_from_any_tracker(robot, refine):
    rng, q = np.random.default_rng(1), sweeps(120, 7)
    true = as_built(robot, rng)
    found = identify.calibrate(robot, q, seen(true, q, FAR), refine=refine)
    assert miss(found, true, rng, FAR) < 1e-6
    assert_allclose(found.tracker.matrix, FAR.matrix, atol=0.03)
    assert max(*found.shifts, *found.tilts) < 0.02  # also for the nearly parallel axes


def test_arbitrary_poses_alone_will_do_with_the_refinement():
    rng = np.random.default_rng(2)
    true, q = as_built(PUMA, rng), HOME + rng.uniform(-1.5, 1.5, (60, 6))
    assert miss(identify.calibrate(PUMA, q, seen(true, q, FAR)), true, rng, FAR) < 1e-3
    with pytest.raises(pafp.InputError, match="no sweep of joint 'joint1'"):
        identify.calibrate(PUMA, q, seen(true, q), refine=False)


@pytest.mark.parametrize(
    ("q", "tool", "message"),
    [
        (sweeps(30), (0.1, 0, 0.15), r"sweep of 'joint1' is short \(30 degrees\)"),
        (sweeps(120), (0.0016, 0, 0.15), "circles 'joint6' at a radius of only 1.6 mm"),
        (sweeps(120)[50:], (0.1, 0, 0.15), "do not fully determine the axes of: joint1"),
    ],
)
def test_weak_measurements_get_a_warning(q, tool, message):
    with pytest.warns(pafp.PafpWarning) as notices:
        identify.calibrate(PUMA, q, seen(as_built(PUMA, np.random.default_rng(0), tool), q))
    assert any(re.search(message, str(notice.message)) for notice in notices)


@pytest.mark.filterwarnings("ignore:.*unphysical inertia")  # link 3, as published
def test_the_command_writes_a_robot_whose_tip_is_the_target(run, tmp_path):
    q, true = sweeps(120, 9), as_built(PUMA, np.random.default_rng(3))
    header = "q1,q2,q3,q4,q5,q6,X [mm],Y [mm],Z [mm]"
    np.savetxt(
        tmp_path / "poses.csv",
        np.hstack([np.degrees(q), 1000 * seen(true, q)]),
        delimiter=",",
        header=header,
    )
    words = ["identify", "geometry", "puma560", tmp_path / "poses.csv", "--degrees"]
    assert "mm refined" in " ".join(run(*words, "-o", tmp_path / "arm.toml")[0].split())
    found = json.loads(run(*words, "--json")[0])
    assert found["error"] < 1e-9 < 1e-4 < found["nominal_error"]
    corrected = pafp.load_robot(tmp_path / "arm.toml")
    assert_allclose(seen(corrected, q + 0.5), seen(true, q + 0.5), atol=1e-9)
    assert_allclose(
        *(pafp.inverse_dynamics(r, HOME, HOME, HOME) for r in (corrected, PUMA)), atol=0.5
    )


def small_region(seed, noise, perfect):
    """The calibration, and its and the nominal model's error in mm at fresh poses nearby."""
    rng = np.random.default_rng(seed)
    true = as_built(PUMA, rng)
    nominal = replace(PUMA, frames=true.frames, tip="tool")
    true = nominal if perfect else true
    q, fresh = HOME + rng.uniform(-0.15, 0.15, (2, 30, 6))
    found = identify.calibrate(nominal, q, seen(true, q) + rng.normal(0, noise, (30, 3)))
    misses = np.array([seen(found.robot, fresh, found.tracker), seen(nominal, fresh)])
    return found, *(1000 * np.sqrt(((misses - seen(true, fresh)) ** 2).sum(axis=2).mean(axis=1)))


@pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
@pytest.mark.parametrize("seeds", [2, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("noise", "perfect"), [(2e-5, False), (1e-3, False), (1e-3, True)])
def test_few_poses_close_together_are_never_worse_than_nominal(seeds, noise, perfect):
    for seed in range(seeds):
        _, calibrated, nominal = small_region(seed, noise, perfect)
        assert calibrated < nominal + 1000 * noise * np.sqrt(3)


def test_a_right_model_is_kept_and_that_is_said():
    with pytest.warns(pafp.PafpWarning, match="nominal model, so it is kept"):
        found = small_region(0, 1e-3, True)[0]
    assert found.kept_nominal
    assert found.robot.links == PUMA.links
    assert found.held_out_nominal_error == pytest.approx(1e-3 * np.sqrt(3), rel=0.25)


def test_poses_are_read_under_other_headings(tmp_path):
    (tmp_path / "p.csv").write_text("a,b,x1,y1,z1\n0.1,0.2,1,2,3\n0.3,0.4,4,5,6\n")
    columns = {"q1": "a", "q2": "b", "x": "x1", "y": "y1", "z": "z1"}
    q, points = identify.load_poses(tmp_path / "p.csv", pafp.load_robot("planar2"), columns=columns)
    assert_allclose(np.hstack([q, points]), [[0.1, 0.2, 1, 2, 3], [0.3, 0.4, 4, 5, 6]])


def test_a_pose_outside_what_was_measured_is_told():
    robot = pafp.load_robot("three_link")
    q = np.random.default_rng(0).uniform(-0.5, 0.5, (20, 3))
    with pytest.warns(pafp.PafpWarning, match="not clearly better"):
        result = pafp.identify.calibrate(robot, q, pafp.forward_kinematics(robot, q)[:, :3, 3])
    assert not result.outside(q + 2 * np.pi).any()
    with pytest.warns(pafp.PafpWarning, match="1 of 2 poses lie outside .* 'joint2'"):
        assert result.outside([[0, 0, 0], [0, 1, 0]]).tolist() == [False, True]
