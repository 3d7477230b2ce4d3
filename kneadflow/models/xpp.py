"""Reads the equations, parameters and initial values of an XPPAUT `.ode` file into a model's keys."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, NoReturn

from kneadflow.base.errors import InputError
from kneadflow.base.log import logger
from kneadflow.models.settings import MAX_PARAMETERS
from kneadflow.settings.documents import read_text

log = logger(__name__)

_NAME = r"[A-Za-z_]\w*"
_WORD = re.compile(rf"(?<![\w.]){_NAME}")
_RATE = re.compile(rf"(?:({_NAME})'|d({_NAME})/dt|({_NAME})\(t\+1\))", re.IGNORECASE)
_ARRAY = re.compile(r"\[(\d{1,4})\.\.(\d{1,4})\]")
# Keywords are listed by their first letters, which are all that XPPAUT reads of them.
_VALUES = {"p": "parameters", "nu": "parameters", "i": "start"}
_NO_EFFECT = ("a", "b", "se", "o", "e")  # These begin aux, bdry, set, only, options and export.
_UNUSABLE = {"g": "a reset", "w": "noise", "m": "a Markov chain", "t": "a table", "v": "an integral equation"}
_UNUSABLE |= {"sp": "a network operator", "so": "an algebraic constraint"}
_CONDITIONAL = re.compile(r"\bif\s*\(", re.IGNORECASE)
_LONGEST_LINE = 4000


@dataclass
class OdeFile:
    """The reader of one `.ode` file. It records the line of each key, so that errors can name it."""

    path: Path
    sections: dict[str, dict[str, str]] = field(
        default_factory=lambda: {"equations": {}, "parameters": {}, "definitions": {}, "start": {}}
    )
    lines: dict[str, int] = field(default_factory=dict)  # Each key, such as equations.x, maps to its line number.
    is_map: bool = False

    def fields(self) -> dict[str, Any]:
        """Read the file, and return the keys of its model."""
        skipped = []
        for number, line in _lines(self.path):
            try:
                were_used = [self._read(each, number) for each in _expanded(line)]
            except InputError as error:
                raise InputError(f"{self.path}, line {number}, {line[:40]!r}: {error}") from None
            if not all(were_used):
                skipped.append(number)
        if not self.sections["equations"]:
            raise InputError(f"{self.path}: has no equations; write lines such as x'=y")
        if skipped:
            noun = "lines" if len(skipped) > 1 else "line"
            numbers = ", ".join(map(str, skipped))
            log.warning(f"{self.path}: {noun} {numbers} cannot be used, and would not change an orbit")
        right_sides, parameters, definitions, start = self._with_declared_case().values()
        return {
            "name": self.path.stem,
            "map" if self.is_map else "equations": right_sides,
            "parameters": parameters,
            "definitions": self._in_dependency_order(definitions, list(right_sides.values())),
            "start": dict.fromkeys(right_sides, "0") | start,
        }

    def with_location(self, error: InputError) -> InputError:
        """A copy of a model's error that also gives this file, and the line of the key that the error names."""
        key = re.sub(r"^map\.", "equations.", str(error).partition(": ")[0])
        if number := self.lines.get(key):
            return InputError(f"{self.path}, line {number}: {error}")
        return InputError(f"{self.path}: {error}")

    def _read(self, line: str, number: int) -> bool:
        """Add a line's contents to the sections. Return False if it is skipped because it does not affect orbits."""
        if line.startswith("@"):
            self.is_map |= bool(re.search(r"\bmeth\w*\s*=\s*d(?:is\w*)?\b", line, re.IGNORECASE))
            if re.search(r"\bt0\s*=\s*[-+0.]*[1-9]", line, re.IGNORECASE):
                _refuse("a start at another time")
            return True
        if command := re.fullmatch(r"([A-Za-z][\w-]*)\s+([^\s=('].*)", line):
            keyword = command[1].lower()
            for start, section in _VALUES.items():
                if keyword.startswith(start):
                    for entry in re.split(r"[\s,]+", re.sub(r"\s*=\s*", "=", command[2]).strip(" ,")):
                        name, _, value = entry.partition("=")
                        self._add(section, name.removesuffix("(0)"), value or "0", number)
                    return True
            if keyword.startswith(_NO_EFFECT):
                return False
            features = (feature for start, feature in _UNUSABLE.items() if keyword.startswith(start))
            _refuse(next(features, "an unknown command"))
        left, equals, right = line.partition("=")
        left = re.sub(r"\s", "", left).removeprefix("!")
        right = _with_switches(right.strip())
        if re.search(r"\b(?:delay|ran|normal|shift|sum)\s*\(|\bint\s*[\[{]", right, re.IGNORECASE):
            _refuse("a delay, a random number, a sum or an integral")
        if equals and (rate := _RATE.fullmatch(left)):
            self.is_map |= bool(rate[3])
            self._add("equations", rate[1] or rate[2] or rate[3], right, number)
        elif equals and re.fullmatch(rf"{_NAME}\(0\)", left):
            self._add("start", left.removesuffix("(0)"), right, number)
        elif equals and re.fullmatch(rf"{_NAME}(?:\({_NAME}(?:,{_NAME})*\))?", left):
            self._add("definitions", left, right, number)
        else:
            _refuse("an algebraic constraint" if left == "0" else "a line of this form")
        return True

    def _add(self, section: str, key: str, text: str, number: int) -> None:
        if section != "start" and key.lower() in map(str.lower, self.sections[section]):
            raise InputError(f"{key} is defined twice; remove one")
        if len(self.sections[section]) > 4 * MAX_PARAMETERS:
            raise InputError(f"too many {section}; simplify the model")
        self.sections[section][key] = text
        self.lines[f"{section}.{key}"] = number

    def _with_declared_case(self) -> dict[str, dict[str, str]]:
        """The sections with each name in the case of its declaration, since XPPAUT ignores case."""
        keys = [key for name, section in self.sections.items() if name != "start" for key in section]
        names = [key.partition("(")[0] for key in keys]
        declared = {name.lower(): name for name in names}

        def spelled(text: str) -> str:
            return _WORD.sub(lambda word: declared.get(word[0].lower(), word[0].lower()), text)

        lines = {}
        for place, number in self.lines.items():
            section_name, _, key = place.partition(".")
            lines[f"{section_name}.{spelled(key)}"] = number
        self.lines = lines
        return {
            name: {spelled(key): spelled(text) for key, text in each.items()} for name, each in self.sections.items()
        }

    def _in_dependency_order(self, definitions: dict[str, str], right_sides: list[str]) -> dict[str, str]:
        """The definitions that the equations need, ordered so that each comes after all that it uses."""
        keys = {key.partition("(")[0]: key for key in definitions}
        uses: dict[str, list[str]] = {}
        wanted = [keys[word] for text in right_sides for word in _WORD.findall(text) if word in keys]
        for key in wanted:
            if key not in uses:
                arguments = _WORD.findall(key)[1:]
                uses[key] = [
                    keys[word] for word in _WORD.findall(definitions[key]) if word in keys and word not in arguments
                ]
                wanted.extend(uses[key])
        try:
            return {key: definitions[key] for key in TopologicalSorter(uses).static_order()}
        except CycleError as error:
            raise self.with_location(
                InputError(f"definitions.{error.args[1][0]}: depends on itself; write it out")
            ) from None


def _refuse(what: str) -> NoReturn:
    raise InputError(f"{what} cannot be used; only ordinary differential equations and maps can, from time 0")


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each line with its number, up to `done`. Comments are dropped, and continued lines are joined."""
    continued = ""
    # Old files have comments in any code page, and all else in them is ASCII.
    for number, line in enumerate(read_text(path, "replace").split("\n"), 1):
        if line.lstrip().lower().startswith("#include"):
            raise InputError(f"{path}, line {number}: another file is not read; paste its lines in")
        line = continued + line.partition("#")[0].strip()
        continued = ""
        if len(line) > _LONGEST_LINE:
            raise InputError(f"{path}, line {number}: longer than the limit of {_LONGEST_LINE} characters; split it")
        if line.endswith("\\"):
            continued = line[:-1]
        elif line.lower() in ("d", "done"):
            return
        elif line and not line.startswith('"') and not re.match(r"%(?!\[)", line):
            yield number, line


def _expanded(line: str) -> Iterator[str]:
    """Yield a line for each index of an array, such as the three of x[1..3]'=x[j-1], or else the line itself."""
    if not (array := _ARRAY.search(line)):
        yield line
        return
    for index in range(int(array[1]), int(array[2]) + 1):
        own = _ARRAY.sub("[j]", line, 1)
        for shift in set(re.findall(r"\[j([-+]\d{1,4})?\]", own)):
            own = own.replace(f"[j{shift}]", str(index + int(shift or 0)))
        yield own


def _with_switches(text: str) -> str:
    """The text with each if(a>b)then(c)else(d) and each (a>b) rewritten in terms of heaviside."""
    while len(text) <= _LONGEST_LINE and (found := list(_CONDITIONAL.finditer(text))):
        parts = []
        end = found[-1].start()
        for keyword in ("if", "then", "else"):
            if not (opening := re.compile(rf"\s*{keyword}\s*\(", re.IGNORECASE).match(text, end)):
                raise InputError(f"{keyword}(…) is missing; write if(…)then(…)else(…)")
            end = _closing(text, opening.end())
            parts.append(text[opening.end() : end - 1])
        step = _as_heaviside(parts[0])
        text = f"{text[: found[-1].start()]}({step}*({parts[1]})+(1-{step})*({parts[2]})){text[end:]}"
    return re.sub(r"\(([^()]*[<>][^()]*)\)", lambda match: f"({_as_heaviside(match[1])})", text)


def _as_heaviside(condition: str) -> str:
    if not (sides := re.fullmatch(r"([^<>=&|!]+)([<>])=?([^<>=&|!]+)", condition)):
        raise InputError(f"the condition {condition!r} cannot be used; write one comparison with < or >")
    left, sign, right = sides.groups()
    return f"heaviside({left}-({right}))" if sign == ">" else f"heaviside({right}-({left}))"


def _closing(text: str, position: int) -> int:
    """The index just after the `)` that closes the parenthesis which is open at `position`."""
    depth = 1
    for end in range(position, len(text)):
        if text[end] == "(":
            depth += 1
        elif text[end] == ")":
            depth -= 1
        if depth == 0:
            return end + 1
    raise InputError("the parentheses do not match; add or remove one")
