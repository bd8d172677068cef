"""The one family of errors and warnings."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

__all__ = ["InputError", "MpiError", "PafpError", "PafpWarning"]


class PafpError(Exception):
    """Base of every error that pafp raises on purpose."""


class InputError(PafpError, ValueError):
    """Something that the user supplied cannot be used."""


class MpiError(PafpError):
    """MPI is missing or does not match its launcher, or another rank failed."""


class PafpWarning(UserWarning):
    """pafp went on, but changed or doubts something that the user should know about."""


class LimitCycleWarning(PafpWarning):
    """Of its own kind, so that callers who judge the chatter themselves can leave it out."""


def notice(message: str, kind: type[PafpWarning] = PafpWarning) -> None:
    """Warn, pointing at the first caller outside the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("pafp."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, kind, stacklevel=level)


def no_effect(reason: str, **options: object) -> None:
    """Tell of those options that are given, which is to say neither None nor False."""
    names = [name for name, value in options.items() if value is not None and value is not False]
    if names:
        flags = listing(f"--{name.replace('_', '-')}" for name in names)
        notice(f"{flags} ({listing(f'{name}=' for name in names)}) has no effect, {reason}.")


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join names with commas, cutting a long list short."""
    words = [str(name) for name in names]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return ", ".join(words) or "none"


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """Make the error for a name that is not among the choices, with the likeliest one."""
    import difflib

    choices = list(choices)
    spelling = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).lower(), spelling, n=1)
    hint = f" Did you mean {spelling[close[0]]!r}?" if close else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {listing(choices, 24)}.")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file, line or joint in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
