"""Reads the equations, parameters, initial values and resets of an XPPAUT `.ode` file into a model's keys."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, NoReturn

from kneadflow.base.errors import InputError
from kneadflow.base.log import logger
from kneadflow.models.settings import MAX_PARAMETERS
from kneadflow.models.xpp.formulas import NAME, WORD, leading_number, translated
from kneadflow.models.xpp.lines import numbered_lines
from kneadflow.models.xpp.resets import GlobalLine, merged

log = logger(__name__)

_RATE = re.compile(rf"(?:(?P<factor>.+)\*)?(?:({NAME})'|d({NAME})/dt|({NAME})\(t\+1\))", re.IGNORECASE)
# Keywords are listed by their first letters, which are all that XPPAUT reads of them.
_VALUES = {"p": "parameters", "nu": "parameters", "i": "start"}
_NO_EFFECT = ("a", "b", "se", "o")  # These begin aux, bdry, set, only and options.
_UNUSABLE = {"w": "noise", "m": "a Markov chain", "t": "a table", "v": "an integral equation"}
_UNUSABLE |= {"sp": "a network operator", "so": "an algebraic constraint", "e": "a compiled library"}
# XPPAUT knows a method by its first letter. It iterates under `discrete`, and under any unknown method.
_METHODS_OF_FLOWS = "emragvbqsc582y"


@dataclass
class OdeFile:
    """The reader of one `.ode` file. It records the line of each key, so that errors can name it."""

    path: Path
    sections: dict[str, dict[str, str]] = field(
        default_factory=lambda: {"equations": {}, "parameters": {}, "definitions": {}, "start": {}}
    )
    resets: list[GlobalLine] = field(default_factory=list)
    lines: dict[str, int] = field(default_factory=dict)  # Each key, such as equations.x, maps to its line number.
    options: dict[str, str] = field(default_factory=dict)  # These are the values that lines with @ set.
    has_iterate: bool = False  # This tells whether an equation has the form x(t+1)=….
    derived: set[str] = field(default_factory=set)  # These definitions are marked with !, as mere parameters.
    has_quirks: bool = False  # This tells whether XPPAUT gives the file another meaning than its formulas suggest.

    @property
    def is_map(self) -> bool:
        method = self.options.get("meth", "r")
        return self.has_iterate or method[0] not in _METHODS_OF_FLOWS

    def _warn_of_quirk(self, message: str) -> None:
        self.has_quirks = True
        log.warning(message)

    def _formula(self, text: str, number: int) -> str:
        """Translate the right-hand side on the line with this number."""
        translation = translated(text)
        if translation.is_surprising:
            self._warn_of_quirk(
                f"{self.path}, line {number}: is read as XPPAUT reads it, as {translation.text}; "
                "add parentheses if you mean otherwise"
            )
        return translation.text

    def _value(self, name: str, text: str, number: int) -> str:
        """Translate the value of a parameter, or an initial value, on the line with this number."""
        translation = leading_number(text)
        if translation.is_surprising:
            self._warn_of_quirk(
                f"{self.path}, line {number}: XPPAUT reads {name}={text} as {translation.text}, and so does kneadflow; "
                "write the number that you mean"
            )
        return translation.text

    def fields(self) -> dict[str, Any]:
        """Read the file, and return the keys of its model."""
        skipped = []
        for number, line in numbered_lines(self.path):
            try:
                was_used = self._read(line, number)
            except InputError as error:
                raise InputError(f"{self.path}, line {number}, {line[:40]!r}: {error}") from None
            if not was_used and number not in skipped:
                skipped.append(number)
        if not self.sections["equations"]:
            raise InputError(f"{self.path}: has no equations; write lines such as x'=y")
        if skipped:
            noun = "lines" if len(skipped) > 1 else "line"
            numbers = ", ".join(map(str, skipped))
            log.warning(f"{self.path}: {noun} {numbers} cannot be used, and would not change an orbit")
        right_sides, parameters, definitions, start = self._with_declared_case().values()
        if (method := self.options.get("meth", "d"))[0] not in f"d{_METHODS_OF_FLOWS}" and not self.has_iterate:
            self._warn_of_quirk(
                f"{self.path}: XPPAUT takes meth={method} for a map, and so does kneadflow; name the method"
            )
        spelled = self._speller()
        events = self._events([each.rewritten(spelled) for each in self.resets], list(right_sides))
        if float(first_time := leading_number(self.options.get("t0", "0")).text):
            self.has_quirks = True
            right_sides = _from_time(first_time, right_sides)
            definitions = _from_time(first_time, definitions)
            events = [each.rewritten(partial(_with_time_from, first_time)) for each in events]
        formulas = [*right_sides.values(), *(text for each in events for text in each.formulas)]
        return {
            "name": self.path.stem,
            "map" if self.is_map else "equations": right_sides,
            "parameters": parameters,
            "definitions": self._in_dependency_order(definitions, formulas),
            "start": dict.fromkeys(right_sides, "0") | start,
            "events": [each.as_event() for each in events] or None,
        }

    def _events(self, resets: list[GlobalLine], variables: list[str]) -> list[GlobalLine]:
        """The resets as a model has them: one for each crossing, with all its values from the state before it."""
        for each in resets:
            if others := [name for name, _ in each.assignments if name not in variables]:
                raise InputError(
                    f"{self.path}, line {each.number}: {others[0]} is no variable, and only those can be reset; "
                    f"give it the equation {others[0]}'=0"
                )
        events = merged(resets)
        for index, each in enumerate(events):
            self.lines[f"events.{index}"] = each.number
            if reused := each.reused_variable():
                self._warn_of_quirk(
                    f"{self.path}, line {each.number}: XPPAUT sets one variable after another, and so does kneadflow; "
                    f"put {reused} last if you mean its value before the reset"
                )
        return [each.at_once() for each in events]

    def with_location(self, error: InputError) -> InputError:
        """A copy of a model's error that also gives this file, and the line of the key that the error names."""
        key = re.sub(r"^map\.", "equations.", str(error).partition(": ")[0])
        key = re.sub(r"^(events\.\d+)\..*", r"\1", key)
        if number := self.lines.get(key):
            return InputError(f"{self.path}, line {number}: {error}")
        return InputError(f"{self.path}: {error}")

    def _read(self, line: str, number: int) -> bool:
        """Add a line's contents to the sections. Return False if it is skipped because it does not affect orbits."""
        if line.startswith("@"):
            self._read_options(line)
            return True
        if command := re.fullmatch(r"([A-Za-z][\w-]*)\s+([^\s=('].*)", line):
            keyword = command[1].lower()
            for start, section in _VALUES.items():
                if keyword.startswith(start):
                    for entry in re.split(r"[\s,]+", re.sub(r"\s*=\s*", "=", command[2]).strip(" ,")):
                        name, _, value = entry.partition("=")
                        self._add(section, name.removesuffix("(0)"), self._value(name, value or "0", number), number)
                    return True
            if keyword.startswith("g"):
                self.resets.append(GlobalLine.read(line, number).rewritten(partial(self._formula, number=number)))
                return True
            if keyword.startswith(_NO_EFFECT):
                return False
            features = (feature for start, feature in _UNUSABLE.items() if keyword.startswith(start))
            _refuse(next(features, "an unknown command"))
        left, equals, right = line.partition("=")
        left = re.sub(r"\s", "", left)
        if left.startswith("!"):
            left = left[1:]
            self.derived.add(left.lower())
        right = right.strip()
        if re.search(r"\b(?:delay|ran|normal|shift|sum)\s*\(|\bint\s*[\[{]", right, re.IGNORECASE):
            _refuse("a delay, a random number, a sum or an integral")
        if equals and (rate := _RATE.fullmatch(left)):
            factor, primed, differential, iterated = rate.groups()
            self.has_iterate |= bool(iterated)
            right = self._formula(right, number)
            self._add(
                "equations", primed or differential or iterated, f"({right})/({factor})" if factor else right, number
            )
        elif equals and re.fullmatch(rf"{NAME}\(0\)", left):
            self._add("start", left.removesuffix("(0)"), self._value(left, right, number), number)
        elif equals and re.fullmatch(rf"{NAME}(?:\({NAME}(?:,{NAME})*\))?", left):
            self._add("definitions", left, self._formula(right, number), number)
        else:
            _refuse("an algebraic constraint" if left == "0" else "a line of this form")
        return True

    def _read_options(self, line: str) -> None:
        """Note the method and the first time. XPPAUT skips an option that has spaces around its equals sign."""
        self.options.update(re.findall(r"\b(meth|t0)\w*=([^\s,]+)", line.lower()))

    def _add(self, section: str, key: str, text: str, number: int) -> None:
        if section != "start" and key.lower() in map(str.lower, self.sections[section]):
            raise InputError(f"{key} is defined twice; remove one")
        if len(self.sections[section]) > 4 * MAX_PARAMETERS:
            raise InputError(f"too many {section}; simplify the model")
        self.sections[section][key] = text
        self.lines[f"{section}.{key}"] = number

    def _speller(self) -> Callable[[str], str]:
        """The function that puts each name in a text into the case of its declaration, since XPPAUT ignores case."""
        keys = [key for name, section in self.sections.items() if name != "start" for key in section]
        names = [key.partition("(")[0] for key in keys]
        declared = {name.lower(): name for name in names}
        return partial(WORD.sub, lambda word: declared.get(word[0].lower(), word[0].lower()))

    def _with_declared_case(self) -> dict[str, dict[str, str]]:
        spelled = self._speller()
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
        wanted = [keys[word] for text in right_sides for word in WORD.findall(text) if word in keys]
        for key in wanted:
            if key not in uses:
                arguments = WORD.findall(key)[1:]
                uses[key] = [
                    keys[word] for word in WORD.findall(definitions[key]) if word in keys and word not in arguments
                ]
                wanted.extend(uses[key])
                self._warn_of_order(key, uses[key])
        try:
            return {key: definitions[key] for key in TopologicalSorter(uses).static_order()}
        except CycleError as error:
            raise self.with_location(
                InputError(f"definitions.{error.args[1][0]}: depends on itself; write it out")
            ) from None

    def _warn_of_order(self, key: str, used: list[str]) -> None:
        """Warn if a fixed variable uses a later one, for which XPPAUT would take the value of its last evaluation."""
        number = self.lines[f"definitions.{key}"]
        for other in used:
            are_fixed = "(" not in key + other and other.lower() not in self.derived
            if are_fixed and self.lines[f"definitions.{other}"] > number:
                self._warn_of_quirk(
                    f"{self.path}, line {number}: {other} is defined later, so XPPAUT would use an outdated value "
                    "where kneadflow uses the present one; move its line up"
                )


def _from_time(first_time: str, formulas: dict[str, str]) -> dict[str, str]:
    """The formulas with the time shifted, since our orbits start at time 0. A function's own argument t is kept."""
    return {
        key: text if "t" in WORD.findall(key)[1:] else _with_time_from(first_time, text)
        for key, text in formulas.items()
    }


def _with_time_from(first_time: str, formula: str) -> str:
    return re.sub(r"(?<![\w.])t\b", f"(t+({first_time}))", formula)


def _refuse(what: str) -> NoReturn:
    raise InputError(f"{what} cannot be used; only ordinary differential equations and maps can")
