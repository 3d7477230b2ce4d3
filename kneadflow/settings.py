"""The settings that decide a point's result. Python calls, the command line, configs and stores all share them."""

from typing import Annotated, Literal

from pydantic import Field

from kneadflow.validation import Positive, Settings, Whole

MAX_LENGTH = 20_000


class KneadingSettings(Settings):
    length: Annotated[Whole, Field(ge=1, le=MAX_LENGTH, description="symbols in a word")] = 50
    separatrix: Annotated[Literal["right", "left"], Field(description="right leaves with the observable growing")] = (
        "right"
    )
    precision: Annotated[Literal["double"], Field(description="the integrator's accuracy")] = "double"
    max_time: Annotated[Positive | None, Field(description="time after which a word is cut short")] = None
    max_steps: Annotated[Whole, Field(ge=1, description="steps with no symbol after which a word is cut short")] = (
        100_000
    )
    escape_radius: Annotated[Positive, Field(description="distance from the saddle that counts as infinity")] = 1e6
