"""The steps that the loop takes by default, and a plant for each rollout."""

import numpy as np
import pytest
from support.zoo import UR5, XARM7, panda_arm, public_arms

import pafp
from pafp.control import PID, CommandTuning, Hosted, Servo
from pafp.control.friction import joint_friction

pytestmark = pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
ARMS = {
    "ur10": lambda: pafp.load_robot(public_arms()["ur10_robot"]),
    "xarm7": lambda: pafp.load_robot(XARM7),
    "panda": panda_arm,
    "kinova": lambda: pafp.load_robot(public_arms()["kinova"]),
}
LOOPS = {
    "defaults": (0.001, 2, {}),
    "5 ms": (0.005, 2, {"scheme": "exact"}),
    "brisk": (0.001, 0.6, {"scheme": "exact"}),
    "soft": (0.001, 2, {"kp": 10, "kv": 6, "scheme": "exact"}),
    "mismatch": (0.001, 2, {"plant": pafp.Plant(mismatch=0.2, friction=1.3), "scheme": "exact"}),
    "delay": (0.001, 2, {"delay": 0.0014, "scheme": "exact"}),
    "pid": (0.001, 2, {"controller": PID()}),
    "servo": (0.005, 2, {"controller": CommandTuning()}),
    "stiff servo": (0.002, 2, {"controller": CommandTuning(servo=Servo(kp=40_000, kv=400))}),
}


def assert_converged(robot, move, **options):
    run = pafp.simulate(robot, move, **options)
    step = 5e-6 if isinstance(options.get("controller"), CommandTuning) else 2e-5
    fine = pafp.simulate(robot, move, substeps=round(move.dt / step), **options)
    assert not fine.diverged
    assert abs(run.q - fine.q).max() < (2e-5 if joint_friction(robot).coulomb.any() else 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("arm", ARMS)
def test_the_default_steps_are_as_accurate_as_promised(arm, loop):
    robot, (dt, duration, options) = ARMS[arm](), LOOPS[loop]
    assert_converged(
        robot, pafp.load_trajectory("sweep", robot, dt=dt, duration=duration), **options
    )


@pytest.mark.parametrize("path", [UR5, XARM7], ids=lambda path: path.stem)
def test_also_with_elastic_gears(path):
    robot = pafp.load_robot(path).with_drives("geared")
    assert_converged(robot, pafp.load_trajectory("sweep", robot, dt=0.001), scheme="hosted")


@pytest.mark.slow
@pytest.mark.parametrize("drives", ["rigid", "geared"])
@pytest.mark.parametrize("specialized", [False, True])
def test_each_rollout_equals_a_run_on_its_own_plant(drives, specialized):
    robot = pafp.load_robot(XARM7).with_drives(drives)
    robot = pafp.specialize(robot) if specialized else robot
    move = pafp.load_trajectory("sweep", robot, dt=0.002, duration=1)
    plants = [pafp.Plant(payload=0.1 * k, mismatch=0.02 * k, seed=k) for k in range(8)]
    plants += [pafp.Plant(friction=0), pafp.Plant(friction=1.5), pafp.Plant(encoder=1e4), None]
    plants += [pafp.Plant(rotor=2, stiffness=0.5)] * (drives == "geared")
    options = {"kp": 100, "kv": 20, "scheme": "hosted"}
    for run, plant in zip(
        pafp.simulate_many(robot, move, plant=plants, **options), plants, strict=True
    ):
        assert np.array_equal(run.q, pafp.simulate(robot, move, plant=plant, **options).q)


def test_a_varied_plant_moves_as_the_robot_that_is_made_so():
    robot = pafp.load_robot(UR5).with_drives("geared")
    move = pafp.load_trajectory("sweep", robot, dt=0.002, duration=1)
    plant = pafp.Plant(payload=1, mismatch=0.1, friction=1.2, rotor=1.5, stiffness=0.7)
    made = pafp.control.plant.true_robot(plant, robot)
    options = {"controller": Hosted(kp=300, kd=10), "substeps": 4}
    varied, other = (pafp.simulate(robot, move, plant=x, **options) for x in (plant, made))
    assert abs(varied.q - other.q).max() < 1e-9 < varied.peak.max() / 1e6


def test_gains_and_plants_must_be_as_many():
    robot = pafp.load_robot("planar2")
    with pytest.raises(pafp.InputError, match="kp has 3 rollouts, but there are 2 plants"):
        pafp.simulate_many(
            robot, pafp.load_trajectory("sweep", robot), kp=[1, 2, 3], kv=1, plant=[None, None]
        )
