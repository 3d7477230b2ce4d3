"""The base of every group of settings: frozen, strict about unknown keys, and brief about errors."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.expressions import parse_number
from kneadflow.base.tokens import normalise_name

Number = Annotated[float, BeforeValidator(parse_number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(parse_number)]
Name = Annotated[str, BeforeValidator(lambda name: normalise_name(str(name)))]


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    switches: ClassVar[tuple[str, ...]] = ()  # keys that mean something just by being there

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            for key in data:
                if key not in cls.model_fields:
                    raise InputError(f"unknown key {key!r}; {suggestion(str(key), cls.model_fields)}")
            # A key with no value, as when its contents are commented out, means its default.
            return {key: value for key, value in data.items() if value is not None or key in cls.switches}
        return data

    @classmethod
    def checked(cls, data: Any, place: str = "") -> Self:
        """Validate `data`, or raise an InputError that names `place` and the first key at fault."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            fault = error.errors()[0]
            cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
            if fault["type"] == "missing":
                cause = "is missing; add it"
            elif fault["type"] in ("model_type", "dict_type"):
                cause = "must hold `key: value` pairs"
            elif fault["type"] != "value_error":
                cause = f"{cause}, not {str(fault['input'])[:40]!r}"
            key = ".".join(str(part) for part in fault["loc"] if part != "[key]")
            raise InputError(": ".join(filter(None, [place, key, cause]))) from None
