"""The C files of the joints: the steps, with their mail and their checks around them."""

import math

from pafp.firmware.layout import Layout, Module
from pafp.firmware.steps import Steps, input_name
from pafp.firmware.text import filled, quoted

_UNLESS_FAULT = "if (joint->fault) return 0;"


def shared_files(layout: Layout) -> dict[str, str]:
    single = layout.language.single
    values = {
        "arm": quoted(layout.robot.name),
        "real": "float" if single else "double",
        "single": int(single),
        "dt": layout.language.number(layout.dt),
        "frame_bytes": layout.length(layout.frame_words),
        "padded": int(layout.padded),
    }
    values |= {
        k: getattr(layout, k) for k in ("depth", "lag", "misses", "value_words", "frame_words")
    }
    for i, way in enumerate(("outward", "inward")):
        values |= {f"{way}_age": layout.ages[i], f"{way}_size": layout.sizes[i]}
        values[f"{way}_frames"] = layout.frames[i]
    return {name: filled(name, values) for name in ("arm.h", "arm_mail.h", "arm_maths.h")}


def frames_needed(layout: Layout, module: Module) -> int:
    return max(len(module.children) * layout.frames[0], layout.frames[1])


def module_files(layout: Layout, module: Module) -> dict[str, str]:
    steps, inputs = Steps(layout, module), layout.inputs(module)
    joint = layout.robot.links[module.index].joint
    limit = math.inf if module.mimic else layout.robot.joints[module.joint].effort_limit
    limited = limit < 1e30
    parent = ["joint->parent"] if module.parent >= 0 else []
    children = [f"joint->children[{i}]" for i in range(len(module.children))]
    receive = [_deliver(layout, box, module.index, False) for box in parent]
    receive += [_deliver(layout, *x, True) for x in zip(children, module.children, strict=True)]
    note = f"The effort, within +-{limit:g}." if limited else "The effort, which has no limit."
    if module.mimic:
        note = "This mimic's share of its leader's effort."
    elif layout.mimics(module):
        note += " `mimics` is the sum of the shares of its mimics."
    values = {
        "name": module.name,
        "NAME": module.name.upper(),
        "joint": quoted(joint),
        "scheme": layout.scheme.name,
        "frames": frames_needed(layout, module),
        "inputs": len(inputs),
        "input_names": ", ".join(quoted(layout.robot.joint_names[k.joint]) for k in inputs),
        "input_parameters": ", ".join(
            f"const arm_input *{input_name(place)}" for place in range(len(inputs))
        ),
        "mimics_parameter": ", arm_real mimics" if layout.mimics(module) else "",
        "load_size": 12 if steps.rates else 6,
        "effort_note": note,
        "memory": _memory(layout, module, steps),
        "init": [f"arm_open(&{box});" for box in parent + children] + _reset(layout, inputs, steps),
        "receive": receive or ["(void)joint;", "(void)frame;"],
        "outward_ready": _ready("OUTWARD", parent),
        "inward_ready": _ready("INWARD", children),
        "enter": _enter(inputs, steps),
        "outward": _outward(layout, module, steps, parent),
        "inward": _inward(layout, module, steps, children),
        "effort": steps.effort(),
        "clamped": f"arm_clamp(effort, {layout.language.number(limit)})" if limited else "effort",
    }
    return {f"{module.name}.{kind}": filled(f"joint.{kind}", values) for kind in "hc"}


def _memory(layout: Layout, module: Module, steps: Steps) -> list[str]:
    count = len(module.children)
    return [
        "arm_mailbox parent;" if module.parent >= 0 else "",
        f"arm_mailbox children[{count}];" if count else "",
        f"arm_real queue[{count + 1}][ARM_LAG]; /* the law's memory */" if layout.lag else "",
        "arm_real before[6], started; /* its own wrench a sample ago */" if steps.rates else "",
    ]


def _reset(layout: Layout, inputs: list[Module], steps: Steps) -> list[str]:
    queue = [
        f"for (i = 0; i < {len(inputs)} * ARM_LAG; i++) {{",
        "    joint->queue[i / ARM_LAG][i % ARM_LAG] = queued ? queued[i] : 0;",
        "}",
    ]
    rates = ["for (i = 0; i < 6; i++) joint->before[i] = 0;", "joint->started = 0;"]
    return (queue if layout.lag else ["(void)queued;"]) + (rates if steps.rates else [])


def _deliver(layout: Layout, box: str, child: int, inward: bool) -> str:
    size = "ARM_WRENCH_VALUES" if inward else "ARM_MOTION_VALUES"
    return f"arm_deliver(&{box}, {layout.first_id(child, inward):#x}, {size}, frame);"


def _ready(step: str, boxes: list[str]) -> str:
    return " && ".join([f"has_work(joint, {step})", *(f"arm_arrived(&{box})" for box in boxes)])


def _enter(inputs: list[Module], steps: Steps) -> list[str]:
    places = range(len(inputs))
    checks = [f"!arm_position(position[{place}])" for place in places]
    return [
        f"arm_real position[{len(inputs)}];",
        *steps.enter(),
        f"if ({' || '.join(checks)}",
        "    || !arm_finite(now->entered[1] + now->entered[2] + now->effort)) {",
        "    joint->fault = ARM_FAULT_NUMBER;",
        "    return;",
        "}",
        *(
            f"arm_cos_sin(position[{place}], now->turn[{place}]);"
            for place in places
            if not steps.slides(inputs[place])
        ),
    ]


def _pack(layout: Layout, frames: str, child: int, message: str, step: str) -> str:
    inward = step == "INWARD"
    size = "ARM_WRENCH_VALUES" if inward else "ARM_MOTION_VALUES"
    counter = f"(uint16_t)(joint->counter[{step}] - 1)"
    return f"arm_pack({frames}, {layout.first_id(child, inward):#x}, {message}, {size}, {counter});"


def _outward(layout: Layout, module: Module, steps: Steps, parent: list[str]) -> list[str]:
    count = len(module.children)
    read = "joint->fault |= arm_read(&{}, ARM_MOTION_VALUES, ARM_OUTWARD_AGE);"
    return [
        *map(read.format, parent),
        _UNLESS_FAULT if parent else "",
        f"arm_real message[{count}][ARM_MOTION_VALUES];" if count else "(void)frames;",
        *steps.outward(),
        *(
            _pack(layout, f"frames + {i * layout.frames[0]}", child, f"message[{i}]", "OUTWARD")
            for i, child in enumerate(module.children)
        ),
        f"return {count * layout.frames[0]};",
    ]


def _inward(layout: Layout, module: Module, steps: Steps, children: list[str]) -> list[str]:
    sends = module.parent >= 0
    read = "joint->fault |= arm_read(&{}, ARM_WRENCH_VALUES, ARM_INWARD_AGE);"
    return [
        *map(read.format, children),
        _UNLESS_FAULT if children else "",
        "arm_real message[ARM_WRENCH_VALUES];" if sends else "(void)frames;",
        *steps.inward(),
        _pack(layout, "frames", module.index, "message", "INWARD") if sends else "",
        f"return {layout.frames[1] if sends else 0};",
    ]
