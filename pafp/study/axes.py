"""The axes that a study's grid can have, and how each reads its values."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pafp import _checks
from pafp._toml import Section, validate
from pafp.control.simulation import DEFAULT_KP, DEFAULT_KV, INTEGRATORS
from pafp.errors import InputError, unknown
from pafp.model.geometry import vector
from pafp.pipeline.schemes import find_scheme


@dataclass(frozen=True)
class Level:
    """One value of an axis: what the results call it, and what the computation gets."""

    label: str | float
    value: Any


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


def _spaced(values: Any) -> str:
    return " ".join(f"{value:.12g}" for value in _checks.floats("value", values).ravel())


def _source(value: Any, folder: Path) -> Level:
    if not isinstance(value, str):
        raise InputError(f"expected a name or a path in quotes, not {value!r}.")
    return Level(value, value)


def _seconds(value: Any, folder: Path) -> Level:
    seconds = _checks.positive("a time", value)
    return Level(seconds, seconds)


def _scheme(value: Any, folder: Path) -> Level:
    return Level(find_scheme(value).name, value)


def _gravity(value: Any, folder: Path) -> Level:
    return Level(_spaced(value), vector("gravity", value))


def _gains(value: Any, folder: Path) -> Level:
    if not isinstance(value, dict):
        raise InputError(f"expected a table such as {{ kp = 100, kv = 20 }}, not {value!r}.")
    gains = validate(Gains, value)
    label = gains.name or f"kp {_spaced(gains.kp)} kv {_spaced(gains.kv)}"
    return Level(label, (gains.kp, gains.kv))


def _integrator(value: Any, folder: Path) -> Level:
    if value not in INTEGRATORS:
        raise unknown("integrator", value, INTEGRATORS)
    return Level(value, value)


AXES = {
    "robot": Axis(_source, required=True),
    "gravity": Axis(_gravity, vector=True),
    "trajectory": Axis(_source, required=True),
    "duration": Axis(_seconds),
    "dt": Axis(_seconds),
    "scheme": Axis(_scheme, "pafp1"),
    "gains": Axis(_gains, (DEFAULT_KP, DEFAULT_KV)),
    "integrator": Axis(_integrator, "rk4"),
}
