"""Turn what users pass into checked numbers and arrays."""

import math
import operator
from collections.abc import Collection, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pafp.errors import InputError, unknown

T = TypeVar("T")
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]


def floats(name: str, value: ArrayLike) -> Floats:
    """Return an aligned, C-ordered float64 array, copying only if needed."""
    if type(value) is np.ndarray and value.dtype == np.float64 and value.flags.carray:
        return value
    try:
        array = np.asarray(value)
        if (
            array.dtype.kind not in "fiubO"
            or value is None
            or np.any(getattr(value, "_mask", False))
        ):
            raise TypeError
        return np.require(array, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of real numbers.") from None


def require_finite(name: str, array: Floats) -> None:
    """Name the first NaN or infinity, if there is one."""
    if array.size == 1 and math.isfinite(array.item()):
        return
    # min and max pass NaN on, and need no temporary array.
    if array.size and not (math.isfinite(array.min()) and math.isfinite(array.max())):
        index = np.unravel_index(np.argmin(np.isfinite(array)), array.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        raise InputError(f"{name}{place} is {array[index]}; every value must be finite.")


def finite(name: str, value: ArrayLike, shape: tuple[int, ...] | None = None) -> Floats:
    """Return a finite array, of the given shape if there is one."""
    array = floats(name, value)
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}; expected {shape}.")
    require_finite(name, array)
    return array


def samples(name: str, value: ArrayLike, n: int) -> Floats:
    """Return an array of shape (n,) or (samples, n). Its values are not looked at."""
    array = floats(name, value)
    if array.ndim not in (1, 2) or array.shape[-1] != n:
        raise InputError(
            f"{name} has shape {array.shape}; expected ({n},) or (samples, {n}) for {n} joints."
        )
    return array


def per_joint(name: str, value: ArrayLike, n: int) -> Floats:
    """Return one finite value per joint, from that many or from one for all."""
    array = finite(name, value)
    if array.shape not in ((), (1,), (n,)):
        given = f"{array.size} values" if array.ndim == 1 else f"shape {array.shape}"
        raise InputError(f"{name} has {given}; expected one number, or {n}: one per joint.")
    return np.full(n, array)


def all_positive(name: str, value: ArrayLike, n: int) -> Floats:
    """Return one finite value above 0 per joint."""
    values = per_joint(name, value, n)
    if (values <= 0).any():
        raise InputError(f"{name} must be above 0, but holds {values.min():g}.")
    return values


def limits(name: str, value: ArrayLike, n: int) -> Floats:
    """The same for a bound, which is infinite if there is none."""
    array = floats(name, value)
    all_positive(name, np.where(array == math.inf, 1.0, array), n)
    return np.full(n, array)


def number(name: str, value: Any, least: float = -math.inf) -> float:
    """Return a finite float that is at least `least`."""
    try:
        if isinstance(value, str | bytes | bool):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {value!r}.") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {result}.")
    if result < least:
        raise InputError(f"{name} must be at least {least:g}, not {result:g}.")
    return result


def positive(name: str, value: Any) -> float:
    """Return a finite float above zero."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be above 0, not {result:g}.")
    return result


def whole(name: str, value: Any, least: int = 1, most: int = 2**31 - 1) -> int:
    """Return an integer within the bounds."""
    try:
        result = operator.index(value)
    except TypeError:
        raise InputError(f"{name} must be a whole number, not {value!r}.") from None
    if not least <= result <= most:
        bound = f"at least {least:,}" if result < least else f"at most {most:,}"
        raise InputError(f"{name} must be {bound}, not {result:,}.")
    return result


def one_of(kind: str, name: object, choices: Collection[str]) -> None:
    if name not in choices:
        raise unknown(kind, name, choices)


def instance(name: str, value: object, kind: type, maker: str) -> None:
    """Refuse, say, a robot's name where the robot itself belongs."""
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be a {kind.__name__}, not {type(value).__name__}; {maker} makes one."
        )


def names(value: str | Sequence[str]) -> tuple[str, ...]:
    """Return distinct names in their order, from a list or from a single one."""
    return (value,) if isinstance(value, str) else tuple(dict.fromkeys(value))


def frozen(array: Floats) -> Floats:
    """Mark an array that nobody else holds as read-only."""
    array.flags.writeable = False
    return array


class _DefaultText(str): ...


class _DefaultWhole(int): ...


class _DefaultNumber(float): ...


_DEFAULTS: dict[type, type] = {str: _DefaultText, int: _DefaultWhole, float: _DefaultNumber}


def default(value: T) -> T:
    """An equal value, which `given` can tell from the same one passed on purpose."""
    marked: T = _DEFAULTS[type(value)](value) if type(value) in _DEFAULTS else value
    return marked


def given(**options: Any) -> dict[str, Any]:
    """Those that are neither None nor a `default`."""
    return {k: x for k, x in options.items() if x is not None and type(x) not in _DEFAULTS.values()}
