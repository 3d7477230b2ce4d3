"""The topological entropy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kneadflow.base.types import Arrays, Symbols
from kneadflow.words.readings import Amounts, Reading, Spread
from kneadflow.words.reductions.base import ONE_FOLD, REDUCTIONS, Output, WordReduction
from kneadflow.words.settings import ReductionSettings


@REDUCTIONS.add
class Entropy(WordReduction):
    """The entropy of the Lorenz or unimodal map that has a word, a bound on it, and whether there is such a map."""

    name = "entropy"
    summary = (
        "the topological entropy: minus the logarithm of the smallest zero of P(q), or 0 if there is none; "
        "words and saddles that no Lorenz map has are marked, "
        "and for a critical orbit the words of no map with one fold"
    )
    joins_separatrices = True
    assumes_lorenz_map = True
    seconds = 1.5e-8
    binary_only = "is that of a map with two branches"

    def outputs(self, length: int, q: Sequence[float]) -> dict[str, Output]:
        return {
            self.name: Output("float64"),
            "at_most": Output("float64", is_coordinate=True),
            "admissible": Output("bool", is_coordinate=True),
        }

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        """Reduce single words. Each stands for a symmetric map, whose other separatrix has the opposite signs."""
        from kneadflow.words.admissible import admissible  # These import numba, which is slow.
        from kneadflow.words.zeros import entropy, word_lengths

        if self.is_unimodal:
            symbols = _as_lorenz_words(symbols)
        lengths = word_lengths(symbols)
        is_admissible = admissible(symbols, None, lengths)
        return *entropy(symbols, lengths, is_admissible), is_admissible

    def compute_jointly(self, symbols: Symbols, q: Sequence[float]) -> Any:
        """Reduce pairs of words by their kneading determinant.

        For a Lorenz map, that is the difference of its two series (Glendinning and Hall 1996).
        """
        from kneadflow.words.admissible import admissible
        from kneadflow.words.zeros import entropy, word_lengths

        one = symbols[..., 0, :]
        other = symbols[..., 1, :]
        lengths = word_lengths(symbols).min(-1)
        is_admissible = admissible(one, other, lengths)
        return *entropy((one - other) // 2, lengths, is_admissible), is_admissible

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        reason = "not a map with one fold" if ONE_FOLD in values else "no Lorenz map has this word"
        meaningless = (values["admissible"] == 0, reason) if "admissible" in values else None
        label = f"topological entropy $h$ of a {'unimodal' if ONE_FOLD in values else 'Lorenz'} map"
        return Amounts(values[self.name], label, Spread.BOUNDED, (0, np.log(2)), meaningless=meaningless)


def _as_lorenz_words(slopes: Symbols) -> Symbols:
    """The coefficients of the kneading determinant of a unimodal map (Milnor and Thurston 1988).

    They are 1 and the running products of the slopes, and form the word of the symmetric Lorenz map that covers it.
    """
    return np.concatenate([np.abs(slopes[..., :1]), np.cumprod(slopes, axis=-1, dtype=np.int8)], axis=-1)
