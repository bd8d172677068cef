"""The C files of the joints' boards, and all of them on a simulated bus."""

from pafp.firmware.layout import Layout, Module
from pafp.firmware.modules import frames_needed
from pafp.firmware.supervision import Thresholds
from pafp.firmware.text import filled, quoted
from pafp.pipeline.bus_timing import stage_time
from pafp.pipeline.frames import WORD_FRAME, Kind, Message, frame_time
from pafp.pipeline.step_schedule import wire_of


def board_files(layout: Layout, leader: Module, thresholds: Thresholds) -> dict[str, str]:
    modules, number = layout.on_board(leader), layout.language.number
    shares = (f"{k.name}_effort(&self->{k.name}, self->board.now)" for k in layout.mimics(leader))
    arguments = [f"&self->{leader.name}", "self->board.now", " + ".join(shares)]
    values = {
        "name": leader.name,
        "NAME": leader.name.upper(),
        "joint": quoted(layout.robot.joint_names[leader.joint]),
        "index": leader.joint,
        "includes": "\n".join(f'#include "{k.name}.h"' for k in modules),
        "frames": _room(layout, leader),
        "states": [f"{k.name}_state {k.name};" for k in modules],
        "each": " ".join(f"DO({k.name})" for k in modules),
        "per_effort": number(1 / layout.robot.joints[leader.joint].drive.torque_scale),
        "limits": [f".{k} = {x}," for k, x in thresholds.of(leader.joint, layout).items()],
        "joints": ", ".join(str(k.joint) for k in layout.modules),
        **_dispatch(layout, leader),
        "has_mimics": int(len(modules) > 1),
        "effort": f"{leader.name}_effort({', '.join(filter(None, arguments))})",
    }
    return {f"{leader.name}_board.{kind}": filled(f"board.{kind}", values) for kind in "hc"}


def _dispatch(layout: Layout, leader: Module) -> dict[str, object]:
    """The function that takes each message of this board's, by its identifiers."""
    calls: dict[tuple[Kind, int], str] = {
        ("set point", leader.index): "take_set_point(self, frame)"
    }
    places, cases = list[str](), list[str]()
    for module in layout.on_board(leader):
        calls["motion", module.index] = f"TAKE({module.name}, motion)"
        for i, child in enumerate(module.children):
            calls["wrench", child] = f"TAKE({module.name}, wrench{i})"
            if not layout.robot.links[child].prismatic:
                calls["status", child] = call = f"TAKE({module.name}, place{i})"
                places.append(f"if (frame->id == ARM_STATUS_ID({child})) {call};")
    for kind, link, offset, lengths in layout.messages:
        call = calls.get((kind, link), "")
        if kind == "status":
            call = f"ARM_HAS_CAUSE(frame) ? take_fault(self, frame) : {call or 0}"
        if call:
            labels = (f"case {layout.first_id + offset + k:#x}:" for k in range(len(lengths)))
            cases.append(f"{' '.join(labels)} return {call};")
    return {"places": places, "cases": cases}


def _room(layout: Layout, leader: Module) -> int:
    modules = layout.on_board(leader)
    return max(len(modules), *(frames_needed(layout, module) for module in modules))


def filter_of(layout: Layout, leader: Module) -> str:
    """A function in C that says which messages a board takes."""
    wanted = " || ".join(f"id - {ids.start}u < {len(ids)}" for ids in layout.taken_by(leader))
    return f"static int wanted_by_{leader.name}(unsigned id) {{ return {wanted}; }}"


def boards_rig(layout: Layout) -> str:
    helpers = []
    for leader in layout.leaders:
        name = leader.name
        steps = " + ".join(f"self->{k.name}.counter[2]" for k in layout.on_board(leader))
        helpers += [
            filter_of(layout, leader),
            f"static unsigned inward_steps_{name}(const {name}_board *self) {{ return {steps}; }}",
        ]
    setting = Message("status", 0, layout.setting_id - layout.first_id, (WORD_FRAME,))
    values = {
        "includes": "\n".join(f'#include "{k.name}_board.h"' for k in layout.leaders),
        "each": " ".join(f"DO({k.name}, {k.joint})" for k in layout.leaders),
        "period": repr(layout.dt),
        "stage": repr(stage_time(layout.scheme, layout.hardware)),
        "ways": [way for x in (*layout.messages, setting) for way in _ways(layout, x)],
        "filters": "\n".join(helpers),
        "most_frames": max(_room(layout, leader) for leader in layout.leaders),
    }
    return filled("boards_rig.c", values)


def _ways(layout: Layout, message: Message) -> list[str]:
    """What the rig knows of each of its frames. A second bus takes no time."""
    bus, cycle, kind = layout.bus, layout.schedule.cycle, message.kind.upper().replace(" ", "_")
    here = layout.schedule.one_wire or message.between_links
    wire = -wire_of(bus, message) if here else 0
    flight = (cycle or bus.latency) * (here and message.kind != "sync")
    times = (frame_time(bus, length) * (here and not cycle) for length in message.lengths)
    return [f"{{{kind}, {message.offset}, {wire}, {x!r}, {flight!r}}}," for x in times]
