"""The Lempel-Ziv complexity."""

from collections.abc import Sequence
from typing import Any

from kneadflow.base.types import Arrays, Symbols
from kneadflow.words.readings import Amounts, Reading, nan_for_zero
from kneadflow.words.reductions.base import REDUCTIONS, SECOND_HALF, Output, WordReduction
from kneadflow.words.settings import ReductionSettings


@REDUCTIONS.add
class Complexity(WordReduction):
    """The number of Lempel-Ziv phrases in a window, which is small for a periodic word."""

    name = "complexity"
    summary = "the number of phrases of Lempel and Ziv (1976)"
    default_window = SECOND_HALF

    def outputs(self, length: int, q: Sequence[float]) -> dict[str, Output]:
        return {self.name: Output("int32")}

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        from kneadflow.words.tails import complexity  # It imports numba, which is slow.

        return complexity(symbols, self.alphabet)

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(nan_for_zero(values[self.name]), "Lempel-Ziv phrases")
