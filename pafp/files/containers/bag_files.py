"""MCAP files and ROS 1 bags, record by record.

Libraries read these through the index at their end, which a recorder that was killed never wrote,
and they unpack a chunk however large it gets.
"""

from io import BytesIO
from typing import BinaryIO

from pafp.errors import InputError
from pafp.files.containers.bag_topics import Bag, Cursor, CutShortError, Topic

MCAP, ROS1 = b"\x89MCAP0\r\n", b"#ROSBAG V2.0\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 2, 3, 4, 5, 6, 15
_ROS1_MESSAGE, _ROS1_HEADER, _ROS1_CHUNK, _ROS1_CONNECTION = b"\2", b"\3", b"\5", b"\7"
_ZSTD = b"\x28\xb5\x2f\xfd"


def plain_message(bag: Bag, message: bytes) -> bytes:
    """ROS 2 may compress each message. No CDR starts as such a one does."""
    return bag.unpacked("zstd", BytesIO(message)) if message.startswith(_ZSTD) else message


def read_mcap(bag: Bag, stream: BinaryIO) -> None:
    schemas: dict[int, tuple[str, str]] = {}
    channels: dict[int, Topic] = {}

    def scan(records: Cursor, in_chunk: bool) -> None:
        while records.left or not in_chunk:
            code, size = records.number(1), records.number(8)
            end = records.left - size
            if code in (_FOOTER, _DATA_END):
                return
            if code == _CHUNK and not in_chunk:
                records.skip(28)
                compression, length = records.text(), records.number(8)
                if not compression:  # its records follow as they are, so a part of it will do
                    continue
                scan(
                    Cursor(BytesIO(bag.unpacked(compression, BytesIO(records.take(length))))), True
                )
            elif code == _SCHEMA:
                key, name, _, definition = records.number(2), *(records.text() for _ in range(3))
                schemas[key] = name, definition
            elif code == _CHANNEL:
                key, (kind, definition) = (
                    records.number(2),
                    schemas.get(records.number(2), ("", "")),
                )
                channels[key] = bag.topic(records.text(), kind, records.text(), definition)
            elif code == _MESSAGE and size >= 22:
                head, message = records.take(22), b""
                if (topic := channels.get(int.from_bytes(head[:2], "little"))) is None:
                    raise InputError("a message belongs to no channel, so the file is damaged.")
                if topic.wanted:
                    message = records.take(size - 22)
                    message = plain_message(bag, message) if topic.encoding == "cdr" else message
                topic.add(int.from_bytes(head[6:14], "little"), message)
            if records.left < end:
                raise InputError("a record is longer than it says, so the file is damaged.")
            records.skip(records.left - end)

    records = Cursor(stream)
    records.skip(len(MCAP))
    scan(records, False)


def read_ros1(bag: Bag, stream: BinaryIO) -> None:
    connections: dict[bytes, Topic] = {}
    index = []

    def scan(records: Cursor, in_chunk: bool) -> None:
        while records.left:
            header = _fields(records.take(records.number(4)))
            code, size = header.get("op"), records.number(4)
            if code == _ROS1_CHUNK and not in_chunk:
                if (compression := header["compression"].decode()) == "none":
                    continue  # its records follow as they are
                if not size:  # which is filled in once the chunk is complete
                    raise CutShortError
                scan(Cursor(BytesIO(bag.unpacked(compression, BytesIO(records.take(size))))), True)
            elif code == _ROS1_CONNECTION:
                own = _fields(records.take(size))
                name, kind = header["topic"].decode(), own["type"].decode()
                definition = own["message_definition"].decode(errors="replace")
                connections[header["conn"]] = bag.topic(name, kind, "ros1", definition)
            elif code == _ROS1_MESSAGE:
                topic, time = connections[header["conn"]], Cursor(BytesIO(header["time"]))
                topic.add(time.number(4) * 10**9 + time.number(4), records.take(size))
            else:
                if code == _ROS1_HEADER:
                    index.append(int.from_bytes(header["index_pos"], "little"))
                records.skip(size)

    records = Cursor(stream)
    length = records.left
    records.skip(len(ROS1))
    scan(records, False)
    if not index or not 0 < index[0] <= length:
        raise CutShortError


def _fields(header: bytes) -> dict[str, bytes]:
    found, cursor = {}, Cursor(BytesIO(header))
    while cursor.left:
        name, _, value = cursor.take(cursor.number(4)).partition(b"=")
        found[name.decode(errors="replace")] = value
    return found
