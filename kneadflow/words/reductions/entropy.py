"""The topological entropy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kneadflow.base.types import Arrays, Indices, Symbols
from kneadflow.words.readings import Amounts, Reading, Spread
from kneadflow.words.reductions.base import REDUCTIONS, WordReduction
from kneadflow.words.settings import ReductionSettings


@REDUCTIONS.add
class Entropy(WordReduction):
    name = "entropy"
    summary = "the topological entropy: minus the logarithm of the smallest zero of P(q), or 0 if there is none"
    joins_separatrices = True
    binary_only = "is that of a map with two branches"

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        from kneadflow.words.zeros import entropy  # numba is slow to import

        return entropy(symbols, _lengths(symbols))

    def compute_jointly(self, symbols: Symbols, q: Sequence[float]) -> Any:
        """The kneading determinant of a Lorenz map is the difference of its two series (Glendinning and Hall 1996)."""
        from kneadflow.words.zeros import entropy

        return entropy((symbols[..., 0, :] - symbols[..., 1, :]) // 2, _lengths(symbols).min(-1))

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values[self.name], "topological entropy $h$", Spread.BOUNDED, (0, np.log(2)))


def _lengths(symbols: Symbols) -> Indices:
    return np.asarray(np.logical_and.accumulate(symbols != 0, -1).sum(-1))
