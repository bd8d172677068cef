import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.robots import slider, standing, with_drives
from support.vernon import COUNTS, STIFF, arm_r, stroke
from support.zoo import XARM7, panda_arm

import pafp
from pafp import motion
from pafp.control import MRAC, PID, CommandTuning, Impedance, Servo, tune_command, tune_law


def peak_counts(controller, payload=0.0, dt=0.001):
    plant = pafp.Plant(payload=payload)
    run = pafp.simulate(arm_r(), stroke(dt=dt), controller=controller, plant=plant)
    return np.inf if run.diverged else (run.peak * COUNTS).max()


def test_the_integral_removes_what_pd_leaves():
    plant, move = pafp.Plant(external=[10, 0, 0, 0, 0, 0]), standing([0], 6, 0.01)
    pd, pid = (pafp.simulate(slider(2), move, controller=PID(ki=k), plant=plant) for k in (0, 200))
    assert_allclose([pd.q[-1, 0], pid.q[-1, 0]], [10 / (2 * 100), 0], atol=1e-6)


def test_tuning_by_the_full_dynamics_on_arm_r():
    tuned = CommandTuning(servo=STIFF)
    assert peak_counts(CommandTuning(servo=STIFF, form="none")) == pytest.approx(78, abs=1)
    assert peak_counts(tuned) < 0.002
    assert peak_counts(tuned, 16.2) == pytest.approx(13, abs=0.5)


def test_without_the_damping_term_tuning_barely_helps():
    move = stroke()
    command = tune_command(arm_r(), move, Servo(kp=48000, kv=0, inertia=1))
    run = pafp.simulate(arm_r(), move, plant=pafp.Plant(servo=STIFF), command=command)
    assert (run.peak * COUNTS).max() == pytest.approx(67, abs=1)


def test_discrete_and_linear_tuning_on_the_model_of_table_7_7():
    move, servo = motion.polynomial_law([0, 1.68], [0, 1]).sample(0.015), Servo(kp=576, kv=48)
    plain, discrete, linear = (
        pafp.simulate(slider(), move, controller=CommandTuning(servo=servo, form=form)).peak[0]
        for form in ("none", "discrete", "linear")
    )
    assert_allclose([plain, discrete], [0.100, 0.0024], rtol=0.03)
    assert linear < 1e-4


def test_the_polynomial_command_solves_the_plants_equation():
    law, t = motion.spline_law([0, 1, 2], [0, 1, 0.5]), np.linspace(0, 2, 9)
    command = tune_law(law, [576, 48, 1], [576])
    assert_allclose(command(t), law(t) + law(t, 1) / 12 + law(t, 2) / 576, atol=1e-14)
    command = tune_law(law, [2, 3, 5, 7], [2, 0.3])
    force = sum(b * law(t, j) for j, b in enumerate([2, 3, 5, 7]))
    assert_allclose(2 * command(t) + 0.3 * command(t, 1), force, atol=1e-10)


def test_holding_the_command_spoils_tuning_on_a_spring():
    """Section 6.3.1: a cubic of 0.2 s on an undamped 20 Hz spring, commanded at 100 Hz."""
    kp, law = (40 * np.pi) ** 2, motion.polynomial_law([0, 0.2], [0, 1], degree=3)
    move, plant = law.sample(1e-4), pafp.Plant(servo=Servo(kp=kp, kv=0))
    held = np.floor(move.t / 0.01 + 1e-9) * 0.01
    peaks = [
        pafp.simulate(slider(), move, plant=plant, command=command(t)).peak[0]
        for t in (held, move.t + 5e-5)
        for command in (law, tune_law(law, [kp, 0, 1], [kp]))
    ]
    assert_allclose(peaks[:3], [0.0473, 0.0437, 0.0190], rtol=0.02)
    assert peaks[3] < 1e-6


@pytest.mark.parametrize(("payload", "expected"), [(0, [44, 4.5, 0.51]), (16.2, [80, 8.4, 0.94])])
def test_adaptation_cuts_the_peak_error_fifty_times_on_arm_r(payload, expected):
    peaks = [peak_counts(MRAC(adaptation=g, inertia=30), payload) for g in (0, 1e4, 1e5)]
    assert peaks[0] >= 50 * peaks[2]
    assert_allclose(peaks, expected, rtol=0.1)


def test_adaptation_diverges_at_the_thesis_sample_period():
    assert peak_counts(MRAC(adaptation=1e5, inertia=30), dt=0.015) == np.inf


def test_adaptation_depends_on_the_origin():
    moves = [motion.polynomial_law([0, 1], [q, q + 0.2]).sample(0.001) for q in (0, 1)]
    near, far = (
        pafp.simulate(slider(3), m, controller=MRAC(inertia=1, adaptation=1e4)).peak for m in moves
    )
    assert far < 0.6 * near


def weighted(damping, duration=3.0, **options):
    robot = pafp.load_robot("puma560").without_friction()
    move = standing([0, 0.3, -0.8, 0, -0.7, 0], duration, 0.01)
    servo = Servo(kp=1e5, kv=600)
    plant = pafp.Plant(robot.with_gravity((0, 0, 0)), external=[0, 0, -25, 0, 0, 0])
    controller = Impedance(mass=20, damping=damping, stiffness=200, servo=servo, **options)
    poses = pafp.forward_kinematics(
        robot, pafp.simulate(robot, move, controller=controller, plant=plant).q
    )
    return poses[0] - poses


def test_the_impedance_example_of_appendix_f():
    change = weighted(20, 14)
    drop = change[:, 2, 3]
    (crests,) = np.nonzero((drop[1:-1] > drop[:-2]) & (drop[1:-1] >= drop[2:]))
    assert drop[-1] == pytest.approx(0.125, abs=5e-4)
    assert 100 / np.diff(crests).mean() == pytest.approx(0.5, abs=0.005)
    assert abs(change[:, :2]).max() < 2e-3
    assert (np.diff(weighted(130)[:, 2, 3]) > 0).all()


def test_without_feedforward_the_mass_lags_by_its_inertia():
    move, servo = motion.boundary_law(4, [0, 0], [8]).sample(), Servo()  # 1 m/s^2
    errors = [
        pafp.simulate(slider(), move, controller=Impedance(servo=servo, feedforward=f)).error[-1]
        for f in (True, False)
    ]
    assert errors[1] - errors[0] == pytest.approx(20 / 200, rel=0.01)


def test_contact_raises_the_damping_for_a_while():
    drop = weighted(130, 4, contact_damping=3000, contact_time=1)[:, 2, 3]
    assert drop[10] < 25 / 2700 * 0.1
    assert drop[-1] == pytest.approx(0.125, abs=2e-3)


@pytest.mark.slow
def test_a_moment_turns_the_tip_about_its_own_soft_axis():
    robot = pafp.load_robot("stanford").with_gravity((0, 0, 0))
    move = standing([0.3, -1.5, 0.5, 0.2, 1.0, 0.1], 2, 0.01)
    axes = pafp.forward_kinematics(robot, move.q[0])[:3, :3]
    soft = Impedance(
        mass=0.1, damping=2, stiffness=[1e3] * 5 + [10], servo=Servo(kp=1e5, kv=600, inertia=1)
    )
    plant = pafp.Plant(with_drives(robot, rotor_inertia=1), external=[0, 0, 0, *axes[:, 2]])
    run = pafp.simulate(robot, move, controller=soft, plant=plant)
    assert_allclose(run.q[-1] - move.q[0], [0, 0, 0, 0, 0, 0.1], atol=1e-4)


@pytest.mark.parametrize(
    "name", ["pd", "pid,ki=100", "servo", "tuned,form=discrete", "mrac", "impedance"]
)
def test_every_controller_follows_a_move_with_its_defaults(name, run):
    arguments = ["puma560", "sweep", "--duration", "6", "--plant", "payload=1,sticking"]
    found = json.loads(run("simulate", *arguments, "--controller", name, "--json")[0])
    assert found["controller"] == name.split(",")[0]
    assert 0 < max(found["relative_rms_percent"]) < 30


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--controller mrca", "Did you mean 'mrac'"),
        ("--controller pid,kd=3", "unknown key of the controller 'pid' 'kd'"),
        ("--controller pid,ki=high", "ki must be"),
        ("--controller mrac --scheme pafp2", "--scheme goes with computed-torque"),
        ("--plant stiking", "Did you mean 'sticking'"),
        ("--plant sticking=maybe", "true or false"),
    ],
)
def test_bad_options(arguments, message, run):
    assert message in run("simulate", "planar2", "sweep", *arguments.split(), status=2)[1]


@pytest.mark.parametrize("dt", [0.005, 0.001])
@pytest.mark.parametrize("robot", [pafp.load_robot(XARM7), panda_arm()], ids=["xarm7", "panda"])
def test_mracs_defaults_track_arms_with_light_wrists(robot, dt):
    move, plant = pafp.load_trajectory("sweep", robot, dt=dt), pafp.Plant(mismatch=0.1)
    fixed, run = (
        pafp.simulate(robot, move, controller=x, plant=plant) for x in (MRAC(adaptation=0), MRAC())
    )
    assert run.relative_rms_percent.max() < 1
    assert run.rms.max() < fixed.rms.max()
