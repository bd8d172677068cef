import csv
import json
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import SAMPLES
from support.processes import read_csv
from support.robots import slider
from support.vernon import COUNTS, STIFF, arm_r, servo_s, stroke, stroke_in_counts

import pafp
from pafp import control, motion

TOLERANCE = np.array([2, 3, 4])
learn = partial(control.learn_accuracy, dt=0.01, tolerance=TOLERANCE)


@pytest.mark.parametrize(("noise", "window", "runs"), [(0, 1.0, 6), (0, 0.3, 14), (0.5, 1.0, 7)])
def test_learning_reaches_tolerance_on_servo_s(noise, window, runs):
    found = learn(servo_s(noise=noise), stroke_in_counts(), window=window)
    assert_allclose(found.errors[0], [52, 69, 72], atol=1.5)
    assert abs(len(found.errors) - runs) <= 1
    assert found.status == ("drifted" if noise else "converged")  # noise alone can exceed it
    assert (abs(servo_s()(found.command) - found.reference) <= TOLERANCE + 2 * noise).all()


def test_on_arm_r_the_true_final_error_is_reported():
    move = stroke(dt=0.01)
    run = control.simulated_arm(arm_r(), move, plant=pafp.Plant(servo=STIFF))
    found = learn(run, move.q, tolerance=TOLERANCE / COUNTS)
    assert_allclose(found.errors[0] * COUNTS, [53, 84, 71], atol=1.5)
    assert_allclose(found.errors[found.best], abs(run(found.command) - found.reference).max(axis=0))
    assert (found.errors[found.best] * COUNTS < 5).all()
    assert (found.status == "converged") == (found.errors[-1] * COUNTS <= TOLERANCE).all()


@pytest.mark.parametrize("lead", [0.01, 0.08, 0.1])
def test_unwindowed_learning_diverges_and_the_best_command_is_kept(lead):
    options = {"tolerance": 1e-3, "window": np.inf, "patience": 99}
    found = learn(servo_s(), stroke_in_counts(), lead=lead, **options)
    assert found.status == "diverged"
    assert found.errors[found.best].max() == found.errors.max(axis=1).min() < 3
    assert abs(servo_s()(found.command) - found.reference).max() < 3


def test_an_undamped_spring_and_a_failed_run_end_as_diverged():
    move = motion.polynomial_law([0, 0.2], [0, 1], degree=3).sample(0.01)
    plant = pafp.Plant(servo=control.Servo(kp=(40 * np.pi) ** 2, kv=0))
    run = control.simulated_arm(slider(), move, plant=plant, substeps=20)
    assert learn(run, move.q, tolerance=1e-3, lead=0.01, window=np.inf).status == "diverged"
    assert learn(lambda command: command[:5], stroke_in_counts()).status == "diverged"
    assert learn(servo_s(), stroke_in_counts(), runs=2).status == "exhausted"


def test_one_step_in_closed_form():
    reference, response = np.zeros((6, 1)), -np.array([[9, 9, 0, 0, 2, 1.0]]).T
    options = {"dt": 0.5, "tolerance": 0.1, "lead": 0.5, "gain": 0.5, "window": 0.5 / np.log(2)}
    command, datum = control.learning_step(reference, reference, response, datum=0.5, **options)
    assert (command.ravel().tolist(), datum) == ([0, 0, 0, 1, 0.25, 0.125], 1.5)
    smooth = control.learning_step(
        reference, reference, response, datum=1, cutoff=np.log(2) / np.pi, **options
    )
    assert_allclose(smooth[0][3:, 0], [0.5, 0.375, 0.25])
    assert control.learning_step(reference, reference, reference, **options)[1] is None


def test_speed_learning_stops_within_a_step_of_the_analytic_limit():
    found = control.learn_speed(servo_s(1600), stroke_in_counts(3), dt=0.01)
    assert (found.status, len(found.durations)) == ("converged", 18)
    assert 0.95 <= found.durations[found.best] / (1.875 * 1075 / 1600) <= 1 / 0.95
    assert_allclose(found.command, stroke_in_counts(found.durations[found.best]), atol=0.02)
    assert learn(servo_s(1600), found.command).status == "converged"


@pytest.mark.slow
def test_the_indicator_falls_with_saturation_but_late():
    def first(duration, top_speed):
        found = control.learn_speed(servo_s(top_speed), stroke_in_counts(duration), dt=0.01, runs=1)
        return found.indicators.min()

    durations = [1.5, 1.21, 1.03, 0.83]
    assert_allclose([first(d, 1600) for d in durations], [0.99, 0.96, 0.82, 0.70], atol=0.015)
    assert min(first(d, np.inf) for d in durations) > 0.98
    late, safe = (
        control.learn_speed(servo_s(1600), stroke_in_counts(), dt=0.01, back_off=k) for k in (1, 2)
    )
    assert_allclose([late.durations[late.best], safe.durations[safe.best]], [1.20, 1.27])
    assert learn(servo_s(1600), late.command).status != "converged"
    assert learn(servo_s(1600), safe.command).status == "converged"


def test_speed_learning_at_its_edges():
    assert control.learn_speed(servo_s(1600), stroke_in_counts(0.8), dt=0.01).status == "saturated"
    still = stroke_in_counts(3) * [1, 0, 1]
    found = control.learn_speed(np.copy, still, dt=0.01, reduction=0.8, equal_torque=True, runs=5)
    assert found.status == "exhausted"
    assert np.isnan(found.indicators).all(axis=0).tolist() == [False, True, False]
    assert_allclose(np.diff((3 / found.durations) ** 2), 1 / 0.64 - 1, rtol=0.1)
    with pytest.raises(pafp.InputError, match="one way"):
        control.learn_speed(np.copy, np.vstack([still, still[::-1]]), dt=0.01)


@pytest.mark.slow
def test_movacc_and_movfas_learn(run, tmp_path):
    program = (SAMPLES / "cycle.gal").read_text().replace("SPEED 100", "SPEED 70")
    (tmp_path / "cycle.gal").write_text(program)
    options = [
        "--dt",
        "0.02",
        "--controller",
        "servo",
        "--plant",
        "velocity_limit",
        "--tolerance",
        "0.002",
        "--json",
    ]
    files = ["-o", tmp_path / "command.csv", "--plot", tmp_path / "learn.png"]
    fast, accurate = json.loads(
        run("learn", "little_giant", tmp_path / "cycle.gal", *options, *files)[0]
    )["moves"]
    assert (fast["name"], accurate["name"], "speed" in accurate) == ("line 12", "line 14", False)
    assert fast["speed"]["durations"][fast["speed"]["best"]] < 0.85 * fast["speed"]["durations"][0]
    assert accurate["status"] == "converged"
    command = read_csv((tmp_path / "command.csv").read_text())[1]
    assert abs(np.diff(command[:, 1:], axis=0)).max() < 0.05


def test_steps_from_files_equal_learning_in_one_go(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    robot = pafp.load_robot("planar2")
    move = pafp.load_trajectory("sweep", robot)
    arm = control.simulated_arm(robot, move, controller=control.PID())
    expected = control.learn_accuracy(arm, move.q, dt=move.dt, tolerance=1e-3, runs=3)
    command, previous = expected.reference, []
    for name in ("first.csv", "second.csv"):
        t = np.arange(len(command)) * move.dt
        np.savetxt("log.csv", np.column_stack([t, arm(command)]), delimiter=",", header="t,q1,q2")
        advice = run("learn", "planar2", "sweep", "--response", "log.csv", "-o", name, *previous)[1]
        previous = ["--command", name, "--datum", advice.split()[-1].rstrip(".")]
        command = read_csv((tmp_path / name).read_text())[1][:, 1:]
    assert_allclose(command, expected.command, atol=1e-12)
    short = run("learn", "planar2", "sweep", "--response", "log.csv", "--duration", "9", status=2)
    assert "log.csv: it covers 501 of the move's 1801 samples" in short[1]


def test_controllers_plants_and_learning_are_axes_of_a_study(tmp_path):
    (tmp_path / "study.toml").write_text("""
        kind = "tracking"
        [grid]
        robot = "planar2"
        trajectory = "sweep"
        controller = ["computed-torque", { type = "pid", ki = 50, name = "mine" }]
        plant = { payload = 0.1 }
        kv = 25
        learning_runs = [0, 8]
    """)
    pafp.run_study(tmp_path / "study.toml", tmp_path / "out")
    rows = csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines())
    rms = {(r["controller"], r["learning_runs"]): float(r["rms"]) for r in rows}
    robot = pafp.load_robot("planar2")
    options = {"controller": control.PID(ki=50, kv=25), "plant": pafp.Plant(payload=0.1)}
    assert (
        rms["mine", "0"]
        == pafp.simulate(robot, pafp.load_trajectory("sweep", robot), **options).rms[1]
    )
    assert all(rms[name, "8"] < 0.5 * rms[name, "0"] for name in ("mine", "computed-torque"))


def test_errors_within_the_first_lead_are_learnt_too(run):
    words = ["learn", "stanford", "mun1", "--plant", "payload=1", "--window", "inf", "--json"]
    (move,) = json.loads(run(*words)[0])["moves"]
    assert move["status"] == "converged"
    assert max(move["errors"][move["best"]]) <= 0.001


def test_the_weaker_indicators_follow_their_definitions():
    offsets = iter([[1, 2], [2, 2], [8, 4], [8, 8]])
    ramp = np.linspace([0, 0], [1, 2], 100)
    found = control.learn_speed(lambda r: r + next(offsets), ramp, dt=0.01, runs=4).all_indicators
    assert_allclose([found["SP1"], found["SP2"]], [[[1, 2], [2, 2], [8, 4], [8, 8]]] * 2)
    assert_allclose(found["SP3"], [[np.nan] * 2, [0.5, 1], [0.25, 0.5], [1, 0.5]])
    assert_allclose(found["SP4"][2:], [[1, 1], [1.6, 1]])
    assert_allclose(found["SP5"], [np.nan, np.nan, 1, 1.3])


def test_the_velocity_estimate_is_exact_for_a_cubic():
    t = np.arange(20) * 0.1
    found = control.estimate_velocity(5 + t**3 - t, dt=0.1)
    assert found[0] == 0
    assert_allclose(found[3:], 3 * t[3:] ** 2 - 1)
