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


def _matlab_hint(parameter: str, *numbers: object) -> str | None:
    """The advice to give if three numbers make more sense as MATLAB's start:step:stop, and otherwise None."""
    try:
        start, step, stop = map(parse_number, numbers)
    except InputError:
        return None
    steps = (stop - start) / step if step else 0
    if not _FEWEST_STEPS <= steps <= MAX_AXIS_POINTS:
        return None
    is_small = (step == 1 and start > 1) or abs(step) <= abs(start) / 5
    if _is_count(stop) and not (is_small and step < start):
        return None
    whole_steps = math.floor(steps + 1e-9)
    meant = f"{parameter}={start:g}:{start + step * whole_steps:g}:{whole_steps + 1}"
    return f"if start:step:stop was meant, as in MATLAB, write start:stop:points, which is {meant}"


class _Interval(Settings):
    """The base of ranges and axes: a parameter and its two ends, which can be given as text."""

    as_text = True
    form: ClassVar[str]  # An error quotes this to say what the text should be and how it is written.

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
        elif len(parts) == 4 and (hint := _matlab_hint(*parts)):
            is_valid_axis = "points" in fields and _is_count(parse_number(parts[3]))
            if not is_valid_axis:
                raise InputError(f"{str(data)!r} is not {cls.form.partition(';')[0]}; {hint}")
        required_count = sum(field.is_required() for field in fields.values())
        if not required_count <= len(parts) <= len(fields):
            raise InputError(f"{str(data)!r} is not {cls.form}")
        return dict(zip(fields, parts, strict=False))

    def _require_one_sign(self) -> None:
        if not (min(self.start, self.stop) > 0 or max(self.start, self.stop) < 0):
            raise InputError(f"a logarithmic axis cannot reach zero; give {self.parameter} two ends of one sign")

    def __str__(self) -> str:
        """The text that a user would type, with enough digits to give the same floats."""
        parameter, *parts = self.model_dump(exclude_defaults=True).values()
        return f"{parameter}={':'.join(str(part).removesuffix('.0') for part in parts)}"


class Range(_Interval):
    """The range of one parameter. As text: `r=10:130`."""

    form = "a range; write name=start:stop, as in r=10:130"

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.start == self.stop:
            raise InputError(f"the range of {self.parameter} is empty; give two different ends")
        return self


class ScaledRange(Range):
    """A range with the scale on which it is shown. As text: `r=10:130`, or `r=10:1000:log`."""

    form = "a range; write name=start:stop, as in r=10:130, with :log for a logarithmic one"

    scale: Literal["linear", "log"] = Field("linear", description="how the values are spaced")

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if self.scale == "log":
            self._require_one_sign()
        return self


class Axis(_Interval):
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
        if self.scale == "log":
            self._require_one_sign()
        return self

    @property
    def description(self) -> str:
        return f"{self.parameter} from {self.start:.12g} to {self.stop:.12g} in {self.points:,} points"

    @property
    def warning(self) -> str | None:
        """A warning if the axis looks like MATLAB's start:step:stop, and otherwise None."""
        if self.scale != "linear":
            return None
        hint = _matlab_hint(self.parameter, self.start, self.stop, self.points)
        return f"{self} takes {self.description}; {hint}" if hint else None

    @property
    def values(self) -> Floats:
        if self.scale == "log":
            return np.geomspace(self.start, self.stop, self.points)
        return np.linspace(self.start, self.stop, self.points)
