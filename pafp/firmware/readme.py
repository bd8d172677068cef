"""The page that goes with an export: what to call, when, and the wiring."""

from pafp.firmware.layout import Layout, Module
from pafp.firmware.text import filled, quoted
from pafp.pipeline.laws.set_points import lead_time

_MIMICS = """

A mimic joint's module runs on its leader's board, with the leader's input. Pass the sum of what
the mimics' `effort` returns to the leader's."""


def readme_text(layout: Layout) -> str:
    header = "| Module | Joint | Also reads | Sends | Receives | kp | kv | Limit | Delay (s) |"
    values = {
        "arm": quoted(layout.robot.name),
        "scheme": layout.scheme.name,
        "dt": f"{layout.dt:g}",
        "real": "float" if layout.language.single else "double",
        "wire": layout.bus.numbers,
        "wiring": [header, "|---" * 9 + "|", *(_row(layout, k) for k in layout.modules)],
        "mimics": _MIMICS if any(k.mimic for k in layout.modules) else "",
        "when": layout.law.instructions(layout.lag, layout.depth),
        "depth": layout.depth,
        "misses": layout.misses,
        "set_points": _set_points(layout),
        "rates": ", then their change per sample" if layout.scheme.prediction.rates else "",
        "dbc": " `arm.dbc` describes the frames for CAN tools." if layout.can else "",
    }
    return filled("README.md", values)


def _row(layout: Layout, module: Module) -> str:
    def frames(child: int, inward: bool) -> str:
        first, more = layout.first_id(child, inward), layout.frames[inward] - 1
        return f"{first:#x} to {first + more:#x}" if more else f"{first:#x}"

    def both(sent: bool) -> str:
        own = [frames(module.index, sent)] if module.parent >= 0 else []
        return ", ".join(own + [frames(child, not sent) for child in module.children])

    robot, joint = layout.robot, module.joint
    numbers = (
        layout.kp[joint],
        layout.kv[joint],
        robot.joints[joint].effort_limit,
        layout.delay[joint],
    )
    cells = [
        f"`{module.name}`",
        f"`{quoted(robot.links[module.index].joint)}`",
        ", ".join(f"`{k.name}`" for k in layout.inputs(module)[1:]),
        both(True),
        both(False),
        *(f"{x:g}" for x in numbers),
    ]
    return f"| {' | '.join(cells)} |"


def _set_points(layout: Layout) -> list[str]:
    law, delay, dt = layout.law, layout.delay, layout.dt
    lead = lead_time(law, layout.controller.lead, delay, dt)
    times = law.lookahead(delay, float(delay.mean()) + dt / 2, lead)
    state, acceleration, start, end = (f"t + {x:g} s" if x else "t" for x in times)
    aim = f"the move's at {state}; the acceleration at {acceleration}"
    change = "0" if start == end else f"the move's change from {start} to {end}"
    return [
        f"| `aim_q`, `aim_qd`, `aim_qdd` | {aim} |",
        f"| `lead_q`, `lead_qd`, `lead_qdd` | {change} |",
        "| `friction_speed` | the move's, half a period after the joint's delay; 0 at rest |",
        "| `inertia` | 1 / (M⁻¹)ᵢᵢ on the move; only `feedforward` reads it |",
    ]
