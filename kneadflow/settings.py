"""The settings that decide a point's result. Python calls, the command line, configs and stores all share them.

A store's fingerprint leaves defaults out, so that a new setting does not disown old stores. So no default may change.
"""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from kneadflow.errors import InputError
from kneadflow.models.expressions import parse_number
from kneadflow.validation import Positive, Settings, Whole

MAX_LENGTH = 20_000


def checked_q(value: object) -> float:
    q = parse_number(value)
    if not 0 < q < 1:
        raise InputError(f"q is {q:g}, where the series does not converge or is trivial; choose 0 < q < 1")
    return q


Q = Annotated[float, BeforeValidator(checked_q)]


class KneadingSettings(Settings):
    length: Whole = Field(50, ge=1, le=MAX_LENGTH, description="symbols in a word")
    separatrix: Literal["right", "left"] = Field("right", description="right leaves with the observable growing")
    precision: Literal["double"] = Field("double", description="the integrator's accuracy")
    max_time: Positive | None = Field(None, description="time after which a word is cut short")
    max_steps: Whole = Field(100_000, ge=1, description="steps with no symbol after which a word is cut short")
    escape_radius: Positive = Field(1e6, description="distance from the saddle that counts as infinity")


def check_window(window: tuple[int, int] | None, length: int) -> None:
    if window is not None and not 0 <= window[0] < window[1] <= length:
        raise InputError(f"window: {window[0]}:{window[1]} is empty or past the word; keep it within 0:{length}")


def _as_window(value: object) -> object:
    return value.split(":") if isinstance(value, str) else value


class Picture(Settings):
    """How a scan is painted. None of it touches an orbit."""

    q: Q = Field(0.7, description="the q of P(q)")
    window: Annotated[tuple[Whole, Whole] | None, BeforeValidator(_as_window)] = Field(
        None, description="start:stop, the symbols that count, from 0 and without stop"
    )
    colours: str = Field("turbo", description="a colour map of matplotlib, or of colorcet with the prefix cet_")

    def check(self, length: int) -> None:
        """Refuse now what would otherwise fail only after the scan."""
        check_window(self.window, length)
        if self.colours != Picture.model_fields["colours"].default:
            from kneadflow.figures.colours import colour_map  # matplotlib is slow to import

            colour_map(self.colours)
