"""How long a word is, and which of its symbols a reduction reads."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from kneadflow.base.errors import InputError
from kneadflow.settings.base import Settings
from kneadflow.settings.numbers import Whole, parse_number

MAX_LENGTH = 20_000
PAPERS_Q = 0.5  # This is the default for a number that is printed or returned. Pictures show more at a larger q.
UNVERIFIED = "trusted: these words were not verified; compute them with verify"

Window = tuple[int, int]
WindowLike = tuple[int | None, int | None] | slice | range | str


class WordSettings(Settings):
    """The length of a word."""

    length: Whole = Field(50, ge=1, le=MAX_LENGTH, description="the number of symbols in a word")


def checked_q(value: object) -> float:
    q = parse_number(value)
    if not 0 < q < 1:
        raise InputError(f"q is {q:g}, where the series does not converge or is trivial; choose 0 < q < 1")
    return q


Q = Annotated[float, BeforeValidator(checked_q)]


def _as_window(value: object) -> object:
    if isinstance(value, str) and value.count(":") != 1:
        raise InputError(f"{value!r} is not a window; write start:stop, as in 10:50")
    if isinstance(value, slice | range):
        if value.step not in (None, 1):
            raise InputError("a window has no step; give only its start and stop")
        return value.start, value.stop
    return [part.strip() or None for part in value.split(":")] if isinstance(value, str) else value


class ReductionSettings(Settings):
    """The settings of a reduction: which symbols it reads, and the options of particular reductions."""

    q: Q = Field(0.7, description="the q of P(q), between 0 and 1")
    window: Annotated[
        tuple[Whole | None, Whole | None] | None,
        BeforeValidator(_as_window, json_schema_input_type=str | tuple[int, int]),
    ] = Field(None, description="start:stop, the symbols that count, numbered from 0 and without stop")
    trusted: bool = Field(False, description="stop each word at its last trusted symbol")
    symbol: Whole = Field(1, description="for runs: the symbol whose runs are measured")
    mirror: bool = Field(
        False, description="for period: take a block and its mirror image, with all signs changed, as one"
    )

    @property
    def ends(self) -> Window:
        """The start and the stop of the window, once a reduction has filled it in."""
        start, stop = self.window or (0, 0)
        return start or 0, stop or 0
