"""ROS 1 bags, ROS 2 bags and MCAP files. rosbags decodes their messages."""

import re
from array import array
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pafp.errors import InputError, listing, notice
from pafp.files.containers.bag_files import MCAP, ROS1, plain_message, read_mcap, read_ros1
from pafp.files.containers.bag_topics import PLANS, STATES, Bag, CutShortError, Topic
from pafp.files.containers.messages import Samples, field, read_trajectory, trajectories_in
from pafp.files.containers.recording import Recording, bag_parts, choose, missing_extra, parsing
from pafp.files.containers.ros_yaml import documents
from pafp.files.text import read_text

_MOST_METADATA_BYTES = 16 << 20
_SQLITE = b"SQLite format 3"
# Bags from before ROS 2 Iron do not carry their types' definitions.
_NO_DEFINITION = "the bag does not define {}. Record /joint_states, or convert the bag to MCAP."


def read(path: Path, topic: str | None) -> Recording:
    try:
        import rosbags.typesys  # noqa: F401
    except ImportError:
        raise missing_extra(f"{path}, a ROS bag,", "bags") from None
    name, _, number = (topic or "").partition(":")
    with parsing(path, "a ROS bag"):
        files = _files(path) if path.is_dir() else [path]
        bag = Bag(files, name or None)
        for file in files:
            _read_file(bag, file)
        return _read_topic(_choose_topic(list(bag.topics.values()), name or None), number or None)


def _files(folder: Path) -> list[Path]:
    if not (folder / "metadata.yaml").is_file():
        parts = bag_parts(folder)
        notice(
            f"{folder} has no metadata.yaml, as if its recorder was killed; read "
            f"{listing(part.name for part in parts)}."
        )
        return parts
    metadata, *_ = documents(read_text(folder / "metadata.yaml", _MOST_METADATA_BYTES))
    names = field(field(metadata, "rosbag2_bagfile_information"), "relative_file_paths")
    if not isinstance(names, list):
        raise InputError("its metadata.yaml lists no files.")
    parts = [folder / Path(name).name for name in dict.fromkeys(names)]
    if missing := [part.name for part in parts if not part.is_file()]:
        raise InputError(f"its metadata.yaml lists {listing(missing)}, which the folder lacks.")
    return parts


def _read_file(bag: Bag, path: Path) -> None:
    if path.suffix != ".zstd":
        return _read_plain(bag, path, path)
    with TemporaryDirectory() as folder:
        with path.open("rb") as packed, (plain := Path(folder, path.stem)).open("wb") as stream:
            stream.writelines(bag.pieces("zstd", packed))
        _read_plain(bag, plain, path)


def _read_plain(bag: Bag, path: Path, shown: Path) -> None:
    with path.open("rb") as stream:
        start = stream.read(len(_SQLITE))
        if start == _SQLITE:
            return _read_database(bag, path)
        if not start.startswith((MCAP, ROS1)):
            raise InputError("cannot be read as a ROS bag: it does not start as one.")
        try:
            (read_mcap if start.startswith(MCAP) else read_ros1)(bag, stream)
        except CutShortError:
            if not any(topic.count for topic in bag.topics.values()):
                raise InputError(
                    "cannot be read as a ROS bag: it ends before any message."
                ) from None
            notice(f"{shown} is cut short; read the messages that are whole.")


def _read_database(bag: Bag, path: Path) -> None:
    from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

    reader = Sqlite3Reader(path)
    reader.open()
    try:
        for connection in reader.connections:
            encoding = getattr(connection.ext, "serialization_format", "cdr")
            topic = bag.topic(
                connection.topic, connection.msgtype, encoding, connection.msgdef.data
            )
            if not topic.wanted:
                topic.count += connection.msgcount
            for _, time, message in reader.messages([connection]) if topic.wanted else ():
                topic.add(time, plain_message(bag, message))
    finally:
        reader.close()


def _choose_topic(topics: list[Topic], wanted: str | None) -> Topic:
    states, plans = (
        {x.name: x for x in sorted(topics, key=lambda x: x.name) if x.kind in kinds and x.count}
        for kinds in (STATES, PLANS)
    )
    if not states and not plans:
        names = listing(sorted(f"{x.name} ({x.kind})" for x in topics))
        raise InputError(f"no topic has joint states or a joint trajectory. It has: {names}.")
    if wanted is None and len(states) == 1 and plans:
        (wanted,) = states
        notice(f"read the measured {wanted}; --topic chooses {listing(plans)} instead.")
    return (plans | states)[choose("topic", wanted, [*states, *plans])]


def _decoder(topic: Topic) -> Callable[[bytes], Any]:
    from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

    if topic.encoding not in ("cdr", "ros1"):
        raise InputError(f"{topic.name} is encoded as {topic.encoding!r:.20}, not as ROS does it.")
    name = f"{topic.type.partition('/')[0]}/msg/{topic.kind}"
    name = topic.type if topic.type.count("/") > 1 else name
    store = get_typestore(Stores.EMPTY if topic.definition else Stores.ROS2_HUMBLE)
    if re.search(r"^\s*module \w+\s*{", topic.definition, re.MULTILINE):
        parts = filter(str.strip, re.split(r"={80}\nIDL: .*\n", topic.definition))
        store.register({k: x for part in parts for k, x in get_types_from_idl(part).items()})
    elif topic.definition:
        store.register(get_types_from_msg(topic.definition, name))
    if name not in store.fielddefs:
        raise InputError(_NO_DEFINITION.format(topic.type))
    decode = store.deserialize_cdr if topic.encoding == "cdr" else store.deserialize_ros1
    return lambda message: decode(message, name)


def _read_topic(topic: Topic, number: str | None) -> Recording:
    decode = _decoder(topic)
    if topic.kind in PLANS:
        plans = [plan for _, x in topic.messages() for plan in trajectories_in(decode(x))]
        return read_trajectory(plans, number, f"{topic.name}:")
    if number is not None:
        raise InputError(f"{topic.name} is one recording, so it takes no ':{number}'.")
    samples, received = Samples("message"), array("q")
    try:
        for time, message in topic.messages():
            samples.add_state(decode(message))
            received.append(time)
    except InputError as error:
        raise InputError(f"{topic.name}, message {len(samples) + 1}: {error}") from None
    return samples.recording(received)
