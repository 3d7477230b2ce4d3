"""The kneading invariant, and its unimodal form."""

from collections.abc import Sequence
from typing import Any, ClassVar

from kneadflow.base.types import Arrays, Symbols
from kneadflow.words.readings import Amounts, Reading, Spread
from kneadflow.words.reductions.base import REDUCTIONS, Output, WordReduction
from kneadflow.words.series import kneading_series
from kneadflow.words.settings import ReductionSettings


@REDUCTIONS.add
class Invariant(WordReduction):
    """The kneading invariant P(q) = Σ κₙ qⁿ of the symbols in a window."""

    name = "invariant"
    summary = "the kneading invariant P(q); a late window separates the attractor from the transient"
    takes_q = True
    skips_prefix = True
    seconds = 6e-10
    letter: ClassVar[str] = "P"

    def outputs(self, length: int, q: Sequence[float]) -> dict[str, Output]:
        return {self.name: Output("float64", {"q": len(q)})}

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        return kneading_series(symbols, q, unimodal=False)

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values[self.name], f"${self.letter}({settings.q:g})$", Spread.FRACTAL)


@REDUCTIONS.add
class Unimodal(Invariant):
    """The kneading invariant of the cusp map, which sums the running products of the symbols."""

    name = "unimodal"
    summary = "P(q) of the running products of the symbols, which is the series of the cusp map"
    binary_only = "multiplies signs"
    letter = r"\widetilde{P}"

    def compute(self, symbols: Symbols, q: Sequence[float]) -> Any:
        return kneading_series(symbols, q, unimodal=True)
