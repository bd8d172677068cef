"""The frames as a CAN database."""

from pafp.firmware.layout import Layout
from pafp.firmware.text import MARK, quoted

_MOTION = (("w", "rad/s"), ("dw", "rad/s^2"), ("a", "m/s^2"))
_WRENCH = (("f", "N"), ("n", "Nm"), ("df", "N"), ("dn", "Nm"))
_FD_FORMAT = 14  # the place of StandardCAN_FD in the customary list of frame formats
_FORMATS = ["StandardCAN", "ExtendedCAN", *["reserved"] * 12, "StandardCAN_FD", "ExtendedCAN_FD"]


def dbc_text(layout: Layout) -> str:
    frames, types, identifiers = list[str](), list[str](), list[int]()
    bits, room = 32 * layout.value_words, 32 * layout.frame_words
    for module in layout.modules:
        for inward in (False, True) if module.parent >= 0 else ():
            ends = layout.modules[module.parent].name, module.name
            sender, reader = reversed(ends) if inward else ends
            vectors = (_WRENCH if inward else _MOTION)[: layout.sizes[inward] // 3]
            signals = [(f"{name}_{axis}", bits, unit) for name, unit in vectors for axis in "xyz"]
            total, at = len(signals) * bits + 32, 0
            for name, width, unit in [*signals, ("counter", 16, ""), ("check", 16, "")]:
                part, start = divmod(at, room)
                identifier = layout.first_id(module.index, inward) + part
                if not start:
                    title = f"{module.name}_{'wrench' if inward else 'motion'}_{part}"
                    length = layout.length(min(room, total - at) // 32)
                    frames += ["", f"BO_ {identifier} {title}: {length} {sender}"]
                    identifiers.append(identifier)
                sign = "-" if unit else "+"
                frames.append(
                    f' SG_ {name} : {start}|{width}@1{sign} (1,0) [0|0] "{unit}" {reader}'
                )
                if unit:
                    types.append(f"SIG_VALTYPE_ {identifier} {name} : {layout.value_words};")
                at += width
    links = layout.robot.links
    lines = ['VERSION ""', "", "NS_ :", "", "BS_:", ""]
    lines += ["BU_: " + " ".join(k.name for k in layout.modules), *frames, "", f'CM_ "{MARK}";']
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
