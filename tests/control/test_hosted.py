"""One host and its drives: `hosted` and `central`, against closed forms and MuJoCo."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support import assert_close, two_mass
from support.robots import slider, standing
from support.zoo import UR5, XARM7, YAM, needs, yam_arm

import pafp
from pafp.control import Hosted
from pafp.dynamics.joint_inertia import mobility

pytestmark = pytest.mark.filterwarnings(
    "ignore:assumed for", "ignore:the tip of", "ignore:.*placeholders"
)

LIFT = slider(mass=2.0).with_gravity((-9.81, 0, 0))
YAM_GAINS = {"kp": [80] * 3 + [10] * 3, "kd": [5, 5, 5, 1.5, 0.5, 0.3]}


def geared(path):
    """With a move, and gains for 15 Hz."""
    robot = pafp.load_robot(path).with_drives("geared")
    move, omega = pafp.load_trajectory("sweep", robot, dt=0.001), 2 * np.pi * 15
    inertia = np.mean(1 / mobility(robot, move.q[::50]), axis=0)
    return robot, move, Hosted(kp=omega**2 * inertia, kd=2 * omega * inertia)


def in_mujoco(law, robot, true, move, delay=0.001):
    return streamed(true, move, law.commands(robot, move, delay=delay), delay)


def streamed(true, move, commands, delay):
    arm, *found = two_mass.stream(true, move, commands, delay)
    return arm.scores(*found)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "figures"), [(UR5, (0.198, 0.0075, 0.034)), (XARM7, (0.145, 0.0077, 0.027))]
)
def test_inverting_the_springs_gains_what_the_prototype_did(path, figures):
    robot, move, law = geared(path)
    for compliance, expected in zip((0, 1, 1 / 1.2), figures, strict=True):
        error = in_mujoco(replace(law, compliance=compliance), robot, robot, move)
        assert expected / 1.5 < error < expected * 1.5


@pytest.mark.slow
@needs(YAM)
def test_each_level_of_feedforward_helps_the_yam_as_mujoco_shows():
    robot = yam_arm()
    move = pafp.load_trajectory("sweep", robot, duration=3, dt=0.002)
    errors = []
    for level in ("none", "gravity", "speed", "full"):
        law = Hosted(**YAM_GAINS, feedforward=level)
        errors.append(pafp.simulate(robot, move, controller=law).relative_rms_percent.max())
        assert errors[-1] == pytest.approx(in_mujoco(law, robot, robot, move, 0), rel=0.1)
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < errors[1] / 50


def test_without_gravity_a_drive_sags_by_the_weight_over_its_gain():
    robot = LIFT
    move = standing([0], 2.0, 0.001)
    sags = {
        level: pafp.simulate(
            robot, move, controller=Hosted(kp=800, kd=80, feedforward=level)
        ).error[-1, 0]
        for level in ("none", "gravity")
    }
    assert abs(sags["none"]) == pytest.approx(2 * 9.81 / 800, rel=1e-6)
    assert abs(sags["gravity"]) < 1e-9


def test_the_drives_own_loop_bears_gains_that_the_hosts_period_would_not():
    robot = LIFT
    move, plant = standing([0], 1.0, 0.01), pafp.Plant(payload=0.1)
    gains = {"kp": 400**2, "kv": 800, "plant": plant}
    assert abs(pafp.simulate(robot, move, scheme="hosted", **gains).error).max() < 1e-5
    assert pafp.stability(robot, move, scheme="hosted", **gains).stable
    assert not pafp.stability(robot, move, scheme="central", **gains).stable


def test_a_limit_cycle_that_hides_within_the_periods_is_told_as_mujoco_shows_it():
    robot = pafp.load_robot(UR5).with_drives("geared")
    rotors = np.array([link.drive.armature for link in robot.links])
    law = Hosted(kp=1e4 * rotors, kd=rotors * [300, 300, 300, 5e4, 300, 300])
    move = pafp.load_trajectory("sweep", robot, dt=0.004)
    with pytest.warns(pafp.PafpWarning, match="'wrist_1_joint' shakes in its drive's own loop"):
        run = pafp.simulate(robot, move, controller=law)
    arm, q, means = two_mass.stream(robot, move, law.commands(robot, move), np.zeros(6), steps=4)
    assert arm.scores(q, means)[1] < 5
    assert run.chatter_percent[3] == pytest.approx(arm.ripple()[3], rel=0.15)
    assert run.saturation_percent[3] > 50
    power = abs(np.fft.rfft(np.array(arm.given)[:, 3] - np.repeat(means[:, 3], 40))) ** 2
    middle = np.average(np.linspace(0, 5000, len(power)), weights=power)
    told = float(re.search(r"(\d+) Hz", run.limit_cycle)[1])
    assert told == pytest.approx(middle, rel=0.15)
    (same,) = pafp.simulate_many(robot, move, controller=law, kp=[law.kp], kv=[law.kd])
    assert same.limit_cycle == run.limit_cycle


def test_the_margin_is_that_of_a_mass_under_a_sampled_damper():
    """kd dt / m < 2 at 10 kHz."""
    robot = slider(mass=2.0)
    found = pafp.stability(robot, standing([0], 1.0, 0.001), controller=Hosted(kp=1, kd=4000))
    assert found.gain_margin == pytest.approx(2 * 2.0 / 1e-4 / 4000, rel=0.02)


@pytest.mark.slow
def test_live_commands_track_as_the_planned_ones_do():
    robot, move, law = geared(UR5)
    step = law.live(robot, dt=move.dt)
    ahead = pafp.motion.resampling.states_at(move, move.t[:, None] + np.full(6, 0.0015))
    commands = np.array([step(*state) for state in zip(*ahead, strict=True)])
    assert_close(commands[:, :, 2:4], law.commands(robot, move)[:, :, 2:4], 1e-12)
    error = streamed(robot, move, commands, 0.001)
    assert error == pytest.approx(in_mujoco(law, robot, robot, move), rel=0.2)
    with pytest.raises(pafp.InputError, match="qd"):
        step(move.q[0], [np.nan] * 6, move.qdd[0])


def test_a_jump_in_acceleration_gives_no_spike():
    robot, move, law = geared(UR5)
    robot, t = robot.without_friction(), move.t[:, None] + np.zeros(6)
    late = np.maximum(t - 1, 0)
    rough = pafp.Trajectory(move.t, move.q[0] + 0.5 * late**2, late, 1.0 * (late > 0))
    needed = pafp.inverse_dynamics(robot, rough.q, rough.qd, rough.qdd)
    drive = robot.links[1].drive
    spike = drive.armature * np.diff(needed[:, 1]).max() / drive.stiffness / move.dt**2
    assert abs(law.commands(robot, rough)[:, 1, 4] - needed[:, 1]).max() < spike / 10


def test_a_named_drive_cuts_the_gains_and_rounds_the_effort():
    robot = pafp.load_robot("planar2").with_drives("damiao-8009")
    move = pafp.load_trajectory("sweep", robot, duration=4, dt=0.002)
    with pytest.warns(pafp.PafpWarning, match="kd is cut"):
        assert Hosted(kp=100, kd=9).commands(robot, move)[0, :, 3].tolist() == [5, 5]
    run = pafp.simulate(robot, move, scheme="central", kp=100, kv=20)
    codes = (run.tau + 54) / 108 * 4095
    assert_close(codes, codes.round(), 1e-9)


@pytest.mark.parametrize("scheme", ["hosted", "central"])
def test_rollouts_equal_single_runs_on_a_lossy_bus(scheme):
    robot, move, _ = geared(UR5)
    options = {"scheme": scheme, "bus": pafp.Bus(loss=0.2, seed=1), "delay": 0.001}
    runs = pafp.simulate_many(robot, move, kp=[400, 900], kv=[40, 60], **options)
    single = pafp.simulate(robot, move, kp=900, kv=60, **options)
    assert_close(runs[1].q, single.q, 1e-9)
    whole = pafp.simulate(robot, move, kp=900, kv=60, scheme=scheme, delay=0.001)
    assert abs(whole.q - single.q).max() > 1e-6


def test_central_is_exact_computed_torque():
    robot = pafp.load_robot("puma560")
    move = pafp.load_trajectory("sweep", robot)
    ours, exact = (pafp.simulate(robot, move, scheme=s, delay=0.005) for s in ("central", "exact"))
    assert_close(ours.tau, exact.tau, 1e-12)


def test_seven_drives_on_can_allow_about_500_hz(run):
    options = ("--scheme", "hosted", "--bus", "can,max_load=1", "--json")
    found = json.loads(run("timing", XARM7, *options)[0])
    assert found["period"] == pytest.approx(14 * 135e-6)
    assert max(found["latency"]) == pytest.approx(13 * 135e-6)


def test_a_drive_that_moves_two_joints_is_refused():
    robot = pafp.load_robot("reis_v15_coupled")
    with pytest.raises(pafp.InputError, match="coupled"):
        Hosted(kp=1, kd=1).commands(robot, pafp.load_trajectory("sweep", robot))
