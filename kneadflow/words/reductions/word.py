"""A few symbols as a category."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Arrays, Symbols
from kneadflow.words.packing import bits_per_symbol, places_in, to_text
from kneadflow.words.readings import Categories, Reading
from kneadflow.words.reductions.base import REDUCTIONS, DefaultWindow, Output, WordReduction
from kneadflow.words.settings import ReductionSettings

_USUAL_LENGTH = 6
_CODE_BITS = 30  # An int32 has this many bits to spare.


@REDUCTIONS.add
class ShortWord(WordReduction):
    """The symbols of a short window as one integer, which is painted as a category."""

    name = "word"
    summary = "a short word as a category; the edges between categories are homoclinic curves and seams"
    skips_prefix = True
    default_window = DefaultWindow(f"the first {_USUAL_LENGTH}", lambda length: (0, min(_USUAL_LENGTH, length)))

    @property
    def longest_window(self) -> int:
        return _CODE_BITS // bits_per_symbol(self.alphabet)

    def outputs(self, length: int, q: Sequence[float]) -> dict[str, Output]:
        return {self.name: Output("int32")}

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        codes = (places_in(self.alphabet, symbols) - 1) @ (1 << self._shifts(symbols.shape[-1]))
        return np.where(symbols[..., -1] == 0, -1, codes).astype(np.int32)

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        codes = values[self.name]
        start, stop = settings.ends
        shifts = self._shifts(stop - start)
        distinct = np.unique(codes[codes >= 0])
        mask = 2 ** bits_per_symbol(self.alphabet) - 1
        places = (distinct[:, None] >> shifts) & mask
        words = [to_text(symbols, self.alphabet) for symbols in np.array(self.alphabet)[places]]
        return Categories(np.where(codes >= 0, np.searchsorted(distinct, codes), -1), words)

    def _shifts(self, length: int) -> NDArray[np.int32]:
        return np.arange(length, dtype=np.int32)[::-1] * bits_per_symbol(self.alphabet)
