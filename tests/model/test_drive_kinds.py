"""Classes of drive, named drives, and a user's own."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from support.robots import gripper_arm, with_drives, with_limits
from support.zoo import UR5, XARM7

import pafp
from pafp.model.ranges import mid_range

pytestmark = pytest.mark.filterwarnings("ignore:assumed for")


def values(robot, name):
    return np.array([getattr(link.drive, name) for link in robot.joints])


@pytest.mark.parametrize("resonance", [None, 8])
def test_geared_follows_the_effort_limits(resonance):
    bare, limits = pafp.load_robot(UR5), np.repeat([150, 28], 3)
    with pytest.warns(pafp.PafpWarning, match="rotors of 0.224 to 1.2 .*first mode of (15|8) Hz"):
        robot = bare.with_drives("geared", resonance=resonance)
    for name, share in {"armature": 0.008, "friction": 0.045, "damping": 0.04}.items():
        assert values(robot, name) == pytest.approx(share * limits)
    mass, stiffness = pafp.mass_matrix(bare, mid_range(bare)), values(robot, "stiffness")
    first = np.linalg.eigvals(np.linalg.solve(mass, np.diag(stiffness))).real.min() ** 0.5
    assert first / (2 * np.pi) == pytest.approx(resonance or 15)
    assert stiffness == pytest.approx(41_000 / 150 * limits * (first / 94.25) ** 2, rel=0.05)
    assert values(robot, "spring_damping") == pytest.approx(
        0.1 * np.sqrt(stiffness * np.diag(mass))
    )


def test_only_what_is_lacking_is_filled_in():
    own = with_drives(pafp.load_robot(XARM7), gear_ratio=100, rotor_inertia=1e-5)
    robot = own.with_drives("geared")
    for name in ("armature", "friction", "damping"):
        assert values(robot, name).tolist() == values(own, name).tolist()
    assert robot.with_drives("rigid") == own
    measured = with_drives(robot, stiffness=3e4)
    assert set(values(measured.with_drives("geared"), "stiffness")) == {3e4}
    with pytest.warns(pafp.PafpWarning, match="they stay"):
        assert set(values(measured.with_drives("rigid"), "stiffness")) == {3e4}


@pytest.mark.parametrize("limits", [{}, {"effort": 1, "velocity": 1}, {"effort": 1e4}])
def test_a_limit_that_is_none_sizes_no_drive(limits):
    with pytest.warns(pafp.PafpWarning, match="guessed from the masses"):
        robot = with_limits(pafp.load_robot(UR5), **limits).with_drives("geared")
    real = pafp.load_robot(UR5).with_drives("geared")
    ratios = values(robot, "armature") / values(real, "armature")
    assert ratios.min() > 0.2  # the elbow has the shoulder's drive
    assert ratios.max() < 2


def test_a_named_drive_sets_the_limits():
    robot = pafp.load_robot(UR5).with_drives(["damiao-4340"] * 3 + ["Damiao-4310"] * 3)
    assert [(k.limits.effort, k.limits.velocity) for k in robot.joints[2:4]] == [(28, 10), (10, 30)]
    assert values(robot, "armature")[2:4].tolist() == [0.032, 0.0018]
    assert robot.joints[5].drive.ranges.kd == 5
    assert not values(robot, "elastic").any()


def test_a_users_file_is_known_and_not_assumed(tmp_path, run):
    path = tmp_path / "mine.toml"
    path.write_text('like = "damiao-4310"\nstiffness = 900\narmature = 0.004\nranges.effort = 12\n')
    drive = pafp.load_robot("planar2").with_drives(path).links[0].drive
    assert (drive.stiffness, drive.armature, drive.ranges.effort) == (900, 0.004, 12)
    assert {"stiffness", "rotor_inertia"}.isdisjoint(dict(drive.assumed))
    found = json.loads(run("info", "planar2", "--drives", f"{path}:1,direct:1", "--json")[0])
    assert [(k["effort"], k["stiffness"]) for k in found["links"]] == [(12, 900), (None, None)]


@pytest.mark.parametrize("suffix", ["toml", "urdf"])
def test_drives_are_saved(tmp_path, suffix):
    bare = gripper_arm()
    robot = bare.with_drives(["damiao-4340", *["geared"] * (bare.n_joints - 1)])
    pafp.save_robot(robot, tmp_path / f"arm.{suffix}")
    again = pafp.load_robot(tmp_path / f"arm.{suffix}")
    assert [vars(k.drive) for k in again.links] == [vars(k.drive) for k in robot.links]


def test_info_shows_springs_and_modes(run):
    out, err = run("info", UR5, "--drives", "geared,resonance=20")
    assert "stiffness" in out
    assert "in mid-range: 20, " in " ".join(out.split())
    assert "assumed" in err


def test_a_study_varies_drives_and_records_chatter(tmp_path):
    (tmp_path / "s.toml").write_text(
        'kind = "tracking"\n[grid]\nrobot = "planar2"\ntrajectory = "sweep"\ndt = 0.001\n'
        'scheme = "exact"\ndelay = 0.001\nkv = 200\ndrives = ["own", "geared,resonance=20"]\n'
    )
    folder = pafp.run_study(tmp_path / "s.toml", tmp_path / "out").folder
    rows = list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
    assert float(rows[0]["chatter_percent"]) < 5
    assert rows[2]["status"] == "diverged" or float(rows[2]["chatter_percent"]) > 5


@pytest.mark.parametrize(
    ("drives", "words"),
    [
        ("gear", "Did you mean 'geared'"),
        ("damiao-4310:5", "5 drives are listed, but 'stanford' has 6"),
        ("damiao-4310:1", "1 drives are listed"),
        ("damiao-4310", "joint 'joint3' slides"),
        ("geared,resonance=-1", "resonance must be above 0"),
        ("rigid,resonance=10", "resonance sizes springs"),
        ("geared,rotor=2", "expected NAME"),
        ("geared:x", "expected NAME"),
        ("none.toml", "none.toml"),
        ("", "0 drives"),
    ],
)
def test_a_bad_option_is_one_message(run, drives, words):
    out, err = run("info", "stanford", "--drives", drives, status=2)
    assert words in err
    assert (out, err.count("pafp:")) == ("", 1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"stiffness": -1, "rotor_inertia": 1}, "stiffness must be above 0"),
        ({"stiffness": np.nan, "rotor_inertia": 1}, "finite"),
        ({"stiffness": 1e4}, "needs a rotor_inertia"),
        ({"spring_damping": 1}, "needs a stiffness"),
        ({"current_bandwidth": 0}, "current_bandwidth"),
    ],
)
def test_values_that_make_no_sense(settings, words):
    with pytest.raises(pafp.InputError, match=words):
        pafp.Drive(**settings)


def test_a_mimic_has_no_spring():
    link = next(k for k in gripper_arm().links if k.mimic)
    with pytest.raises(pafp.InputError, match="its leader's"):
        replace(link, drive=pafp.Drive(stiffness=1, rotor_inertia=1))
