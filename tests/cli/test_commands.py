import json

import numpy as np
import pytest
from support import SAMPLES
from support.processes import read_csv
from support.robots import gripper_arm, same_dynamics

import pafp


def test_compare_json(run):
    out, _ = run(
        "compare", "stanford", "mun1", "--gravity", "0,0,9.8", "--scheme", "pafp1", "--json"
    )
    found = json.loads(out)
    assert found["joints"] == [f"joint{k}" for k in range(1, 7)]
    assert found["relative_rms_percent"] == {
        "pafp1": pytest.approx([1.560, 1.345, 0.605, 0.751, 0.660, 0], abs=1e-3)
    }


def test_torques_keep_full_precision(run, stanford, tmp_path):
    out, _ = run("torques", "stanford", "mun2", "--duration", 1, "--dt", 0.01)
    header, table = read_csv(out)
    move = pafp.load_trajectory("mun2", stanford, duration=1, dt=0.01)
    assert header == ["t", *(f"tau_{name}" for name in stanford.joint_names)]
    assert np.array_equal(table, np.c_[move.t, pafp.torques(stanford, move)])
    run("torques", "stanford", "mun2", "--duration", 1, "--dt", 0.01, "-o", tmp_path / "tau.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == [out]


def test_divergence_is_a_result(run):
    arguments = ("simulate", "stanford", "mun1", "--scheme", "pafp2", "--kv", 300)
    assert "DIVERGED at t =" in run(*arguments)[0]
    found = json.loads(run(*arguments, "--json")[0])
    assert found["diverged"]
    assert 0 < found["diverged_at"] < 2


@pytest.mark.slow
@pytest.mark.parametrize("name", ["compare", "torques", "simulate"])
def test_plots_are_saved(run, name, tmp_path):
    out, _ = run(name, "stanford", "mun1", "--dt", 0.02, "--plot", tmp_path / "plot.png")
    assert "joint6" in out
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_info(run):
    assert "prismatic" in run("info", "stanford")[0]
    assert json.loads(run("info", "stanford", "--json")[0])["gravity"] == [0, 0, -9.81]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare nobody mun1", "unknown robot 'nobody'"),
        ("compare stanford mun1 --scheme pafp3", "unknown scheme 'pafp3'"),
        ("compare stanford mun1 --gravity 9.81", "--gravity takes 3 numbers"),
        ("compare stanford mun1 --dt -1", "dt must be above 0"),
        ("compare stanford mun1 --ranks 0", "--ranks must be at least 1"),
        ("compare stanford mun1 --plot plot.doc", "unknown picture format 'doc'"),
        ("compare stanford mun1 --bejczy-coupling joint1,elbow", "unknown joint 'elbow'"),
        ("simulate stanford mun1 --kp 1,2", "kp has 2 values"),
        ("simulate stanford mun1 --kp stiff", "--kp takes"),
        ("torques stanford mun1 -o no/such/folder.csv", "folder.csv: cannot be written"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, message):
    out, err = run(*arguments.split(), status=2)
    assert message in err
    assert (out, err.count("pafp:")) == ("", 1)


def test_robot_options(run, tmp_path):
    arguments = ("--mimic", "--lock", "wrist=0.5,left", "--payload", "2,0,0,0.1@hand")
    run("info", SAMPLES / "arm.urdf", *arguments, "-o", tmp_path / "arm.toml")
    expected = gripper_arm().with_payload(2, link="hand", center=(0, 0, 0.1))
    same_dynamics(
        pafp.load_robot(tmp_path / "arm.toml"), expected.with_locked({"wrist": 0.5, "left": 0})
    )


def test_names_from_files_stay_text(run, tmp_path):
    name = "[red]$x^$&#x9b;2J,&quot;"
    (tmp_path / "a.urdf").write_text((SAMPLES / "arm.urdf").read_text().replace("shoulder", name))
    out, _ = run("compare", tmp_path / "a.urdf", "sweep", "--plot", tmp_path / "a.svg")
    assert '[red]$x^$\\x9b2J,"' in out
    header, _ = read_csv(run("torques", tmp_path / "a.urdf", "sweep")[0])
    assert header[1] == 'tau_[red]$x^$\\x9b2J,"'


def test_bench(run):
    found = json.loads(run("bench", "planar2", "--samples", 256, "--json")[0])
    assert found["simd"] == pafp.SIMD
    assert min(found["ns_per_sample"].values()) > 0


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("timing planar2 --unit 0.01", "--unit"),
        ("timing planar2 --ranks 2", "--ranks"),
        ("compare planar2 sweep --block 8", "--block"),
        ("torques planar2 sweep --smooth 5", "--smooth"),
        ("move planar2 sweep --degrees", "--degrees"),
        ("stability planar2 sweep --scheme exact --periods 0.01 --dt 0.02", "--dt"),
        ("info planar2 --mimic", "--mimic"),
        ("info planar2 --package a=b", "--package"),
        ("info planar2 --xacro-arg a=1", "--xacro-arg"),
        ("info --payload 1", "--payload"),
        ("plan energy three_link --start 0,0,0 --goal 0.1,0,0 --method slsqp --seed 0", "--seed"),
    ],
)
def test_an_option_that_has_no_effect_is_named(run, line, option):
    assert (
        f"note: {option} ({option[2:].replace('-', '_')}=) has no effect" in run(*line.split())[1]
    )
