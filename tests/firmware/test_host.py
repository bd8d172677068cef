"""The export for one host, and the MIT frames in C and in Python."""

import ctypes
import runpy
import threading
from dataclasses import replace

import can
import numpy as np
import pytest
import yaml
from support import assert_close, boards, two_mass
from support.bed import RUNNING, Bed, compile_firmware
from support.processes import TESTS
from support.robots import gripper_arm, random_tree
from support.zoo import YAM, needs, yam_arm

import pafp
from pafp.control import Hosted
from pafp.control.plant import true_robot
from pafp.firmware import decode_replies, encode_commands, encode_switch
from pafp.model.drives import with_torque_scales

pytestmark = pytest.mark.filterwarnings("ignore:assumed for", "ignore:with these settings")

CHECKS = {(1, -2, 80, 1.5, 3): "8A3C77728F4CCA65", (0, 0, 0, 0, 0): "7FFF7FF0000007FF"}
MOUNTED = {"sign": [1, -1], "zero": [0.5, -1.0]}
LAW = Hosted(kp=[300, 150], kd=[5, 4], bus="can")


def small_arm():
    return with_torque_scales(pafp.load_robot("planar2").with_drives("damiao-8009"), [1.25, 0.9])


def test_the_frames_match_the_published_check_values():
    robot = pafp.load_robot("planar2").with_drives("damiao-4310")
    assert [x.tobytes().hex().upper() for x in encode_commands(robot, list(CHECKS))] == [
        *CHECKS.values()
    ]
    assert (encode_switch(on=True).hex(), encode_switch(on=False).hex()) == (
        "ff" * 7 + "fc",
        "ff" * 7 + "fd",
    )
    found = decode_replies(
        robot, [bytes.fromhex("118A3C777A652A2B"), bytes.fromhex("D2" + "00" * 7)]
    )
    assert_close(np.array(found[:3]).T, [[1, -2, 3], [-12.5, -30, -10]], 0.01)
    assert found.state.tolist() == [1, 13]

    _, library = compile_firmware(pafp.export_firmware(robot, dt=0.002, controller=LAW))
    random = np.random.default_rng(0).uniform(-1.1, 1.1, (200, 5)) * [12.5, 30, 500, 5, 10]
    frames = []
    for command in np.vstack([list(CHECKS), random]).astype("f4"):
        frame = ctypes.create_string_buffer(12)
        library.arm_mit_command(1, ctypes.c_void_p(command.ctypes.data), frame)
        frames.append(frame.raw[4:].hex().upper())
    assert frames[:2] == [*CHECKS.values()]
    ours = encode_commands(robot, random.reshape(-1, 2, 5)).reshape(-1, 8)
    assert (
        np.mean([x.tobytes().hex().upper() for x in ours] == np.array(frames[2:])) > 0.97
    )  # float32


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: encode_commands(pafp.load_robot("planar2"), np.zeros((2, 5))), "no ranges"),
        (lambda: encode_commands(small_arm(), np.full((2, 5), np.nan)), "commands"),
        (lambda: encode_commands(small_arm(), np.zeros((3, 5))), "shape"),
        (lambda: encode_commands(small_arm(), np.zeros((2, 5)), sign=2), "1 or -1"),
        (lambda: decode_replies(small_arm(), [b"12345678", b"123"]), "replies"),
        (lambda: pafp.export_firmware(small_arm(), dt=1e-4, scheme="hosted"), "at least 0.001 s"),
        (lambda: pafp.export_firmware(small_arm(), dt=0.01, sign=-1), "hosted and central"),
        (lambda: pafp.export_firmware(small_arm(), dt=0.01, controller=LAW, kp=1), "not both"),
        (
            lambda: pafp.export_firmware(small_arm(), dt=0.01, controller=pafp.control.PID()),
            "not PID",
        ),
    ],
)
def test_refusals(call, words):
    with pytest.raises(pafp.InputError, match=words):
        call()


@pytest.mark.parametrize("scheme", ["hosted", "central"])
@pytest.mark.parametrize("precision", ["float32", pytest.param("double", marks=pytest.mark.slow)])
@pytest.mark.parametrize("robot", [lambda: random_tree(3, 7).with_drives("geared"), gripper_arm])
def test_the_module_equals_the_kernels_and_needs_only_maths(tmp_path, robot, scheme, precision):
    pafp.export_firmware(robot(), dt=0.002, scheme=scheme, precision=precision).save(tmp_path)
    assert "self-test passed" in boards.self_test_on_host(tmp_path)
    boards.run("cc", "-std=c99", "-fno-stack-protector", "-c", "arm_host.c", cwd=tmp_path)
    symbols = [
        line.split()[-2:] for line in boards.run("nm", "arm_host.o", cwd=tmp_path).splitlines()
    ]
    assert {kind for kind, _ in symbols} <= set("TtUr")
    assert {name for kind, name in symbols if kind == "U"} <= {"sin", "cos", "fabs"}


def test_signs_zeros_and_torque_scales_are_undone_by_the_drives():
    robot = small_arm()
    move = pafp.load_trajectory("sweep", robot, duration=4, dt=0.002)
    found = pafp.export_firmware(
        robot, dt=0.002, controller=replace(LAW, kd=4), move=move, **MOUNTED
    ).verify()
    assert not found.problem
    assert found.compiled.relative_rms_percent.max() < 0.1


@needs(YAM)
@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["hosted", "central"])
def test_the_c_tracks_the_yam_in_mujoco(scheme):
    robot = yam_arm()
    best = pafp.design(
        robot, pafp.load_trajectory("sweep", robot), bus="can", schemes=scheme
    ).recommended
    move = pafp.load_trajectory("sweep", robot, dt=best.dt)
    firmware = pafp.export_firmware(robot, dt=best.dt, controller=best.controller, sign=[1, -1] * 3)
    bed = Bed(
        compile_firmware(firmware),
        true_robot(pafp.Plant(mismatch=0.03, seed=9), robot),
        brakes=False,
    )
    bed.enable()
    log = bed.run(len(move) * best.dt)
    error, chatter = bed.arm.scores(log.q, log.effort)
    print(f"error {error:.2f}%, chatter {chatter:.1f}%")
    assert set(bed.state) == {RUNNING}
    assert error < 1
    assert chatter < 5


@pytest.mark.slow
def test_the_files_for_ros2_control_track_without_a_speed_command(run, tmp_path):
    robot = small_arm()
    pafp.save_robot(robot, tmp_path / "arm.toml")
    options = "--scheme hosted --kp 300,100 --kd 5,4 --bus can --dt 0.002 --move sweep --duration 4"
    run(
        "export",
        tmp_path / "arm.toml",
        *options.split(),
        "--first-id",
        "0x21",
        "-o",
        tmp_path / "out",
    )
    gains, controllers, trajectory = (
        yaml.load((tmp_path / "out" / f"{name}.yaml").read_text(), yaml.CSafeLoader)
        for name in ("gains", "ros2_controllers", "ros2_trajectory")
    )
    assert controllers["controller_manager"]["ros__parameters"]["update_rate"] == 500
    assert controllers["arm_controller"]["ros__parameters"]["command_interfaces"] == [
        "position",
        "effort",
    ]
    assert [joint["id"] for joint in gains["joints"].values()] == [0x21, 0x22]
    kp, kd, scale, delay = np.array(
        [[x[k] for x in gains["joints"].values()] for k in ("kp", "kd", "torque_scale", "delay")]
    )
    p, effort = np.array(
        [[x[key] for x in trajectory["points"]] for key in ("positions", "effort")]
    )
    commands = np.stack(np.broadcast_arrays(p, 0, kp * scale, kd * scale, effort * scale), axis=2)
    arm, *found = two_mass.stream(
        robot, pafp.load_trajectory("sweep", robot, duration=4, dt=0.002), commands, delay, 1
    )
    assert arm.scores(*found)[0] < 0.2
    with pytest.warns(pafp.PafpWarning, match="missing accelerations"):
        assert_close(
            pafp.load_trajectory(tmp_path / "out" / "ros2_trajectory.yaml", robot).q, p, 1e-6
        )


class Drives(threading.Thread):
    """Two drives on python-can's virtual bus. The arm moves on whenever both have a command."""

    def __init__(self, robot, move, channel):
        super().__init__(daemon=True)
        self.arm, self.bus = two_mass.Arm(robot, move, 1e-4), can.Bus(channel, interface="virtual")
        self.on, self.commands, self.q = [False, False], np.zeros((2, 5)), []
        self.sign, self.zero, self.scale = np.array([*MOUNTED.values(), [1.25, 0.9]])

    def run(self):
        while (frame := self.bus.recv(5)) is not None:
            j, word = frame.arbitration_id - 1, int.from_bytes(frame.data)
            if word >> 8 == 2**56 - 1:
                self.on[j] = word & 255 == 0xFC
                if not any(self.on):
                    break
            else:
                codes = [word >> 48, *(word >> shift & 4095 for shift in (36, 24, 12, 0))]
                self.commands[j] = np.divide(codes, [65535, *[4095] * 4]) * [
                    25,
                    90,
                    500,
                    5,
                    108,
                ] - [12.5, 45, 0, 0, 54]
                if j == 1 and self.commands[:, 2].all():  # until then it rests on a support
                    self.advance()
            q, qd = self.readings()
            codes = (
                int((q[j] + 12.5) / 25 * 65535) << 24 | int((qd[j] + 45) / 90 * 4095) << 12 | 2047
            )
            self.bus.send(
                can.Message(
                    arbitration_id=0x11 + j, data=bytes([0x11 + j]) + codes.to_bytes(5) + b"  "
                )
            )
        self.bus.shutdown()

    def readings(self):
        q, qd = self.arm.sensed()
        return self.zero + self.sign * q, self.sign * qd

    def advance(self):
        self.q.append(self.arm.links())
        for _ in range(20):
            (p, v, kp, kd, effort), (q, qd) = self.commands.T, self.readings()
            self.arm.step(self.sign * self.scale * (kp * (p - q) + kd * (v - qd) + effort), 1)


@pytest.mark.slow
@pytest.mark.parametrize("away", [0, 0.5])
def test_the_example_streams_a_move_through_python_can(away):
    robot, law = small_arm(), replace(LAW, kd=4)
    move = pafp.load_trajectory("sweep", robot, dt=0.002)
    table = yaml.safe_load(
        pafp.export_firmware(robot, dt=0.002, controller=law, **MOUNTED).files["gains.yaml"]
    )
    example = runpy.run_path(TESTS.parent / "examples" / "stream_move.py")
    drives = Drives(robot, replace(move, q=move.q + away), channel := f"arm {away}")
    drives.start()
    with can.Bus(channel, interface="virtual") as bus:
        if away:
            with pytest.raises(RuntimeError, match="not at the start"):
                example["stream"](bus, robot, move, table, timeout=5)
        else:
            example["stream"](bus, robot, move, table, timeout=5)
        example["disable"](bus, table)
    drives.join(10)
    assert drives.on == [False, False]
    if not away:
        assert drives.arm.scores(np.array(drives.q[-len(move) :]), move.q)[0] < 0.5
