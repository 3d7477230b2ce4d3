"""The keys of a model file."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.types import MAX_LETTERS
from kneadflow.models.complex_numbers import part_names, real_variables
from kneadflow.models.notations import as_mapping, in_usual_form
from kneadflow.parser.functions import RESERVED_FUNCTIONS
from kneadflow.parser.names import NAME, is_name, known_as
from kneadflow.parser.symbolic import as_text
from kneadflow.parser.vocabulary import CONSTANTS
from kneadflow.settings.base import Name, Settings
from kneadflow.settings.keys import described_as
from kneadflow.settings.numbers import Number, Whole
from kneadflow.settings.ranges import ScaledRange

MAX_DIMENSION = 32
MAX_PARAMETERS = 128
MAX_EVENTS = 64
# Results and stores use these for their own variables and dimensions, beside the parameters' coordinates.
_RESERVED = {"symbol", "symbols", "status", "point", "words", "count", "byte", "receipts", "trusted", "exponent"}
_RESERVED |= {"exponents", "uncertainty", "attractor"}


def _as_formula(value: object) -> str:
    value = as_text(value)
    if isinstance(value, complex):
        return f"{value.real} + {value.imag}*i"
    if isinstance(value, list):
        raise InputError("is a list, as YAML reads [ ] or a line that begins with `- `; put the formula in quotes")
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise InputError("must be a number or an expression, such as `x - x*z`")
    return str(value)


def _as_names(value: object) -> object:
    if value is None:
        return []
    return re.split(r"[\s,]+", value.strip()) if isinstance(value, str) else value


def _as_new_values(value: object) -> object:
    return as_mapping(value, "reset")


def signature_of(key: str) -> tuple[str, list[str]]:
    """The name of a definition, and its arguments if it is a function such as f(x, y)."""
    call = re.fullmatch(rf"({NAME})\s*[(\[](\s*{NAME}\s*(?:,\s*{NAME}\s*)*)[)\]]", key)
    if not call:
        return key, []
    return call[1], [each.strip().removesuffix("_") for each in call[2].split(",")]


def _refuse_derived(parameters: Mapping[Any, Any]) -> None:
    """Refuse a parameter whose value is a formula in the others."""
    names = [str(name) for name in parameters]
    for name, value in parameters.items():
        words = re.findall(rf"(?<![\w.]){NAME}", value) if isinstance(value, str) else []
        if used := [word for word in words if word not in CONSTANTS and known_as(word, names)]:
            raise InputError(f"parameters.{name}: depends on {used[0]}, and must be a number; move it to `definitions`")


Formula = Annotated[str, BeforeValidator(_as_formula)]
_Formulas = Annotated[dict[Name, Formula], described_as(dict[str, str] | list[str] | str)]

_CROSSINGS = ("maximum", "minimum", "rising", "falling")


class EventSettings(Settings):
    """One entry of a model's `events`: a kind of event, a condition, and a symbol, a reset or both."""

    maximum: Formula | None = Field(None, description="the event is a local maximum of this expression")
    minimum: Formula | None = Field(None, description="the event is a local minimum of this expression")
    rising: Formula | None = Field(None, description="the event is where this expression rises through zero")
    falling: Formula | None = Field(None, description="the event is where this expression falls through zero")
    where: Formula | None = Field(None, description="comparisons that must hold there, joined by `and` and `or`")
    symbol: Whole | None = Field(None, ge=-127, le=127, description="what is written: a whole number other than 0")
    reset: Annotated[_Formulas | None, BeforeValidator(_as_new_values)] = Field(
        None, min_length=1, description="the new values of some variables, all from the state just before the event"
    )

    @property
    def crossing(self) -> str | None:
        """The key that gives the kind of event, such as "maximum". It is None for the iterates of a map."""
        return next((key for key in _CROSSINGS if getattr(self, key) is not None), None)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(getattr(self, key) is not None for key in _CROSSINGS) > 1:
            raise InputError(f"has several of {', '.join(_CROSSINGS)}; give each an entry of its own")
        if self.symbol is None and self.reset is None:
            raise InputError("symbol: is missing; add it, or a `reset`")
        if self.symbol == 0:
            raise InputError("the symbol 0 means that there is none; choose another")
        return self


class ModelSettings(Settings):
    """The keys of a model file."""

    name: str = Field("model", description="for titles; a model file's own name unless it is given")
    equations: _Formulas | None = Field(None, description="each variable's time derivative")
    map: _Formulas | None = Field(None, description="each variable's next value, in place of equations")
    complex: Annotated[list[Name], BeforeValidator(_as_names)] = Field(
        [], description="the variables that are complex; A becomes the two real variables A_re and A_im"
    )
    parameters: Annotated[dict[Name, Number], described_as(dict[str, float] | list[str] | str)] = Field(
        {}, description="each parameter's default value"
    )
    definitions: _Formulas = Field(
        {}, description="named expressions or functions such as f(x), which may use those above"
    )
    saddle: _Formulas | None = Field(
        None, description="each variable at the saddle, as a number or an expression in the parameters; a guess will do"
    )
    start: _Formulas | None = Field(
        None, description="each variable at time 0, likewise; orbits then start there and not on a separatrix"
    )
    observable: Formula | None = Field(
        None, description="an expression whose sign tells the two wings apart; it may use saddle(x)"
    )
    events: list[EventSettings] | None = Field(
        None,
        min_length=1,
        max_length=MAX_EVENTS,
        description="the resets, and what writes which symbol in place of a symbol rule",
    )
    foci: tuple[_Formulas, _Formulas] | None = Field(
        None, description="the two side equilibria, exactly and the positive one first, for the rule winding"
    )
    launch: Literal["single", "leading"] = Field(
        "single", description="with leading, a saddle may have several unstable directions, and the fastest is followed"
    )

    explore: tuple[ScaledRange, ...] | None = Field(
        None,
        min_length=1,
        max_length=2,
        exclude=True,
        description="the ranges on which the explorer opens, as in [r=10:130, sigma=1:65]; one gives a line",
    )

    @model_validator(mode="before")
    @classmethod
    def _as_written(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        fields = in_usual_form(data)
        if isinstance(parameters := fields["parameters"], Mapping):
            _refuse_derived(parameters)
        return fields

    @property
    def law(self) -> str:
        """The name of the key that holds the dynamics: `equations` or `map`."""
        return "equations" if self.map is None else "map"

    @property
    def variables(self) -> list[str]:
        """The names of the real variables."""
        return real_variables(getattr(self, self.law), self.complex)

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.equations is None and self.map is None:
            raise InputError("equations: is missing; add it")
        if self.equations is not None and self.map is not None:
            raise InputError("give equations or map, not both")
        if self.start is None:
            if self.map is not None:
                raise InputError("start: is missing; give the first value of each variable of the map")
            if self.saddle is None:
                raise InputError("saddle: is missing; add it, or a `start`")
        for index, entry in enumerate(self.events or ()):
            if self.map is not None and entry.reset:
                raise InputError(f"events.{index}: a map has no reset; write it into the map, as if(x > 1, 0, …)")
            if self.map is not None and entry.crossing:
                raise InputError(f"events.{index}: a map has no {entry.crossing}; give only where and symbol")
            if self.map is None and not entry.crossing:
                raise InputError(f"events.{index}: names no event; add one of {', '.join(_CROSSINGS)}")
        if len({entry.symbol for entry in self.events or ()} - {None}) > MAX_LETTERS:
            raise InputError(f"events: has over {MAX_LETTERS} different symbols; merge some")
        return self

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        for name in self.complex:
            if name not in getattr(self, self.law):
                raise InputError(f"complex: {name!r} has no equation; {suggestion(name, getattr(self, self.law))}")
        size = len(self.variables)
        if not 1 <= size <= MAX_DIMENSION:
            raise InputError(f"{self.law}: there are {size}; give 1 to {MAX_DIMENSION}")
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(f"parameters: over the limit of {MAX_PARAMETERS}; write fixed ones as numbers")
        sections = {part: "complex" for name in self.complex for part in part_names(name)}
        for section in (self.law, "parameters", "definitions"):
            for key in getattr(self, section):
                name = signature_of(key)[0] if section == "definitions" else key
                if not is_name(name):
                    raise InputError(f"{section}: {name!r} is not a name; use letters, digits and _, as in `x: y`")
                if name in sections:
                    raise InputError(f"{section}: {name!r} is already named under {sections[name]}; rename one")
                if name in RESERVED_FUNCTIONS or (section == "parameters" and name in _RESERVED):
                    raise InputError(f"{section}: the name {name!r} is reserved; choose another")
                sections[name] = section
        return self
