"""What a picture of a scan shows, and in which colours."""

from pydantic import Field, field_validator

from kneadflow.scan.selection import Selection
from kneadflow.settings.base import Name
from kneadflow.settings.numbers import Number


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
