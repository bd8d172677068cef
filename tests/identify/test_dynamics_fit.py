import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import zoo
from support.robots import wavy_move
from support.zoo import TX40, needs

import pafp
from pafp import identify
from pafp.model.ranges import joint_bounds, mid_range
from pafp.motion.limits import rate_limits

PLANAR = pafp.load_robot("planar2")


def real_arm(robot, seed=0):
    """Other bodies than the model's, and drives of which it knows nothing."""
    rng, links = np.random.default_rng(seed), []
    for link in robot.links:
        body, size = link.inertia, rng.uniform(0.7, 1.3, 8)
        center = body.center + rng.normal(0, 0.01, 3)
        body = pafp.Inertia(body.mass * size[0], center, np.multiply(body.tensor, size[1]))
        drive = pafp.Drive(
            rotor_inertia=0.2 * size[2],
            damping=size[3],
            reverse_damping=size[4],
            friction=2 * size[5],
            reverse_friction=2 * size[6],
            offset=size[7] - 1,
        )
        links.append(replace(link, inertia=body, drive=link.drive if link.mimic else drive))
    return replace(robot, links=links)


def logged(robot, move, seed=0, noise=0.3):
    rng = np.random.default_rng(seed)
    tau = pafp.inverse_dynamics(robot, move.q, move.qd, move.qdd)
    q = move.q + rng.normal(0, 1e-5, tau.shape)
    return identify.Log(move.dt, q, tau + rng.normal(0, noise, tau.shape))


def random_move(robot, seed, duration=10.0, moving=1.0):
    """Six harmonics for each joint, out to 80% of its range or speed."""
    t, rng = np.arange(0, duration, 0.004), np.random.default_rng(seed)
    rate = 2j * np.pi * np.arange(1, 7) / 10
    sizes = rng.normal(size=(6, robot.n_joints, 2)) @ [1, 1j] / rate[:, None]
    q, qd, qdd = ((np.exp(np.outer(t, rate)) * rate**k @ sizes).real for k in range(3))
    lower, upper = joint_bounds(robot)
    reach, speed = np.minimum((upper - lower) / 2, np.pi), np.minimum(rate_limits(robot)[0], 3.2)
    scale = 0.8 * moving * np.minimum(reach / abs(q).max(axis=0), speed / abs(qd).max(axis=0))
    return pafp.Trajectory(t, mid_range(robot) + scale * q, scale * qd, scale * qdd)


def error(robot, truth, move):
    a, b = (pafp.inverse_dynamics(r, move.q, move.qd, move.qdd) for r in (robot, truth))
    return np.sqrt(np.mean((a - b) ** 2, axis=0))


def test_base_parameters_come_back_within_their_uncertainty():
    arm, scores = pafp.load_robot(zoo.UR5), []
    for seed in range(6):
        truth = real_arm(arm, seed)
        fit = identify.fit_dynamics(arm, logged(truth, random_move(arm, seed), seed), holdout=0)
        expected = fit.combinations @ identify.dynamic_parameters(truth)
        scores += list((fit.values - expected) / fit.uncertainty)
        assert fit.determined.mean() > 0.8
    assert np.max(np.abs(scores)) < 4
    assert 0.6 < np.std(scores) < 1.3


@pytest.mark.slow
@pytest.mark.parametrize("massless", [(), (2,), range(9)])
def test_still_mimic_fingers_and_massless_links(massless):
    arm = pafp.load_robot(zoo.PANDA, mimic=True)
    truth, moving = real_arm(arm), np.arange(8) < 7
    links = [
        replace(link, inertia=pafp.Inertia()) if k in massless else link
        for k, link in enumerate(arm.links)
    ]
    log = logged(truth, random_move(arm, 1, 20, moving))
    with pytest.warns(pafp.PafpWarning, match="panda_finger_joint1 stay as they were"):
        fit = identify.fit_dynamics(replace(arm, links=links), log)
    fresh = random_move(arm, 2, moving=moving)
    assert error(fit.robot, truth, fresh)[:7].max() < 0.2
    assert all(link.inertia.physical for link in fit.robot.links)
    assert fit.robot.links[-2].drive == arm.links[-2].drive
    assert np.linalg.eigvalsh(pafp.mass_matrix(fit.robot, fresh.q[::50])).min() > 0


def test_efforts_that_no_real_arm_needs_still_give_a_real_one():
    move = wavy_move(2, 3000, dt=0.002)
    log = logged(real_arm(PLANAR), move)
    with pytest.warns(pafp.PafpWarning, match="the other sign"):
        fit = identify.fit_dynamics(PLANAR, identify.Log(log.dt, log.q, -log.tau), holdout=0)
    assert all(link.inertia.physical for link in fit.robot.links)
    assert np.linalg.eigvalsh(pafp.mass_matrix(fit.robot, move.q)).min() > 0


def test_the_command_prints_what_is_determined(run, tmp_path):
    truth, move = real_arm(PLANAR), wavy_move(2, 3000, dt=0.002)
    table = np.column_stack([move.t, move.q, logged(truth, move, noise=0.01).tau])
    np.savetxt(tmp_path / "log.csv", table, delimiter=",", header="t,q1,q2,tau1,tau2")
    text = run("identify", "dynamics", "planar2", tmp_path / "log.csv")[0]
    row = next(line for line in text.splitlines() if line.startswith("joint2.damping"))
    assert float(row.split()[2]) == pytest.approx(truth.links[1].drive.damping, rel=0.05)


def test_a_log_at_rest_is_refused():
    with pytest.raises(pafp.InputError, match="no joint moves"):
        identify.fit_dynamics(PLANAR, identify.Log(0.002, np.ones((900, 2)), np.ones((900, 2))))


@needs(TX40)
def test_the_tx40_saved_and_loaded_again(run, tmp_path):
    positions, efforts = TX40 / "pos_read_data.csv", TX40 / "curr_data.csv"
    options = ["--efforts", efforts, "--dt", "0.0002", "--gear", "32,32,45,-48,45,32"]
    options += ["--coupling", "joint_6,joint_5,32", "--offset", "0,-1.5708,1.5708,0,0,0"]
    source, saved = TX40 / "tx40_mdh_modified.urdf", tmp_path / "tx40.toml"
    told = run("identify", "dynamics", source, positions, *options, "-o", saved, "--json")[0]
    arm = pafp.load_robot(saved)
    # The file has the coupling now, so the ratios are enough.
    motors = {"gear": [32, 32, 45, -48, 45, 32], "offset": [0, -1.5708, 1.5708, 0, 0, 0]}
    log = identify.load_log(positions, arm, efforts=efforts, dt=2e-4, **motors)
    half = len(log.q) // 2 - 500  # the filter takes 500 samples off the start
    rms = identify.validate(arm, identify.Log(log.dt, log.q[half:], log.tau[half:])).rms
    assert rms.mean() <= 1.45
    assert_allclose(json.loads(told)["after"]["rms"], rms, rtol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("source", [zoo.UR5, zoo.XARM7])
def test_the_designed_move_keeps_its_limits_and_beats_the_others(source):
    arm = pafp.load_robot(source)
    truth, move = real_arm(arm), identify.excite(arm, repeats=1, dt=0.004).move
    (lower, upper), (speed, effort) = joint_bounds(arm), rate_limits(arm)
    assert ((lower < move.q) & (move.q < upper)).all()
    assert (abs(move.qd) <= 0.8 * speed).all()
    assert (abs(pafp.inverse_dynamics(arm, move.q, move.qd, move.qdd)) <= 0.8 * effort).all()
    assert_allclose([move.q[-1] - move.q[0], move.qd[0], move.qdd[0]], 0, atol=1e-9)
    assert_allclose(np.gradient(move.q, move.dt, axis=0)[1:-1], move.qd[1:-1], atol=1e-3)

    def held_out(move):
        fits = [identify.fit_dynamics(arm, logged(truth, move, k), holdout=0) for k in range(2)]
        fresh = [random_move(arm, seed) for seed in (10, 11, 12)]
        return np.mean([error(fit.robot, truth, other) for fit in fits for other in fresh])

    sweep = pafp.load_trajectory("sweep", arm, duration=10, dt=0.004)
    assert held_out(move) < min(held_out(sweep), held_out(random_move(arm, 0)))


def test_excite_writes_a_move_within_a_tight_effort_limit(run, tmp_path):
    links = [replace(k, limits=pafp.Limits(effort=4.0)) for k in PLANAR.links]
    arm = replace(PLANAR, links=links).with_gravity([0, 0, 0])
    pafp.save_robot(arm, tmp_path / "arm.toml")
    text = run("identify", "excite", tmp_path / "arm.toml", "-o", tmp_path / "move.csv")[0]
    move = pafp.load_trajectory(tmp_path / "move.csv", arm)
    assert 2.5 < abs(pafp.inverse_dynamics(arm, move.q, move.qd, move.qdd)).max() <= 3.2
    assert "A move of 20 s" in text
    assert "at most 1" in run("identify", "excite", "planar2", "--share", "2", status=2)[1]
