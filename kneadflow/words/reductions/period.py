"""The block that a word repeats in the long run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kneadflow.base.types import Arrays, Symbols
from kneadflow.words.packing import to_text
from kneadflow.words.readings import Amounts, Categories, Reading, nan_for_zero
from kneadflow.words.reductions.base import REDUCTIONS, SECOND_HALF, Output, WordReduction
from kneadflow.words.settings import ReductionSettings


@REDUCTIONS.add
class Period(WordReduction):
    """The shortest repeating block of a word and its length, with the complexity for a word that has none."""

    name = "period"
    summary = "the shortest block that repeats at least twice; a word with none is shaded by its complexity"
    default_window = SECOND_HALF
    needed = ("period", "block")

    def outputs(self, length: int, q: Sequence[float]) -> dict[str, Output]:
        block = Output("int8", {"position": length // 2})
        return {"period": Output("int32"), "block": block, "period_complexity": Output("int32")}

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        from kneadflow.words.tails import complexity, periodic_tail  # It imports numba, which is slow.

        period, block = periodic_tail(symbols)
        if self.options.mirror and block.shape[-1]:
            mirrored = periodic_tail(-symbols)[1]
            first = (block != mirrored).argmax(-1)[..., None]
            block = np.where(np.take_along_axis(mirrored < block, first, -1), mirrored, block)
        return period, block, complexity(symbols, self.alphabet)

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        periodic = values["period"] > 0
        members = np.full(periodic.shape, -1)
        words = []
        if periodic.any():
            blocks = np.ascontiguousarray(values["block"][periodic])
            distinct, members[periodic] = np.unique(blocks.view(f"V{blocks.shape[1]}").ravel(), return_inverse=True)
            words = [f"({to_text(np.trim_zeros(np.frombuffer(each, np.int8)), self.alphabet)})" for each in distinct]
        if "period_complexity" not in values:
            return Categories(members, words)
        phrases = nan_for_zero(values["period_complexity"] * ~periodic)
        return Categories(members, words, Amounts(phrases, "aperiodic: Lempel-Ziv phrases"))
