"""What can be shown of a Lyapunov scan."""

import numpy as np

from kneadflow.base.registry import Registry
from kneadflow.base.types import Arrays
from kneadflow.exponents.attractors import Attractor
from kneadflow.words.readings import Amounts, Codes, Reading, Spread
from kneadflow.words.reductions.base import Reduction, StoredReduction
from kneadflow.words.settings import ReductionSettings

_HIGHEST_QUANTILE = 0.99  # so that a few long transients do not take all the colour

EXPONENT_REDUCTIONS = Registry[Reduction]()


class _OfExponents(StoredReduction):
    variables = ("exponents", "uncertainty", "attractor", "angle")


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
        return Codes(values["attractor"], Attractor)


@EXPONENT_REDUCTIONS.add
class Angle(_OfExponents):
    name = "angle"
    summary = "the least angle between the most contracting direction and the rest, in a scan that has `angle`"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        angles = values[self.name]
        is_calm = values["attractor"] != Attractor.CHAOS if "attractor" in values else np.isnan(angles)
        known = angles[~is_calm & np.isfinite(angles)]
        limits = 0, float(np.quantile(known, _HIGHEST_QUANTILE)) if len(known) else 1
        shown, label = np.where(is_calm, 0, angles), "least angle in radians"
        return Amounts(
            shown, label, Spread.BOUNDED, limits, meaningless=(is_calm, "no chaos"), missing="no one direction"
        )
