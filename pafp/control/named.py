"""Controllers and plants from names and plain values, as commands and studies give them."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from typing import Any

import numpy as np

from pafp.control.adaptive import MRAC
from pafp.control.computed_torque import ComputedTorque
from pafp.control.controller import Controller, Servo
from pafp.control.hosted import Hosted
from pafp.control.impedance import Impedance
from pafp.control.pid import PID
from pafp.control.plant import Plant
from pafp.control.tuning import CommandTuning
from pafp.errors import InputError, unknown

CONTROLLERS: dict[str, tuple[Any, dict[str, Any]]] = {
    "computed-torque": (ComputedTorque, {}),
    "hosted": (Hosted, {}),
    "pd": (PID, {}),
    "pid": (PID, {"ki": 200.0}),
    "servo": (CommandTuning, {"form": "none"}),
    "tuned": (CommandTuning, {}),
    "mrac": (MRAC, {}),
    "impedance": (Impedance, {}),
}


def make_controller(name: str, settings: Mapping[str, Any]) -> Controller:
    """The settings of a controller's servo stand among its own."""
    if not isinstance(name, str) or name not in CONTROLLERS:
        raise unknown("controller", name, CONTROLLERS)
    kind, values = CONTROLLERS[name]
    servo = _keys(Servo) if "servo" in _keys(kind) else {}
    _check(settings, servo | _keys(kind, "servo", "predictor"), f"key of the controller {name!r}")
    values = values | {key: value for key, value in settings.items() if key not in servo}
    if servo:
        values["servo"] = Servo(**{key: settings[key] for key in servo if key in settings})
    for field in fields(kind):
        if field.name not in values and field.default is MISSING is field.default_factory:
            raise InputError(f"the controller {name!r} needs its {field.name}.")
    controller: Controller = kind(**values)
    return controller


def make_plant(settings: Mapping[str, Any]) -> Plant:
    _check(settings, _keys(Plant, "robot", "servo"), "key of the plant")
    return Plant(**settings)


def plant_settings(plant: Plant) -> str:
    """As --plant takes them, but for its robot."""

    def word(key: str, value: Any) -> str:
        if isinstance(value, bool | str):
            return key if value is True else f"{key}={value}"
        return f"{key}={':'.join(f'{x:.15g}' for x in np.atleast_1d(value))}"

    plain = vars(Plant()) | {"robot": plant.robot}
    return ",".join(word(key, value) for key, value in vars(plant).items() if value != plain[key])


def _keys(kind: Any, *left_out: str) -> dict[str, Any]:
    return {field.name: field.type for field in fields(kind) if field.name not in left_out}


def _check(settings: Mapping[str, Any], keys: Mapping[str, Any], what: str) -> None:
    for key, value in settings.items():
        if key not in keys:
            raise unknown(what, key, keys)
        if keys[key] in (bool, "bool") and not isinstance(value, bool):
            raise InputError(f"{key} is true or false, not {value!r}.")
