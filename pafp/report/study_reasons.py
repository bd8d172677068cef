"""Why a study's cases went wrong, with reasons that differ only in detail taken as one."""

import re
from dataclasses import dataclass, field

# A joint's quoted name, or a number that is not part of a word such as pafp1.
_DETAIL = re.compile(
    r"""((?<=[Jj]oint )(?:'[^']*'|"[^"]*")|(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?(?!\w))"""
)
_MOST_REASONS = 200
_MOST_NAMES = 3


@dataclass
class Reason:
    status: str
    wording: tuple[str, ...]  # the text between the details
    details: list[list[str]]  # for each gap, the least and greatest number or the first names
    cases: int = 0

    def add(self, details: list[str]) -> None:
        self.cases += 1
        for seen, detail in zip(self.details, details, strict=True):
            if detail in seen:
                continue
            if _is_name(detail) or _is_name(seen[0]):
                seen[:] = [*seen, detail][: _MOST_NAMES + 1]
            elif float(detail) < float(seen[0]):
                seen[:] = detail, seen[-1]
            elif float(detail) > float(seen[-1]):
                seen[:] = seen[0], detail

    @property
    def text(self) -> str:
        gaps = [*map(_span, self.details), ""]
        return "".join(words + gap for words, gap in zip(self.wording, gaps, strict=True))


@dataclass
class Reasons:
    groups: dict[tuple[str, tuple[str, ...]], Reason] = field(default_factory=dict)

    def add(self, status: str, text: str) -> None:
        parts = _DETAIL.split(text)
        wording, details = tuple(parts[::2]), parts[1::2]
        if (status, wording) not in self.groups and len(self.groups) >= _MOST_REASONS:
            wording, details = ("Other reasons; see results.csv.",), []
        if (status, wording) not in self.groups:
            self.groups[status, wording] = Reason(status, wording, [[d] for d in details])
        self.groups[status, wording].add(details)

    def commonest(self) -> list[Reason]:
        return sorted(self.groups.values(), key=lambda reason: -reason.cases)


def _is_name(detail: str) -> bool:
    return detail[0] in "'\""


def _span(seen: list[str]) -> str:
    if not _is_name(seen[0]):
        return " to ".join(seen)
    return " or ".join([*seen[:_MOST_NAMES], "others"] if len(seen) > _MOST_NAMES else seen)
