import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.robots import slider, wavy_move, with_drives
from support.zoo import TX40, needs

import pafp
from pafp import identify, motion

# Joints 1 to 3 of a Puma 560, each with the others locked: J, B, C+, C-, gc, gs
PUMA = [
    (3.961, 5.802, 24.73, 27.24, 0, 0),
    (5.207, 9.497, 13.58, 7.655, 46.01, -0.775),
    (0.939, 3.980, 7.089, 5.639, 0.249, -8.772),
]
PLANAR = pafp.load_robot("planar2")
TRUE = with_drives(PLANAR, gear_ratio=10, rotor_inertia=0.004, damping=1.5, friction=2.5)


def logged(move, truth, rng):
    q, qd, qdd = move.q, move.qd, move.qdd
    tau = np.hstack([qdd, qd, qd > 0, -1.0 * (qd < 0), np.cos(q), np.sin(q)]) @ truth
    return identify.Log(move.dt, q.round(4), (tau + rng.normal(0, 0.5, len(tau)))[:, None])


def half_turns(truth, seed, ways=(1, -1)):
    rng = np.random.default_rng(seed)
    laws = [
        motion.polynomial_law([0, t], [-w * np.pi / 2, w * np.pi / 2]) for t in (2, 4) for w in ways
    ]
    return [logged(law.sample(0.002), truth, rng) for law in laws]


def fit_alone(logs):
    return identify.fit_friction(slider(), logs, holdout=0, rigid_body=False)


@pytest.mark.slow
@pytest.mark.parametrize("truth", PUMA)
def test_synthetic_friction_within_two_percent_and_its_uncertainty(truth):
    fits = [fit_alone(half_turns(truth, seed)) for seed in range(20)]
    values, spread = (
        np.array([np.ravel(list(getattr(f, k).values())) for f in fits])
        for k in ("values", "uncertainty")
    )
    assert_allclose(values[:, :4] / truth[:4], 1, rtol=0.02)
    assert_allclose(spread.mean(axis=0), values.std(axis=0), rtol=1.0)


def test_a_one_way_move_leaves_the_other_friction_undetermined():
    with pytest.warns(pafp.PafpWarning, match="do not determine friction_backward of 'x'"):
        fit = fit_alone(half_turns(PUMA[0], 0, [1]))
    assert fit.undetermined == (("x", "friction_backward"),)
    assert np.isnan(fit.values["friction_backward"][0])
    assert fit.robot.links[0].drive.friction == pytest.approx(24.73, rel=0.02)


def test_a_constant_speed_and_a_still_joint_determine_nothing():
    t = np.arange(2000)[:, None] * 0.002
    q = np.hstack([0.5 * t, 0 * t]) + np.random.default_rng(0).normal(0, 1e-4, (2000, 2))
    log = identify.Log(0.002, q, pafp.inverse_dynamics(TRUE, q, 0 * q + [0.5, 0], 0 * q))
    with pytest.warns(pafp.PafpWarning, match="do not determine"):
        fit = identify.fit_friction(TRUE, log)
    assert len(fit.undetermined) == 8
    assert fit.robot == TRUE


def write_log(path, header, columns, **options):
    np.savetxt(
        path, np.column_stack(columns), header=header, comments="", **{"delimiter": ","} | options
    )
    return path


@pytest.fixture
def waves():
    move = wavy_move(2, 3000, dt=0.002)
    return move, pafp.inverse_dynamics(TRUE, move.q, move.qd, move.qdd)


def test_the_written_robot_explains_the_log(waves, run, tmp_path):
    move, tau = waves
    log = write_log(tmp_path / "log.csv", "t,q1,q2,tau1,tau2", [move.t, move.q, tau])
    run(
        "identify",
        "friction",
        "planar2",
        log,
        "-o",
        tmp_path / "fit.urdf",
        "--plot",
        tmp_path / "a.png",
    )
    for link in pafp.load_robot(tmp_path / "fit.urdf").links:
        assert_allclose(
            [link.drive.armature, link.drive.damping, link.drive.friction],
            [0.4, 1.5, 2.5],
            rtol=0.03,
        )
    before, after = (
        json.loads(run("identify", "validate", robot, log, "--json")[0])["theil"]
        for robot in ("planar2", tmp_path / "fit.urdf")
    )
    assert max(after) < 0.03 < 0.2 < min(before)


def test_motor_side_currents_come_back_through_a_coupled_gear(waves, tmp_path):
    (move, tau), gear = waves, np.array([[50, 0], [20, -30]])
    angles, currents = (move.q - [0.1, 0.2]) @ gear.T, tau @ np.linalg.inv(gear) / [0.2, 0.3]
    first = write_log(
        tmp_path / "q.csv",
        "logger\njoint2 [deg];Joint1 [deg]",
        [np.degrees(angles[:, ::-1])],
        delimiter=";",
        encoding="utf-16",
    )
    second = write_log(
        tmp_path / "i.csv",
        "time [ms]\ti1 [mA]\ti2 [mA]",
        [1000 * move.t, 1000 * currents],
        delimiter="\t",
    )
    options = {"gear": gear, "offset": [0.1, 0.2], "torque_constant": [0.2, 0.3]}
    log = identify.load_log(first, PLANAR, efforts=second, **options)
    assert_allclose([log.q, log.tau], [move.q, tau], atol=1e-12)
    assert_allclose([log.dt, *log.coupling.ravel()], [0.002, 1, 0, -2 / 3, 1])


def test_a_log_that_looks_like_degrees_gets_a_warning(waves, tmp_path):
    move, tau = waves
    log = write_log(tmp_path / "log.csv", "t,q1,q2,tau1,tau2", [move.t, np.degrees(move.q), tau])
    with pytest.warns(pafp.PafpWarning, match="looks like degrees"):
        identify.load_log(log, PLANAR)
    assert_allclose(identify.load_log(log, PLANAR, degrees=True).q, move.q)


def test_a_coupled_drive_is_fitted_on_its_own_motor(waves):
    move, coupling = waves[0], np.array([[1, 0], [0.8, 1]])
    speed, change = move.qd @ coupling.T, move.qdd @ coupling.T
    drives = [0.3, 0.1] * change + [1, 2] * speed + [3, 0.5] * np.sign(speed)
    tau = pafp.inverse_dynamics(PLANAR, move.q, move.qd, move.qdd) + drives @ coupling
    fit = identify.fit_friction(PLANAR, identify.Log(move.dt, move.q, tau, coupling=coupling))
    assert_allclose(list(fit.values.values()), [[0.3, 0.1], [1, 2], [3, 0.5], [3, 0.5]], rtol=0.03)
    assert_allclose(pafp.inverse_dynamics(fit.robot, move.q, move.qd, move.qdd), tau, atol=0.2)
    again = identify.fit_friction(fit.robot, identify.Log(move.dt, move.q, tau))
    assert_allclose(again.values["damping"], [1, 2], rtol=0.03)


def test_the_robot_keeps_both_directions():
    drive = fit_alone(half_turns(PUMA[1], 0)).robot.links[0].drive
    assert_allclose([drive.friction, drive.reverse_friction], [13.58, 7.655], rtol=0.02)


def test_currents_go_through_the_robots_own_coupling(tmp_path):
    second = replace(PLANAR.links[1], drive=pafp.Drive(coupling={"joint1": 0.5}))
    arm = replace(PLANAR, links=[PLANAR.links[0], second])
    (tmp_path / "log.csv").write_text("t,q1,q2,i1,i2\n0,0.2,0.4,1,4\n1,0.2,0.4,1,4")
    log = identify.load_log(tmp_path / "log.csv", arm, torque_constant=1)
    assert_allclose([log.q[0], log.tau[0]], [[0.2, 0.4], [3, 4]])
    log = identify.load_log(tmp_path / "log.csv", arm, torque_constant=1, gear=2)
    assert_allclose([log.q[0], log.tau[0]], [[0.1, 0.15], [6, 8]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,q1,q2\n0,0,0\n1,0,0", "line 1: no effort column for joint 'joint1'"),
        ("q1,q2,tau1,tau2\n0,0,0,0", "no time column; give the sample period with --dt"),
        ("t,q1,q2,i1,i2\n0,0,0,0,0", "'i1' is a current, so it needs --torque-constant"),
        ("t,q1,q2,tau1 [psi],tau2\n0,0,0,0,0", "unknown unit"),
        ("t,q1,q2,tau1,tau2\n0,0,0,0,0\n1,0,0,x,0", "line 3: column 'tau1' holds 'x'"),
        ("t,q1,q2,tau1,tau2\n0,0,0,0,0\n0,1,0,0,0", "line 3: time stands still"),
        ("t,q1,q2,tau1,tau2\n0,0,0,0,0\n0.001,0,0,0,0", "2 samples are too few"),
    ],
)
def test_a_bad_log(text, message, run, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    error = run("identify", "friction", "planar2", tmp_path / "log.csv", status=2)[1]
    assert message in error
    assert "log.csv" in error


@pytest.fixture(scope="module")
def tx40():
    """The fits to the first half and to the whole log."""
    robot, gear = (
        pafp.load_robot(TX40 / "tx40_mdh_modified.urdf"),
        np.diag([32, 32, 45, -48, 45, 32]),
    )
    gear[5, 4] = 32
    options = {"dt": 2e-4, "gear": gear, "offset": np.radians([0, -90, 90, 0, 0, 0])}
    log = identify.load_log(
        TX40 / "pos_read_data.csv", robot, efforts=TX40 / "curr_data.csv", **options
    )
    return [identify.fit_friction(robot, log, smooth=50, holdout=h) for h in (0.5, 0)]


TX40_FRICTION = {"viscous": [7.99, 5.43, 1.96, 1.09], "coulomb": [7.31, 8.52, 6.41, 2.58]}
MISSED = pytest.mark.xfail(strict=True, reason="6.07 is 5.4% below a figure from the whole log")


def friction_of(fit, kind):
    drives = [link.drive for link in fit.robot.links[:4]]
    coulomb = [(drive.friction + drive.reverse_friction) / 2 for drive in drives]
    return [drive.damping for drive in drives] if kind == "viscous" else coulomb


@pytest.mark.parametrize(
    ("kind", "joint"),
    [
        pytest.param(kind, j, marks=[MISSED] * ((kind, j) == ("coulomb", 2)))
        for kind in TX40_FRICTION
        for j in range(4)
    ],
)
@needs(TX40)
def test_tx40_friction_from_the_first_half(kind, joint, tx40):
    assert friction_of(tx40[0], kind)[joint] == pytest.approx(TX40_FRICTION[kind][joint], rel=0.05)


@needs(TX40)
def test_tx40_held_out_errors_and_the_whole_logs_friction(tx40):
    half, whole = tx40
    assert_allclose(half.before.rms[:4], [30.2, 22.7, 10.3, 6.3], atol=0.06)
    assert max(*half.fitted.rms, *half.after.rms) < 3
    assert (half.fitted.rms[4:] < 0.3 * half.before.rms[4:]).all()
    for kind, expected in TX40_FRICTION.items():
        assert_allclose(friction_of(whole, kind), expected, rtol=0.01)


@pytest.mark.parametrize("rigid_body", [True, False])
def test_a_mimic_joints_drive_counts_once(rigid_body):
    (rail,) = with_drives(slider(), rotor_inertia=0.5, damping=1.5, friction=2.5).links
    twin = replace(rail, name="twin", joint="twin", mimic=pafp.Mimic(rail.joint, -2.0))
    true = replace(slider(), links=[rail, twin])
    move = wavy_move(1, 4000, dt=0.002)
    log = identify.Log(move.dt, move.q, pafp.inverse_dynamics(true, move.q, move.qd, move.qdd))
    given = replace(true, links=[replace(rail, drive=pafp.Drive()), twin])
    fitted = identify.fit_friction(given, log, holdout=0, rigid_body=rigid_body).robot
    drive = fitted.links[0].drive
    assert_allclose(
        [drive.damping, drive.friction, drive.armature], [1.5, 2.5, 0.5 * rigid_body], 0.05
    )
    assert fitted.links[1].drive == twin.drive
