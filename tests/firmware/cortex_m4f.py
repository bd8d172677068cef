"""`make test-firmware`: the self-test under QEMU, and what a joint costs there."""

import pytest
from support import boards
from support.robots import random_tree
from support.zoo import PANDA, UR5, XARM7

import pafp
from pafp.firmware.boards import filter_of
from pafp.pipeline.processors import INSTRUCTIONS

pytestmark = pytest.mark.filterwarnings("ignore::pafp.PafpWarning")

SAMPLES = 8
UNSUPERVISED = 898  # instructions of that joint under pafp1, as first released


def exported(folder, robot, bench, **options):
    """It enables at once."""
    quick = pafp.firmware.Supervision(enable_time=0.01)
    firmware = pafp.export_firmware(robot, dt=0.01, supervision=quick, **options)
    firmware.save(folder)
    assert "self-test passed" in boards.self_test_on_qemu(folder)
    (folder / "bench.c").write_text(f'#define SAMPLES {SAMPLES}\n#include "{boards.BOARD / bench}"')
    return firmware


def show(name, instructions, flash, ram):
    print(f"{name}: {instructions:.0f} instructions a sample, {flash} B of flash, {ram} B of RAM")


@pytest.mark.parametrize(
    ("scheme", "bus"), [*((scheme, "can-fd") for scheme in boards.SCHEMES), ("pafp1", "can")]
)
def test_cost_of_a_ur5_joint(tmp_path, scheme, bus):
    firmware = exported(tmp_path, pafp.load_robot(UR5), "bench_boards.c", scheme=scheme, bus=bus)
    layout, names = firmware._settings, firmware.modules.values()
    lines = [f'#include "{k.name}_board.h"\n{filter_of(layout, k)}' for k in layout.leaders]
    lines.append("#define EACH_BOARD(DO) " + " ".join(f"DO({k}, {j})" for j, k in enumerate(names)))
    (tmp_path / "boards.h").write_text("\n".join(lines))
    units = ["bench.c", *(path.name for path in tmp_path.glob("j*.c"))]
    assert "running" in boards.on_qemu(tmp_path, units, trace=True)
    counts = boards.instructions(tmp_path, r"(j\d+_\w+)_board_")
    state = "{0}_board state; arm_frame frames[{1}_BOARD_FRAMES];"
    sizes = [
        boards.memory(tmp_path, [k, f"{k}_board"], f"{k}_board", state.format(k, k.upper()))
        for k in names
    ]
    instructions = max(counts[name] for name in names) / SAMPLES
    show(f"{scheme}, {bus}", instructions, *map(max, zip(*sizes, strict=True)))
    if (scheme, bus) == ("pafp1", "can-fd"):
        assert instructions == pytest.approx(INSTRUCTIONS["cortex-m4f"], rel=0.1)
        assert instructions <= 1.3 * UNSUPERVISED


@pytest.mark.parametrize("scheme", ["hosted", "central"])
def test_cost_of_a_host_for_seven_joints(tmp_path, scheme):
    robot = pafp.load_robot(XARM7).with_drives("damiao-8009")
    exported(tmp_path, robot, "bench_host.c", scheme=scheme, bus="can")
    assert "running" in boards.on_qemu(tmp_path, ["bench.c", "arm_host.c"], trace=True)
    instructions = boards.instructions(tmp_path, "(arm)_")["arm"] / SAMPLES
    show(
        scheme,
        instructions,
        *boards.memory(tmp_path, ["arm_host"], "arm_host", "arm_host state;"),
    )
    assert instructions < 7 * INSTRUCTIONS["cortex-m4f"]  # which the timing model allows it


@pytest.mark.parametrize("scheme", ["pafp2", "predictive", "hosted"])
@pytest.mark.parametrize("precision", ["float32", "double"])
def test_trees_slides_and_mimics(tmp_path, scheme, precision):
    for i, robot in enumerate([pafp.load_robot(PANDA, mimic=True), random_tree(3, 7)]):
        folder = tmp_path / str(i)
        pafp.export_firmware(robot, dt=0.002, scheme=scheme, precision=precision).save(folder)
        assert "self-test passed" in boards.self_test_on_qemu(folder)
