"""Springs, rotors and current loops, against closed forms, energy and MuJoCo."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import assert_close, two_mass
from support.robots import gripper_arm, random_tree, slider, standing, wavy_move, with_drives
from support.zoo import UR5, XARM7, panda_arm

import pafp
from pafp.control import ComputedTorque, Servo, estimate_velocity
from pafp.dynamics import kinetic_energy, potential_energy

pytestmark = pytest.mark.filterwarnings("ignore:assumed for", "ignore:the tip of")

ARMS = {"ur5": lambda: pafp.load_robot(UR5), "xarm7": lambda: pafp.load_robot(XARM7)}
ARMS["panda"] = panda_arm
BUS = replace(pafp.Bus.preset("can-fd"), compute=pafp.pipeline.compute_time("cortex-m4f", 168e6))
STEPS = np.array([2.5, 5, 7.5, 10, 15, 20, 30, 45])  # Hz
PUSH = pafp.Plant(external=[100, 0, 0, 0, 0, 0])


class Constant(pafp.Controller):
    """It keeps what it reads."""

    def __init__(self, effort=0.0):
        self.effort, self.readings = effort, []

    def start(self, robot, move):
        def law(now):
            self.readings.append([now.q, now.qd])
            return np.full(robot.n_joints, self.effort)

        return law


def gains(hertz):
    return {"kp": (2 * np.pi * hertz) ** 2, "kv": 4 * np.pi * hertz}


def frequency(run):
    swing = (run.q - run.motor_q)[:, 0]
    swing = swing - swing.mean()
    k = np.flatnonzero((swing[:-1] < 0) & (swing[1:] >= 0))
    times = run.t[k] - swing[k] / (swing[k + 1] - swing[k]) * run.reference.dt
    return (len(k) - 1) / (times[-1] - times[0])


@pytest.mark.parametrize(("friction", "hertz"), [(1e4, 15.915), (0.0, 25.990)])
def test_one_joint_rings_with_its_motor_held_or_free(friction, hertz):
    robot = slider(2.0, rotor_inertia=1.2, stiffness=20_000, friction=friction)
    run = pafp.simulate(robot, standing([0.0], 0.6, 0.001), controller=Constant(), plant=PUSH)
    assert frequency(run) == pytest.approx(hertz, rel=1e-3)


def test_a_link_sags_by_its_load_over_the_stiffness():
    robot = slider(2.0, rotor_inertia=1.2, stiffness=20_000, spring_damping=100)
    robot = robot.with_gravity((-9.81, 0, 0))
    run = pafp.simulate(robot, standing([0.0], 3, 0.001), scheme="exact")
    assert (run.motor_q - run.q)[[0, -1], 0] == pytest.approx(2 * 9.81 / 20_000, rel=1e-3)
    assert abs(run.motor_q[-1, 0]) < 1e-9
    run = pafp.simulate(robot, run.reference, scheme="exact", plant=pafp.Plant(encoder_on="link"))
    assert abs(run.q).max() < 1e-12


@pytest.mark.parametrize("robot", [ARMS["ur5"], gripper_arm], ids=["ur5", "slides and mimics"])
def test_an_undamped_arm_keeps_its_energy(robot):
    robot = robot().with_drives("geared").without_friction()
    robot, controller = with_drives(robot, spring_damping=0), Constant()
    start = np.full(robot.n_joints, -0.6)
    if any(link.prismatic for link in robot.joints):
        robot = robot.with_gravity((0, 0, 0))
    move = standing(start, 10, 0.001)
    move = pafp.Trajectory(move.t, move.q, move.qd + 0.2 * (move.t == 0)[:, None], move.qdd)
    run = pafp.simulate(robot, move, controller=controller)
    assert len(run.q) > 1500
    q, qd, (theta, w) = run.q, run.qd, np.swapaxes(controller.readings, 0, 1)[:, : len(run.q)]
    links = with_drives(robot, rotor_inertia=0, stiffness=np.inf)
    rotors = np.diag(pafp.mass_matrix(robot, start) - pafp.mass_matrix(links, start))
    stiffness = np.array([link.drive.stiffness for link in robot.joints])
    moving = kinetic_energy(links, q, qd) + (w**2 @ rotors + (theta - q) ** 2 @ stiffness) / 2
    assert np.ptp(moving + potential_energy(links, q)) < 0.01 * moving.max()


def test_a_current_loop_lags_and_saturates():
    robot, rate = slider(2.0, current_bandwidth=20), 2 * np.pi * 20
    robot = replace(robot, links=[replace(robot.links[0], limits=pafp.Limits(effort=6))])
    run = pafp.simulate(robot, standing([0.0], 0.1, 0.001), controller=Constant(50))
    assert_close(run.qd[:, 0], 6 / 2 * (run.t + np.expm1(-rate * run.t) / rate), 1e-12)
    assert run.saturation_percent == [100]


@pytest.mark.parametrize(
    "make", [lambda: random_tree(4, 5), gripper_arm, lambda: pafp.load_robot("reis_v15_coupled")]
)
def test_a_stiff_gear_is_a_rigid_one(make):
    """With friction, slides, mimics, coupled drives, an outside wrench and a delay."""
    robot = make().with_drives("direct")
    move = wavy_move(robot.n_joints, 200, dt=0.001)
    plant = pafp.Plant(external=[1, 2, 3, 0.1, 0, 0], effort_limit=np.inf)
    options = {"scheme": "exact", "delay": 0.0014, "substeps": 8, "plant": plant}
    rigid = pafp.simulate(robot, move, **options)
    stiff = pafp.simulate(robot.with_drives("direct", resonance=1000), move, **options)
    assert 0 < abs(stiff.q - rigid.q).max() < 0.01 * abs(rigid.error).max()


@pytest.mark.parametrize("servo", [False, True])
def test_rollouts_equal_single_runs(servo):
    robot = random_tree(1, 4).with_drives(["geared", "direct", "rigid", "geared"])
    move, kv = wavy_move(4, 80, dt=0.001), np.linspace(8, 16, 5)
    plant = pafp.Plant(encoder=1e6, speed_estimator="vernon", speed_filter=200)

    def controller(**values):
        return (
            pafp.control.CommandTuning(servo=Servo(**values)) if servo else ComputedTorque(**values)
        )

    options = {"plant": plant, "delay": 0.0005}
    runs = pafp.simulate_many(robot, move, kp=5 * kv, kv=kv, controller=controller(), **options)
    for run, v in zip(runs, kv, strict=True):
        alone = pafp.simulate(robot, move, controller=controller(kp=5 * v, kv=v), **options)
        assert np.array_equal([run.q, run.motor_q, run.tau], [alone.q, alone.motor_q, alone.tau])


def test_the_sensor_estimates_and_filters_speeds():
    from scipy.signal import lfilter

    move, readings = standing([0.0], 0.1, 0.001), {}
    for cutoff in (None, 30):
        controller, plant = Constant(3.0), pafp.Plant(speed_estimator="vernon", speed_filter=cutoff)
        pafp.simulate(slider(), move, controller=controller, plant=plant)
        readings[cutoff] = np.swapaxes(controller.readings, 0, 1)
    q, qd = readings[None]
    assert_close(qd, estimate_velocity(q, dt=0.001), 1e-10)
    kept = np.exp(-2 * np.pi * 30 * 0.001)
    assert_close(readings[30][1], lfilter([1 - kept], [1, -kept], qd, axis=0), 1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("resonance", [8, 15, 25])
@pytest.mark.parametrize("arm", ARMS)
def test_each_link_moves_as_in_mujoco(arm, resonance):
    robot = ARMS[arm]().with_drives("geared", resonance=resonance)
    move = pafp.load_trajectory("sweep", ARMS[arm](), dt=0.001)
    controller = ComputedTorque(scheme="exact", **gains(5))
    run = pafp.simulate(robot, move, controller=controller, delay=0.001)
    peer, q, efforts = two_mass.track(robot, robot, move, controller, 0.001, 200)
    assert (np.sqrt(((q - run.q) ** 2).mean(axis=0)) < 0.03 * run.rms).all()
    assert run.chatter_percent.max() == pytest.approx(peer.scores(q, efforts)[1], abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arm", "highest"), [("ur5", [30, 10, 10, 7.5]), ("xarm7", [30, 7.5, 5, 5])]
)
def test_the_highest_bandwidths_and_the_margin(arm, highest):
    from pafp.pipeline.bus_timing import stage_timing
    from pafp.pipeline.hardware import Hardware
    from pafp.pipeline.schemes import SCHEMES

    bare = ARMS[arm]()
    robot = bare.with_drives("geared")
    for scheme, hertz in zip(["feedforward", "exact", "pafp1", "predictive"], highest, strict=True):
        # As the table was made: with the links' messages alone on the bus
        timing = stage_timing(robot, SCHEMES[scheme], Hardware.of(BUS))
        dt = timing.period
        move = pafp.load_trajectory("sweep", bare, dt=dt)
        options = {"scheme": scheme, "delay": timing.latency, "lead": "auto"}
        runs = pafp.simulate_many(robot, move, **gains(STEPS), **options)
        calm = np.flatnonzero([run.chatter_percent.max() < 5 for run in runs]).max()
        assert abs(calm - list(STEPS).index(hertz)) <= 1
        margin = pafp.stability(robot, move, **gains(2.5), points=5, **options).gain_margin
        near = {name: margin * np.array([1 / 1.2, 1.2]) * x for name, x in gains(2.5).items()}
        below, above = pafp.simulate_many(robot, move, **near, **options)
        assert (bool(below.limit_cycle), bool(above.limit_cycle)) == (False, True)


def test_the_margin_has_the_sensors_lag():
    robot = slider(2.0, rotor_inertia=1.2, stiffness=20_000, spring_damping=20)
    move, margins = standing([0.0], 4, 0.001), []
    nudged = pafp.Plant(external=[0.01, 0, 0, 0, 0, 0])
    for sensor in ({}, {"speed_estimator": "vernon"}, {"speed_filter": 80, "encoder": 1e12}):
        options = {"scheme": "exact", "delay": 0.001, "plant": replace(nudged, **sensor)}
        margins.append(pafp.stability(robot, move, points=1, **options).gain_margin)
        near = margins[-1] * np.array([0.95, 1.1])
        runs = pafp.simulate_many(robot, move, kp=100 * near, kv=20 * near, **options)
        grows = [run.diverged or np.ptp(run.tau[-500:]) > np.ptp(run.tau[:500]) for run in runs]
        assert grows == [False, True]
    assert margins[0] > 1.2 * margins[2]


def test_a_limit_cycle_is_named(run, tmp_path):
    line = ("simulate", UR5, "sweep", "--drives", "geared", "--dt", 0.001, "--scheme", "exact")
    out, err = run(*line, "--delay", 0.001, "--kp", 8e4, "--kv", 565, "--plot", tmp_path / "a.png")
    assert "chatter %" in out
    assert "shakes in a limit cycle at 1" in err
    found = json.loads(run(*line, "--json")[0])
    assert (found["limit_cycle"], max(found["saturation_percent"])) == (None, 0)


def test_chatter_is_the_rms_of_the_ripple():
    robot, move = ARMS["ur5"](), standing(np.zeros(6), 1, 0.001)
    shaken = 15 * np.sin(2 * np.pi * 50 * move.t)[:, None] + 20 * move.t[:, None] + move.q
    found = pafp.Run(robot.joint_names, move, move.q, move.qd, shaken, robot=robot)
    assert found.chatter_percent == pytest.approx(1500 / 2**0.5 / np.repeat([150, 28], 3), 0.02)
    assert "at 50 Hz" in found.limit_cycle


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"integrator": "thesis"}, "for rigid gears"),
        ({"plant": pafp.Plant(sticking=False)}, "always sticks"),
        ({"plant": pafp.Plant(encoder_on="lnk")}, "Did you mean 'link'"),
        ({"plant": pafp.Plant(speed_estimator="kalman")}, "speed_estimator"),
        ({"plant": pafp.Plant(speed_filter=0)}, "speed_filter"),
        ({"plant": pafp.Plant(slider(), stiffness=2)}, "is rigid"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(pafp.InputError, match=words):
        pafp.simulate(slider(rotor_inertia=1, stiffness=1e4), standing([0], 0.1, 0.01), **options)
