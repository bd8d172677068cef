"""What each part of the closed loop costs, beside the plain loop; and each scheme in open loop."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import two_mass
from support.robots import with_drives
from support.zoo import UR5, XARM7, panda_arm

import pafp
from pafp.control import MRAC, PID, CommandTuning, Hosted, Impedance, Servo

ROBOT = panda_arm().without_friction()
MOVE = pafp.load_trajectory("sweep", ROBOT, dt=0.001)
FAULTY = pafp.Bus(latency=5e-4, jitter=5e-4, loss=0.01, numbers="float32", speed_noise=1e-4)
ROUGH = with_drives(ROBOT, damping=0.5, friction=0.2)
PARTS = {
    **{f"scheme {name}": {"scheme": name} for name in pafp.SCHEMES if name != "pafp1"},
    "bus with every fault": {"bus": FAULTY},
    "bus with fixed point": {"bus": pafp.Bus(numbers="fixed32", resolution=1e-5)},
    "bus with every fault, compensated1": {
        "bus": replace(FAULTY, loss=0.001, speed_noise=0.0),
        "scheme": "compensated1",
    },
    "plant with friction": {"robot": ROUGH},
    "plant with a payload": {"plant": pafp.Plant(payload=0.01)},
    "plant with an encoder": {"plant": pafp.Plant(encoder=1e6)},
    "plant with effort limits": {"plant": pafp.Plant(effort_limit=True)},
    "plant at its speed limits": {"plant": pafp.Plant(velocity_limit=1.5)},
    "plant with an outside wrench": {"plant": pafp.Plant(external=[0, 0, -0.1, 0, 0, 0])},
    "plant with a servo": {"plant": pafp.Plant(servo=Servo())},
    "controller pid": {"controller": PID(ki=200)},
    "controller mrac": {"controller": MRAC(kp=100, kv=20, adaptation=10)},
    "controller tuned": {"controller": CommandTuning()},
    "controller impedance": {"controller": Impedance(feedforward=False)},
    "delay of whole periods": {"delay": 0.002},
    "delay of seven parts of a period": {"delay": np.linspace(0.0011, 0.0019, 7)},
}


@pytest.mark.parametrize("part", PARTS)
def test_closed_loop(race, part):
    ours = partial(pafp.simulate, **{"robot": ROBOT, "move": MOVE} | PARTS[part])
    calls = {"pafp": ours, "plain loop": partial(pafp.simulate, ROBOT, MOVE)}
    samples = {name: len(call().t) for name, call in calls.items()}
    assert samples["pafp"] > len(MOVE) / 2
    race("One closed loop (panda, 1 ms)", part, calls, count=samples)


@pytest.mark.parametrize("scheme", [name for name in pafp.SCHEMES if name != "pafp1"])
def test_open_loop(race, scheme):
    move = pafp.load_trajectory("sweep", ROBOT, dt=3e-5)
    run = partial(pafp.torques, ROBOT, move)
    calls = {"pafp": partial(run, scheme=scheme), "pafp1": partial(run, scheme="pafp1")}
    race("Schemes along a move (panda)", scheme, calls, count=len(move), rounds=15)


@pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
@pytest.mark.parametrize("compute", [2e-4, 1e-3])
def test_design(race, compute):
    robot, bus = pafp.load_robot(XARM7), replace(pafp.Bus.preset("can-fd"), compute=compute)
    design = partial(pafp.design, robot, pafp.load_trajectory("sweep", robot), bus=bus)
    calls = {
        "pafp": design,
        "rigid": partial(design, drives="rigid"),
        "without a search": partial(design, kp=100, kv=20, lead=0.0, tracking_budget=1e9),
    }
    race("A whole design (xarm7, CAN FD)", f"{1e6 * compute:.0f} µs a link", calls, rounds=2)


@pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
@pytest.mark.parametrize("path", [UR5, XARM7], ids=lambda path: path.stem)
def test_elastic(race, path):
    """MuJoCo only steps, and needs 20 steps a sample to come within 3% of the tracking error."""
    robot = pafp.load_robot(path).with_drives("geared")
    rigid = with_drives(robot, stiffness=np.inf, spring_damping=0, current_bandwidth=np.inf)
    move = pafp.load_trajectory("sweep", robot, dt=0.001)
    options = {"scheme": "exact", "kp": 1000, "kv": 63, "delay": 0.001}

    def with_mujoco():
        arm = two_mass.Arm(robot, move, move.dt / 20)
        arm.step(arm.first, 20 * len(move))

    calls = {
        "pafp": partial(pafp.simulate, robot, move, **options),
        "rigid, with friction": partial(pafp.simulate, rigid, move, **options),
        "mujoco": with_mujoco,
    }
    race("An elastic closed loop (1 ms)", path.stem, calls, count=len(move))


@pytest.mark.filterwarnings("ignore::pafp.PafpWarning")
@pytest.mark.parametrize("path", [UR5, XARM7], ids=lambda path: path.stem)
def test_live_commands(race, path):
    robot = pafp.load_robot(path).with_drives("geared")
    step, state = Hosted(kp=1000, kd=30).live(robot, dt=0.001), np.ones((3, robot.n_joints))
    calls = {"pafp": step, "inverse dynamics alone": partial(pafp.inverse_dynamics, robot)}
    calls = {name: partial(call, *state) for name, call in calls.items()}
    race("One sample's commands for the drives", path.stem, calls, loops=2000)
