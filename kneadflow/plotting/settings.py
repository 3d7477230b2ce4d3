"""What a picture of a scan shows, in which colours, and how it is framed."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from kneadflow.base.errors import InputError, suggestion
from kneadflow.base.types import Floats
from kneadflow.parser.names import known_as
from kneadflow.scan.selection import Selection
from kneadflow.settings.base import Name, Settings
from kneadflow.settings.numbers import Number, parse_number
from kneadflow.settings.ranges import Range

_PER_INCH = {"in": 1, "cm": 2.54, "mm": 25.4}
_SIDES = (1.5, 40)  # inches
_MOST_PIXELS = 4e8


class Picture(Selection):
    """The values that a picture of a scan shows, and their colours."""

    colours: str | None = Field(None, description="a colour map of matplotlib, or of colorcet with the prefix cet_")
    vmin: Number | None = Field(None, description="the value at the bottom of a colour scale, which is then linear")
    vmax: Number | None = Field(None, description="the value at its top")
    variable: Name | None = Field(None, description="the variable in the orbit diagram of a scan of one parameter")

    @field_validator("colours")
    @classmethod
    def _check_colours(cls, name: str) -> str:
        from kneadflow.plotting.colours import colour_map  # Importing matplotlib is slow.

        if name:
            colour_map(name)
        return name


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _typesettable(text: str) -> str:
    from matplotlib.cbook import is_math_text  # Importing matplotlib is slow.
    from matplotlib.mathtext import MathTextParser

    try:
        if is_math_text(text):
            MathTextParser("path").parse(text)
    except ValueError:
        raise InputError("the text between its $ signs is no formula; mend it, or write \\$") from None
    return text


def _number_as_text(value: object) -> object:
    """YAML reads a title such as 3 as a number."""
    return str(value) if isinstance(value, int | float) and not isinstance(value, bool) else value


def _in_inches(size: object) -> object:
    """Read a size such as "86x70 mm". Two bare numbers are inches."""
    if isinstance(size, str):
        match = re.fullmatch(r"\s*([\d.]+)\s*[x×,]\s*([\d.]+)\s*(in|cm|mm)?\s*", size)
        if not match:
            raise InputError(f"{size[:40]!r} is no size; write width x height in in, cm or mm, as in 86x70mm")
        return [parse_number(side) / _PER_INCH[match[3] or "in"] for side in match.groups()[:2]]
    return size


def _fits_a_page(size: tuple[float, float]) -> tuple[float, float]:
    least, most = _SIDES
    if not least <= min(size) <= max(size) <= most:
        raise InputError(f"each side must be from {least:g} to {most:g} inches; name the unit, as in 86x70mm")
    return size


_Text = Annotated[str, BeforeValidator(_number_as_text), AfterValidator(_typesettable)]
_Size = Annotated[
    tuple[Number, Number],
    BeforeValidator(_in_inches, json_schema_input_type=str | list[float]),
    AfterValidator(_fits_a_page),
]
_Format = Literal["png", "pdf", "svg", "eps", "jpg", "tif"]


class Framing(Settings):
    """The texts and the size of a picture, and the part of a scan that it shows."""

    title: _Text | None = Field(None, description="the title, in place of the model and its fixed parameters")
    xlabel: _Text | None = Field(None, description="the label of the horizontal axis")
    ylabel: _Text | None = Field(None, description="the label of the vertical axis")
    crop: Annotated[list[Range], BeforeValidator(_as_list, json_schema_input_type=str | list[Range])] = Field(
        [], description="the ranges of parameters to show, as in r=20:40"
    )
    size: _Size | None = Field(None, description="width and height, as in 86x70mm, 8.6x7cm or 3.4x2.8in")
    dpi: Number | None = Field(None, ge=10, le=2400, description="the dots per inch of the file")

    @model_validator(mode="after")
    def _check_pixels(self) -> Self:
        if self.size and self.dpi and math.prod(self.size) * self.dpi**2 > _MOST_PIXELS:
            raise InputError(f"size and dpi make over {_MOST_PIXELS:.0e} pixels; lower one of them")
        return self

    def indices_in(self, axes: Mapping[str, Floats]) -> dict[str, slice]:
        """Return the indices that `crop` leaves of some of a scan's axes."""
        return dict(_indices_within(axes, shown) for shown in self.crop)


def _indices_within(axes: Mapping[str, Floats], shown: Range) -> tuple[str, slice]:
    name = known_as(shown.parameter, list(axes))
    if name is None:
        raise InputError(f"crop: the scan has no axis {shown.parameter!r}; {suggestion(shown.parameter, axes)}")
    values = axes[name]
    low, high = sorted((shown.start, shown.stop))
    inside = np.flatnonzero((values >= low) & (values <= high))
    if len(inside) < 2:
        raise InputError(f"crop: leaves under two values of {name}; widen it within {values.min():g}:{values.max():g}")
    return name, slice(inside[0], inside[-1] + 1)


class FramedPicture(Framing, Picture):
    """A picture in a config: its values and colours, its framing, and its files."""

    format: Annotated[list[_Format], BeforeValidator(_as_list, json_schema_input_type=_Format | list[_Format])] = Field(
        ["png", "pdf"], min_length=1, description="the format of its file, or a list of several"
    )

    @property
    def selection(self) -> Selection:
        """The keys that decide the values, without those that only their look depends on."""
        return Selection.checked(Selection.among(dict(self)))

    def framed_like(self, other: "FramedPicture") -> Self:
        """Return this picture with another's framing and formats, as far as it has none of its own."""
        keys = {*Framing.model_fields, "format"} - self.model_fields_set
        return self.model_copy(update={key: getattr(other, key) for key in keys})
