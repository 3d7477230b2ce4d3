"""The settings of a search for attractors. Python calls, the command line, configs and stores all share them."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.models.settings import Formula
from kneadflow.models.symbols import TIME
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.settings.base import Name, from_assignments
from kneadflow.settings.numbers import Number, Whole

LEAST_TURNS = 128  # The evidence for chaos or a torus takes two segments of an orbit after its first turns.
_MOST_TURNS = 10**9
_MOST_STARTS = 10_000
_MOST_RANKS = 8
_MOST_MEANS = 32
# An iterate of a map costs far less than a turn of a flow.
_MIN_TURNS_OF_FLOW = 512
_MIN_TURNS_OF_MAP = 4096
_MAX_OVER_MIN = 16
_FARTHEST_START = 1e150


def _as_ends(value: object) -> object:
    ends = value.split(":") if isinstance(value, str) else value
    if not (isinstance(ends, list | tuple) and len(ends) == 2):
        raise InputError("must be two ends; write low:high or [low, high]")
    return ends


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if not ends[0] < ends[1]:
        raise InputError("has no width; give the lower end first")
    if max(map(abs, ends)) > _FARTHEST_START:
        raise InputError(f"reaches beyond ±{_FARTHEST_START:g}, where squares overflow; narrow it to the attractors")
    return ends


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[^\W\d_]\w{0,63}", name):
        raise InputError("cannot name a result; begin with a letter, and use up to 64 letters, digits and _")
    return name


_ResultName = Annotated[Name, AfterValidator(_check_name)]
Ends = Annotated[
    tuple[Number, Number],
    BeforeValidator(_as_ends, json_schema_input_type=str | tuple[float, float]),
    AfterValidator(_rising),
]


class AttractorSettings(OrbitSettings):
    """The settings of the orbit, what is measured on its attractor, and how long evidence is waited for."""

    __hash__ = OrbitSettings.__hash__

    observable: Formula | None = Field(
        None, description="what has its peaks counted; by default the model's observable, or else its first variable"
    )
    means: Annotated[dict[_ResultName, Formula], BeforeValidator(from_assignments)] | None = Field(
        None,
        max_length=_MOST_MEANS,
        description="expressions or conditions whose time averages are wanted, by name, as in duty=x>0",
    )
    starts: Whole | None = Field(
        None, ge=1, le=_MOST_STARTS, description="find coexisting attractors from this many starts within `box`"
    )
    box: Annotated[dict[Name, Ends], BeforeValidator(from_assignments)] | None = Field(
        None, description="the range of the `starts` in some variables, as in x=-3:3; others keep their start"
    )
    follow: bool = Field(False, description="sweep x up and down, and start each point where the last one ended")
    min_turns: Whole | None = Field(
        None,
        ge=LEAST_TURNS,
        le=_MOST_TURNS,
        description=f"the turns that chaos or a torus must last; by default {_MIN_TURNS_OF_FLOW}, "
        f"or {_MIN_TURNS_OF_MAP} iterates of a map",
    )
    max_turns: Whole | None = Field(
        None,
        ge=LEAST_TURNS,
        le=_MOST_TURNS,
        description=f"the turns after which an orbit is undecided; by default {_MAX_OVER_MIN} times `min_turns`",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.starts and not self.box:
            raise InputError("starts: need a `box` to lie in; give the range of some variables, as in x=-3:3")
        if self.box and not self.starts:
            raise InputError("box: holds the starts, and their number is missing; add `starts`, such as 64")
        if self.starts and self.follow:
            raise InputError("starts and follow each say where the orbits start; give only one")
        if self.separatrix == "both" and (self.starts or self.follow):
            raise InputError("separatrix: both does not go with starts or follow; choose right or left")
        if self.min_turns and self.max_turns and self.max_turns < self.min_turns:
            raise InputError("max_turns: is less than min_turns; raise it")
        return self

    @property
    def ranks(self) -> int:
        """The number of coexisting attractors that a result has room for."""
        return min(self.starts or 1, _MOST_RANKS)

    @property
    def on_one_orbit(self) -> Self:
        return super().on_one_orbit.model_copy(update={"starts": None, "box": None, "follow": False})

    def turns(self, model: Model) -> tuple[int, int]:
        """Return `min_turns` and `max_turns`, with their defaults for this model filled in."""
        usual = _MIN_TURNS_OF_MAP if model.is_map else _MIN_TURNS_OF_FLOW
        least = self.min_turns or min(usual, self.max_turns or usual)
        return least, self.max_turns or _MAX_OVER_MIN * least

    def observed(self, model: Model) -> Expression:
        """Return the observable as an expression, or raise an InputError if it does not suit the model."""
        if self.observable is None:
            return model.observable
        expression = model.parse(self.observable, "observable")
        if not expression.has(*model.state_symbols):
            raise InputError(f"observable: must depend on a variable, such as {model.variables[0]}")
        return expression

    def averaged(self, model: Model) -> dict[str, Expression]:
        """Return the expressions of the `means`, or raise an InputError if one does not suit the model."""
        expressions = {name: model.parse(text, f"means.{name}") for name, text in (self.means or {}).items()}
        for name, expression in expressions.items():
            if expression.has(TIME) and not model.is_forced:
                raise InputError(f"means.{name}: uses t, which the equations do not; leave it out")
        return expressions

    def expressions(self, model: Model) -> tuple[Expression, ...]:
        return self.observed(model), *self.averaged(model).values()
