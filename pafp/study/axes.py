"""The axes that a study's grid can have, and how each reads its values."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from pafp import _checks
from pafp.control.computed_torque import DEFAULT_KP, DEFAULT_KV
from pafp.control.friction import FRICTION_SOURCES
from pafp.control.named import make_controller, make_plant
from pafp.control.simulation import INTEGRATORS
from pafp.errors import InputError, no_effect, unknown
from pafp.files.sheet import MOST_BYTES
from pafp.files.text import find_file, reading
from pafp.files.toml import Section, validate
from pafp.model.drive_kinds import drive_kind
from pafp.model.drives import parse_drives
from pafp.model.geometry import vector
from pafp.model.load import built_in_robots, is_built_in, load_robot
from pafp.model.writers import robot_toml
from pafp.motion.gal import point_libraries
from pafp.motion.load import built_in_moves
from pafp.pipeline.bus import Bus, changed_preset
from pafp.pipeline.schemes import find_scheme


@dataclass(frozen=True)
class Level:
    """One value of an axis: its name in the results, the value itself, and its content."""

    label: str | float
    value: Any  # hashable
    digest: str = ""  # where the value stands for a file

    @property
    def content(self) -> str:
        return self.digest or repr(self.value)


@dataclass(frozen=True)
class Axis:
    read: Callable[[Any, Path], Level]  # from a TOML value and the study's folder
    default: Any = None
    required: bool = False
    vector: bool = False  # one value is itself a list of numbers


class Gains(Section):
    name: str | None = None
    kp: float | list[float] = DEFAULT_KP
    kv: float | list[float] = DEFAULT_KV


class RobotEntry(Section):
    file: str
    name: str | None = None
    mimic: bool = False
    lock: list[str] = Field(default=[])
    no_friction: bool = False
    tip: str | None = None
    packages: dict[str, str] = Field(default={})


class MoveEntry(Section):
    file: str
    name: str | None = None
    degrees: bool = False
    smooth: float | None = None
    columns: str | dict[str, str] | None = None
    topic: str | None = None
    no_repair: str | None = None


@dataclass(frozen=True)
class MoveSource:
    """A move is read where it is needed; `digest` tells whether its file has changed since."""

    source: str | Path
    digest: str
    degrees: bool
    smooth: float | None
    columns: str | None = None
    topic: str | None = None
    no_repair: str | None = None


def file_digest(path: Path) -> str:
    """Of a move's file, and of the point libraries that it reads."""
    own = _bytes_digest(path)
    if path.suffix.lower() == ".gal" and (libraries := point_libraries(path)):
        return hashlib.sha256(" ".join([own, *map(_bytes_digest, libraries)]).encode()).hexdigest()
    return own


def _bytes_digest(path: Path) -> str:
    if path.is_dir():  # a ROS 2 bag
        parts = sorted(part for part in path.iterdir() if part.is_file())
        return hashlib.sha256(" ".join(map(_bytes_digest, parts)).encode()).hexdigest()
    with reading(path, MOST_BYTES) as stream:
        digest = hashlib.sha256()
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def _entry(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {"file": value}


def _beside(folder: Path, kind: str, name: str, built_in: list[str]) -> Path:
    path = folder / Path(name).expanduser()
    if not path.suffix and not path.exists():
        raise unknown(kind, name, built_in)
    return find_file(kind, path, built_in)


def _robot(value: Any, folder: Path) -> Level:
    entry = validate(RobotEntry, _entry(value))
    own = not is_built_in(entry.file)
    source = _beside(folder, "robot", entry.file, built_in_robots()) if own else entry.file
    packages = {name: folder / Path(place).expanduser() for name, place in entry.packages.items()}
    robot = load_robot(source, mimic=entry.mimic, packages=packages)
    robot = (robot if entry.tip is None else robot.with_tip(entry.tip)).with_locked(entry.lock)
    robot = robot.without_friction() if entry.no_friction else robot
    # The model is hashed rather than the file, which may include others.
    return Level(
        entry.name or entry.file, robot, hashlib.sha256(robot_toml(robot).encode()).hexdigest()
    )


def _move(value: Any, folder: Path) -> Level:
    entry = validate(MoveEntry, _entry(value))
    if entry.file in built_in_moves():
        no_effect(f"as {entry.file} is built in", **entry.model_dump(exclude={"file", "name"}))
        return Level(entry.name or entry.file, MoveSource(entry.file, "", False, None), entry.file)
    path = _beside(folder, "trajectory", entry.file, built_in_moves()).resolve()
    columns = entry.columns
    if isinstance(columns, dict):
        columns = ",".join(f"{name}={heading}" for name, heading in sorted(columns.items()))
    source = MoveSource(
        path, file_digest(path), entry.degrees, entry.smooth, columns, entry.topic, entry.no_repair
    )
    content = f"{source.digest} {entry.degrees} {entry.smooth}"
    if columns or entry.topic:  # only then, so that stored cases keep their keys
        content += f" {columns!r} {entry.topic!r}"
    content += f" {entry.no_repair}" if entry.no_repair else ""
    return Level(entry.name or entry.file, source, content)


def _number(check: Callable[[str, Any], float]) -> Callable[[Any, Path], Level]:
    def read(value: Any, folder: Path) -> Level:
        number = check("the value", value)
        return Level(number, number)

    return read


def _between(low: float, high: float = math.inf) -> Callable[[str, Any], float]:
    def check(name: str, value: Any) -> float:
        if _checks.number(name, value, low) >= high:
            raise InputError(f"{name} must be below {high:g}, not {value}.")
        return float(value)

    return check


def _numbers(value: Any, folder: Path) -> Level:
    """One number, or one for each joint or stage."""
    if not isinstance(value, list):
        return _number(_between(0))(value, folder)
    values = tuple(_between(0)("each value", item) for item in value)
    return Level(_spaced(values), values)


def _spaced(values: tuple[float, ...]) -> str:
    return f"({' '.join(f'{value:.12g}' for value in values)})"


def _scheme(value: Any, folder: Path) -> Level:
    return Level(find_scheme(value).name, value)


def _gravity(value: Any, folder: Path) -> Level:
    gravity = vector("gravity", value)
    return Level(_spaced(gravity), gravity)


def _drives(value: Any, folder: Path) -> Level:
    """As --drives takes them, or "own" for the robot as it is."""
    if not isinstance(value, str):
        raise InputError(f'expected text such as "geared,resonance=20", not {value!r}.')
    if value == "own":
        return Level(value, ())
    drives, resonance = parse_drives(value, folder).values()
    sources = drives if isinstance(drives, list) else [drives]
    content = repr(([drive_kind(source) for source in sources], resonance))
    hashable = tuple(drives) if isinstance(drives, list) else drives
    return Level(value, (hashable, resonance), hashlib.sha256(content.encode()).hexdigest())


def _gains(value: Any, folder: Path) -> Level:
    if not isinstance(value, dict):
        raise InputError(f"expected a table such as {{ kp = 100, kv = 20 }}, not {value!r}.")
    gains = validate(Gains, value)
    kp, kv = _numbers(gains.kp, folder), _numbers(gains.kv, folder)
    return Level(gains.name or f"kp {kp.label} kv {kv.label}", (kp.value, kv.value))


def _one_of(kind: str, choices: tuple[str, ...]) -> Callable[[Any, Path], Level]:
    def read(value: Any, folder: Path) -> Level:
        if value not in choices:
            raise unknown(kind, value, choices)
        return Level(value, value)

    return read


def _seconds(name: str, *words: str) -> Callable[[Any, Path], Level]:
    """Or one of the words, or "none" for 0."""

    def read(value: Any, folder: Path) -> Level:
        if not isinstance(value, str):
            return _numbers(value, folder)
        _one_of(name, ("none", *words))(value, folder)
        return Level(value, 0.0 if value == "none" else value)

    return read


def _settings(table: dict[str, Any]) -> tuple[str, tuple[tuple[str, Any], ...]]:
    """A label for a table's settings, and the settings in a form that can be hashed."""
    items = {k: tuple(v) if isinstance(v, list) else v for k, v in table.items() if k != "name"}
    words = (key if value is True else f"{key} {value}" for key, value in items.items())
    return " ".join(words), tuple(sorted(items.items()))


def _controller(value: Any, folder: Path) -> Level:
    table = dict(value) if isinstance(value, dict) else {"type": value}
    kind = table.pop("type", "computed-torque")
    words, settings = _settings(table)
    make_controller(kind, dict(settings))
    return Level(str(table.get("name", f"{kind} {words}".strip())), (kind, settings))


def _plant(value: Any, folder: Path) -> Level:
    if not isinstance(value, dict):
        raise InputError(f"expected a table such as {{ payload = 1 }}, not {value!r}.")
    words, settings = _settings(value)
    make_plant(dict(settings))
    return Level(str(value.get("name", words or "ideal")), settings)


def _bus(value: Any, folder: Path) -> Level:
    table = dict(value) if isinstance(value, dict) else {"preset": value}
    preset = table.pop("preset", "ideal")
    words, settings = _settings(table)
    bus = changed_preset(preset, dict(settings), "key of the bus")
    digest = "" if bus.max_load == Bus.max_load else f"{bus!r} {bus.max_load}"
    return Level(str(table.get("name", f"{preset} {words}".strip())), bus, digest)


AXES = {
    "robot": Axis(_robot, required=True),
    "gravity": Axis(_gravity, vector=True),
    "payload": Axis(_number(_between(0)), 0.0),
    "drives": Axis(_drives),
    "trajectory": Axis(_move, required=True),
    "duration": Axis(_number(_checks.positive)),
    "dt": Axis(_number(_checks.positive)),
    "scheme": Axis(_scheme, "pafp1"),
    "mismatch": Axis(_number(_between(0, 1)), 0.0),
    "unknown_payload": Axis(_number(_between(0)), 0.0),
    "seed": Axis(_number(lambda name, value: _checks.whole(name, value, 0, 2**63)), 0),
    "gains": Axis(_gains),
    "kp": Axis(_numbers),
    "kv": Axis(_numbers),
    "integrator": Axis(_one_of("integrator", INTEGRATORS), "rk4"),
    "bus": Axis(_bus, Bus()),
    "compute": Axis(_number(_checks.positive)),
    "delay": Axis(_seconds("delay", "schedule"), 0.0),
    "lead": Axis(_seconds("lead", "auto"), 0.0),
    "friction_from": Axis(_one_of("friction_from", FRICTION_SOURCES), "reference"),
    "controller": Axis(_controller, ("computed-torque", ())),
    "plant": Axis(_plant, ()),
    "learning_runs": Axis(_number(lambda name, value: _checks.whole(name, value, 0, 10_000)), 0),
    "costs": Axis(_numbers, 1.0),
    "latency": Axis(_number(_between(0)), 0.0),
}
