"""Read a TOML file into a Pydantic model, with errors that name the file, place and cause."""

import re
import tomllib
import typing
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from pafp.errors import InputError, listing, located, unknown
from pafp.files.text import read_text

MOST_BYTES = 16 << 20
VERSION = 1


class Section(BaseModel):
    """A table of a TOML file. Unknown keys, NaN and true-for-1 are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


# Marks a keyword, which may be typed in any letter case.
AnyCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)

Angles = Annotated[Literal["degrees", "deg", "radians", "rad"], AnyCase]
Triple = Annotated[list[float], Field(min_length=3, max_length=3)]

S = TypeVar("S", bound=Section)


def load(path: Path, schema: type[S]) -> S:
    """Parse the file, and check its format version and then its content."""
    try:
        document = tomllib.loads(read_text(path, MOST_BYTES))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    with located(path):
        document = _lower_keys(document)
        _check_version(document.pop("version", 1))
        return validate(schema, document)


def _check_version(version: object) -> None:
    if not isinstance(version, bool) and re.fullmatch(r"[0-9]{1,9}(\.0*)?", str(version).strip()):
        version = int(float(str(version)))  # as "1" or 1.0
    if type(version) is not int or not 1 <= version <= VERSION:
        raise InputError(
            f"format version {version!r} is not known; this pafp reads up to version {VERSION}."
        )


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.strip().lower(): _lower_keys(item) for key, item in value.items()}
    if len(lowered) < len(value):
        raise InputError(f"two keys differ only in letter case, among: {listing(value)}.")
    return lowered


def validate(schema: type[S], document: dict[str, Any]) -> S:
    """Check a parsed document. A misspelt key is reported before the key that it leaves missing."""
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    section, place = _follow(schema, error["loc"])
    if error["type"] == "extra_forbidden":
        problem = str(unknown("key", error["loc"][-1], section.model_fields))
    elif error["type"] == "missing" and isinstance(error["loc"][-1], str):
        problem = "this key is required."
    else:
        cause = error["msg"].removeprefix("Value error, ").rstrip(".")
        problem = f"{cause[0].lower()}{cause[1:]}; found {error['input']!r:.80}."
    raise InputError(f"{place}: {problem}" if place else problem)


def _follow(schema: type[Section], location: tuple[int | str, ...]) -> tuple[type[Section], str]:
    """Return the innermost table on the way to an error, and that way as 'link 3, mass'."""
    words: list[str] = []
    for step in location:
        if isinstance(step, int):
            words[-1] += f" {step + 1}"
        elif step in schema.model_fields:
            words.append(step)
            schema = _section_in(schema.model_fields[step].annotation) or schema
    return schema, ", ".join(words)


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)
