"""`make test-firmware`: the self-test under QEMU, and what a joint costs there."""

import pytest
from support import boards
from support.robots import random_tree
from support.zoo import PANDA, UR5

import pafp
from pafp.pipeline.processors import INSTRUCTIONS
from pafp.pipeline.schemes import with_firmware


@pytest.mark.parametrize(
    ("scheme", "bus"), [*((scheme, "can-fd") for scheme in with_firmware()), ("pafp1", "can")]
)
def test_cost_of_a_ur5_joint(tmp_path, capsys, scheme, bus):
    # Where one miss is a fault, the self-test loses no message, so every one is paid for.
    for misses in (8, 1):
        robot = pafp.load_robot(UR5)
        firmware = pafp.export_firmware(robot, dt=0.01, scheme=scheme, bus=bus, misses=misses)
        firmware.save(tmp_path)
        assert "self-test passed" in boards.self_test_on_qemu(tmp_path, trace=misses == 1)
    each = [boards.costs(tmp_path, module) for module in firmware.modules.values()]
    instructions, flash, ram = map(max, zip(*each, strict=True))
    with capsys.disabled():
        print(f"\n{scheme:12} {bus:7} {instructions:5.0f} instructions a sample, ", end="")
        print(f"{flash} B of flash, {ram} B of RAM", end=" ")
    if (scheme, bus) == ("pafp1", "can-fd"):
        assert instructions == pytest.approx(INSTRUCTIONS["cortex-m4f"], rel=0.1)
        assert instructions < 1000
        assert flash < 8000
        assert ram < 1000


@pytest.mark.parametrize("scheme", ["pafp2", "predictive"])
@pytest.mark.parametrize("precision", ["float32", "double"])
def test_trees_slides_and_mimics(tmp_path, scheme, precision):
    for i, robot in enumerate([pafp.load_robot(PANDA, mimic=True), random_tree(3, 7)]):
        folder = tmp_path / str(i)
        pafp.export_firmware(robot, dt=0.002, scheme=scheme, precision=precision).save(folder)
        assert "self-test passed" in boards.self_test_on_qemu(folder)
