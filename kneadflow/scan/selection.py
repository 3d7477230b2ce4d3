"""Which reduction of a scan is wanted. None of it touches an orbit."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.registry import OneOf
from kneadflow.base.types import BINARY, Alphabet
from kneadflow.exponents.reductions import EXPONENT_REDUCTIONS
from kneadflow.words.reductions import REDUCTIONS
from kneadflow.words.reductions.base import Reduction, WordReduction
from kneadflow.words.settings import UNVERIFIED, ReductionSettings

_OF_WORDS, _OF_EXPONENTS = "invariant", "exponent"


class Selection(ReductionSettings):
    as_text = True

    show: Annotated[str, OneOf([*REDUCTIONS, *EXPONENT_REDUCTIONS])] | None = Field(
        None, description=f"the reduction; by default {_OF_WORDS}, or {_OF_EXPONENTS} for a Lyapunov scan"
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"show": data} if isinstance(data, str) else data

    @property
    def reduction(self) -> Reduction:
        """Of a selection that is resolved."""
        return {**REDUCTIONS, **EXPONENT_REDUCTIONS}[str(self.show)]

    def resolved(self, length: int | None, *, verified: bool, alphabet: Alphabet = BINARY) -> Self:
        """With `show` and `window` filled in for words of `length`, which is None for a Lyapunov scan."""
        possible, usual = (EXPONENT_REDUCTIONS, _OF_EXPONENTS) if length is None else (REDUCTIONS, _OF_WORDS)
        reduction = possible.get(self.show or usual)
        if reduction is None:
            raise InputError(f"show: this kind of scan has no {self.show}; choose from {', '.join(possible)}")
        if (self.trusted or reduction.needs_trust) and not verified:
            raise InputError(UNVERIFIED)
        reduction = reduction.configured(alphabet, self)
        window = reduction.window(self.window, length) if length and isinstance(reduction, WordReduction) else None
        return self.model_copy(update={"show": reduction.name, "window": window})
