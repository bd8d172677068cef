"""Each container, written by its own library, holds the same move as the CSV."""

import struct
import sys
import warnings
import zipfile
import zlib

import numpy as np
import openpyxl
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap import writer as mcap
from numpy.testing import assert_allclose, assert_array_equal
from odf import opendocument, table, text
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.io import savemat

import pafp
from pafp.files.containers import bag_topics, read_container

EPOCH = 1_700_000_000_123_456_789
STATE, PLAN = "sensor_msgs/msg/JointState", "trajectory_msgs/msg/JointTrajectory"
CONTROLLER = "control_msgs/msg/JointTrajectoryControllerState"
ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_HUMBLE)
ROS2.register(
    get_types_from_msg(
        "std_msgs/Header header\nstring[] joint_names\n"
        + "".join(f"trajectory_msgs/JointTrajectoryPoint {x}\n" for x in ("reference", "feedback")),
        CONTROLLER,
    )
)
NONE = np.zeros(0)


def header(store, ns):
    stamp = store.types["builtin_interfaces/msg/Time"](*divmod(int(ns), 10**9))
    return store.types["std_msgs/msg/Header"](*[0] * (store is ROS1), stamp, "")


def point(store, ns, q, qd):
    since = store.types["builtin_interfaces/msg/Duration"](*divmod(int(ns), 10**9))
    return store.types[PLAN + "Point"](q, qd, NONE, NONE, since)


def states(store, names, ns, q, qd):
    """The names rotate from one message to the next, and a gripper publishes in between."""
    for k, stamp in enumerate(ns):
        order = np.roll(np.arange(len(names)), k)
        head = header(store, EPOCH + stamp)
        yield store.types[STATE](head, [names[j] for j in order], q[k, order], qd[k, order], NONE)
        yield store.types[STATE](head, ["finger"], np.ones(1), NONE, NONE)


def plans(store, names, ns, q, qd):
    points = [point(store, *row) for row in zip(ns, q, qd, strict=True)]
    return [store.types[PLAN](header(store, 0), names, points)]


def controller(store, names, ns, q, qd):
    for stamp, a, b in zip(ns, q, qd, strict=True):
        both = point(store, 0, a + 1, b), point(store, 0, a, b)
        yield store.types[CONTROLLER](header(store, EPOCH + stamp), names, *both)


def write_bag(folder, form, topics, mode=None):
    if form in ("BZ2", "LZ4"):
        path, store, pack = folder / "a.bag", ROS1, ROS1.serialize_ros1
        writer = rosbag1.Writer(path)
        writer.set_compression(writer.CompressionFormat[form])
    else:
        path, store, pack = folder / "a", ROS2, ROS2.serialize_cdr
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[form])
        if mode:
            writer.set_compression(rosbag2.CompressionMode[mode], rosbag2.CompressionFormat.ZSTD)
    with writer:
        for topic, messages in topics.items():
            messages = list(messages)
            kind = messages[0].__msgtype__
            connection = writer.add_connection(topic, kind, typestore=store)
            for k, message in enumerate(messages):
                writer.write(connection, EPOCH + 7_000_000 * k, pack(message, kind))
    return path


def bag(form, make, inner=""):
    def write(folder, *move):
        store = ROS1 if form in ("BZ2", "LZ4") else ROS2
        return write_bag(folder, form, {"/arm": make(store, *move)}) / inner

    return write


def rows(names, ns, q, qd):
    headings = ["t", *(f"{x}_{name}" for x in ("q", "qd") for name in names)]
    return [headings, *np.column_stack([ns / 1e9, q, qd]).tolist()]


def csv(folder, *move):
    (folder / "a.csv").write_text("".join(",".join(map(str, x)) + "\n" for x in rows(*move)))
    return folder / "a.csv"


def xlsx(folder, *move):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("log")
    for row in [[], *rows(*move)]:
        sheet.append(row)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def ods(folder, *move):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="log")
    for values in rows(*move):
        sheet.addElement(row := table.TableRow())
        for x in values:
            kind = (
                {"valuetype": "string"}
                if isinstance(x, str)
                else {"valuetype": "float", "value": x}
            )
            row.addElement(cell := table.TableCell(**kind))
            cell.addElement(text.P(text=str(x)))
    book.spreadsheet.addElement(sheet)
    book.save(folder / "a.ods")
    return folder / "a.ods"


def mat(folder, names, ns, q, qd):
    log = {"t": ns / 1e9, "q": q, "qd": qd.T, "note": "text", "gain": 3.0}
    savemat(folder / "a.mat", {"log": log}, do_compression=True)
    return folder / "a.mat"


def time(ns, keys):
    return dict(zip(keys, divmod(int(ns), 10**9), strict=True))


def moveit(folder, names, ns, q, qd):
    points = [
        {"positions": a, "velocities": b, "time_from_start": time(t, ("secs", "nsecs"))}
        for t, a, b in zip(ns, q.tolist(), qd.tolist(), strict=True)
    ]
    plan = {"joint_trajectory": {"joint_names": names, "points": points}}
    plan["multi_dof_joint_trajectory"] = {"joint_names": [], "points": []}
    start = {"joint_state": {"name": names, "position": q[0].tolist()}}
    (folder / "a.yaml").write_text(yaml.dump({"trajectory": [plan], "trajectory_start": start}))
    return folder / "a.yaml"


def echo(folder, names, ns, q, qd):
    messages = [
        {"header": {"stamp": time(EPOCH + t, ("sec", "nanosec"))}, "name": names}
        | {"position": a, "velocity": b, "effort": [np.nan] * len(a)}
        for t, a, b in zip(ns, q.tolist(), qd.tolist(), strict=True)
    ]
    (folder / "a.yml").write_text("".join(yaml.dump(x) + "---\n" for x in messages))
    return folder / "a.yml"


FORMS = {
    "ros1 states": bag("BZ2", states),
    "ros1 plan": bag("LZ4", plans),
    "ros2 folder": bag("SQLITE3", states),
    "db3": bag("SQLITE3", plans, "a.db3"),
    "mcap": bag("MCAP", states, "a.mcap"),
    "controller": bag("MCAP", controller),
} | {form.__name__: form for form in (xlsx, ods, mat, moveit, echo)}


def wave(arm, seed=0, count=12, period=10_000_000):
    ns = np.arange(count) * period
    size, pace = np.random.default_rng(seed).uniform(0.1, 0.3, (2, arm.n_joints))
    phase = np.outer(ns / 1e9, 9 * pace)
    return list(arm.joint_names), ns, 0.5 + size * np.sin(phase), size * 9 * pace * np.cos(phase)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=3, derandomize=True, deadline=None, database=None)
@given(
    robot=st.sampled_from(["planar2", "puma560"]),
    seed=st.integers(0, 999),
    count=st.integers(8, 20),
    period=st.integers(1_000_000, 20_000_000),
)
def test_every_form_gives_the_move_of_the_csv(tmp_path_factory, form, robot, seed, count, period):
    arm, folder = pafp.load_robot(robot), tmp_path_factory.mktemp("form")
    move = wave(arm, seed, count, period)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(skipped|derived the missing acc)", pafp.PafpWarning)
        expected = pafp.load_trajectory(csv(folder, *move), arm)
        found = pafp.load_trajectory(FORMS[form](folder, *move), arm)
    assert_allclose(found.q, move[2], rtol=1e-14)
    for name in ("t", "qd", "qdd"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=0, atol=1e-10)


@pytest.fixture
def move():
    return wave(pafp.load_robot("planar2"))


def test_topics(tmp_path, move):
    topics = {"/left": states(ROS2, *move), "/right": states(ROS2, *move)}
    path = write_bag(tmp_path, "MCAP", topics | {"/plan": plans(ROS2, *move) * 2})
    with pytest.raises(pafp.InputError, match=r"--topic\. It has: /left, /right, /plan"):
        read_container(path, None)
    with pytest.raises(pafp.InputError, match="It has: /plan:1, /plan:2"):
        read_container(path, "plan")
    assert_array_equal(read_container(path, "left").values[::2, 0], move[1] / 1e9)
    assert_array_equal(read_container(path, "/plan:2").values[:, 1:3], move[2])


def test_measured_wins_and_unset_stamps_fall_back(tmp_path, move):
    unstamped = states(ROS2, move[0], 0 * move[1] - EPOCH, *move[2:])
    path = write_bag(tmp_path, "SQLITE3", {"/plan": plans(ROS2, *move), "/states": unstamped})
    with pytest.warns(pafp.PafpWarning, match="measured /states|stamps are not set") as notices:
        assert_allclose(read_container(path, None).values[:3, 0], [0, 0.007, 0.014])
    assert len(notices) == 2


def test_a_compressed_ros2_bag(tmp_path, monkeypatch, move):
    path = write_bag(tmp_path, "SQLITE3", {"/plan": plans(ROS2, *move)}, "FILE")
    assert_array_equal(read_container(path, None).values[:, 1:3], move[2])
    monkeypatch.setattr(bag_topics, "MOST_CHUNK_BYTES", 100)
    monkeypatch.setattr(bag_topics, "MOST_RATIO", 2)
    with pytest.raises(pafp.InputError, match="2 times its size"):
        read_container(path, None)


def test_an_echo_that_is_cut_off(tmp_path, move):
    path = echo(tmp_path, *move)
    path.write_text(path.read_text()[:-12])
    with pytest.warns(pafp.PafpWarning, match="last message is cut off"):
        assert len(read_container(path, None).values) == 11


def test_a_python_dump_of_a_ros1_plan_is_read_but_not_run(tmp_path):
    tag = "!!python/object/new:trajectory_msgs.msg._x.JointTrajectory"
    since = "!!python/object/new:genpy.rostime.Duration"
    points = ", ".join(
        f"{tag}Point {{state: [!!python/tuple [{q}], [], [], [], {since} {{state: [{q}, 5]}}]}}"
        for q in (1, 3)
    )
    (tmp_path / "a.yaml").write_text(f"{tag} {{state: [0, [j], [{points}]]}}")
    assert_array_equal(read_container(tmp_path / "a.yaml", None).values, [[0, 1], [2, 3]])


def test_a_sheet_keeps_its_row_numbers(tmp_path, move):
    assert read_container(xlsx(tmp_path, *move), None).split(b"\n")[1].startswith(b"t,q_")


def far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(path)


def zeros_zip(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", bytes(20 << 20))


def deep_mat(path):
    value = {"q": np.ones(3)}
    for _ in range(40):
        value = {"a": value}
    savemat(path, value)


def half_complex_mat(path):
    """SciPy crashes on an array that is flagged complex but has no imaginary part."""
    savemat(path, {"t": np.ones(3), "q": np.ones(3)})
    data = bytearray(path.read_bytes())
    data[145] |= 8
    path.write_bytes(data)


def zeros_mat(path):
    packed = zlib.compress(bytes(2 << 20))
    path.write_bytes(
        b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<II", 15, len(packed)) + packed
    )


ALIASES = "a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(9))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.yaml", ALIASES.encode(), "aliases repeat more"),
        ("a.yaml", b"[" * 65 + b"]" * 65, "nested deeper"),
        ("a.yaml", b"a: 1", "no joint trajectory"),
        ("a.yaml", b"name: [a, b]\nposition: [1, '...']", "message 1: .*--full-length"),
        ("a.yaml", b"name: [a, b]\nposition: [1]", "1 values for 2 joint names"),
        ("a.xlsx", far_cell, "limit of 100,000,000 cells"),
        ("a.ods", zeros_zip, "200 times its size"),
        ("a.mat", b"MATLAB 7.3 MAT-file", "version 7.3"),
        ("a.mat", half_complex_mat, "damaged"),
        ("a.mat", deep_mat, "nested deeper"),
        ("a.mat", zeros_mat, "200 times its size"),
        *((f"a.{x}", b"\xff\x01" * 99, "") for x in ("bag", "mcap", "db3", "xlsx", "ods", "mat")),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_refusals(tmp_path, monkeypatch, name, content, message):
    monkeypatch.setattr("pafp.files.containers.matlab._ALWAYS_FITS", 1 << 20)
    path = tmp_path / name
    content(path) if callable(content) else path.write_bytes(content)
    with pytest.raises(pafp.InputError, match=f"{name}: .*{message}"):
        read_container(path, None)


@pytest.mark.parametrize("form", ["ros1 states", "ros1 plan"])
def test_chunks_have_a_limit(tmp_path, monkeypatch, move, form):
    monkeypatch.setattr(bag_topics, "MOST_CHUNK_BYTES", 100)
    with pytest.raises(pafp.InputError, match="a chunk unpacks to more"):
        read_container(FORMS[form](tmp_path, *move), None)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.bag", "rosbags.typesys", "bags"), ("a.ods", "python_calamine", "sheets")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(pafp.InputError, match=rf"pafp\[{extra}\]"):
        read_container(tmp_path / name, None)


def long_states(store, count=3000):
    ns = np.arange(count) * 10**6
    q = np.random.default_rng(0).normal(size=(count, 2))
    return q, list(states(store, ["a", "b"], ns, q, q))[::2]


def write_mcap(path, store, messages, compression, **options):
    """With the format's own library, which unlike rosbags takes ROS 1 messages."""
    ros, pack = (1, store.serialize_ros1) if store is ROS1 else (2, store.serialize_cdr)
    with path.open("wb") as stream:
        writer = mcap.Writer(stream, 20_000, mcap.CompressionType[compression], **options)
        writer.start(f"ros{ros}")
        name = STATE.replace("/msg", "") if ros == 1 else STATE
        definition = store.generate_msgdef(STATE, ros_version=ros)[0].encode()
        schema = writer.register_schema(name, f"ros{ros}msg", definition)
        channel = writer.register_channel("/joint_states", "ros1" if ros == 1 else "cdr", schema)
        for k, message in enumerate(messages):
            writer.add_message(channel, k, bytes(pack(message, STATE)), k)
        writer.finish()
    return path


@pytest.mark.slow
@pytest.mark.parametrize("store", [ROS1, ROS2], ids=["ros1", "ros2"])
@pytest.mark.parametrize("compression", ["NONE", "LZ4", "ZSTD"])
def test_mcap_of_either_ros_whole_or_cut_short(tmp_path, store, compression):
    q, messages = long_states(store)
    path = write_mcap(tmp_path / "a.mcap", store, messages, compression)
    assert_array_equal(read_container(path, None).values[:, 1:3], q)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.warns(pafp.PafpWarning, match="cut short"):
        found = read_container(path, None).values[:, 1:3]
    assert len(found) > 1000
    assert_array_equal(found, q[: len(found)])


@pytest.mark.slow
def test_a_ros1_bag_that_is_cut_short(tmp_path):
    q, messages = long_states(ROS1, 12_000)
    path = write_bag(tmp_path, "LZ4", {"/states": messages})
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    with pytest.warns(pafp.PafpWarning, match="cut short"):
        found = read_container(path, None).values[:, 1:3]
    assert len(found) > 5000
    assert_array_equal(found, q[: len(found)])


@pytest.mark.parametrize("form", ["SQLITE3", "MCAP"])
def test_a_ros2_folder_under_any_name_and_without_its_metadata(tmp_path, form):
    q, messages = long_states(ROS2, 20)
    path = write_bag(tmp_path, form, {"/states": messages}, "MESSAGE").rename(tmp_path / "x.bag")
    assert_array_equal(read_container(path, None).values[:, 1:3], q)
    (path / "metadata.yaml").unlink()
    with pytest.warns(pafp.PafpWarning, match=r"no metadata\.yaml"):
        assert_array_equal(read_container(path, None).values[:, 1:3], q)


def test_expansion_is_bounded_without_an_index_and_by_message(tmp_path, monkeypatch):
    messages = long_states(ROS2, 1)[1] * 3000
    bare = {"index_types": mcap.IndexType.NONE, "use_statistics": False}
    paths = [write_mcap(tmp_path / "a.mcap", ROS2, messages, "ZSTD", **bare)]
    messages[0].name[0] = "a" * 100_000
    paths += [write_bag(tmp_path, "SQLITE3", {"/states": messages[:20]}, "MESSAGE")]
    monkeypatch.setattr(bag_topics, "MOST_CHUNK_BYTES", 150_000)
    monkeypatch.setattr(bag_topics, "MOST_RATIO", 2)
    for path in paths:
        with pytest.raises(pafp.InputError, match="2 times its size"):
            read_container(path, None)
