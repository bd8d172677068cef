"""The boards on a simulated bus, frame by frame."""

import ctypes
from dataclasses import replace

import numpy as np
import pytest
from support import boards
from support.bed import OFF, RUN, RUNNING, compile_firmware
from support.robots import gripper_arm, random_tree

import pafp
from pafp.firmware import Supervision
from pafp.firmware.rig import Rig

pytestmark = pytest.mark.filterwarnings("ignore:at a dt of", "ignore:with these settings")


def replay(robot, scheme, bus, dt, periods=400):
    """A standing arm's report after that many periods of running, and the stated times."""
    firmware, library = compile_firmware(pafp.export_firmware(robot, dt=dt, scheme=scheme, bus=bus))
    layout = firmware._settings
    rig, (q, rest) = (
        Rig(library, layout, layout.move, 0.2),
        (layout.move.q[0], 0 * layout.move.q[0]),
    )
    rig.points[:, :, 0], rig.points[:, :, 1:7] = q, 0
    for period in range(rig.start + periods):
        rig.mode = RUN if period > 8 else OFF
        library.rig_period(
            ctypes.byref(rig), *(ctypes.c_void_p(x.ctypes.data) for x in (q, rest, rest))
        )
    assert (rig.report[:, 0] == RUNNING).all()
    weight = pafp.inverse_dynamics(robot, q, rest, rest)
    assert rig.commands[:, 4] == pytest.approx(weight, rel=1e-3, abs=1e-3)
    return rig.report, layout


@pytest.mark.parametrize(
    ("bus", "compute", "scheme", "dt"),
    [
        ("can-fd", 1e-3, "exact", 0.005),
        pytest.param("can-fd", 2e-4, "predictive", 0.002, marks=pytest.mark.slow),
        pytest.param("can-fd", 1e-3, "predictive", 0.001217, marks=pytest.mark.slow),
        pytest.param("can", 1e-3, "pafp1", 0.01, marks=pytest.mark.slow),
        pytest.param("ethercat", 1e-4, "binder", 0.001, marks=pytest.mark.slow),
        pytest.param("can-fd,shared=false", 2e-4, "pafp2", 0.001, marks=pytest.mark.slow),
    ],
)
def test_the_replay_meets_the_stated_delays(bus, compute, scheme, dt):
    name, _, apart = bus.partition(",")
    bus = replace(pafp.Bus.preset(name), compute=compute, shared=not apart)
    report, layout = replay(pafp.load_robot("puma560"), scheme, bus, dt)
    lost, delay = report[:, 4], report[:, 6]
    print(f"stated {1e3 * layout.delay.max():.2f} ms, replayed {1e3 * delay.max():.2f} ms")
    assert lost.max() <= 4 * (
        layout.schedule.load > 0.99
    )  # on a full wire, a rare step cannot wait
    assert (delay <= layout.delay + 1e-9).all()
    assert (
        delay.max()
        > layout.delay.max() - (0.2 * layout.delay.max() + dt) * bool(layout.wait) - 1e-5
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("robot", "scheme"), [(gripper_arm, "pafp1"), (lambda: random_tree(3, 7), "case3")]
)
def test_mimics_trees_and_slides_need_only_frames(robot, scheme):
    bus = replace(pafp.Bus.preset("can"), compute=5e-4)
    report, layout = replay(robot(), scheme, bus, 0.016, 50)
    assert not report[:, 4].any()
    assert (report[:, 6] <= layout.delay + 1e-9).all()


@pytest.mark.slow
def test_gains_payloads_identifiers_and_other_exports(tmp_path):
    robot, found = pafp.load_robot("planar2"), {}
    options = {"dt": 0.005, "scheme": "exact", "bus": "can-fd", "first_id": 0x300}
    for name, most in (("other", 1.2), ("own", 1.5)):
        limits = Supervision(most_gain=most, most_payload=2, following=0.1, frozen=0.1)
        pafp.export_firmware(robot, supervision=limits, **options).save(folder := tmp_path / name)
        units = [boards.BOARD.parent / "two_boards.c", *folder.glob("j*.c")]
        boards.run(
            "cc",
            *boards.STRICT,
            *boards.SANITIZERS,
            "-I.",
            *units,
            "-lm",
            "-o",
            "boards",
            cwd=folder,
        )
        lines = boards.run("./boards", *found.get("sync", []), cwd=folder).splitlines()
        found = {name: values for name, *values in map(str.split, lines)}

    def efforts(arm, kp):
        return pafp.inverse_dynamics(arm, [0.3, -0.4], [0, 0], [0.01 * kp, 0.01 * 100])

    expected = {"plain": efforts(robot, 100), "stiffer": efforts(robot, 125)}
    expected |= dict.fromkeys(("loaded", "unchanged"), efforts(robot.with_payload(1.5), 125))
    for name, values in expected.items():
        assert np.array(found[name], float) == pytest.approx(values, rel=1e-4)
    assert found["accepted"] == ["0"] * 6
    assert found["lowest_id"] == [str(0x300)]
    assert found["foreign"] == ["1", "0"]  # it names the cause, and sends no frame

    with pytest.raises(AssertionError, match="another export"):
        boards.run(
            "cc", "-c", "-I../other", "-include", "../other/arm.h", "j1_joint1.c", cwd=folder
        )
