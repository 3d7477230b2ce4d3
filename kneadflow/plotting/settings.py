"""What a picture of a scan shows, and in which colours."""

from typing import Annotated

from pydantic import BeforeValidator, Field, field_validator

from kneadflow.base.errors import InputError
from kneadflow.scan.selection import Selection
from kneadflow.settings.base import Name, Settings
from kneadflow.settings.numbers import Number
from kneadflow.settings.ranges import Range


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


class Framing(Settings):
    """The title and the resolution of a picture, and the part of a scan that it shows."""

    title: str | None = Field(None, description="the title, in place of the model's name")
    dpi: Number | None = Field(None, ge=10, le=2400, description="the dots per inch of the file")
    crop: Annotated[list[Range], BeforeValidator(_as_list)] = Field(
        [], description="the ranges of parameters to show, as in r=20:40"
    )

    @field_validator("title")
    @classmethod
    def _check_title(cls, title: str | None) -> str | None:
        from matplotlib.cbook import is_math_text  # Importing matplotlib is slow.
        from matplotlib.mathtext import MathTextParser

        try:
            if title and is_math_text(title):
                MathTextParser("path").parse(title)
        except ValueError:
            raise InputError("the text between its $ signs is no formula; mend it, or write \\$") from None
        return title
