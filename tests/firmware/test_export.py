"""The exported folder: its C, its names, its CAN database, and the command."""

import json
import re
import shlex
import shutil
from dataclasses import replace

import cantools
import numpy as np
import pytest
from support import boards
from support.processes import command, succeed
from support.robots import gripper_arm, random_tree, slider, submerged, thesis_arm

import pafp

pytestmark = pytest.mark.filterwarnings("ignore:with these settings")

NAMES = ["a*/b", "1st", "int", "Elbow", "elbow", 'é "/* ??/ \\', "x" * 80]


def needs(tool):
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed")


def oddly_named():
    robot = random_tree(3, 7)
    links = [replace(link, joint=name) for link, name in zip(robot.links, NAMES, strict=True)]
    return replace(robot, name="*/ arm", links=links)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("compiler", "scheme"),
    [
        *(("clang", x) for x in ("binder", "predictive", "central")),
        *(("gcc", x) for x in ("pafp2", "feedforward", "hosted")),
    ],
)
def test_no_warning_and_clean_under_the_sanitizers(tmp_path, compiler, scheme):
    needs(compiler)
    flags = boards.SANITIZERS if compiler == "gcc" else ["-O1"]
    for i, (robot, precision, bus) in enumerate(
        [
            (oddly_named(), "float32", "can"),
            (gripper_arm(), "double", None),
            (slider(), "float32", "can-fd"),
        ]
    ):
        folder = tmp_path / str(i)
        pafp.export_firmware(robot, dt=0.02, scheme=scheme, precision=precision, bus=bus).save(
            folder
        )
        assert "self-test passed" in boards.self_test_on_host(folder, compiler, *flags)


@pytest.mark.slow
def test_odd_names_stay_text_and_modules_need_only_maths(tmp_path):
    firmware = pafp.export_firmware(oddly_named(), dt=0.02, bus="can-fd", precision="double")
    firmware.save(tmp_path)
    assert list(firmware.modules) == NAMES
    assert len({name.lower() for name in firmware.files}) == len(firmware.files)
    assert "self-test passed" in boards.self_test_on_host(tmp_path)
    for joint, module in firmware.modules.items():
        comment = re.search(r"of joint (.*), under", firmware.files[f"{module}.c"])[1]
        assert json.loads(comment.replace("/\\*", "/*")) == joint
    boards.run("cc", "-std=c99", "-fno-stack-protector", "-c", "j3_int.c", cwd=tmp_path)
    symbols = [
        line.split()[-2:] for line in boards.run("nm", "j3_int.o", cwd=tmp_path).splitlines()
    ]
    assert {kind for kind, _ in symbols} <= set("TtUr")
    assert {name for kind, name in symbols if kind == "U"} <= {"sin", "cos", "fabs"}
    assert len(cantools.database.load_file(tmp_path / "arm.dbc").nodes) == len(NAMES) + 1


@pytest.mark.slow
def test_cmake_builds_the_self_test(tmp_path):
    needs("cmake")
    pafp.export_firmware(thesis_arm(), dt=0.001).save(tmp_path)
    boards.run("cmake", "-B", "build", cwd=tmp_path)
    boards.run("cmake", "--build", "build", cwd=tmp_path)
    assert "self-test passed" in boards.run("build/self_test", cwd=tmp_path)


_SEND = r"""
#include <stdio.h>
#include "j1_joint1.h"
int main(void) {
    j1_joint1_state joint;
    arm_frame frames[J1_JOINT1_FRAMES];
    arm_input own = {0, 1.5, 0, 1.5, 0.25, 0, 0, 0, 0, 0};
    unsigned count = 0, i, k;
    j1_joint1_init(&joint, 0);
    for (k = 0; k < 2; k++) {
        j1_joint1_enter(&joint, &own, &own);
        count = j1_joint1_outward(&joint, frames);
    }
    for (k = 0; k < count; k++) {
        printf("\n%u ", frames[k].id);
        for (i = 0; i < frames[k].length; i++) printf("%02x", frames[k].data[i]);
    }
    return 0;
}
"""


@pytest.mark.parametrize("bus", ["can", "can-fd"])
def test_cantools_decodes_the_frames(tmp_path, bus):
    pafp.export_firmware(pafp.load_robot("planar2"), dt=0.01, bus=bus).save(tmp_path)
    (tmp_path / "send.c").write_text(_SEND)
    boards.run("cc", "send.c", "j1_joint1.c", "-lm", "-o", "send", cwd=tmp_path)
    database, signals = cantools.database.load_file(tmp_path / "arm.dbc"), {}
    for line in boards.run("./send", cwd=tmp_path).strip().splitlines():
        identifier, data = line.split()
        message = database.get_message_by_frame_id(int(identifier))
        assert (message.length, message.is_fd) == (len(data) // 2, bus == "can-fd")
        signals |= message.decode(bytes.fromhex(data))
    assert (signals["w_z"], signals["dw_z"], signals["counter"]) == (1.5, 0.25, 1)
    # The elbow is 1 m out along x, and gravity counts as an acceleration along y.
    acceleration = np.linalg.norm([signals[f"a_{axis}"] for axis in "xyz"])
    gravity = np.linalg.norm(pafp.load_robot("planar2").gravity)
    assert acceleration == pytest.approx(np.hypot(1.5**2, 0.25 + gravity), rel=1e-6)


@pytest.mark.parametrize(
    ("robot", "settings", "words"),
    [
        (thesis_arm, {"scheme": "lookahead"}, "lookahead cannot be exported"),
        (lambda: submerged(thesis_arm()), {}, "under water"),
        (lambda: pafp.load_robot("reis_v15_coupled"), {}, "coupled"),
        (thesis_arm, {"bus": pafp.Bus(numbers="fixed16")}, "fixed16 messages"),
        (thesis_arm, {"bus": "can-fd"}, "at least 0.001216 s"),
        (thesis_arm, {"precision": "half"}, "precision"),
        (thesis_arm, {"delay": 5}, "delay is in seconds"),
        (thesis_arm, {"misses": 0}, "misses"),
        (thesis_arm, {"first_id": 0xFFF0}, "identifiers from 0xfff0"),
        (thesis_arm, {"supervision": pafp.firmware.Supervision(following=0)}, "following"),
        (thesis_arm, {"supervision": pafp.firmware.Supervision(most_gain=0.5)}, "most_gain"),
    ],
)
def test_refusals(robot, settings, words):
    with pytest.raises(pafp.InputError, match=words):
        pafp.export_firmware(robot(), dt=0.001, **settings)


def test_a_users_file_is_not_replaced(tmp_path):
    firmware = pafp.export_firmware(thesis_arm(), dt=0.001)
    firmware.save(tmp_path / "again")
    firmware.save(tmp_path / "again")
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(pafp.InputError, match=r"README\.md: no export wrote"):
        firmware.save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["README.md", "again"]


def test_files_left_by_another_export_are_named(tmp_path):
    pafp.export_firmware(thesis_arm(), dt=0.02, bus="can").save(tmp_path)
    with pytest.warns(pafp.PafpWarning, match=r"left as they were: arm\.dbc"):
        pafp.export_firmware(thesis_arm(), dt=0.01).save(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["hosted", "feedforward"])
def test_design_ends_with_a_command_that_writes_what_it_judged(tmp_path, scheme):
    bus = ["--bus", "can-fd", "--processor", "cortex-m4f", "--clock", "168e6"]
    bus += ["--drives", "direct", "--scheme", scheme, "--json"]
    found = json.loads(succeed(command("design", "planar2", "sweep", *bus)))
    words, best = shlex.split(found["export"]), found["candidates"][0]
    assert words[:2] == ["pafp", "export"]
    assert "track as simulated" in " ".join(succeed(command(*words[1:], cwd=tmp_path)).split())
    assert (tmp_path / "firmware" / "set_points.csv").exists()
    page = (tmp_path / "firmware" / "README.md").read_text()
    assert f"every {best['dt']:g} s" in page
    assert all(f"| {delay:.4g} |" in page for delay in best["delay"])
