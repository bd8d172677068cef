from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import assert_close
from support.robots import gripper_arm, random_tree, slider, standing, wavy_move, with_drives

import pafp
from pafp.control import ComputedTorque, Servo


@dataclass
class Push(pafp.Controller):
    effort: object

    def start(self, robot, move):
        self.readings = []
        return lambda now: self.readings.append(now) or np.atleast_1d(self.effort(now.t))


def pushed(robot, effort, duration=1.0, **faults):
    move = standing(np.zeros(robot.n_joints), duration, 0.01)
    return pafp.simulate(robot, move, controller=Push(effort), plant=pafp.Plant(**faults))


@pytest.mark.parametrize("integrator", ["rk4", "thesis"])
@pytest.mark.parametrize("scheme", ["exact", "pafp2", "binder", "bejczy"])
@pytest.mark.parametrize("robot", [random_tree(1, 3), gripper_arm()], ids=["tree", "mimic"])
def test_the_python_loop_equals_the_compiled_one(robot, scheme, integrator):
    class Subclass(ComputedTorque):
        pass

    robot, move = robot.without_friction(), wavy_move(robot.n_joints, 30)
    fast = pafp.simulate(robot, move, scheme=scheme, integrator=integrator)
    slow = pafp.simulate(robot, move, controller=Subclass(scheme=scheme), integrator=integrator)
    assert_close([slow.q, slow.qd, slow.tau], [fast.q, fast.qd, fast.tau], 1e-11)


def test_the_two_loops_agree_on_a_noisy_bus():
    robot, bus = random_tree(1, 3).without_friction(), pafp.Bus(position_noise=1e-4, loss=0.2)
    plants = None, pafp.Plant(effort_limit=1e9)
    runs = [pafp.simulate(robot, wavy_move(3), bus=bus, plant=plant).tau for plant in plants]
    assert_close(*runs, 1e-10)


def test_friction_sticks_slides_and_stops_as_coulomb_says():
    cart = slider(2.0, friction=3.0)
    assert not pushed(cart, lambda t: 2.9, sticking=True).q.any()
    run = pushed(cart, lambda t: -7.0 * (t < 0.295), sticking=True)  # 2 m/s^2, then -1.5
    assert_allclose(
        run.qd[:, 0], -np.clip(2 * run.t, None, np.maximum(1.05 - 1.5 * run.t, 0)), atol=1e-12
    )
    assert run.q[-1, 0] == run.q[-20, 0] == pytest.approx(-0.6 * 0.7 / 2)


def test_a_stuck_joint_acts_as_a_locked_one():
    arm = pafp.load_robot("planar2")
    links = [arm.links[0], with_drives(arm, friction=1e3).links[1]]
    stuck = pushed(pafp.Robot("stuck", links, gravity=arm.gravity), lambda t: [0, 0], sticking=True)
    locked = pushed(arm.with_locked("joint2"), lambda t: 0)
    assert not stuck.q[:, 1].any()
    assert_allclose(stuck.q[:, :1], locked.q, atol=2e-3)


def test_sticking_friction_only_takes_energy():
    arm = with_drives(random_tree(2, 10, chain=True).with_gravity((0, 0, 0)), friction=2, damping=0)
    run = pushed(arm, lambda t: np.full(10, 6.0 * (t < 0.1)), 3, sticking=True)
    energy = np.einsum("ki,kij,kj->k", run.qd, pafp.mass_matrix(arm, run.q), run.qd)[10:]
    assert energy[0] > 0.01
    assert (np.diff(energy) <= 0).all()
    assert energy[-1] == 0


def test_saturation_payload_and_an_outside_force():
    run = pushed(slider(2.0), lambda t: 100, effort_limit=5, velocity_limit=0.5, payload=3)
    assert_allclose([run.tau[:, 0], run.qd[:, 0]], [[5] * 101, np.minimum(run.t, 0.5)], atol=1e-12)
    run = pushed(slider(2.0), lambda t: 0, external=[4, 9, 9, 9, 9, 9])
    assert_allclose(run.q[:, 0], run.t**2, atol=1e-12)


def test_the_controller_sees_whole_counts():
    controller, cart = Push(lambda t: 2), slider(encoder_scale=1000)
    plant = pafp.Plant(encoder=True)
    run = pafp.simulate(cart, standing([0], 1, 0.01), controller=controller, plant=plant)
    q, qd = np.array([(now.q, now.qd) for now in controller.readings])[..., 0].T
    assert_allclose([q, np.cumsum(qd) * 0.01], [run.q[:, 0].round(3)] * 2, atol=1e-12)


def test_a_stiff_servo_gets_the_steps_that_it_needs():
    move, plant = standing([0], 0.1, 0.02), pafp.Plant(servo=Servo(kp=1e4, kv=5000))
    run = pafp.simulate(slider(), move, plant=plant, command=move.q + 1)
    slow, fast = np.sort(np.roots([1, 5000, 1e4]))[::-1]
    step = 1 - (fast * np.exp(slow * run.t) - slow * np.exp(fast * run.t)) / (fast - slow)
    assert_allclose(run.q[:, 0], step, atol=1e-9)


def test_a_controller_that_overflows_has_diverged():
    assert pushed(slider(), lambda t: np.nan if t > 0.105 else 0).diverged_at == pytest.approx(0.11)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controller": Push(lambda t: [1, 2])}, r"shape \(2,\) at sample 0"),
        ({"controller": "pid"}, "must be a Controller"),
        ({"controller": Push(abs), "kp": 3}, "kp is for the default controller"),
        ({"controller": Push(abs), "plant": pafp.Plant(servo=Servo())}, "Push gives efforts"),
        ({"plant": pafp.Plant(encoder=True)}, "gives nothing for encoder"),
        ({"plant": pafp.Plant(servo=Servo(kv=1e12))}, "too stiff"),
        ({"plant": pafp.Plant(external=[1, 2])}, "wrench has shape"),
        ({"command": [[0]]}, "command has shape"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(pafp.InputError, match=message):
        pafp.simulate(slider(), standing([0], 0.1, 0.01), **options)
