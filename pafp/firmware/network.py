"""All modules wired together in one program, and the tables that drive it along a move."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pafp._checks import Floats
from pafp.control.computed_torque import ComputedTorque
from pafp.control.hosted import Hosted
from pafp.firmware.layout import Layout
from pafp.firmware.modules import frames_needed
from pafp.firmware.text import filled
from pafp.motion.trajectory import Trajectory
from pafp.pipeline.network import Network


class Tables(NamedTuple):
    """What the simulated law knows of a move.

    Attributes:
        set_points: Shape (samples, joints, 8), in the order of SET_POINT.
        queued: Shape (joints, lag).
        deliveries: Shape (samples, wires, 2), as `network_fate` in the templates.
        most_missed: In a row, on any wire.
    """

    set_points: Floats
    queued: Floats
    deliveries: NDArray[np.uint16]
    most_missed: int


def tables(layout: Layout, controller: ComputedTorque | Hosted, move: Trajectory) -> Tables:
    robot, count = layout.robot, len(move)
    deliveries, missed = np.zeros((count, 2 * len(layout.modules), 2), np.uint16), 0
    deliveries[..., 0] = 1
    wires, k = Network(robot, move, controller.scheme, controller.bus).wires, np.arange(count)
    for wire in range(2 * len(layout.modules)):
        edge, inward = divmod(wire, 2)
        if wires is None or layout.modules[edge].parent < 0:
            continue
        held, due = wires.held(edge, bool(inward)), np.maximum(k - layout.ages[inward], 0)
        # Those that would be read after the move's end are in time.
        deliveries[:, wire, 0] = np.isin(k, held[held == due]) | (k > due[-1])
        late = (np.diff(held, prepend=0) > 0) & (held < due)
        deliveries[late, wire, 1] = (k - held)[late]
        missed = max(missed, int((due - held).max()))
    return Tables(layout.set_points(move), layout.told(move).memory.T.copy(), deliveries, missed)


def network_files(layout: Layout) -> dict[str, str]:
    modules = layout.modules
    init, enter, outward, inward = (list[str]() for _ in range(4))
    for module in modules:
        name, inputs = module.name, layout.inputs(module)
        init += [f"gather(own + {i} * ARM_LAG, queued, {k.joint});" for i, k in enumerate(inputs)]
        init.append(f"{name}_init(&all->{name}, own);")
        arguments = ", ".join(f"&inputs[{k.joint}]" for k in inputs)
        enter.append(f"{name}_enter(&all->{name}, {arguments});")
        outward.append(f"sent = {name}_outward(&all->{name}, frames);")
        for i, child in enumerate(module.children):
            part = f"frames + {i} * ARM_MOTION_FRAMES, sent / {len(module.children)}"
            outward.append(f"CARRY({2 * child}, {part}, {modules[child].name});")
        back = [f"sent = {name}_inward(&all->{name}, frames);"]
        if module.parent >= 0:
            back.append(
                f"CARRY({2 * module.index + 1}, frames, sent, {modules[module.parent].name});"
            )
        inward[:0] = back

    def effort(index: int) -> str:
        module = modules[index]
        shares = " + ".join(effort(k.index) for k in layout.mimics(module))
        arguments = [f"&all->{module.name}", f"&inputs[{module.joint}]", shares]
        return f"{module.name}_effort({', '.join(filter(None, arguments))})"

    efforts = [f"efforts[{k.joint}] = {effort(k.index)};" for k in modules if not k.mimic]
    values = {
        "includes": [f'#include "{k.name}.h"' for k in modules],
        "joints": layout.robot.n_joints,
        "modules": len(modules),
        "edges": sum(k.parent >= 0 for k in modules),
        "states": "\n    ".join(f"{k.name}_state {k.name};" for k in modules),
        "most_inputs": 1 + max(len(k.children) for k in modules),
        "most_frames": max(frames_needed(layout, k) for k in modules),
        "init": init,
        "enter": enter,
        "finish": outward + inward + efforts,
        "faults": [f"case {k.index}: return all->{k.name}.fault;" for k in modules],
    }
    return {name: filled(name, values) for name in ("network.h", "network.c")}
