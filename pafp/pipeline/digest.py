"""Whether two ranks hold the same values: a quick digest, and the place where they differ.

Equal digests mean equal values. Unequal ones only call for a closer look, as unlike processors
round the same move differently.
"""

import pickle
from dataclasses import fields, is_dataclass
from numbers import Number
from pathlib import PurePath
from typing import Any

import numpy as np

from pafp.model.robot import Robot, once_per_robot
from pafp.motion.trajectory import Trajectory, derived

_SIMPLE = (str, bytes, int, float, type(None))


def digest(value: object) -> object:
    """A small stand-in for a value. That of a robot or a move is worked out once."""
    return _reduce(value, short=True)


def contents(value: object) -> object:
    """A value as numbers, text, arrays, lists and dictionaries, which any rank can receive."""
    return _reduce(value, short=False)


def _reduce(value: Any, short: bool) -> object:
    if isinstance(value, _SIMPLE):
        return value
    if short and isinstance(value, Trajectory):
        return derived(value)["digest"]
    if short and isinstance(value, Robot):
        return _robot_digest(value)
    if isinstance(value, list | tuple | range):
        return [_reduce(item, short) for item in value]
    if isinstance(value, dict):
        return {str(key): _reduce(item, short) for key, item in value.items()}
    if hasattr(value, "__array__") and not isinstance(value, type):
        array = np.asarray(value)
        if not array.ndim or array.dtype.kind not in "biuf":
            return _reduce(array.tolist(), short) if array.dtype.kind != "O" else array.shape
        return _checksum(array) if short else array
    if isinstance(value, PurePath | Number):
        return str(value)
    kind = type(value)
    if is_dataclass(value) and kind.__module__.startswith("pafp."):
        return _reduce({"kind": kind.__name__} | _fields(value), short)
    # A user's function or object may rightly hold what belongs to one rank.
    return "a function" if callable(value) else f"a {kind.__name__}"


@once_per_robot
def _robot_digest(robot: Robot) -> object:
    return _checksum(pickle.dumps(list(_fields(robot).values())))


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value) if field.init}


def _checksum(data: Any) -> object:
    from xxhash import xxh3_64_intdigest

    if isinstance(data, bytes):
        return xxh3_64_intdigest(data)
    return data.shape, data.dtype.str, xxh3_64_intdigest(np.ascontiguousarray(data).data)


def difference(first: Any, other: Any, place: str = "") -> tuple[str, str, str] | None:
    """(Where, one value, the other) for the first of two `contents` that is more than rounding."""
    if isinstance(first, dict) and isinstance(other, dict):
        parts = [(f".{k}", first.get(k), other.get(k)) for k in first | other]
    elif (a := _numbers(first)) is not None and (b := _numbers(other)) is not None:
        return _numbers_differ(a, b, place)
    elif isinstance(first, list) and isinstance(other, list) and len(first) == len(other):
        parts = [(f"[{k}]", *pair) for k, pair in enumerate(zip(first, other, strict=True))]
    elif type(first) is type(other) and first == other:
        return None
    else:
        return place, _brief(first), _brief(other)
    return next(filter(None, (difference(a, b, place + step) for step, a, b in parts)), None)


def _numbers(value: Any) -> Any:
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    return array if array.dtype.kind in "biuf" else None


def _numbers_differ(first: Any, other: Any, place: str) -> tuple[str, str, str] | None:
    if first.shape != other.shape:
        return place, f"of shape {first.shape}", f"of shape {other.shape}"
    same = first == other
    if first.dtype.kind == "f":
        finite = first[np.isfinite(first)]
        rounding = 1e-11 * np.ptp(finite) + 1e-13 * abs(finite).max() if finite.size else 0.0
        same = np.isclose(first, other, rtol=0, atol=rounding + 1e-15, equal_nan=True)
    if np.all(same):
        return None
    index = tuple(map(int, np.unravel_index(np.argmin(same), first.shape)))
    return place + (str(list(index)) if index else ""), str(first[index]), str(other[index])


def _brief(value: Any) -> str:
    if isinstance(value, dict) and "kind" in value:
        return f"a {value['kind']}"
    text = value if isinstance(value, str) else repr(value)
    return text if len(text) <= 200 else f"a {type(value).__name__} of {len(value)} items"
