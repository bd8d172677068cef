"""Every fit checks the scale and the sign of the logged efforts first."""

import json

import numpy as np
import pytest
from support.robots import with_drives
from support.zoo import UR5

import pafp
from pafp.identify import Log, fit_dynamics, fit_friction, load_log, tune_friction
from pafp.model.drives import with_torque_scales
from pafp.motion.files import write_signals

ARM = pafp.load_robot("planar2")
T = np.arange(0, 4, 0.005)[:, None]
ANGLE, SIZE, RATE = T * [2, 3] + [0, 1], np.array([0.5, 0.6]), np.array([2, 3])
Q = [0, 0.4] + SIZE * np.sin(ANGLE)
TAU = pafp.inverse_dynamics(ARM, Q, SIZE * RATE * np.cos(ANGLE), -SIZE * RATE**2 * np.sin(ANGLE))


def saved(path, **signals):
    with path.open("wb") as stream:
        write_signals(stream, ARM, T[:, 0], q=Q, **signals)
    return path


@pytest.mark.parametrize("fit", [fit_dynamics, fit_friction, tune_friction])
@pytest.mark.parametrize(
    ("factors", "words"),
    [
        (1 / 12, "0.0833 times the model's size.*--torque-constant 12,12 "),
        ([1, -1], "of 'joint2' has the other sign.*--torque-constant 1,-1 "),
        ([-100, 1], "'joint1' has the other sign and 100 times.*-0.01,1 "),
    ],
)
def test_a_wrong_scale_or_sign_is_named(fit, factors, words):
    with pytest.raises(pafp.PafpWarning, match=words):
        fit(ARM, Log(0.005, Q, TAU * factors))


@pytest.mark.parametrize("constants", ["12,12", "1,-1"])
def test_the_torque_constant_mends_an_effort_column(run, tmp_path, constants):
    factors = np.array(constants.split(","), float)
    path = saved(tmp_path / "a.csv", tau=TAU / factors)
    geared = with_drives(ARM, gear_ratio=50)
    assert load_log(path, geared, torque_constant=factors).tau == pytest.approx(TAU)
    out, err = run(
        "identify", "dynamics", "planar2", path, "--torque-constant", constants, "--json"
    )
    assert (json.loads(out)["effort_scale"], err) == (pytest.approx([1, 1], abs=1e-3), "")


def test_a_current_counts_before_an_effort_if_its_constant_is_given(tmp_path):
    path = saved(tmp_path / "a.csv", tau=0 * TAU, i=TAU / 3)
    assert load_log(path, ARM, torque_constant=3).tau == pytest.approx(TAU)


def test_a_fit_takes_the_robots_own_torque_scales():
    fit = fit_dynamics(with_torque_scales(ARM, [4, 0.8]), Log(0.005, Q, TAU / [4, 0.8]))
    assert fit.effort_scale == pytest.approx([1, 1], abs=1e-3)


def test_friction_gives_the_sign_of_a_joint_that_the_model_hardly_loads():
    robot = pafp.load_robot(UR5)
    move = pafp.load_trajectory("sweep", robot, duration=6)
    tau = pafp.inverse_dynamics(
        with_drives(robot, friction=2, damping=1), move.q, move.qd, move.qdd
    )
    tau += np.random.default_rng(0).normal(0, 0.3, tau.shape)
    with pytest.raises(pafp.PafpWarning, match="of 'wrist_3_joint' has the other sign"):
        fit_friction(robot, Log(move.dt, move.q, tau * [1, 1, 1, 1, 1, -1]), holdout=0)


def test_a_period_beside_the_logs_own_times_gets_a_notice(tmp_path):
    with pytest.warns(pafp.PafpWarning, match="--dt .* has no effect"):
        assert load_log(saved(tmp_path / "a.csv", tau=TAU), ARM, dt=0.1).dt == pytest.approx(0.005)
