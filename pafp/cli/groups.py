"""Dataclasses as groups of options."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


def as_arguments(*groups: Any) -> list[str]:
    """The words that give these groups of options again."""
    words = []
    for group in groups:
        changed = {k: value for k, value in vars(group).items() if value != getattr(type(group), k)}
        for name, value in changed.items():
            flag = f"--{name.replace('_', '-')}"
            for one in value if isinstance(value, list) else [value]:
                words += [flag] if one is True else [flag, str(one)]
    return words


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options of their own."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {k: p.annotation for k, p in own.items() if is_dataclass(p.annotation)}
    members = {k: inspect.signature(group).parameters for k, group in groups.items()}
    flat = [p for k, p in own.items() if k not in groups]
    flat += [p for group in members.values() for p in group.values()]

    @wraps(command)
    def gathered(**values: Any) -> None:
        made = {k: groups[k](**{name: values.pop(name) for name in members[k]}) for k in groups}
        command(**values, **made)

    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in flat}
    return gathered
