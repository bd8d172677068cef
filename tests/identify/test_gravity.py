"""Masses and torque scales from still poses. Pinocchio and MuJoCo hold the true arm."""

import json

import numpy as np
import pinocchio as pin
import pytest
from support import two_mass
from support.robots import to_pinocchio, with_drives
from support.zoo import UR5, XARM7

import pafp
from pafp.identify import Log, excite, fit_gravity, still_poses
from pafp.motion.files import write_signals

ARM = pafp.load_robot(UR5).with_tip("tool0")
TRUE = ARM.with_payload(1.8, center=(0.03, -0.05, 0.08))
SCALES = np.array([1, 1, 1.15, 1, 1, 1])


def holding(robot, q):
    model = to_pinocchio(robot)
    data = model.createData()
    return np.array([pin.computeGeneralizedGravity(model, data, pose).copy() for pose in q])


def poses(count, seed=0):
    return np.random.default_rng(seed).uniform(-np.pi, np.pi, (count, 6))


def noisy(efforts, seed=0):
    return efforts + np.random.default_rng([seed, 1]).normal(0, 0.3, efforts.shape)


def fresh_error(robot, scales=SCALES):
    q, own = poses(300, 99), [link.drive.torque_scale for link in robot.joints]
    return np.sqrt(((holding(robot, q) / own - holding(TRUE, q) / scales) ** 2).mean(axis=0)).max()


def saved(path, t, q, tau):
    with path.open("wb") as stream:
        write_signals(stream, ARM, t, q=q, tau=tau)
    return path


@pytest.mark.parametrize("seed", range(6))
def test_sixty_poses_predict_fresh_ones(seed):
    q, scales = poses(60, seed), np.roll([1, (1.15, 0.85)[seed % 2], 1, 1, 1, 1], seed % 3)
    fit = fit_gravity(ARM, q, noisy(holding(TRUE, q) / scales, seed))
    assert fresh_error(fit.robot, scales) < 0.15 < fresh_error(ARM, scales) / 30
    assert fit.torque_scale[1:4] == pytest.approx(scales[1:4], abs=0.06)
    assert np.isnan(fit.uncertainty[0])  # gravity does not load it
    assert all(link.inertia.physical for link in fit.robot.links)
    assert 0.25 < np.sqrt(((fit.after - fit.measured) ** 2).mean()) < 0.36


def test_only_a_known_payload_shows_a_common_scale():
    q, payload = poses(80), np.repeat([0.0, 2.0], 40)
    tau = noisy(np.vstack([holding(TRUE, q[:40]), holding(TRUE.with_payload(2), q[40:])]) / 1.25)
    blind, fit = fit_gravity(ARM, q[:40], tau[:40]), fit_gravity(ARM, q, tau, payload=payload)
    assert (blind.absolute, fit.absolute) == (False, True)
    assert blind.torque_scale[1:3] == pytest.approx([1, 1], abs=0.02)
    assert fit.torque_scale[1:3] == pytest.approx([1.25, 1.25], rel=0.03)
    assert fresh_error(fit.robot, 1.25) < 0.15


def test_friction_cancels_between_both_sides():
    q, ways = np.repeat(poses(60), 2, axis=0), np.tile([[1], [-1]], (60, 6))
    tau = noisy((holding(TRUE, q) + ways * [5, 6, 4, 1, 1, 1]) / SCALES)
    assert fresh_error(fit_gravity(ARM, q, tau).robot) < 0.15
    with pytest.warns(pafp.PafpWarning, match="approached from one side"):
        fit_gravity(ARM, q[::2], tau[::2], ways[::2])


def test_soft_drives_that_stop_short_of_a_pose_still_cancel_their_friction():
    ways = np.tile([[1], [-1]], (30, 6))
    q = np.repeat(poses(30), 2, axis=0) - 0.03 * ways
    stuck = np.random.default_rng(0).uniform(0, 5, (30, 6)).repeat(2, axis=0)
    fit = fit_gravity(ARM, q, (holding(TRUE, q) + ways * stuck) / SCALES, ways)
    assert len(fit.measured) == 30
    assert abs(fit.after - fit.measured).max() < 0.05


def test_amperes_are_told_and_a_wrong_sign_is_refused():
    q = poses(40)
    with pytest.warns(pafp.PafpWarning, match="--torque-constant 12,12,12"):
        fit = fit_gravity(ARM, q, holding(ARM, q) / 12)
    assert fit.torque_scale[1:3] == pytest.approx([12, 12], rel=0.01)
    with pytest.raises(pafp.InputError, match="'elbow_joint' has the other sign"):
        fit_gravity(ARM, q, holding(TRUE, q) * [1, 1, -1, 1, 1, 1])


def test_poses_that_no_masses_explain_are_doubted():
    q = poses(40)
    with pytest.warns(pafp.PafpWarning, match="do not rely on it"):
        fit_gravity(ARM, q, holding(TRUE, q * [1, 1, -1, 1, 1, 1]))
    with pytest.warns(pafp.PafpWarning, match="check the joints' zeros"):
        fit_gravity(ARM, q, holding(TRUE, q + [0, 1, 0, 0, 0, 0]))  # noqa: RUF005


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"q": poses(1).repeat(9, 0)}, "at least 6 different poses, not 1"),
        ({"tau": np.zeros((9, 5))}, "tau has shape"),
        ({"payload": [1, 2]}, "payload has shape"),
        ({"payload": -1}, "must not be negative"),
    ],
)
def test_bad_input(change, words):
    with pytest.raises(pafp.InputError, match=words):
        fit_gravity(ARM, **{"q": poses(9), "tau": np.ones((9, 6))} | change)


@pytest.mark.filterwarnings("ignore:the tip of")
@pytest.mark.parametrize("path", [UR5, XARM7], ids=lambda path: path.stem)
def test_designed_poses_beat_random_ones_and_are_found_again(path):
    robot = pafp.load_robot(path)
    design = excite(robot, poses=15, dt=0.01)
    assert design.condition < design.random_condition
    move = design.move
    found = still_poses(Log(move.dt, move.q, move.q))
    assert found.q == pytest.approx(design.poses.repeat(2, axis=0), abs=1e-4)
    assert (found.approach == np.tile([[-1], [1]], (15, 1))).all()
    with pytest.raises(pafp.InputError, match="period is for a periodic move"):
        excite(robot, poses=15, period=10)


@pytest.mark.slow
def test_from_a_designed_move_on_mujocos_arm_to_a_robot_file(run, tmp_path):
    move = excite(ARM, poses=20, dt=0.004).move
    arm = two_mass.Arm(with_drives(TRUE, friction=2.0, damping=3.0, rotor_inertia=1.0), move, 0.004)
    log = np.empty((2, *move.q.shape))
    for k in range(len(move)):
        q, qd = arm.sensed()
        log[:, k] = q, arm.step(3000 * (move.q[k] - q) + 150 * (move.qd[k] - qd), 1) / SCALES
    path = saved(tmp_path / "log.csv", move.t, log[0], noisy(log[1]))
    files = "-o", tmp_path / "arm.urdf", "--plot", tmp_path / "fit.png"
    out, _ = run("identify", "gravity", UR5, path, *files)
    assert "common scale cannot be told from the masses" in " ".join(out.split())
    assert fresh_error(pafp.load_robot(tmp_path / "arm.urdf")) < 0.3


def test_tables_of_poses_with_and_without_a_payload(run, tmp_path):
    q, files = poses(30), [tmp_path / "bare.csv", tmp_path / "loaded.csv"]
    saved(files[0], np.arange(30.0), q, holding(TRUE, q) / 0.8)
    header = ",".join(f"{name}{j}" for name in ("q", "tau") for j in range(1, 7))
    table = np.hstack([q, holding(TRUE.with_payload(1), q) / 0.8])
    np.savetxt(files[1], table, delimiter=",", header=header, comments="")
    options = "--known-payload", "0,1", "--tip", "tool0", "--json"
    found = json.loads(run("identify", "gravity", UR5, *files, *options)[0])
    assert (found["poses"], found["absolute"]) == (60, True)
    assert found["torque_scale"][1:5] == pytest.approx([0.8] * 4, rel=0.01)


def test_a_log_without_rests_is_refused(run, tmp_path):
    move = excite(ARM, harmonics=2, period=2, dt=0.01).move
    path = saved(tmp_path / "log.csv", move.t, move.q, move.q)
    assert "never stands still" in run("identify", "gravity", UR5, path, "--rest", 1, status=2)[1]


def test_a_tool_may_reverse_the_load_of_a_wrist():
    robot, q = ARM.with_payload(0.2, center=(0.05, 0, 0)), poses(40)
    true = robot.with_payload(1.0, center=(-0.08, 0, 0))
    fit = fit_gravity(robot, q, holding(true, q))
    assert holding(fit.robot, q) / fit.torque_scale == pytest.approx(holding(true, q), abs=0.01)


def test_a_scale_that_is_far_off_casts_doubt_on_those_that_do_not_show():
    q = poses(60)
    with pytest.warns(pafp.PafpWarning, match="do not show that of shoulder_pan_joint"):
        fit = fit_gravity(ARM, q, noisy(holding(TRUE, q) / [1, 1, 4, 1, 1, 1]))
    assert fit.torque_scale[2] == pytest.approx(4, rel=0.06)
