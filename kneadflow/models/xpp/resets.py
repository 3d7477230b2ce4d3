"""XPPAUT's `global` lines, which become the resets of a model."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Self

from kneadflow.base.errors import InputError
from kneadflow.models.xpp.formulas import NAME, WORD
from kneadflow.models.xpp.lines import LONGEST_LINE

_LINE = re.compile(r"\w+\s+([-+]?\d{1,3})(?:\s*\{([^{}]*)\}\s*|\s([^{}]*))\{([^{}]*)\}")
_CROSSINGS = {1: "rising", -1: "falling"}


class GlobalLine(NamedTuple):
    """A line such as `global 1 v-30 {v=c; u=u+d}`. Each assignment sees the effect of those before it."""

    number: int
    crossing: str
    condition: str
    assignments: tuple[tuple[str, str], ...]

    @classmethod
    def read(cls, line: str, number: int) -> Self:
        parts = _LINE.fullmatch(line)
        statements = [each for each in parts[4].split(";") if each.strip()] if parts else []
        assignments = [re.fullmatch(rf"\s*({NAME})\s*=(.+)", each) for each in statements]
        if not (parts and assignments and all(assignments)):
            raise InputError("is no reset; write it as global 1 v-30 {v=c; u=u+d}")
        if int(parts[1]) not in _CROSSINGS:
            raise InputError("acts only where rounding gives exactly zero; use the sign 1 or -1, or `init`")
        pairs = tuple((each[1], each[2].strip()) for each in assignments if each)
        return cls(number, _CROSSINGS[int(parts[1])], (parts[2] or parts[3] or "").strip(), pairs)

    @property
    def formulas(self) -> list[str]:
        return [self.condition, *(text for _, text in self.assignments)]

    def rewritten(self, change: Callable[[str], str]) -> Self:
        assignments = tuple((change(name), change(text)) for name, text in self.assignments)
        return self._replace(condition=change(self.condition), assignments=assignments)

    def reused_variable(self) -> str | None:
        """A variable that an assignment reads after another has set it, if there is one."""
        for index, (name, _) in enumerate(self.assignments):
            if any(name in WORD.findall(text) for _, text in self.assignments[index + 1 :]):
                return name
        return None

    def at_once(self) -> Self:
        """This line with each new value written in terms of the state before the reset."""
        values: dict[str, str] = {}
        for name, text in self.assignments:
            substituted = WORD.sub(lambda word: f"({values[word[0]]})" if word[0] in values else word[0], text)
            values[name] = substituted[
                : 4 * LONGEST_LINE
            ]  # Substitution can grow fast. The parser refuses such a text.
        return self._replace(assignments=tuple(values.items()))

    def as_event(self) -> dict[str, Any]:
        return {self.crossing: self.condition, "reset": dict(self.assignments)}


def merged(lines: Iterable[GlobalLine]) -> list[GlobalLine]:
    """Join the lines that share a crossing, since XPPAUT applies them all, and a model only the first."""
    by_crossing: dict[tuple[str, str], GlobalLine] = {}
    for line in lines:
        key = (line.crossing, "".join(line.condition.split()))
        first = by_crossing.get(key)
        by_crossing[key] = first._replace(assignments=first.assignments + line.assignments) if first else line
    return list(by_crossing.values())
