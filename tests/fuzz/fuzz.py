"""Fuzz one of our parsers: python fuzz.py TARGET FOLDER [libFuzzer's flags].

Anything but a result or an InputError is a finding, and its input is kept in the folder.
"""

import contextlib
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["pafp"]):
    import pafp
    from pafp import motion
    from pafp.cli import loop, options
    from pafp.files.containers import bags  # noqa: F401

ARM = pafp.load_robot("planar2")
ROWS = [f"{k / 50},{0.1 + k * k / 5000},{0.4 - k / 200}" for k in range(12)]
GAL = """PROGRAM A
HERE HOME,J 0 1
HERE B,W 1.2 1 0
HERE C,J 0.3 0.9  a remark
INITIALISE
SPEED 80
FOR 1,2
MOVE B
VIA C
DELAY 20
PAUSE,K
MOVFAS HOME
ENDFOR
REMOVE C
END
"""
URDF = """<robot name="a" version="1.2"><link name="base"/><link name="tool"/>
<link name="arm"><inertial><origin xyz="0.3 0 0" rpy="0 0 1"/><mass value="2"/>
<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="j" type="revolute"><parent link="base"/><child link="arm"/><axis xyz="0 1 0"/>
<origin quat_xyzw="0 0 0 1"/><dynamics damping="0.1" friction="0.2"/>
<limit lower="-1" upper="1" effort="9" velocity="2" acceleration="3"/></joint>
<joint name="k" type="fixed"><parent link="arm"/><child link="tool"/></joint></robot>
"""
TABLES = [
    "\n".join(ROWS),
    "timestamp,episode_index,observation.state\n"
    + "".join(f'0.{k},0,"[0.{k // 2}, 0.2]"\n' for k in range(10, 40)),
    "\n".join(["t,q1,q2", *ROWS]),
    "\n".join(["time [ms];q1 [deg];q2 [deg]", *ROWS]).replace(",", ";").replace(".", ","),
    "\n".join(["timestamp actual_q_0 actual_q_1", *ROWS]).replace(",", " "),
    "%time,field.header.stamp,field.name0,field.name1,field.position0,field.position1\n"
    + "".join(f"{k},17000000000{k}0000000,joint2,joint1,0.{k},0.2\n" for k in range(10, 20)),
    "t,q\n" + "".join(f'2024-01-01T00:00:{k}.5,"[0.{k}, 0.2]"\n' for k in range(10, 20)),
]


def option_strings(path):
    text = path.read_bytes().decode(errors="surrogateescape").replace("\0", "")
    for parse in (options.settings, options.lead_option, lambda x: options.numbers("--x", x, 3)):
        with contextlib.suppress(pafp.InputError):
            parse(text)
    if "robot" not in text.lower():  # that key names a file to open
        loop.load_plant(text, False)


def small_bags():
    from rosbags import rosbag1, rosbag2
    from rosbags.typesys import Stores, get_typestore

    kind, none = "sensor_msgs/msg/JointState", np.zeros(0)
    with tempfile.TemporaryDirectory() as folder:
        mcap = {"version": 9, "storage_plugin": rosbag2.StoragePlugin.MCAP}
        writers = rosbag1.Writer(Path(folder, "a.bag")), rosbag2.Writer(Path(folder, "b"), **mcap)
        for ros1, writer in zip((True, False), writers, strict=True):
            store = get_typestore(Stores.ROS1_NOETIC if ros1 else Stores.ROS2_HUMBLE)
            pack, types = store.serialize_ros1 if ros1 else store.serialize_cdr, store.types
            with writer:
                connection = writer.add_connection("/s", kind, typestore=store)
                for k in range(4):
                    stamp = types["builtin_interfaces/msg/Time"](1, k * 10**7)
                    head = types["std_msgs/msg/Header"](*[0] * ros1, stamp, "")
                    state = types[kind](head, ["joint1", "joint2"], np.full(2, k / 99), none, none)
                    writer.write(connection, k, pack(state, kind))
        return [path.read_bytes() for path in Path(folder).rglob("*.[bm][ac]*")]


# The name of the input file, its parser, and inputs to start from.
TARGETS = {
    "tables": ("a.csv", lambda path: pafp.load_trajectory(path, ARM), TABLES),
    "bags": ("a.mcap", lambda path: pafp.load_trajectory(path, ARM), small_bags()),
    "urdf": ("a.urdf", pafp.load_robot, [URDF]),
    "gal": ("a.gal", lambda path: motion.load_program(path, ARM), [GAL]),
    "options": ("a.txt", option_strings, ["1,2,3", "auto", "payload=2,noise=1e-3:2e-3,seed=3"]),
}


def main():
    target, folder, *flags = sys.argv[1:]
    name, parse, seeds = TARGETS[target]
    corpus = Path(folder, target)
    corpus.mkdir(parents=True, exist_ok=True)
    for k, seed in enumerate(seeds):
        (corpus / f"seed{k}").write_bytes(seed if isinstance(seed, bytes) else seed.encode())
    warnings.simplefilter("ignore", pafp.PafpWarning)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, name)

        def attempt(data):
            path.write_bytes(data)
            with contextlib.suppress(pafp.InputError):
                parse(path)

        atheris.Setup([sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", *flags], attempt)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
