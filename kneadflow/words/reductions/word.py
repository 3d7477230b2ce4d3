"""A few symbols as a category."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kneadflow.base.types import Arrays, Symbols
from kneadflow.words.readings import Categories, Reading
from kneadflow.words.reductions.base import REDUCTIONS, DefaultWindow, Output, WordReduction
from kneadflow.words.settings import ReductionSettings

_USUAL_LENGTH = 6


@REDUCTIONS.add
class ShortWord(WordReduction):
    name = "word"
    summary = "a short word as a category; the edges between categories are homoclinic curves and seams"
    default_window = DefaultWindow(f"the first {_USUAL_LENGTH}", lambda length: (0, min(_USUAL_LENGTH, length)))
    longest_window = 30  # bits of an int32

    def outputs(self, length: int, q: Sequence[float]) -> dict[str, Output]:
        return {self.name: Output("int32")}

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        places = 1 << np.arange(symbols.shape[-1], dtype=np.int32)[::-1]
        return np.where(symbols[..., -1] == 0, -1, (symbols > 0) @ places).astype(np.int32)

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        assert settings.window is not None
        codes, length = values[self.name], settings.window[1] - settings.window[0]
        distinct = np.unique(codes[codes >= 0])
        words = [f"{code:0{length}b}".replace("1", "+").replace("0", "-") for code in distinct]
        return Categories(np.where(codes >= 0, np.searchsorted(distinct, codes), -1), words)
