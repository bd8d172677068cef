"""The C files of the links' modules: the steps, with their mail and their checks around them."""

import math

from pafp.firmware.layout import Layout, Module
from pafp.firmware.steps import Steps, input_name
from pafp.firmware.text import filled, quoted
from pafp.pipeline.frames import Kind

_UNLESS_CUT_OFF = "if (cut_off(joint, now)) return 0;"
_CONSTANTS = ("depth", "lag", "wait", "ahead", "ring", "value_words", "frame_words")


def shared_constants(layout: Layout) -> str:
    values: dict[str, object] = {
        k: getattr(layout, k) for k in (*_CONSTANTS, "set_point_size", "set_point_frames")
    }
    for i, way in enumerate(("outward", "inward")):
        values |= {f"{way}_age": layout.ages[i], f"{way}_size": layout.sizes[i]}
        values[f"{way}_frames"] = layout.frames[i]
    values |= {
        "links": len(layout.modules),
        "padded": int(layout.padded),
        "runs_ahead": int(layout.law.runs_ahead),
        "aim_time": layout.language.number(float(layout.law.lookahead(layout.delay, 0.0, 0.0).aim)),
        "late": layout.late,
        "period_us": int(1e6 * layout.dt),
        "set_point_id": f"{layout.id_of('set point', layout.leaders[0].index):#x}u",
    }
    return filled("arm_of_boards.h", values)


def frames_needed(layout: Layout, module: Module) -> int:
    return max(len(module.children) * layout.frames[0], layout.frames[1])


def module_files(layout: Layout, module: Module) -> dict[str, str]:
    text, inputs, number = _Text(layout, module), layout.inputs(module), layout.language.number
    limit = math.inf if module.mimic else layout.robot.joints[module.joint].effort_limit
    limited = limit < 1e30
    note = f"The effort, within +-{limit:g}." if limited else "The effort, which has no limit."
    if module.mimic:
        note = "This mimic's share of its leader's effort."
    elif layout.mimics(module):
        note += " `mimics` is the sum of the shares of its mimics."
    values = {
        "name": module.name,
        "NAME": module.name.upper(),
        "link": module.index,
        "joint": quoted(layout.robot.links[module.index].joint),
        "scheme": layout.scheme.name,
        "frames": frames_needed(layout, module),
        "inputs": len(inputs),
        "input_names": ", ".join(quoted(layout.robot.joint_names[k.joint]) for k in inputs),
        "input_parameters": ", ".join(
            f"const arm_input *{input_name(place)}" for place in range(len(inputs))
        ),
        "mimics_parameter": ", arm_real mimics" if layout.mimics(module) else "",
        "load_size": 12 if text.steps.rates else 6,
        "effort_note": note,
        "outward_deadline": layout.deadlines[module.index, 0],
        "inward_deadline": layout.deadlines[module.index, 1],
        "clamped": f"arm_clamp(effort, {number(limit)})" if limited else "effort",
    }
    values |= text.state() | text.mail() | text.work()
    return {f"{module.name}.{kind}": filled(f"joint.{kind}", values) for kind in "hc"}


class _Text:
    """A module's statements, by the placeholder that they fill."""

    def __init__(self, layout: Layout, module: Module) -> None:
        self.layout, self.module, self.steps = layout, module, Steps(layout, module)
        self.parent = ["&joint->parent"] if module.parent >= 0 else []
        self.children = [f"&joint->children[{i}]" for i in range(len(module.children))]
        # The children that turn, by their place among all
        children = enumerate(layout.inputs(module)[1:])
        self.turning = {i: child for i, child in children if not self.steps.slides(child)}

    def state(self) -> dict[str, object]:
        count, lag, rates = len(self.children), self.layout.lag, self.steps.rates
        memory = [
            "arm_mailbox parent;" if self.parent else "",
            f"arm_mailbox children[{count}];" if count else "",
            f"arm_places places[{count}];" if self.turning else "",
            f"arm_real queue[{count + 1}][ARM_LAG]; /* the law's memory */" if lag else "",
            "arm_real before[6], started; /* its own wrench a sample ago */" if rates else "",
        ]
        remember = [
            "unsigned i;",
            f"for (i = 0; i < {count + 1} * ARM_LAG; i++) {{",
            "    joint->queue[i / ARM_LAG][i % ARM_LAG] = queued ? queued[i] : 0;",
            "}",
        ]
        reset = [f"arm_open({box});" for box in self.parent + self.children]
        reset += ["for (i = 0; i < 6; i++) joint->before[i] = 0;", "joint->started = 0;"] * rates
        start = [f"arm_open_at({box}, counter, ARM_OUTWARD_AGE);" for box in self.parent]
        start += [f"arm_open_at({box}, counter, ARM_INWARD_AGE);" for box in self.children]
        return {
            "memory": memory,
            "remember": remember if lag else "(void)joint, (void)queued;",
            "reset": reset,
            "start": start + [f"arm_clear_places(&joint->places[{i}]);" for i in self.turning],
        }

    def mail(self) -> dict[str, object]:
        def deliver(box: str, kind: Kind, link: int) -> str:
            return f"arm_deliver({box}, {self._id(kind, link)}, ARM_{kind.upper()}_VALUES, frame)"

        def arrived(boxes: list[str]) -> str:
            return " && ".join(f"arm_arrived({box})" for box in boxes) or "1"

        module, counter = self.module, "joint->counter[INWARD]"
        takes = {
            f"place{i}": (f"arm_note_place(&joint->places[{i}], frame)", "INWARD")
            for i in self.turning
        }
        if self.parent:
            takes["motion"] = deliver(self.parent[0], "motion", module.index), "OUTWARD"
        for i, (box, child) in enumerate(zip(self.children, module.children, strict=True)):
            takes[f"wrench{i}"] = deliver(box, "wrench", child), "INWARD"
        parameters = f"{module.name}_state *joint, const arm_frame *frame, int32_t *deadline"
        heads = [f"int {module.name}_{k}({parameters})" for k in takes]
        bodies = (
            f"{{\n    return {take} ? wake(joint, {step}, deadline) : 0;\n}}\n"
            for take, step in takes.values()
        )
        receive = [
            f"{module.name}_{k}(joint, frame, &unused);" for k in takes if not k.startswith("place")
        ]
        placed = (f"arm_placed(&joint->places[{i}], {counter})" for i in self.turning)
        return {
            "has_mail": int(bool(takes)),
            "takers": "\n".join(f"{head};" for head in heads),
            "taker_bodies": "\n".join(map("{}\n{}".format, heads, bodies)),
            "receive": ["int32_t unused;", *receive] if receive else "(void)joint, (void)frame;",
            "from_parent": arrived(self.parent),
            "from_children": arrived(self.children),
            "placed": " && ".join(placed) or "1",
            "place": [
                f"arm_cos_sin(arm_read_place(&joint->places[{i}], {counter}), now->turn[{i + 1}]);"
                for i in self.turning
            ],
        }

    def work(self) -> dict[str, object]:
        steps, count, frames = self.steps, len(self.children), self.layout.frames
        enter = [f"arm_real position[{count}];", *steps.children()] if count else []
        enter += [f"(void){input_name(i + 1)};" for i in range(count)]
        enter += [
            f"if (!arm_position(position[{i}])) joint->fault = ARM_FAULT_NUMBER;"
            for i in range(count)
        ]
        enter += [
            f"if (!joint->fault) arm_cos_sin(position[{i}], now->turn[{i + 1}]);"
            for i in self.turning
        ]
        outward = [
            *(
                f"now->silent |= arm_read({box}, ARM_MOTION_VALUES, ARM_OUTWARD_AGE);"
                for box in self.parent
            ),
            _UNLESS_CUT_OFF,
            f"arm_real message[{count}][ARM_MOTION_VALUES];" if count else "(void)frames;",
            *steps.outward(),
            *(
                self._pack(f"frames + {i * frames[0]}", "motion", child, f"message[{i}]", "OUTWARD")
                for i, child in enumerate(self.module.children)
            ),
            f"return {count * frames[0]};",
        ]
        inward = [
            *(
                f"now->silent |= arm_read({box}, ARM_WRENCH_VALUES, ARM_INWARD_AGE);"
                for box in self.children
            ),
            _UNLESS_CUT_OFF,
            "arm_real message[ARM_WRENCH_VALUES];" if self.parent else "(void)frames;",
            *steps.inward(),
            *(
                self._pack("frames", "wrench", self.module.index, "message", "INWARD")
                for _ in self.parent
            ),
            f"return {frames[1] * len(self.parent)};",
        ]
        return {
            "law": steps.law(),
            "turn": "" if steps.slides(self.module) else "arm_cos_sin(position, now->turn[0]);",
            "enter": enter,
            "outward": outward,
            "inward": inward,
            "effort": steps.effort(),
        }

    def _id(self, kind: Kind, link: int) -> str:
        return f"{self.layout.id_of(kind, link):#x}"

    def _pack(self, frames: str, kind: Kind, link: int, message: str, step: str) -> str:
        size, counter = f"ARM_{kind.upper()}_VALUES", f"(uint16_t)(joint->counter[{step}] - 1)"
        return f"arm_pack({frames}, {self._id(kind, link)}, {message}, {size}, {counter});"
