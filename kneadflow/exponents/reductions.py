"""What can be shown of a Lyapunov scan."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.registry import Registry
from kneadflow.base.status import flag_attributes
from kneadflow.base.types import Arrays, Floats
from kneadflow.exponents.signatures import SIGNATURE_COLOURS, SIGNATURE_LABELS, Signature, Spectra
from kneadflow.limit_sets.attractor import ATTRACTOR_COLOURS, Attractor
from kneadflow.methods.derived import DerivedReduction
from kneadflow.models.model import Model
from kneadflow.words.readings import Amounts, Codes, Reading, Spread
from kneadflow.words.reductions.base import Contents, Reduction, StoredReduction
from kneadflow.words.settings import ReductionSettings

if TYPE_CHECKING:
    import xarray as xr

_HIGHEST_QUANTILE = 0.99  # The scale ends here, so that a few long transients do not take all the colour.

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
        return Codes(values["attractor"], ATTRACTOR_COLOURS)


class _OfSpectrum(_OfLargestExponent, DerivedReduction):
    """A reduction that computes one value from the exponents at each point."""

    needed = ("exponents", "uncertainty", "attractor")
    least_count: ClassVar[int] = 2
    requirement = "a `count` of 2 or more"

    def suits(self, contents: Contents) -> bool:
        return super().suits(contents) and contents.sizes.get("exponent", 0) >= self.least_count


@EXPONENT_REDUCTIONS.add
class SpectrumSignature(_OfSpectrum):
    """The type of the attractor, with tori and chaos told apart by their further exponents."""

    name = "signature"
    summary = "rest, cycle, two-torus, three-torus, chaos or hyperchaos, as far as `count` and the uncertainty tell"
    least_count = 1
    dtype = "uint8"
    attributes: ClassVar[Mapping[str, Any]] = {"long_name": "signature of the spectrum", **flag_attributes(Signature)}

    def derive(self, values: Arrays, model: Model, parameters: Floats) -> NDArray[Any]:
        return Spectra.of(values, model, parameters).signatures()

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Codes(values[self.name], SIGNATURE_COLOURS, SIGNATURE_LABELS)


@EXPONENT_REDUCTIONS.add
class Dimension(_OfSpectrum):
    """The dimension of Kaplan and Yorke."""

    name = "dimension"
    summary = "the dimension of Kaplan and Yorke in chaos, where the exponents suffice"
    attributes: ClassVar[Mapping[str, Any]] = {"long_name": "Kaplan-Yorke dimension"}

    def derive(self, values: Arrays, model: Model, parameters: Floats) -> Floats:
        return Spectra.of(values, model, parameters).dimensions()

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        dimensions = np.where(values["attractor"] == Attractor.CHAOS, values[self.name], np.nan)
        known = dimensions[np.isfinite(dimensions)]
        lowest = np.floor(known.min()) if len(known) else 0
        limits = (lowest, max(known.max(initial=0), lowest + 1))
        kinds = Codes(values["attractor"], ATTRACTOR_COLOURS, {Attractor.CHAOS: "chaos, with too few exponents"})
        return Amounts(dimensions, "Kaplan–Yorke dimension", Spread.BOUNDED, limits, otherwise=kinds)


@EXPONENT_REDUCTIONS.add
class SecondExponent(_OfSpectrum):
    """The second exponent, on a scale around zero."""

    name = "second_exponent"
    summary = "the second Lyapunov exponent"

    def derive(self, values: Arrays, model: Model, parameters: Floats) -> NDArray[Any]:
        return values["exponents"][:, 1]

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values[self.name], "$L_2$", Spread.SIGNED)


@EXPONENT_REDUCTIONS.add
class AreaGrowth(_OfSpectrum):
    """The rate at which areas grow, on a scale around zero."""

    name = "area_growth"
    summary = "the sum of the first two exponents, which is positive where areas grow"

    def derive(self, values: Arrays, model: Model, parameters: Floats) -> NDArray[Any]:
        return np.asarray(values["exponents"][:, :2].sum(-1))

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values[self.name], "$L_1 + L_2$", Spread.SIGNED)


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
