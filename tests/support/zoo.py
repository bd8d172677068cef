"""The robots of the PyPI package example-robot-data."""

from importlib.metadata import files
from pathlib import Path

import pytest

import pafp

URDFS = {
    str(file).split("example-robot-data/robots/")[-1]: Path(file.locate())
    for file in sorted(files("example-robot-data"))
    if file.suffix == ".urdf"
}
PANDA = URDFS["panda_description/urdf/panda.urdf"]
UR5 = URDFS["ur_description/urdf/ur5_robot.urdf"]
XARM7 = URDFS["xarm_description/urdf/xarm7.urdf"]
DATA = Path(__file__).parents[3] / "shared" / "data"
YAM, TX40 = DATA / "yam" / "yam.urdf", DATA / "tx40"


def needs(path):
    reason = f"no {path.name}; docs/development.md says where to get it, and where to put it"
    return pytest.mark.skipif(not path.exists(), reason=reason)


def yam_arm():
    """The six joints, with their drives."""
    with pytest.warns(pafp.PafpWarning, match="placeholders"):
        arm = pafp.load_robot(YAM).with_locked(["joint7", "joint8"])
    return arm.with_drives(["damiao-4340"] * 3 + ["damiao-4310"] * 3)


def panda_arm():
    """The seven joints, with the gripper shut."""
    return pafp.load_robot(PANDA, mimic=True).with_locked("panda_finger_joint1")


def public_arms():
    """Ten arms with the friction that they declare."""
    names = [
        "xarm_description/urdf/xarm7.urdf",
        "z1_description/urdf/z1.urdf",
        "talos_data/robots/talos_left_arm.urdf",
        "ur_description/urdf/ur5_robot.urdf",
        "ur_description/urdf/ur10_robot.urdf",
        "ur_description/urdf/ur3_robot.urdf",
        "kinova_description/robots/kinova.urdf",
        "panda_description/urdf/panda.urdf",
        "double_pendulum_description/urdf/double_pendulum.urdf",
        "hextilt_description/urdf/hextilt_flying_arm_5.urdf",
    ]
    return {Path(name).stem: URDFS[name] for name in names}
