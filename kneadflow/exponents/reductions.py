"""What can be shown of a Lyapunov scan."""

from typing import TYPE_CHECKING

import numpy as np

from kneadflow.base.registry import Registry
from kneadflow.base.types import Arrays
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.words.readings import Amounts, Codes, Reading, Spread
from kneadflow.words.reductions.base import Reduction, StoredReduction
from kneadflow.words.settings import ReductionSettings

if TYPE_CHECKING:
    import xarray as xr

_HIGHEST_QUANTILE = 0.99  # The scale ends here, so that a few long transients do not take all the colour.
_COLOURS = {
    Attractor.EQUILIBRIUM: "#3f9f6b",
    Attractor.NODAL_CYCLE: "#2456b3",
    Attractor.FOCAL_CYCLE: "#e6a3de",
    Attractor.CYCLE: "#2456b3",
    Attractor.TORUS: "#f2c230",
    Attractor.CHAOS: "#c4281c",
    Attractor.UNDECIDED: "#ece4d4",
}

EXPONENT_REDUCTIONS = Registry[Reduction]()


class _OfExponents(StoredReduction):
    """A reduction that shows variables which a Lyapunov scan stores."""

    variables = ("exponents", "uncertainty", "attractor", "angle")


class _OfLargestExponent(_OfExponents):
    """A reduction that shows the first entry along the dimension "exponent"."""

    def is_in(self, values: "xr.Dataset") -> bool:
        return super().is_in(values) and "exponent" in values.dims


@EXPONENT_REDUCTIONS.add
class Exponent(_OfLargestExponent):
    """The largest Lyapunov exponent, on a scale around zero."""

    name = "exponent"
    needed = ("exponents",)
    spread = Spread.SIGNED
    summary = "the largest Lyapunov exponent"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values["exponents"][..., 0], r"$L_{\max}$", self.spread)


@EXPONENT_REDUCTIONS.add
class Uncertainty(_OfLargestExponent):
    """The estimated standard error of the largest exponent."""

    name = "uncertainty"
    summary = "the standard error of the largest exponent"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values["uncertainty"][..., 0], r"uncertainty of $L_{\max}$, equalised scale")


@EXPONENT_REDUCTIONS.add
class AttractorType(_OfExponents):
    """The type of the attractor, with a fixed colour for each."""

    name = "attractor"
    summary = "the type of the attractor"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Codes(values["attractor"], _COLOURS)


@EXPONENT_REDUCTIONS.add
class Angle(_OfExponents):
    """The least angle between the most contracting direction and the rest, which has a meaning only in chaos."""

    name = "angle"
    summary = "the least angle between the most contracting direction and the rest, in a scan that has `angle`"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        angles = values[self.name]
        is_regular = values["attractor"] != Attractor.CHAOS if "attractor" in values else np.isnan(angles)
        known = angles[~is_regular & np.isfinite(angles)]
        highest = float(np.quantile(known, _HIGHEST_QUANTILE)) if len(known) else 1
        limits = (0, highest)
        shown = np.where(is_regular, 0, angles)
        label = "least angle in radians"
        return Amounts(
            shown, label, Spread.BOUNDED, limits, meaningless=(is_regular, "no chaos found"), missing="no one direction"
        )
