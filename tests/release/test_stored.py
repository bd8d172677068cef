"""What a release stored opens whole. Move and sharing files are among the samples."""

import csv
import dataclasses
import shutil

import numpy as np
import pytest

import pafp
from release import INPUTS, RELEASES, STORED, command, recorded, samples

METRICS = ("relative_rms_percent", "rms", "peak", "chatter_percent")


@pytest.fixture(params=RELEASES)
def stored(request, tmp_path, steps_of):
    steps_of(request.param)
    return shutil.copytree(STORED / request.param, tmp_path / "stored")


def leaves(value):
    if dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in leaves(item)]
    return [value]


def rows(folder):
    with (folder / "results.csv").open(newline="") as stream:
        return list(csv.DictReader(stream))


def assert_same_rows(found, expected):
    for new, old in zip(found, expected, strict=True):
        for key, cell in old.items():
            if key in METRICS and cell:
                assert float(new[key]) == pytest.approx(float(cell), rel=1e-7)
            else:
                assert new[key] == cell


@pytest.mark.parametrize("name", ["robot.toml", "robot.urdf"])
def test_a_saved_robot_opens_whole(stored, name):
    robot, original = pafp.load_robot(stored / name, mimic=True), samples.arm("geared")
    assert leaves(robot.links) == pytest.approx(leaves(original.links), abs=1e-12)
    assert leaves(robot.frame("tool")) == pytest.approx(leaves(original.frame("tool")), abs=1e-12)
    assert set(robot.frame_names) >= set(original.frame_names)
    assert (robot.name, robot.joint_names) == ("geared", ("waist", "reach"))
    assert robot.gravity == (0.5, 0, -9.7)
    assert robot.water == pafp.Water(density=1000, current=(0.1, -0.2, 0))
    assert list(robot.bejczy_couplings) == [("waist", "reach")]
    drive, limits = robot.links[0].drive, robot.links[0].limits
    assert (drive.encoder_scale, drive.encoder_offset) == (5000, 120)
    assert drive.motor == pafp.Motor(
        torque_constant=0.2, resistance=1.5, supply=48, current_limit=5
    )
    assert np.degrees([limits.lower, limits.upper, limits.velocity]) == pytest.approx(
        [-170, 160, 200]
    )
    assert limits.effort == 90
    expected = recorded("f139c5b", "samples")["dynamics: geared"]
    for signal, numbers in zip(samples.dynamics(robot), expected, strict=True):
        assert samples.digest(signal) == pytest.approx(numbers, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("path", sorted(STORED.glob("*/coupled.*")), ids=lambda path: path.name)
def test_a_saved_robot_keeps_its_further_keys(path):
    robot, original = pafp.load_robot(path), samples.arm("coupled")
    assert leaves(robot.links) == pytest.approx(leaves(original.links), abs=1e-12)
    drive, limits = robot.links[0].drive, robot.links[0].limits
    assert (drive.reverse_damping, drive.reverse_friction, drive.offset) == (1.1, 0.4, 0.05)
    assert (limits.acceleration, limits.deceleration, limits.jerk) == (12, 9, 200)
    assert (robot.links[1].drive.coupling, robot.tip) == ((("pitch", 0.5),), "probe")


@pytest.mark.parametrize("path", sorted(STORED.glob("*/elastic.*")), ids=lambda path: path.name)
def test_a_saved_robot_keeps_its_elastic_drives(path):
    robot, original = pafp.load_robot(path), samples.arm("elastic")
    assert leaves(robot.links) == pytest.approx(leaves(original.links), abs=1e-12)
    drive = robot.links[0].drive
    assert (drive.stiffness, drive.spring_damping, drive.current_bandwidth) == (9000, 6, 450)
    assert (drive.torque_scale, leaves(drive.ranges)) == (0.95, [12.5, 10, 60, 500, 5])


@pytest.mark.parametrize("name", ["move.csv", "move.npz"])
def test_a_saved_trajectory_opens_whole(stored, name):
    robot = samples.arm("geared")
    move, original = pafp.load_trajectory(stored / name, robot), samples.swing(robot, samples=9)
    for part in ("t", "q", "qd", "qdd"):
        np.testing.assert_allclose(getattr(move, part), getattr(original, part), atol=1e-12, rtol=0)


def test_a_study_file_gives_the_same_results(stored, tmp_path):
    result = pafp.run_study(INPUTS / "frictionless.toml", tmp_path / "new")
    assert (result.cases, result.computed) == (4, 4)
    assert_same_rows(rows(result.folder), rows(stored / "frictionless"))


def test_a_result_folder_is_reported(stored):
    folder = stored / "mixed"
    before, printed = rows(folder), command("report", folder)
    report = (folder / "report.md").read_text()
    for case in {(row["robot"], row["scheme"]) for row in before}:
        worst = max(float(row["rms"]) for row in before if (row["robot"], row["scheme"]) == case)
        assert f"{worst:.4g}" in printed
        assert f"{worst:.4g}" in report
    assert (folder / "report.html").exists()
    assert rows(folder) == before


def test_a_finished_folder_without_friction_needs_no_work(stored):
    folder = stored / "frictionless"
    before = (folder / "results.csv").read_bytes()
    result = pafp.run_study(INPUTS / "frictionless.toml", folder)
    assert (result.cases, result.computed) == (4, 0)
    assert (folder / "results.csv").read_bytes() == before


@pytest.mark.filterwarnings("ignore:assumed")
@pytest.mark.parametrize(
    ("stored", "study"),
    [(x, study) for x in ("0c10060", "0.2.0") for study in ("mixed", "delayed")]
    + [("0.2.0", "driven")],
    indirect=["stored"],
)
def test_a_finished_folder_from_revision_2_on_needs_no_work(stored, study):
    before = rows(stored / study)
    assert pafp.run_study(INPUTS / f"{study}.toml", stored / study).computed == 0
    assert_same_rows(rows(stored / study), before)
    assert_same_rows(rows(pafp.run_study(INPUTS / f"{study}.toml", stored / "new").folder), before)


@pytest.mark.parametrize("stored", ["f139c5b"], indirect=True)
def test_a_folder_with_friction_resumes_and_keeps_its_cases(stored, run):
    """Results with friction were corrected, and so are computed again."""
    folder = stored / "mixed"
    before, cases = rows(folder), {path: path.read_bytes() for path in folder.glob("cases/*")}
    assert "predates a correction to the simulation of friction" in run("report", folder)[1]
    with pytest.warns(pafp.PafpWarning, match="2 stored cases predate a correction"):
        result = pafp.run_study(INPUTS / "mixed.toml", folder)
    assert (result.cases, result.failed, result.computed) == (4, 0, 2)
    assert not run("report", folder)[1]
    fresh = pafp.run_study(INPUTS / "mixed.toml", stored / "fresh").folder
    assert rows(folder)[12:] == rows(fresh)[12:] != before[12:]
    assert_same_rows(rows(folder)[:12], before[:12])  # those of stanford
    assert len(rows(folder)) == len(before)
    assert cases
    assert all(path.read_bytes() == content for path, content in cases.items())
