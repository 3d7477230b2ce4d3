"""The keys of a model file."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.expressions import FUNCTIONS
from kneadflow.base.numbers import Number
from kneadflow.base.settings import Name, Settings
from kneadflow.base.tokens import is_name

MAX_DIMENSION = 32
MAX_PARAMETERS = 128
# Results and stores use these for their own variables and dimensions, beside the parameters' coordinates.
_RESERVED = {"symbol", "symbols", "status", "point", "words", "count", "byte", "receipts", "trusted", "exponent"}
_RESERVED |= {"exponents", "uncertainty", "attractor"}


def _as_text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError("must be a number or an expression, such as `x - x*z`")
    return str(value)


Formula = Annotated[str, BeforeValidator(_as_text)]


class ModelSettings(Settings):
    name: str = Field("model", description="for titles; a model file's own name unless it is given")
    equations: dict[Name, Formula] = Field(description="each variable's time derivative")
    parameters: dict[Name, Number] = Field({}, description="each parameter's default value")
    definitions: dict[Name, Formula] = Field({}, description="named expressions, each of which may use those above it")
    saddle: dict[Name, Formula] = Field(
        description="each variable at the saddle, as a number or an expression in the parameters; a rough guess will do"
    )
    observable: Formula = Field(description="an expression whose sign tells the two wings apart; it may use saddle(x)")
    foci: tuple[dict[Name, Formula], dict[Name, Formula]] | None = Field(
        None, description="the two side equilibria, exactly and the positive one first, for the rule winding"
    )
    launch: Literal["single", "leading"] = Field(
        "single", description="with leading, a saddle may have several unstable directions, and the fastest is followed"
    )

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if not 1 <= len(self.equations) <= MAX_DIMENSION:
            raise InputError(f"equations: there are {len(self.equations)}; give 1 to {MAX_DIMENSION}")
        if len(self.parameters) > MAX_PARAMETERS:
            raise InputError(f"parameters: over the limit of {MAX_PARAMETERS}; write fixed ones as numbers")
        sections: dict[str, str] = {}
        for section in ("equations", "parameters", "definitions"):
            for name in getattr(self, section):
                if not is_name(name):
                    raise InputError(f"{section}: {name!r} is not a name; use letters, digits and _, as in `x: y`")
                if name in sections:
                    raise InputError(f"{section}: {name!r} is already named under {sections[name]}; rename one")
                if name in FUNCTIONS or (section == "parameters" and name in _RESERVED):
                    raise InputError(f"{section}: the name {name!r} is reserved; choose another")
                sections[name] = section
        return self
