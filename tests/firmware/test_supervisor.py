"""What can go wrong on a geared UR5, with the compiled C around an arm in MuJoCo.

`pytest -rP` shows each event's time to detection, and how far the arm then travelled.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from support.bed import (
    DISABLED,
    ENABLING,
    FAULTED,
    HOLD,
    KINDS,
    OFF,
    RESET,
    RUN,
    RUNNING,
    STOPPING,
    Bed,
    compile_firmware,
)
from support.robots import with_drives
from support.zoo import UR5

import pafp
from pafp.control import ComputedTorque, Hosted

pytestmark = pytest.mark.filterwarnings("ignore:assumed for")

BUS = replace(pafp.Bus.preset("can-fd"), compute=8e-6)
# As design gives them
LAWS = {
    "pafp1": (0.003, ComputedTorque(scheme="pafp1", kp=160, kv=25, bus=BUS)),
    "hosted": (
        0.001,
        Hosted(kp=[31400, 24000, 9200, 2600, 2780, 1440], kd=[568, 434, 167, 47, 50, 26], bus=BUS),
    ),
    "central": (0.001, ComputedTorque(scheme="central", kp=1000, kv=60, bus=BUS, lead="auto")),
    "feedforward": (0.0032, ComputedTorque(scheme="feedforward", kp=1000, kv=60, bus=BUS)),
    "predictive": (0.003, ComputedTorque(scheme="predictive", kp=220, kv=30, bus=BUS)),
}


@cache
def ur5():
    return with_drives(pafp.load_robot(UR5).with_drives("geared"), assumed=())


@cache
def built(scheme):
    dt, law = LAWS[scheme]
    return compile_firmware(pafp.export_firmware(ur5(), dt=dt, controller=law))


@pytest.fixture(
    params=[pytest.param(k, marks=[pytest.mark.slow] * (i > 1)) for i, k in enumerate(LAWS)]
)
def firmware(request):
    return built(request.param)


def under_way(firmware, **options):
    """In the middle of the move, where the base turns at over 2 rad/s."""
    bed = Bed(firmware, **options)
    bed.enable()
    bed.run(0.95)
    assert (set(bed.state), bed.causes) == ({RUNNING}, {"none"})
    return bed


def standing(firmware, **options):
    bed = Bed(firmware, **options)
    bed.rig.points[:, :, 0], bed.rig.points[:, :, 1:7] = bed.move.q[0], 0.0
    return bed


def event(bed, cause, joint=None, sensors=None, within=1.0):
    """Return the seconds to the first fault, and how far each link went until all were at rest."""
    start = bed.arm.links()
    noticed = bed.run(within, sensors=sensors, until=lambda: bed.cause.any())
    assert bed.cause.any(), "nothing was noticed"
    bed.run(2 * bed.dt, sensors=sensors)
    assert RUNNING not in bed.state
    after = bed.run(0.7, sensors=sensors)
    assert (set(bed.state), set(bed.brake)) == ({FAULTED}, {1})
    assert bed.causes <= {*cause.split()}
    assert joint is None or set(bed.joint) == {joint}
    assert np.ptp(after.q[-round(0.1 / bed.dt) :], axis=0).max() < 0.003
    seconds, travel = len(noticed.q) * bed.dt, abs(after.q[-1] - start)
    print(f"{bed.causes}: noticed after {1e3 * seconds:.0f} ms; travel {travel.max():.4f} rad")
    return seconds, travel


@pytest.mark.parametrize("brakes", [True, False])
@pytest.mark.parametrize("away", [0.001, 0.015])
def test_enabling_away_from_the_set_point_moves_nothing(firmware, away, brakes):
    bed = standing(firmware, brakes=brakes)
    bed.rig.points[:, :, 0] += away
    log, weight = bed.enable(), pafp.inverse_dynamics(ur5(), bed.move.q[0], [0] * 6, [0] * 6)
    enabling = (log.state == ENABLING).all(axis=1)
    assert abs(log.q[enabling] - bed.move.q[0]).max() < 1e-4
    assert (abs(log.effort[enabling]) <= abs(weight) + 0.5).all()
    assert log.brake[enabling].all()
    assert abs(log.effort - weight)[-len(log.q) // 2 :].max() < 30  # it glides, against friction
    assert (set(bed.state), set(bed.brake)) == ({RUNNING}, {0})


def test_enabling_an_arm_that_is_heavier_than_its_model_moves_it_by_under_a_milliradian(firmware):
    bed = standing(firmware, true=ur5().with_payload(0.5), brakes=False)
    assert abs(bed.enable().q - bed.move.q[0]).max() < 1e-3


def test_it_does_not_enable_far_from_its_set_point(firmware):
    bed = standing(firmware)
    bed.rig.points[:, 2, 0] += 0.3
    log = bed.enable()
    assert (set(bed.state), bed.causes, set(bed.joint)) == ({FAULTED}, {"start"}, {2})
    assert abs(log.q - bed.move.q[0]).max() < 1e-4


def test_it_does_not_enable_by_itself_when_the_power_comes_back(firmware):
    bed = standing(firmware)
    assert not bed.run(0.5, RUN).effort.any()
    assert set(bed.state) == {DISABLED}


def test_an_elbow_beyond_its_limit_is_not_enabled(firmware):
    bed = standing(firmware)
    bed.run(10 * bed.dt, OFF, lambda q, qd: q.put(2, 5.0))
    assert not bed.run(0.3, RUN, lambda q, qd: q.put(2, 5.0)).effort.any()
    assert (set(bed.state), bed.causes, set(bed.joint)) == ({FAULTED}, {"position"}, {2})


@pytest.mark.slow
def test_an_elbow_that_is_led_to_its_limit_stops_there(firmware):
    t = np.arange(round(3 / firmware[0]._settings.dt))[:, None] * firmware[0]._settings.dt
    elbow = np.eye(6)[2]
    move = pafp.Trajectory(t[:, 0], 2 * elbow + t**3 / 3 * elbow, t**2 * elbow, 2 * t * elbow)
    bed = Bed(firmware, move=move)
    bed.enable()
    event(bed, "position", 2, within=3)
    assert 3.1 < bed.arm.links()[2] < np.pi + 0.08


@pytest.mark.slow
@pytest.mark.parametrize("speed", [4.5, 30])
def test_too_fast(firmware, speed):
    bed, first = under_way(firmware), iter([True])
    seconds, travel = event(
        bed, "speed jump following", 3, lambda q, qd: next(first, False) and qd.put(3, speed)
    )
    assert seconds <= 2 * bed.dt
    assert travel.max() < 0.35


def test_a_set_point_a_radian_away_is_not_chased(firmware):
    bed = standing(firmware)
    bed.enable()
    bed.rig.points[:, 1, 0] += 1
    seconds, travel = event(bed, "following", 1)
    assert seconds <= 6 * bed.dt  # set points travel ahead
    assert travel.max() < 0.003


def test_a_frozen_encoder(firmware):
    bed = under_way(firmware)
    frozen = bed.arm.sensed()[0][0]
    seconds, travel = event(bed, "frozen", 0, lambda q, qd: (q.put(0, frozen), qd.put(0, 0)))
    assert seconds < 0.02
    assert travel[0] < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(("step", "cause"), [(0.1, "jump"), (np.nan, "number")])
def test_an_encoder_that_jumps(firmware, step, cause):
    bed = under_way(firmware)
    seconds, travel = event(bed, cause, 4, lambda q, qd: q.put(4, q[4] + step))
    assert seconds <= 2 * bed.dt
    assert travel.max() < 0.3


@pytest.mark.slow
def test_seven_of_eight_messages_lost(firmware):
    bed = under_way(firmware)
    bed.rig.kinds = KINDS["wrench"] | KINDS["motion"] | KINDS["reply"]

    def lose(q, qd):
        bed.rig.loss = float(bed.rig.period % 8 > 0)

    seconds, travel = event(bed, "loss", sensors=lose)
    assert seconds < 25 * bed.dt
    assert travel.max() < 0.35
    assert bed.lost.min() > 100


@pytest.mark.slow
@pytest.mark.parametrize("brakes", [True, False])
def test_a_dead_bus_or_host(firmware, brakes):
    bed = under_way(firmware, brakes=brakes)
    bed.rig.loss, bed.rig.kinds = 1.0, 127 - KINDS["command"] - KINDS["reply"]
    seconds, travel = event(bed, "stale loss silence")
    assert seconds <= 12 * bed.dt
    assert travel.max() < 0.35


def test_a_wrist_that_is_held_back_saturates_and_stops():
    limits = pafp.firmware.Supervision(following=1, frozen=1)
    dt, law = LAWS["hosted"]
    bed = Bed(
        compile_firmware(pafp.export_firmware(ur5(), dt=dt, controller=law, supervision=limits))
    )
    bed.enable()
    bed.friction[4] = 100
    event(bed, "saturation", 4)
    assert abs(bed.effort[4]) < 1  # and it no longer pushes


def test_a_fault_crosses_the_arm_within_two_periods_and_nothing_falls(firmware):
    bed = standing(firmware, brakes=False)
    bed.enable()
    tip = pafp.forward_kinematics(ur5(), bed.arm.links())[:3, 3]
    bed.run(1.0, sensors=lambda q, qd: q.put(5, 1 + q[5]), until=lambda: bed.cause[5])
    bed.run(bed.dt)
    assert (bed.causes, set(bed.joint)) == ({"jump"}, {5})
    bed.run(1.0)
    assert np.linalg.norm(pafp.forward_kinematics(ur5(), bed.arm.links())[:3, 3] - tip) < 5e-4


@pytest.mark.slow
def test_hold_reset_run_and_off(firmware):
    bed = standing(firmware, brakes=False)
    bed.rig.period, bed.rig.start = 65400, bed.rig.start + 65400  # so that the counters wrap
    bed.enable()
    bed.run(2 * bed.dt, sensors=lambda q, qd: q.put(1, np.inf))
    steps = [(RUN, FAULTED), (RESET, STOPPING), (RUN, RUNNING), (HOLD, STOPPING)]
    for mode, state in steps:
        log = bed.run(0.5, mode)
        assert set(bed.state) == {state}
        assert abs(log.q - bed.move.q[0]).max() < 0.003
    bed.brakes = True
    assert not bed.run(0.5, OFF).effort[-1].any()
    assert (set(bed.state), set(bed.brake), bed.causes) == ({DISABLED}, {1}, {"none"})
