"""The frames as a CAN database."""

from collections.abc import Iterator
from typing import NamedTuple

from pafp.firmware.layout import Layout
from pafp.firmware.settings import SET_POINT
from pafp.firmware.text import MARK, quoted
from pafp.pipeline.frames import Message

_VECTORS = {
    "motion": (("w", "rad/s"), ("dw", "rad/s^2"), ("a", "m/s^2")),
    "wrench": (("f", "N"), ("n", "Nm"), ("df", "N"), ("dn", "Nm")),
}
_FD_FORMAT = 14  # the place of StandardCAN_FD in the customary list of frame formats
_FORMATS = ["StandardCAN", "ExtendedCAN", *["reserved"] * 12, "StandardCAN_FD", "ExtendedCAN_FD"]
_HOST = "host"


class _Signal(NamedTuple):
    name: str
    bits: int
    real: bool = False
    unit: str = ""


class _Entry(NamedTuple):
    title: str
    identifier: int
    sender: str
    reader: str
    signals: list[_Signal]


_COUNTER, _CHECK = _Signal("counter", 16), _Signal("check", 16)


def _entry(layout: Layout, message: Message) -> _Entry:
    kind, module, bits = message.kind, layout.modules[message.link], 32 * layout.value_words
    parent, title = layout.modules[module.parent].name, f"{module.name}_{kind.replace(' ', '_')}"
    ends, signals = (_HOST, module.name), [_Signal("mode", 8), _Signal("signature", 24), _COUNTER]
    if kind == "sync":
        title, ends = kind, (_HOST, ",".join(k.name for k in layout.leaders))
    elif kind == "status":
        ends, signals = (module.name, _HOST), [_Signal("position", 32, True), _Signal("counter", 9)]
        signals += [_Signal("state", 3), _Signal("cause", 4)]
    elif kind == "set point":
        signals = [
            *(_Signal(name, bits, True) for name in SET_POINT[: layout.set_point_size]),
            _COUNTER,
        ]
    else:
        ends = (module.name, parent) if kind == "wrench" else (parent, module.name)
        vectors = _VECTORS[kind][: layout.sizes[kind == "wrench"] // 3]
        signals = [
            *(_Signal(f"{x}_{axis}", bits, True, unit) for x, unit in vectors for axis in "xyz"),
            _COUNTER,
        ]
    return _Entry(title, layout.first_id + message.offset, *ends, [*signals, _CHECK])


def _entries(layout: Layout) -> Iterator[_Entry]:
    yield from (_entry(layout, message) for message in layout.messages)
    signals = [_Signal("value", 32), _Signal("is_payload", 1), _Signal("joint", 15), _CHECK]
    yield _Entry(
        "setting", layout.setting_id, _HOST, ",".join(k.name for k in layout.leaders), signals
    )


def dbc_text(layout: Layout) -> str:
    frames, types, identifiers = list[str](), list[str](), list[int]()
    room = 32 * max(layout.frame_words, 2)
    for title, first, sender, reader, signals in _entries(layout):
        total, at = sum(signal.bits for signal in signals), 0
        for name, bits, real, unit in signals:
            part, start = divmod(at, room)
            if not start:
                length = layout.length(min(room, total - at) // 32)
                frames += ["", f"BO_ {first + part} {title}_{part}: {length} {sender}"]
                identifiers.append(first + part)
            sign = "-" if real else "+"
            frames.append(f' SG_ {name} : {start}|{bits}@1{sign} (1,0) [0|0] "{unit}" {reader}')
            if real:
                types.append(f"SIG_VALTYPE_ {first + part} {name} : {bits // 32};")
            at += bits
    links, nodes = layout.robot.links, " ".join([*(k.name for k in layout.modules), _HOST])
    lines = [
        'VERSION ""',
        "",
        "NS_ :",
        "",
        "BS_:",
        "",
        f"BU_: {nodes}",
        *frames,
        "",
        f'CM_ "{MARK}";',
    ]
    for module in layout.modules:
        name = quoted(links[module.index].joint)[1:-1].replace('"', "'").replace("\\\\", "\\u005c")
        lines.append(f'CM_ BU_ {module.name} "{name}";')
    if layout.padded:
        lines += ['BA_DEF_ "BusType" STRING;']
        lines += ['BA_DEF_ BO_ "VFrameFormat" ENUM ' + ",".join(f'"{x}"' for x in _FORMATS) + ";"]
        lines += ['BA_DEF_DEF_ "BusType" "CAN";', 'BA_DEF_DEF_ "VFrameFormat" "StandardCAN";']
        lines += ['BA_ "BusType" "CAN FD";']
        lines += [f'BA_ "VFrameFormat" BO_ {number} {_FD_FORMAT};' for number in identifiers]
    return "\n".join([*lines, *types, ""])
