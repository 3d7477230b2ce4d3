"""What can be shown of a scan of attractors."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.attributes import JsonText
from kneadflow.base.errors import InputError
from kneadflow.base.registry import Registry
from kneadflow.base.types import Arrays, Floats, Indices
from kneadflow.limit_sets.attractor import ATTRACTOR_COLOURS, Attractor
from kneadflow.methods.derived import DerivedReduction
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.settings.memory import require_memory
from kneadflow.words.readings import Amounts, Categories, Codes, Reading, Spread, nan_for_zero
from kneadflow.words.reductions.base import Contents, Reduction, StoredReduction
from kneadflow.words.settings import ReductionSettings

if TYPE_CHECKING:
    import xarray as xr

_COPIES = 12  # Telling basins apart takes this many times the memory of their points.
_MOST_UNDECIDED = 0.25  # With a greater share of undecided starts, a point's attractors are not counted.

STORED_VARIABLES = (
    *("attractor", "peaks", "period", "minimum", "maximum", "exponent", "maxima"),
    *("share", "coexisting", "undecided", "section_points", "section_scale"),
)
MEAN_OF = "mean_of"  # This attribute marks the variable of a mean, and holds its expression.

ATTRACTOR_REDUCTIONS = Registry[Reduction]()


class _OfAttractors(StoredReduction):
    """A reduction that shows variables which a scan of attractors stores."""

    variables = STORED_VARIABLES

    @property
    def needed(self) -> tuple[str, ...]:
        return self.name, "attractor"

    def selected(self, results: "xr.Dataset") -> "xr.Dataset":
        means = means_among({str(name): each.attrs for name, each in results.data_vars.items()})
        return super().selected(results).assign({name: results[name] for name in means})


def _kinds(values: Arrays) -> Codes:
    return Codes(values["attractor"], ATTRACTOR_COLOURS)


def _on_cycles(values: Arrays, name: str) -> Floats:
    return np.where(values["attractor"] == Attractor.CYCLE, values[name], np.nan)


@ATTRACTOR_REDUCTIONS.add
class Peaks(_OfAttractors):
    """The number of peaks in a period of each cycle, which makes an isospike chart."""

    name = "peaks"
    summary = "the number of peaks in a period, or else the type of the attractor"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(_on_cycles(values, "peaks"), "peaks in a period", Spread.COUNTED, otherwise=_kinds(values))


@ATTRACTOR_REDUCTIONS.add
class LeastPeriod(_OfAttractors):
    """The least period of each cycle."""

    name = "period"
    summary = "the least period, or else the type of the attractor"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(_on_cycles(values, "period"), "period", otherwise=_kinds(values))


@ATTRACTOR_REDUCTIONS.add
class ForcingPeriods(_OfAttractors, DerivedReduction):
    """The period of each forced cycle in periods of the slowest forcing, or 0 where there is no such cycle."""

    name = "forcing_periods"
    needed = ("period", "attractor")
    requirement = "a periodic forcing"
    summary = "the period of a forced cycle in periods of the forcing, or else the type of the attractor"
    dtype = "int32"
    attributes: ClassVar[Mapping[str, Any]] = {"long_name": "periods of the forcing in the least period of a cycle"}

    def suits(self, contents: Contents) -> bool:
        return super().suits(contents) and contents.may_be_forced

    def derive(self, values: Arrays, model: Model, parameters: Floats) -> Floats:
        coordinates = coordinates_of(model)
        if not coordinates.forcings:
            raise InputError(f"show: {model.name} has no periodic forcing; try period")
        is_live, _ = coordinates.live_forcings(parameters)
        slowest = np.where(is_live, coordinates.frequencies(parameters), np.inf).min(-1)
        counts = np.round(_on_cycles(values, "period") * slowest / (2 * np.pi))
        return np.where(np.isfinite(counts), counts, 0)

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        kinds = replace(_kinds(values), labels={Attractor.CYCLE: "cycle with no forcing"})
        return Amounts(nan_for_zero(values[self.name]), "periods of the forcing", Spread.COUNTED, otherwise=kinds)


@ATTRACTOR_REDUCTIONS.add
class Amplitude(_OfAttractors):
    """Half the observable's range on the attractor."""

    name = "amplitude"
    needed = ("maximum", "minimum", "attractor")
    summary = "half the distance between the observable's maximum and its minimum"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        is_moving = values["attractor"] != Attractor.EQUILIBRIUM
        amplitudes = np.where(is_moving, (values["maximum"] - values["minimum"]) / 2, np.nan)
        return _on_linear_scale(amplitudes, "amplitude", values)


@ATTRACTOR_REDUCTIONS.add
class Maximum(_OfAttractors):
    """The observable's greatest value on the attractor."""

    name = "maximum"
    summary = "the observable's greatest value on the attractor"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return _on_linear_scale(values[self.name], self.name, values)


@ATTRACTOR_REDUCTIONS.add
class Minimum(Maximum):
    """The observable's least value on the attractor."""

    name = "minimum"
    summary = "the observable's least value on the attractor"


class Mean(_OfAttractors):
    """One of the `means`. It is not registered, since the user gives it its name."""

    def __init__(self, name: str) -> None:
        self.name = name  # type: ignore[misc]

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return _on_linear_scale(values[self.name], self.name.replace("_", " "), values)


def means_among(attributes: Mapping[str, Mapping[Any, Any]]) -> dict[str, Reduction]:
    """The reductions for the means among some variables, which are given by their attributes."""
    return {name: Mean(name) for name, own in attributes.items() if MEAN_OF in own}


def _on_linear_scale(amounts: Floats, label: str, values: Arrays) -> Amounts:
    known = amounts[np.isfinite(amounts)]
    limits = (known.min(), known.max()) if len(known) else (0, 1)
    return Amounts(amounts, label, Spread.BOUNDED, limits, otherwise=_kinds(values))


@ATTRACTOR_REDUCTIONS.add
class AttractorExponent(_OfAttractors):
    """The attractor's largest Lyapunov exponent, on a scale around zero."""

    name = "exponent"
    spread = Spread.SIGNED
    summary = "the largest Lyapunov exponent"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return Amounts(values[self.name], r"$L_{\max}$", self.spread, otherwise=_kinds(values))


@ATTRACTOR_REDUCTIONS.add
class KindOfAttractor(_OfAttractors):
    """The type of the attractor, with a fixed colour for each."""

    name = "attractor"
    needed = ("attractor", "peaks")
    summary = "the type of the attractor"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        return _kinds(values)


@ATTRACTOR_REDUCTIONS.add
class Coexisting(_OfAttractors):
    """The number of attractors that the starts have found."""

    name = "coexisting"
    needed = ("coexisting", "undecided", "attractor")
    requirement = "starts"
    summary = "the number of coexisting attractors, in a scan that has `starts`"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        is_counted = (values[self.name] > 0) & (values["undecided"] <= _MOST_UNDECIDED)
        undecided = Codes(np.full(is_counted.shape, Attractor.UNDECIDED, np.uint8), ATTRACTOR_COLOURS)
        counts = np.where(is_counted, values[self.name], np.nan)
        return Amounts(counts, "coexisting attractors", Spread.COUNTED, otherwise=undecided)


@ATTRACTOR_REDUCTIONS.add
class Share(_OfAttractors):
    """The share of the starts that the commonest attractor attracts."""

    name = "share"
    requirement = "starts"
    summary = "the share of the starts that the commonest attractor attracts, in a scan that has `starts`"

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        is_attractor = ~np.isin(values["attractor"], (Attractor.NONE, Attractor.UNDECIDED))
        shares = np.where(is_attractor, values[self.name], np.nan)
        return Amounts(shares, "share of the starts", Spread.BOUNDED, otherwise=_kinds(values))


@ATTRACTOR_REDUCTIONS.add
class Basins(_OfAttractors):
    """The basins of attraction, with a colour for each attractor."""

    name = "basins"
    needed = ("section_points", "section_scale", "attractor", "peaks", "minimum", "maximum")
    requirement = "axes that change only the `start`"
    is_local = False
    summary = "the attractor that each start ends on, in a scan whose axes change only the start"

    def selected(self, results: "xr.Dataset") -> "xr.Dataset":
        """Add `basin`, which numbers the attractors from 1 in falling order of area, and is 0 where there is none."""
        from kneadflow.limit_sets.basins import attractor_labels  # Importing SciPy is slow.

        require_memory(results["section_points"].nbytes * _COPIES, "crop or thin the scan")
        kinds = results["attractor"]
        points = results["section_points"].transpose(*kinds.dims, ...).values
        scale = results["section_scale"].transpose(*kinds.dims, ...).values.reshape(kinds.size, -1)
        labels = attractor_labels(kinds.values.ravel(), points.reshape(kinds.size, *points.shape[-2:]), scale)
        basins = labels.reshape(kinds.shape).astype(np.int32) + 1
        attributes = {"reduction": JsonText.of({"show": self.name})}
        return super().selected(results).assign(basin=(kinds.dims, basins, attributes))

    def reading(self, values: Arrays, settings: ReductionSettings) -> Reading:
        basins = values["basin"]
        numbers = np.unique(basins[basins > 0])
        # A median is not misled by the points of a coarse level that straddle a border.
        facts = (_medians(values[name], basins, numbers) for name in ("attractor", "peaks", "minimum", "maximum"))
        names = []
        for number, kind, peaks, low, high in zip(numbers, *facts, strict=True):
            place = f"at {high:z.3g}" if kind == Attractor.EQUILIBRIUM else f"from {low:z.3g} to {high:z.3g}"
            names.append(f"{number}: {in_words(kind, peaks)}, {place}".replace("-", "−"))
        members = np.where(basins > 0, np.searchsorted(numbers, basins), -1)
        return Categories(members, names, missing="undecided", are_words=False)


def _medians(values: NDArray[Any], labels: Indices, numbers: Indices) -> NDArray[Any]:
    """The lower median of the values that have each of these labels."""
    order = np.lexsort((values.ravel(), labels.ravel()))
    first = np.searchsorted(labels.flat[order], numbers, "left")
    last = np.searchsorted(labels.flat[order], numbers, "right") - 1
    return np.asarray(values.flat[order[(first + last) // 2]])


def in_words(attractor: int, peaks: int) -> str:
    """Name an attractor's type, with the peaks of a cycle."""
    name = Attractor(attractor).name.lower()
    return f"{name}, {peaks} peak{'' if peaks == 1 else 's'}" if attractor == Attractor.CYCLE else name
