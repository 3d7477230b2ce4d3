"""How long a symbol's runs are, such as the spikes in a burst."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.types import Alphabet, Arrays, Symbols
from kneadflow.words.readings import Amounts, Reading
from kneadflow.words.reductions.base import REDUCTIONS, SECOND_HALF, WordReduction
from kneadflow.words.settings import ReductionSettings


@REDUCTIONS.add
class Runs(WordReduction):
    """The mean length of one symbol's runs, leaving out those that touch an end of the window."""

    name = "runs"
    summary = "the mean length of the runs of `symbol` that begin and end in the window, such as the spikes in a burst"
    default_window = SECOND_HALF

    def configured(self, alphabet: Alphabet, options: ReductionSettings, *, is_unimodal: bool = False) -> Self:
        if options.symbol not in alphabet:
            raise InputError(
                f"symbol: these words have no {options.symbol}; choose from {', '.join(map(str, alphabet))}"
            )
        return super().configured(alphabet, options, is_unimodal=is_unimodal)

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        """Return the mean lengths: 0 if the symbol does not occur, and infinity if none of its runs fits."""
        own = symbols == self.options.symbol
        at_an_end = np.logical_and.accumulate(own, -1) | np.logical_and.accumulate(own[..., ::-1], -1)[..., ::-1]
        inside = own & ~at_an_end
        count = (inside[..., 1:] & ~inside[..., :-1]).sum(-1)
        without_runs = np.where(own.any(-1), np.inf, 0)
        mean = np.where(count > 0, inside.sum(-1) / np.maximum(count, 1), without_runs)
        return np.where(symbols[..., -1] == 0, np.nan, mean)

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values[self.name], f"mean length of the runs of {settings.symbol}", infinite="no run ends")
