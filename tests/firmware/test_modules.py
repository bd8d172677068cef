"""The compiled modules against the kernels' schemes, in closed loop."""

from dataclasses import replace

import numpy as np
import pytest
from support import boards
from support.robots import gripper_arm, random_tree, thesis_arm, wavy_move, with_limits
from support.zoo import PANDA, UR5

import pafp

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*mimic joints move independently", "ignore:with these settings"
)

LOSSY = pafp.Bus(loss=0.1, seed=4)


ARMS = {
    "tree": lambda: random_tree(3, 7),
    "stanford": thesis_arm,
    "ur5": lambda: pafp.load_robot(UR5),
    "panda": lambda: pafp.load_robot(PANDA, mimic=False),
    "mimic": lambda: pafp.load_robot(PANDA, mimic=True),
}
CASES = [
    pytest.param(arm, scheme, marks=[] if (arm, scheme) == ("tree", "pafp1") else pytest.mark.slow)
    for arm in ARMS
    for scheme in boards.SCHEMES
]


def verified(robot, duration=0.3, dt=0.001, **settings):
    move = pafp.load_trajectory("sweep", robot, dt=dt)
    count = round(duration / dt)
    move = pafp.Trajectory(move.t[:count], move.q[:count], move.qd[:count], move.qdd[:count])
    return pafp.export_firmware(robot, dt=dt, move=move, **settings).verify()


def assert_equal_loops(found, tolerance=1e-10):
    assert (found.self_test_failures, found.fault) == (0, "")
    assert len(found.compiled.q) == len(found.simulated.q) > 50
    assert found.effort_difference.max() < tolerance


@pytest.mark.parametrize(("arm", "scheme"), CASES)
def test_double_equals_the_kernels_with_lost_messages(arm, scheme):
    found = verified(ARMS[arm](), scheme=scheme, precision="double", bus=LOSSY, lead=0.002)
    assert_equal_loops(found)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", boards.SCHEMES)
@pytest.mark.parametrize("arm", ARMS)
def test_float32_tracks_as_simulated(arm, scheme):
    found = pafp.export_firmware(ARMS[arm](), dt=0.001, scheme=scheme).verify()
    wanted, got = found.simulated.relative_rms_percent, found.compiled.relative_rms_percent
    assert ((abs(got - wanted) <= 0.1 * wanted) | (got < 0.01)).all()
    assert not found.problem


@pytest.mark.parametrize("scheme", ["pafp2", "binder"])
def test_old_and_late_messages(scheme):
    bus = pafp.Bus(latency=0.0009, jitter=0.004, loss=0.05, compute=2e-4)
    firmware = pafp.export_firmware(
        thesis_arm(),
        dt=0.0005,
        scheme=scheme,
        bus=bus,
        precision="double",
        misses=50,
        move=wavy_move(6, 200, dt=0.0005),
    )
    assert "#define ARM_INWARD_AGE 1" not in firmware.files["arm.h"]
    assert_equal_loops(firmware.verify())


def test_frames_of_classic_can_and_a_mimic():
    bus = replace(pafp.Bus.preset("can"), loss=0.1)
    found = verified(gripper_arm(), 1, 0.01, scheme="predictive", bus=bus, precision="double")
    assert_equal_loops(found, 1e-6)  # the wire rounds to float32


def test_silence_raises_the_fault_and_cuts_every_effort():
    found = verified(thesis_arm(), bus=pafp.Bus(loss=1), misses=5, scheme="exact", delay=0)
    assert found.fault == "'joint1' stopped at 0.005 s, as it missed too many messages."
    assert found.compiled.tau[4].all()
    assert not found.compiled.tau[5:].any()
    assert found.problem


def test_efforts_are_clamped(tmp_path):
    firmware = pafp.export_firmware(with_limits(thesis_arm(), effort=2.5), dt=0.001)
    firmware.save(tmp_path)
    expected = firmware.files["self_test.c"].split("expected[SAMPLES]")[1]
    assert "2.5f" in expected
    assert "passed" in boards.self_test_on_host(tmp_path)


def test_the_self_test_notices_a_wrong_step(tmp_path):
    firmware = pafp.export_firmware(thesis_arm(), dt=0.001)
    firmware.save(tmp_path)
    path = tmp_path / "j2_joint2.c"
    path.write_text(path.read_text().replace("message[3] = ", "message[3] = 0.99f * "))
    with pytest.raises(AssertionError, match="self-test FAILED"):
        boards.self_test_on_host(tmp_path)


def test_mailbox_counters_and_sines(tmp_path):
    pafp.export_firmware(thesis_arm(), dt=0.02, bus="can").save(tmp_path)
    program = boards.BOARD.parent / "probe.c"
    boards.run("cc", *boards.STRICT, "-O1", "-I.", program, "-lm", "-o", "probe", cwd=tmp_path)
    lines = boards.run("./probe", cwd=tmp_path).splitlines()
    found = {name: float(value) for name, value in map(str.split, lines)}
    assert found.pop("sine_error") < 2e-7
    assert found == dict.fromkeys(["wrong_after_wrap", "damaged_taken", "spliced_taken"], 0)


def test_verify_judges_chatter_on_the_robots_drives():
    robot = pafp.load_robot(UR5)
    with pytest.warns(pafp.PafpWarning):
        found = pafp.export_firmware(
            robot.with_drives("geared"), dt=0.001, scheme="exact", kp=8e4, kv=560
        ).verify()
    assert found.problem
    assert "chatters" in replace(found, fault="").problem
    assert found.compiled.relative_rms_percent.max() < 1  # which alone would pass


def test_verify_judges_a_joint_that_stands_still():
    robot = pafp.load_robot("planar2")
    move = pafp.load_trajectory("sweep", robot, dt=0.002)
    move = pafp.Trajectory(move.t, *(x * [1, 0] for x in (move.q, move.qd, move.qdd)))
    found = pafp.export_firmware(robot, dt=0.002, scheme="exact", move=move).verify()
    assert not found.problem
    off = replace(found.compiled, q=found.compiled.q + np.array([0, 2]))
    assert "'joint2' should stand still" in replace(found, compiled=off).problem
    assert "'joint2' should stand still" in replace(found, compiled=off, simulated=off).problem
