"""The range of one parameter, with or without a number of points on it."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.types import Floats
from kneadflow.settings.base import Name, Settings
from kneadflow.settings.numbers import Number, Whole, parse_number

MAX_AXIS_POINTS = 1_000_000
_FEWEST_STEPS = 4


def _is_count(number: float) -> bool:
    return number % 1 == 0 and number > 1


def _hint(parameter: str, *numbers: object) -> str | None:
    """The cure, if three numbers make more sense as MATLAB's start:step:stop."""
    try:
        start, step, stop = map(parse_number, numbers)
    except InputError:
        return None
    steps = (stop - start) / step if step else 0
    if not _FEWEST_STEPS <= steps <= MAX_AXIS_POINTS:
        return None
    is_small = step == 1 < start or abs(step) <= abs(start) / 5
    if _is_count(stop) and not (is_small and step < start):
        return None
    meant = f"{parameter}={start:g}:{start + step * math.floor(steps + 1e-9):g}:{math.floor(steps + 1e-9) + 1}"
    return f"if start:step:stop was meant, as in MATLAB, write start:stop:points, which is {meant}"


class _Ends(Settings):
    as_text = True
    form: ClassVar[str]  # what it is and how it is written, for an error

    parameter: Name = Field(description="the parameter that varies")
    start: Number = Field(description="its first value")
    stop: Number = Field(description="its last value, which may be the smaller")

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        if isinstance(data, Mapping | cls):
            return data
        parameter, _, rest = str(data).partition("=")
        parts = [parameter, *(part.strip() for part in rest.split(":"))]
        fields = cls.model_fields
        if isinstance(data, list | tuple):
            parts = list(data)
        elif (
            len(parts) == 4
            and (hint := _hint(*parts))
            and not ("points" in fields and _is_count(parse_number(parts[3])))
        ):
            raise InputError(f"{str(data)!r} is not {cls.form.partition(';')[0]}; {hint}")
        if not sum(field.is_required() for field in fields.values()) <= len(parts) <= len(fields):
            raise InputError(f"{str(data)!r} is not {cls.form}")
        return dict(zip(fields, parts, strict=False))

    def __str__(self) -> str:
        """As it is typed, to the last bit."""
        parameter, *parts = self.model_dump(exclude_defaults=True).values()
        return f"{parameter}={':'.join(str(part).removesuffix('.0') for part in parts)}"


class Range(_Ends):
    """The range of one parameter. As text: `r=10:130`."""

    form = "a range; write name=start:stop, as in r=10:130"

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.start == self.stop:
            raise InputError(f"the range of {self.parameter} is empty; give two different ends")
        return self


class Axis(_Ends):
    """Values of one parameter, both ends included. As text: `r=10:130:1000`, with `:log` for a logarithmic one."""

    form = "an axis; write name=start:stop:points, as in r=10:130:1000"

    points: Whole = Field(ge=1, le=MAX_AXIS_POINTS, description="the number of values, both ends included")
    scale: Literal["linear", "log"] = Field("linear", description="how the values are spaced")

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.start == self.stop and self.points > 1:
            raise InputError(f"the range of {self.parameter} is empty; give two different ends")
        if self.start != self.stop and self.points == 1:
            raise InputError(f"one point cannot hold both ends of {self.parameter}; give at least 2")
        if not math.isfinite(self.stop - self.start):
            raise InputError(f"the range of {self.parameter} is beyond float64; narrow it")
        if self.scale == "log" and not (min(self.start, self.stop) > 0 or max(self.start, self.stop) < 0):
            raise InputError(f"a logarithmic axis cannot reach zero; give {self.parameter} two ends of one sign")
        return self

    @property
    def in_words(self) -> str:
        return f"{self.parameter} from {self.start:.12g} to {self.stop:.12g} in {self.points:,} points"

    @property
    def caution(self) -> str | None:
        hint = self.scale == "linear" and _hint(self.parameter, self.start, self.stop, self.points)
        return f"{self} takes {self.in_words}; {hint}" if hint else None

    @property
    def values(self) -> Floats:
        return (np.geomspace if self.scale == "log" else np.linspace)(self.start, self.stop, self.points)
