"""What can be shown of a Lyapunov scan."""

from kneadflow.base.registry import Registry
from kneadflow.base.types import Arrays
from kneadflow.exponents.attractors import Attractor
from kneadflow.words.readings import Amounts, Kinds, Reading, Spread
from kneadflow.words.reductions.base import Reduction, Stored
from kneadflow.words.settings import ReductionSettings

EXPONENT_REDUCTIONS = Registry[Reduction]()


class _OfExponents(Stored):
    variables = ("exponents", "uncertainty", "attractor")


@EXPONENT_REDUCTIONS.add
class Exponent(_OfExponents):
    name = "exponent"
    needed = ("exponents",)
    summary = "the largest Lyapunov exponent"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values["exponents"][..., 0], r"$L_{\max}$", Spread.SIGNED)


@EXPONENT_REDUCTIONS.add
class Uncertainty(_OfExponents):
    name = "uncertainty"
    summary = "the standard error of the largest exponent"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values["uncertainty"][..., 0], r"uncertainty of $L_{\max}$, equalised scale")


@EXPONENT_REDUCTIONS.add
class AttractorType(_OfExponents):
    name = "attractor"
    summary = "the type of the attractor"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Kinds(values["attractor"], Attractor)
