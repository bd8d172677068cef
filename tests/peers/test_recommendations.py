"""The pipelined exact scheme, and what `design` recommends, on public arms."""

from dataclasses import replace

import numpy as np
import pytest
from support import two_mass
from support.bed import RUNNING, Bed, compile_firmware
from support.robots import with_drives
from support.tracking import best_with_lead, scheduled_error
from support.zoo import UR5, XARM7, YAM, needs, public_arms

import pafp
from pafp.control.plant import true_robot
from pafp.motion.resampling import retime

pytestmark = pytest.mark.filterwarnings("ignore::pafp.PafpWarning")


@pytest.mark.parametrize("path", [UR5, XARM7], ids=lambda path: path.stem)
def test_predictive_is_far_closer_than_pafp2(path):
    robot = pafp.load_robot(path).without_friction()
    ours = scheduled_error(robot, "predictive")
    assert 100 * ours <= scheduled_error(robot, "pafp2") < np.inf
    assert 10 * ours <= best_with_lead(robot, "pafp2")


ARMS = {k: v for k, v in public_arms().items() if not k.startswith("hextilt")} | {"yam": YAM}
# Within the class, but none of the design's plants: light at 22 Hz, and heavy at 9.5 Hz
UNTOLD = [
    pafp.Plant(rotor=rotor, stiffness=stiffness, mismatch=0.03, seed=9, friction=1.1)
    for rotor, stiffness in ((0.7, 2.2), (2.5, 0.4))
]


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[needs(YAM)] if name == "yam" else []) for name in ARMS]
)
def test_the_recommendation_holds_in_mujoco_on_drives_that_were_not_told(name):
    robot = pafp.load_robot(ARMS[name])
    move = pafp.load_trajectory("sweep", robot)
    found = pafp.design(robot, move, bus="can-fd")
    if name == "talos_left_arm":  # as its file mounts it, the first drive cannot hold the arm
        held = pafp.inverse_dynamics(robot, move.q, 0 * move.q, 0 * move.q)[:, 0]
        assert abs(held).max() > robot.links[0].limits.effort
        assert found.recommended is None
        return
    best = found.recommended
    for plant in UNTOLD:
        true, fine = true_robot(plant, found.robot), retime(move, None, best.dt)
        error, chatter = two_mass.scores_of(best, found.robot, true, fine)
        assert error < 1
        assert chatter < 5


def test_a_fast_bus_does_not_lose_the_recommendation_to_a_grippers_encoder():
    robot = pafp.load_robot(ARMS["panda"])
    move = pafp.load_trajectory("sweep", robot)
    found = pafp.design(robot, move, bus="ethercat", schemes="hosted")
    best, true = found.recommended, true_robot(UNTOLD[0], found.robot)
    error, chatter = two_mass.scores_of(best, found.robot, true, retime(move, None, best.dt))
    assert error < 1
    assert chatter < 5


def test_no_higher_gains_track_much_better_than_the_recommended_ones():
    robot = pafp.load_robot(ARMS["ur10_robot"])
    move = pafp.load_trajectory("sweep", robot)
    best = (found := pafp.design(robot, move, bus="can-fd", schemes="hosted")).recommended
    law, fine = best.controller, retime(move, None, best.dt)
    higher = replace(law, kp=np.multiply(law.kp, 2), kd=np.multiply(law.kd, 2**0.5))
    options = {"controller": higher, "delay": best.delay}
    runs = [pafp.simulate(found.robot, fine, plant=plant, **options) for plant in found.plants]
    assert best.tracking_error < 1.2 * max(run.relative_rms_percent.max() for run in runs)


@pytest.mark.parametrize("scheme", ["central", "feedforward", "exact"])
def test_other_schemes_hold_in_mujoco_once_the_drives_are_known(scheme):
    robot = pafp.load_robot(UR5).with_drives("geared", resonance=20)
    robot = with_drives(robot, assumed=())
    move, bus = pafp.load_trajectory("sweep", robot), pafp.Bus.preset("ethercat")
    found = pafp.design(robot, move, bus=replace(bus, compute=1e-5), schemes=scheme)
    (best,) = (k for k in found.candidates if k.scheme == scheme)
    true = true_robot(pafp.Plant(stiffness=1.1, mismatch=0.03, seed=9), robot)
    error, chatter = two_mass.scores_of(best, robot, true, retime(move, None, best.dt))
    assert error < 1.1 * best.tracking_error
    assert chatter < 5


@pytest.mark.parametrize(
    "schemes", [["hosted", "central"], ["feedforward", "pafp1"]], ids=["host", "boards"]
)
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[needs(YAM)] if name == "yam" else []) for name in ARMS]
)
def test_no_false_fault_with_one_message_in_a_hundred_lost(name, schemes):
    """The best of those, whether or not it meets the budget, on drives that were not told."""
    robot = pafp.load_robot(ARMS[name])
    bus = replace(pafp.Bus.preset("can-fd"), compute=1e-5 * ("pafp1" in schemes), loss=0.01)
    move = pafp.load_trajectory("sweep", robot)
    if name == "talos_left_arm":  # so that its first drive can hold it
        robot = robot.with_gravity(0.3 * np.array(robot.gravity))
    found = pafp.design(robot, move, bus=bus, schemes=schemes, tracking_budget=100)
    best = found.candidates[0]
    firmware = pafp.export_firmware(found.robot, dt=best.dt, controller=best.controller)
    compiled = compile_firmware(firmware)
    for plant in UNTOLD:
        bed = Bed(compiled, true_robot(plant, found.robot))
        bed.enable()
        bed.run(move.duration + 0.5)
        assert (set(bed.state), bed.causes) == ({RUNNING}, {"none"})
        assert bed.lost.sum() > 5
