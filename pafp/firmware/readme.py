"""The page that goes with an export: what to call, when, and the wiring."""

from collections.abc import Iterable, Sequence

from pafp.firmware.host import HostSettings
from pafp.firmware.layout import Layout
from pafp.firmware.settings import Settings
from pafp.firmware.supervision import Thresholds
from pafp.firmware.text import filled, quoted
from pafp.pipeline.bus_timing import stage_time
from pafp.pipeline.laws.set_points import lead_time

_MIMICS = " A mimic joint's module runs on its leader's board."
_ONE_BUS = "All frames together take {:.0%} of the bus's time."
_TWO_BUSES = (
    "**At this period the bus has room for motions and wrenches only.** Put the other frames on a "
    "second bus that all boards share."
)
_STEPS = "An outward step may take {:.3g} s with its tick, and an inward one {:.3g} s."
_NOT_TIMED = " No compute time was given, so the deadlines assume these."


def boards_readme(layout: Layout, limits: Thresholds) -> str:
    def spans(ranges: Iterable[range]) -> str:
        return ", ".join(f"{x[0]:#x}" + (f" to {x[-1]:#x}" if len(x) > 1 else "") for x in ranges)

    schedule, stage = layout.schedule, stage_time(layout.scheme, layout.timed)
    wiring = [
        [
            f"`{k.name}_board`",
            _name(layout, k.joint),
            spans(layout.taken_by(k)),
            layout.kp[k.joint],
            layout.kv[k.joint],
            layout.delay[k.joint],
        ]
        for k in layout.leaders
    ]
    deadlines = [[f"`{k.name}`", *map(str, layout.deadlines[k.index])] for k in layout.modules]
    values = {
        "wire": layout.bus.numbers,
        "wiring": _table(
            ["Board", "Joint", "Also takes", "kp (1/s²)", "kv (1/s)", "Delay (s)"], wiring
        ),
        "broadcast": spans([range(layout.first_id, layout.first_id + len(layout.modules) + 1)]),
        "mimics": _MIMICS if any(k.mimic for k in layout.modules) else "",
        "load": _ONE_BUS.format(schedule.load) if schedule.one_wire else _TWO_BUSES,
        "deadlines": _table(["Module", "Outward (µs)", "Inward (µs)"], deadlines),
        "steps": _STEPS.format(3 * stage, 2 * stage)
        + ("" if layout.hardware.compute else _NOT_TIMED),
        "late": layout.late,
        "ahead": layout.ahead,
        "depth": layout.depth,
        "when": _when(layout),
        "set_points": _set_points(layout),
        "rates": ", then their change per sample" if layout.scheme.prediction.rates else "",
        "dbc": " `arm.dbc` describes the frames for CAN tools." if layout.can else "",
    }
    return filled("boards.md", values | _common(layout, limits))


def host_readme(host: HostSettings, limits: Thresholds) -> str:
    gains, units = (host.kp, host.kv), ["kp (1/s²)", "kv (1/s)"]
    if host.in_drives:
        gains, units = tuple(host.drive_gains), ["kp (N m/rad)", "kd (N m s/rad)"]
    columns = (*host.mounting, *gains, host.delay)
    drives = [
        [_name(host, j), f"{host.first_id + j:#x}", *row]
        for j, row in enumerate(zip(*columns, strict=True))
    ]
    times = ", ".join(f"{x:.4g}" for x in host.ahead)
    aim = [
        ["`aim_q`, `aim_qd`, `aim_qdd`", f"the move's, so many seconds after t: {times}"],
        ["all others", "0"],
    ]
    values = {
        "drives": _table(
            ["Joint", "Identifier", "Sign", "Zero", "Torque scale", *units, "Delay (s)"], drives
        ),
        "set_points": _table(["Field", "Value at time t"], aim)
        if host.in_drives
        else _set_points(host),
        "frames": filled("host_mit.md" if host.mit else "host_plain.md", {}).strip(),
        "ros": filled(f"ros_{host.scheme.name}.md", {}).strip(),
    }
    return filled("host.md", values | _common(host, limits))


def _common(settings: Settings, limits: Thresholds) -> dict[str, object]:
    joints = range(settings.robot.n_joints)
    rows = [[f"`{name}`", *values] for name, values in limits.joints.items()]
    supervisor = {
        "misses": settings.misses,
        "tip": quoted(settings.tip.name),
        "listen": settings.listen,
        "most_gain": f"{limits.most_gain:g}",
        "most_payload": f"{limits.most_payload:g}",
        "limits": _table(["Limit", *(_name(settings, j) for j in joints)], rows),
    }
    return {
        "arm": quoted(settings.robot.name),
        "scheme": settings.scheme.name,
        "dt": f"{settings.dt:g}",
        "real": "float" if settings.language.single else "double",
        "supervisor": filled("supervisor.md", supervisor).strip(),
    }


def _name(settings: Settings, joint: int) -> str:
    return f"`{quoted(settings.robot.joint_names[joint])}`"


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    def line(cells: Sequence[object]) -> str:
        return f"| {' | '.join(x if isinstance(x, str) else f'{x:.4g}' for x in cells)} |"

    return [line(header), "|---" * len(header) + "|", *map(line, rows)]


def _when(layout: Layout) -> str:
    if layout.law.runs_ahead:
        return f"at its sample's tick, with the other three {layout.wait} samples ahead"
    return f"at the tick {layout.wait} samples later" if layout.wait else "at once"


def _set_points(settings: Settings) -> list[str]:
    law, delay, dt = settings.law, settings.delay, settings.dt
    lead = lead_time(law, settings.controller.lead, delay, dt)
    times = law.lookahead(delay, float(delay.mean()) + dt / 2, lead)
    state, acceleration, start, end = (f"t + {x:g} s" if x else "t" for x in times)
    change = "0" if start == end else f"the move's change from {start} to {end}"
    rows = [
        [
            "`aim_q`, `aim_qd`, `aim_qdd`",
            f"the move's at {state}; the acceleration at {acceleration}",
        ],
        ["`lead_q`, `lead_qd`, `lead_qdd`", change],
        ["`friction_speed`", "the move's, half a period after the joint's delay; 0 at rest"],
        ["`inertia`", "1 / (M⁻¹)ᵢᵢ on the move; only `feedforward` reads it"],
    ]
    return _table(["Field", "Value at time t"], rows)
