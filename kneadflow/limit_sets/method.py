"""The kind of scan that finds what orbits settle on."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from kneadflow.base.errors import InputError
from kneadflow.base.status import Status, flag_attributes
from kneadflow.base.types import DIRECTIONS, Arrays, Floats
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.coexistence import box_columns, coexisting_attractors
from kneadflow.limit_sets.means import Averager
from kneadflow.limit_sets.measures import measure_attractors
from kneadflow.limit_sets.peaks import MOST_MAXIMA, PEAK_ACCURACY, PeakCounter
from kneadflow.limit_sets.reductions import (
    ATTRACTOR_REDUCTIONS,
    MEAN_OF,
    STORED_VARIABLES,
    Basins,
    in_words,
    means_among,
)
from kneadflow.limit_sets.samples import SAMPLED_TURNS
from kneadflow.limit_sets.sections import Sampler, sample_attractors
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.settling import ORBIT_ACCURACY, VECTOR_ACCURACY
from kneadflow.limit_sets.sweeps import sweep
from kneadflow.limit_sets.verdicts import Classifier, Orbits, classifier_for
from kneadflow.methods.base import METHODS, STATUS, Method, Sample, Variable
from kneadflow.models.loading import observable_text
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.process.threads import for_each
from kneadflow.simd.gpu.target import largest_batch
from kneadflow.simd.processor import CPU
from kneadflow.simd.transfers import NUMBER_BYTES, column, field, read
from kneadflow.words.reductions import REDUCTIONS
from kneadflow.words.reductions.base import Reduction

if TYPE_CHECKING:
    import xarray as xr

_ORBITS_IN_BATCH = 4096  # The last few orbits of a batch take the longest, and leave lanes idle.
_LINES_IN_BATCH = 256
_MOST_SAMPLED_STARTS = 8  # The cost of more starts is taken to be in proportion.
_STORED_POINTS = 8  # A scan over the start keeps so many of each sample. Their number is part of the store's format.


def _real(meaning: str) -> Variable:
    return Variable("float64", {"long_name": meaning}, fill=np.nan)


_OF_ONE_ATTRACTOR = {
    "attractor": Variable("uint8", {"long_name": "type of the attractor", **flag_attributes(Attractor)}),
    "peaks": Variable("int32", {"long_name": "maxima of the observable in the least period of a cycle"}),
    "period": _real("least period of a cycle"),
    "minimum": _real("least value of the observable on the attractor"),
    "maximum": _real("greatest value of the observable on the attractor"),
    "exponent": _real("largest Lyapunov exponent"),
}
_SHARE = _real("share of the starts that the attractor attracts")
_OF_ALL_STARTS = {
    "coexisting": Variable("int32", {"long_name": "number of attractors that the starts found"}),
    "undecided": _real("share of the starts that are undecided"),
}
# A result has these variables and dimensions besides its means.
_OWN_NAMES = {*STORED_VARIABLES, "status", "basin", "rank", "direction", "separatrix", "peak", "crossing", "coordinate"}
_OWN_NAMES |= {"point", "receipts", "symbols", "words", "exponents", "uncertainty"}


@METHODS.add
class AttractorMethod(Method):
    """The type, the period and the extremes of the attractor that the orbit at each point settles on."""

    name = "attractors"
    results_name = "attractors"
    settings_type = AttractorSettings
    reductions = ATTRACTOR_REDUCTIONS
    usual_reduction = "peaks"

    relative_cost = 16
    runs_on_gpu = True
    inner_dimensions = ("peak", "crossing", "coordinate")

    settings: AttractorSettings

    def __init__(self, model: Model, settings: AttractorSettings) -> None:
        super().__init__(model, settings)
        settings.expressions(model)
        _check_names_of_means(model, settings)
        box_columns(model, settings)
        self.batch = max(_ORBITS_IN_BATCH // (settings.starts or 1), 1)
        self.needs_whole_lines = settings.follow

    @property
    def _of_each_orbit(self) -> dict[str, Variable]:
        return _OF_ONE_ATTRACTOR

    @property
    def variables(self) -> dict[str, Variable]:
        settings = self.settings
        own = dict(self._of_each_orbit)
        for name, text in (settings.means or {}).items():
            own[name] = Variable("float64", {"long_name": f"mean of {text}", MEAN_OF: text}, fill=np.nan)
        inner = {"direction": len(DIRECTIONS)} if settings.follow else {}
        if settings.starts:
            own = own | {"share": _SHARE}
            inner = {"rank": settings.ranks}
        variables = {name: replace(each, inner=inner | each.inner) for name, each in own.items()}
        if settings.starts:
            variables |= _OF_ALL_STARTS
        return variables | {"status": replace(STATUS, inner=inner)}

    @property
    def integrator(self) -> str:
        return f"the orbit by {ORBIT_ACCURACY}; its vector by {VECTOR_ACCURACY}; peaks by {PEAK_ACCURACY}"

    @cached_property
    def working_bytes(self) -> int:
        model = self.model
        settings = self.settings
        # An orbit may have a copy, and two that test its confinement.
        numbers = 4 * classifier_for(model, settings).layout.numbers
        numbers += 2 * PeakCounter(model, settings.observed(model), "maxima" in self.variables).routine.layout.numbers
        if settings.means:
            numbers += 2 * Averager(model, tuple(settings.averaged(model).values())).routine.layout.numbers
        if settings.starts or "section_points" in self.variables:
            numbers += 2 * Sampler(model, SAMPLED_TURNS if settings.starts else _STORED_POINTS).routine.layout.numbers
        return numbers * NUMBER_BYTES * (settings.starts or 1)

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        settings = self.settings
        variables = self.variables
        if settings.follow:  # Each point is a line of its own.
            arrays = self.empty_arrays(len(parameters))
            sweep(model, parameters[:, None], settings, self.target, {name: arrays[name][:, None] for name in arrays})
            return arrays
        classifier = classifier_for(model, settings)
        keeps_maxima = "maxima" in variables
        if settings.starts:
            return coexisting_attractors(classifier, parameters, settings, self.target, keeps_maxima=keeps_maxima)
        orbits = classifier.start(parameters, settings, self.target)
        classifier.settle(orbits, None, *settings.turns(model))
        arrays = measure_attractors(model, orbits, settings, keeps_maxima=keeps_maxima)
        if "section_points" in variables:
            arrays |= _section_arrays(classifier, orbits, parameters, variables["section_scale"].inner["coordinate"])
        return arrays

    def compute_grid(self, grid: Floats, report: Callable[[int], None] = lambda _: None, workers: int = 1) -> Arrays:
        if not self.settings.follow:
            return super().compute_grid(grid, report, workers)
        *shape, size = np.atleast_2d(grid).shape
        lines = grid.reshape(math.prod(shape[:-1]), shape[-1], size)
        arrays = self.empty_arrays(math.prod(shape))
        by_line = {name: each.reshape(*lines.shape[:2], *each.shape[1:]) for name, each in arrays.items()}
        batch = min(max(-(-len(lines) // workers), 1), _LINES_IN_BATCH)
        if self.target is not CPU:
            batch = largest_batch(len(DIRECTIONS) * self.working_bytes)

        def fill(first: int) -> int:
            part = slice(first, first + batch)
            own = {name: each[part] for name, each in by_line.items()}
            with self.target.reserved():
                sweep(self.model, lines[part], self.settings, self.target, own)
            return math.prod(lines[part].shape[:2])

        for_each(range(0, len(lines) if shape[-1] else 0, batch), fill, report, workers)
        return arrays

    def present(self, stored: xr.Dataset) -> xr.Dataset:
        if self.settings.follow:
            return stored.assign_coords(direction=list(DIRECTIONS))
        return stored.assign_coords(rank=np.arange(self.settings.ranks)) if self.settings.starts else stored

    @classmethod
    def describe(cls, result: Arrays) -> dict[str, str]:
        if "coexisting" not in result:
            return _rows_of_one(result)
        rows = {"coexisting": str(result["coexisting"].item())}
        for rank in np.flatnonzero(result["share"]):
            own = {name: values[rank] for name, values in result.items() if values.ndim}
            facts = [text if name == "attractor" else f"{name} {text}" for name, text in _rows_of_one(own).items()]
            rows[f"rank {rank}"] = f"{own['share']:.1%}: {'; '.join(facts)}"
        if result["undecided"]:
            rows["undecided"] = f"{result['undecided']:.1%} of the starts; raise max_turns"
        return rows

    @classmethod
    def caption(cls, result: Arrays) -> tuple[str, str]:
        if result["attractor"] == Attractor.NONE:
            return "", f"no attractor: {Status(int(result['status'])).explanation}"
        numbers = [f"{name} {result[name]:z.5g}" for name in ("period", *_means_in(result)) if ~np.isnan(result[name])]
        return in_words(int(result["attractor"]), int(result["peaks"])), ", ".join(numbers)

    @classmethod
    def for_axes(cls, count: int) -> type[Method]:
        return _WithMaxima if count == 1 else cls

    @classmethod
    def for_varying(cls, model: Model, settings: AttractorSettings, names: Sequence[str]) -> type[Method]:
        symbols = [
            symbol for name, symbol in zip(model.parameters, model.parameter_symbols, strict=True) if name in names
        ]
        start = sympy.Tuple(*settings.start_of(model).expressions(model, settings))
        varies_only_start = start.has(*symbols) and not sympy.Tuple(*model.laws).has(*symbols)
        return _WithSection if varies_only_start and settings == settings.on_one_orbit else cls

    @classmethod
    def usual_for(cls, variables: Collection[str]) -> str:
        return Basins.name if "section_points" in variables else cls.usual_reduction

    @classmethod
    def sample(cls, settings: AttractorSettings) -> Sample:
        if (settings.starts or 0) <= _MOST_SAMPLED_STARTS:
            return Sample(settings)
        fewer = settings.model_copy(update={"starts": _MOST_SAMPLED_STARTS})
        return Sample(fewer, seconds=(settings.starts or 0) / _MOST_SAMPLED_STARTS)

    @classmethod
    def further_reductions(cls, model: Model, settings: AttractorSettings) -> list[str]:
        return [*(["coexisting", "share"] if settings.starts else []), *(settings.means or ())]

    @classmethod
    def reductions_for(cls, attributes: Mapping[str, Mapping[Any, Any]]) -> Mapping[str, Reduction]:
        return {**cls.reductions, **means_among(attributes)}


class _WithMaxima(AttractorMethod):
    """Attractors with the values of their maxima, which is what a bifurcation diagram shows."""

    @property
    def _of_each_orbit(self) -> dict[str, Variable]:
        model = self.model
        text = self.settings.observable or observable_text(model)
        attributes = {"long_name": "iterates" if model.is_map else "maxima", "observable": text}
        return _OF_ONE_ATTRACTOR | {"maxima": Variable("float32", attributes, {"peak": MOST_MAXIMA}, np.nan)}


class _WithSection(AttractorMethod):
    """Attractors with some of their points, by which the basins of a scan over the start are told apart."""

    @property
    def _of_each_orbit(self) -> dict[str, Variable]:
        coordinates = coordinates_of(self.model)
        inner = {"coordinate": len(coordinates.read) + coordinates.single_angles}
        points = {"long_name": "points of the attractor on a section"}
        scale = {"long_name": "length against which each coordinate is measured"}
        return _OF_ONE_ATTRACTOR | {
            "section_points": Variable("float32", points, {"crossing": _STORED_POINTS} | inner, np.nan),
            "section_scale": Variable("float32", scale, inner, np.nan),
        }


def _section_arrays(classifier: Classifier, orbits: Orbits, parameters: Floats, size: int) -> Arrays:
    """Sample the attractors for a store, whose format has room for `size` coordinates. Unused ones are zero."""
    samples = sample_attractors(classifier, orbits, parameters, _STORED_POINTS)
    counts = column(samples, "count")[:, None, None]
    found = read(field(samples, "points")).reshape(len(counts), -1, _STORED_POINTS)[:, :size]
    found = np.where(np.arange(_STORED_POINTS) < counts, found, found[..., :1])
    points = np.zeros((len(counts), _STORED_POINTS, size))
    scale = np.ones((len(counts), size))
    points[..., : found.shape[1]] = found.mT
    scale[:, : found.shape[1]] = read(field(samples, "scale"))[:, :size]
    return {"section_points": np.where(counts > 0, points, np.nan), "section_scale": scale}


def _check_names_of_means(model: Model, settings: AttractorSettings) -> None:
    for name in settings.means or ():
        if name in (*_OWN_NAMES, *ATTRACTOR_REDUCTIONS, *REDUCTIONS, *model.parameters):
            raise InputError(f"means: {name} names a parameter or a result already; call it mean_{name}")


def _means_in(result: Arrays) -> list[str]:
    return [name for name in result if name not in _OWN_NAMES]


def _rows_of_one(result: Arrays) -> dict[str, str]:
    """Describe one attractor, and leave out what it does not have."""
    attractor = int(result["attractor"])
    rows = {"attractor": in_words(attractor, int(result["peaks"]))}
    if attractor == Attractor.UNDECIDED:
        rows["attractor"] += ": raise max_turns"
    if attractor == Attractor.CYCLE:
        rows["period"] = f"{result['period']:.7g}"
    if attractor == Attractor.EQUILIBRIUM:
        rows["observable"] = f"{result['maximum']:z.6g}"
    elif attractor != Attractor.NONE:
        rows["observable"] = f"{result['minimum']:z.6g} to {result['maximum']:z.6g}"
    if attractor != Attractor.NONE:
        rows["exponent"] = f"{result['exponent']:z.3g}"
        rows |= {f"mean {name}": f"{result[name]:z.7g}" for name in _means_in(result)}
    return rows
