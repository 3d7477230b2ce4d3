"""The kind of scan that finds what orbits settle on."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import sympy

from kneadflow.base.status import Status, flag_attributes
from kneadflow.base.types import DIRECTIONS, Arrays, Floats
from kneadflow.exponents.attractors import Attractor
from kneadflow.limit_sets.coexistence import box_columns, coexisting_attractors
from kneadflow.limit_sets.integrator import integrator_for
from kneadflow.limit_sets.measures import measure_attractors
from kneadflow.limit_sets.peaks import MOST_MAXIMA, PEAK_ACCURACY
from kneadflow.limit_sets.reductions import ATTRACTOR_REDUCTIONS, Basins, in_words
from kneadflow.limit_sets.sections import sample_section
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.sweeps import sweep
from kneadflow.limit_sets.turns import ORBIT_ACCURACY, VECTOR_ACCURACY
from kneadflow.limit_sets.verdicts import settle
from kneadflow.methods.base import METHODS, STATUS, Method, Sample, Variable
from kneadflow.models.loading import observable_text
from kneadflow.models.model import Model
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.process.threads import for_each

if TYPE_CHECKING:
    import xarray as xr

_ORBITS_IN_BATCH = 2048  # The last few orbits of a batch take the longest, and leave lanes idle.
_LINES_IN_BATCH = 256
_MOST_SAMPLED_STARTS = 8  # The cost of more starts is taken to be in proportion.
# A scan over the start keeps these turns of each sample. Two in a row join the parts of a cycle, and the others lie far
# enough apart to be independent in chaos. Their number is part of the store's format.
_STORED_TURNS = np.array([1, 2, 11, 28, 49, 74, 99, 128])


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


@METHODS.add
class AttractorMethod(Method):
    """The type, the period and the extremes of the attractor that the orbit at each point settles on."""

    name = "attractors"
    results_name = "attractors"
    settings_type = AttractorSettings
    reductions = ATTRACTOR_REDUCTIONS
    usual_reduction = "peaks"

    relative_cost = 16
    inner_dimensions = ("peak", "crossing", "coordinate")

    settings: AttractorSettings

    def __init__(self, model: Model, settings: AttractorSettings) -> None:
        super().__init__(model, settings)
        settings.observed(model)
        box_columns(model, settings)
        self.batch = max(_ORBITS_IN_BATCH // (settings.starts or 1), 1)
        self.needs_whole_lines = settings.follow

    @property
    def _of_each_orbit(self) -> dict[str, Variable]:
        return _OF_ONE_ATTRACTOR

    @property
    def variables(self) -> dict[str, Variable]:
        settings = self.settings
        own = self._of_each_orbit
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

    def compute_batch(self, model: Model, parameters: Floats) -> Arrays:
        settings = self.settings
        if settings.follow:  # Each point is a line of its own.
            return self.compute_grid(parameters[:, None])
        integrator = integrator_for(model, settings)
        if settings.starts:
            arrays = coexisting_attractors(integrator, parameters, settings)
        else:
            orbits = integrator.start(parameters, settings)
            verdicts = settle(integrator, orbits, settings)
            arrays = measure_attractors(model, orbits, verdicts, np.arange(len(parameters)), settings)
            if "section_points" in self.variables:
                samples = sample_section(integrator, orbits, verdicts, _STORED_TURNS, settings.max_steps)
                arrays["section_points"], arrays["section_scale"] = samples
        return {name: arrays[name] for name in self.variables}

    def compute_grid(self, grid: Floats, report: Callable[[int], None] = lambda _: None, workers: int = 1) -> Arrays:
        if not self.settings.follow:
            return super().compute_grid(grid, report, workers)
        *shape, size = np.atleast_2d(grid).shape
        lines = grid.reshape(math.prod(shape[:-1]), shape[-1], size)
        arrays = self.empty_arrays(math.prod(shape))
        by_line = {name: each.reshape(*lines.shape[:2], *each.shape[1:]) for name, each in arrays.items()}
        batch = min(max(-(-len(lines) // workers), 1), _LINES_IN_BATCH)

        def fill(first: int) -> int:
            part = slice(first, first + batch)
            sweep(self.model, lines[part], self.settings, {name: each[part] for name, each in by_line.items()})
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
        period = "" if np.isnan(result["period"]) else f"period {result['period']:.5g}"
        return in_words(int(result["attractor"]), int(result["peaks"])), period

    @classmethod
    def for_axes(cls, count: int) -> type[Method]:
        return _WithMaxima if count == 1 else cls

    @classmethod
    def for_varying(cls, model: Model, settings: AttractorSettings, names: Sequence[str]) -> type[Method]:
        symbols = [
            symbol for name, symbol in zip(model.parameters, model.parameter_symbols, strict=True) if name in names
        ]
        start = sympy.Tuple(*settings.start_of(model).expressions(model, settings))
        varies_only_start = start.has(*symbols) and not sympy.Tuple(*model.field).has(*symbols)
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
        return ["coexisting", "share"] if settings.starts else []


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
        inner = {"coordinate": len(coordinates_of(self.model).of_state)}
        points = {"long_name": "points of the attractor on a section"}
        scale = {"long_name": "length against which each coordinate is measured"}
        return _OF_ONE_ATTRACTOR | {
            "section_points": Variable("float32", points, {"crossing": len(_STORED_TURNS)} | inner, np.nan),
            "section_scale": Variable("float32", scale, inner, np.nan),
        }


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
    return rows
