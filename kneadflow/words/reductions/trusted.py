"""How much of each word is reliable."""

from kneadflow.base.types import Arrays
from kneadflow.words.readings import Amounts, Reading
from kneadflow.words.reductions.base import REDUCTIONS, StoredReduction
from kneadflow.words.settings import ReductionSettings


@REDUCTIONS.add
class Trusted(StoredReduction):
    """The number of trusted symbols, which a verified scan stores."""

    name = "trusted"
    summary = "the number of reliable leading symbols, in a verified scan"
    variables = ("trusted",)
    needs_trust = True

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values["trusted"], "trusted symbols")
