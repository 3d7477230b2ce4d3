"""Which reduction of a scan is wanted, and in what colours. None of it touches an orbit."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.expressions import parse_number
from kneadflow.base.settings import Settings, Whole

Window = tuple[int, int] | None

OF_WORDS = ("invariant", "unimodal", "entropy", "word", "period", "complexity", "trusted")
OF_EXPONENTS = ("exponent", "uncertainty", "attractor")
MAX_SHORT_WORD = 30
UNVERIFIED = "trusted: these words were not verified; compute them with verify"


def checked_q(value: object) -> float:
    q = parse_number(value)
    if not 0 < q < 1:
        raise InputError(f"q is {q:g}, where the series does not converge or is trivial; choose 0 < q < 1")
    return q


Q = Annotated[float, BeforeValidator(checked_q)]


def resolve_window(show: str, window: Window, length: int) -> tuple[int, int]:
    """The given window if it fits a word, or else what the reduction takes by default."""
    defaults = {"word": (0, min(6, length)), "period": (length // 2, length), "complexity": (length // 2, length)}
    start, stop = window or defaults.get(show, (0, length))
    if not 0 <= start < stop <= length:
        raise InputError(f"window: {start}:{stop} is empty or past the word; keep it within 0:{length}")
    if show == "word" and stop - start > MAX_SHORT_WORD:
        raise InputError(f"window: a short word has at most {MAX_SHORT_WORD} symbols; narrow it")
    return start, stop


def _as_window(value: object) -> object:
    if isinstance(value, str) and value.count(":") != 1:
        raise InputError(f"{value!r} is not a window; write start:stop, as in 10:50")
    return value.split(":") if isinstance(value, str) else value


class Picture(Settings):
    show: (
        Literal[
            "invariant",
            "unimodal",
            "entropy",
            "word",
            "period",
            "complexity",
            "trusted",
            "exponent",
            "uncertainty",
            "attractor",
        ]
        | None
    ) = Field(None, description="by default invariant, or exponent for a Lyapunov scan")
    q: Q = Field(0.7, description="the q of P(q)")
    window: Annotated[tuple[Whole, Whole] | None, BeforeValidator(_as_window)] = Field(
        None, description="start:stop, the symbols that count, from 0 and without stop"
    )
    trusted: bool = Field(False, description="stop each word at its last trusted symbol")
    colours: str | None = Field(None, description="a colour map of matplotlib, or of colorcet with the prefix cet_")

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"show": data} if isinstance(data, str) else data

    def resolved(self, length: int | None, *, verified: bool) -> "Picture":
        """With `show` and `window` filled in for words of `length`, which is None for a Lyapunov scan."""
        possible = OF_EXPONENTS if length is None else OF_WORDS
        show = self.show or possible[0]
        if show not in possible:
            raise InputError(f"show: this kind of scan has no {show}; choose from {', '.join(possible)}")
        if (self.trusted or show == "trusted") and not verified:
            raise InputError(UNVERIFIED)
        if self.colours:
            from kneadflow.plotting.colours import colour_map  # matplotlib is slow to import

            colour_map(self.colours)
        window = None if length is None else resolve_window(show, self.window, length)
        return self.model_copy(update={"show": show, "window": window})
