"""The topological entropy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kneadflow.base.types import Arrays, Symbols
from kneadflow.words.readings import Amounts, Reading, Spread
from kneadflow.words.reductions.base import REDUCTIONS, WordReduction
from kneadflow.words.settings import ReductionSettings


@REDUCTIONS.add
class Entropy(WordReduction):
    name = "entropy"
    summary = "the topological entropy: minus the logarithm of the smallest zero of P(q), or 0 if there is none"

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        from kneadflow.words.zeros import entropy  # numba is slow to import

        return entropy(symbols)

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values[self.name], "topological entropy $h$", Spread.BOUNDED, (0, np.log(2)))
