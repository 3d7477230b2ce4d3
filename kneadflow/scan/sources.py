"""Gives the searches for bifurcations one way to read a scan, whether it is a store, a file or a result in memory."""

from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.base.paths import user_path
from kneadflow.base.status import Status
from kneadflow.base.types import Floats, Symbols
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.settings import LoopSettings
from kneadflow.bifurcations.surveys.seeds import CHART_POINTS, Chart, Survey
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.scan.bifurcations.loops import LoopSearch
from kneadflow.scan.grid import Region
from kneadflow.scan.levels import Level
from kneadflow.scan.reductions.stored import StoredReductions, kept_reductions
from kneadflow.scan.results import definition_of, on_axes
from kneadflow.scan.store.reading import ScanLike, lazy_scan, lazy_stored, open_scan, thinned
from kneadflow.scan.store.store import Store, is_copy
from kneadflow.words.labelled import has_both, point_dimensions
from kneadflow.words.packing import unpack

SURVEY_POINTS = 1000  # points per axis
_WINDOW_POINTS = 256  # points per axis
_LEVELS_IN_A_ZOOM = 3
_SURVEY_SYMBOLS = 64


def is_scan(source: object) -> bool:
    """Tell whether an argument is a scan or the path of one, as opposed to a model."""
    if not isinstance(source, str | Path):
        return isinstance(source, xr.Dataset | xr.DataArray)
    return (user_path(source) / "zarr.json").exists() or is_copy(user_path(source)) or str(source).endswith(".zarr")


class Source:
    """A scan in which centres or curves are sought: a store, a copy that xarray wrote, or a result in memory."""

    def __init__(self, scan: ScanLike) -> None:
        path = None if isinstance(scan, xr.Dataset | xr.DataArray) else user_path(scan)
        self.name = str(path or "scan")
        self.store = Store(path.resolve()) if path and not is_copy(path) else None
        self._scan = scan if self.store else on_axes(open_scan(scan))
        self.definition = self.store.definition if self.store else definition_of(open_scan(self._scan))
        self._levels: dict[Level, xr.Dataset | None] = {}

    def plane(self, sought: str, *, needs_separatrix: bool = False) -> Plane:
        """Return the scan's parameter plane. `sought` names what is being looked for, in the messages of errors."""
        definition = self.definition
        if not definition.words:
            holds = definition.kind.results_name
            raise InputError(f"{self.name}: holds {holds}, and {sought} are found from words; give a kneading scan")
        if needs_separatrix and not definition.words.start_of(definition.model).at_saddle:
            raise InputError(
                f"{self.name}: has a start or a critical orbit, and {sought} are found from the separatrix; "
                "scan without it"
            )
        if len(definition.axes) != 2:
            raise InputError(f"{self.name}: {sought} lie in a plane; give a scan of two parameters")
        region = {axis.parameter: (axis.start, axis.stop) for axis in reversed(definition.axes)}
        return Plane(definition.model, region, definition.fixed, definition.words.on_one_separatrix)

    def values(self) -> xr.Dataset:
        """Return the scan as a Dataset. A store is read lazily, so each part has what is computed when it is read."""
        return lazy_scan(self.store) if self.store else open_scan(self._scan)

    def stored_level(self, level: Level) -> xr.Dataset | None:
        """Return a coarser level of the scan, with any words packed, if one is kept beside its store."""
        if level not in self._levels:
            values = self._kept.finished_level(level, as_store=True) if self._kept and level.number else None
            self._levels[level] = values and self.with_own_axes(values)
        return self._levels[level]

    def with_own_axes(self, values: xr.Dataset) -> xr.Dataset:
        """Give the axes of some reduced values the names of their parameters again, as in q for q_."""
        names = zip(point_dimensions(values), self.definition.dimensions, strict=True)
        return values.rename({old: new for old, new in names if old != new})

    @cached_property
    def _kept(self) -> StoredReductions | None:
        return kept_reductions(self.store) if self.store else None

    @cached_property
    def _finished(self) -> xr.Dataset:
        """The scan, which must be finished. A store is read lazily, and its words are still packed."""
        if self.store:
            self.store.require_complete(trust_dates=True)
            return lazy_stored(self.store)
        scan = open_scan(self._scan)
        if self.definition.words and (scan["status"] == Status.PENDING).any():
            raise KneadflowError(f"{self.name}: has points that are not computed; run the scan again, or crop it")
        return scan

    def _words_of(self, part: xr.Dataset) -> xr.DataArray:
        """Return the words of one separatrix in a part of the plane. They are lazy if that is."""
        scan = self.definition.method.present(part) if self.store else part
        if "symbols" not in scan or "symbol" not in scan.dims or scan["symbol"][0] != 0:
            raise InputError(f"{self.name}: must hold the words from their first symbol on; give the scan itself")
        if has_both(scan):
            scan = scan.sel(separatrix="right")
        return scan["symbols"].squeeze(
            [name for name in point_dimensions(scan) if name not in self.definition.dimensions]
        )

    def loop_search(self, settings: LoopSettings, workers: int) -> LoopSearch:
        plane = self.plane("loops")
        if self.store:
            self.store.require_complete(trust_dates=True)
            length = self.definition.contents.length
            axes = self.store.coordinates
        else:
            length = self._words.sizes["symbol"]
            axes = {name: self._words[name].values for name in plane.names}
        if length <= settings.depth:
            raise InputError(f"depth: a loop shows in the symbol after its own, so it is at most {length - 1} here")
        x, y = (axes[name] for name in plane.names)
        return LoopSearch(plane, x, y, settings, workers)

    @cached_property
    def _words(self) -> xr.DataArray:
        return self._words_of(self._finished)

    def first_symbols(self, region: Region, length: int) -> Symbols:
        """Read so many symbols of one separatrix's words, in a region of the plane."""
        if not self.store:
            return np.asarray(self._words.data[(*region, slice(length))])
        arrays = self.store.chunks.read(region, ("words", "count"))
        if "separatrix" in self.store.variables["count"].inner:
            arrays = {name: values[:, :, 0] for name, values in arrays.items()}
        return unpack(arrays["words"], arrays["count"], length, self.definition.method.model.alphabet)

    @property
    def seeding_grid(self) -> dict[str, Any]:
        """What decides the `survey` or the `chart`. Scans that have more points than those need count as the same."""
        most = SURVEY_POINTS if self.definition.words else CHART_POINTS
        axes = {key: getattr(self.definition, key) for key in ("x", "y")}
        looked_at = {key: axis.model_dump() | {"points": min(axis.points, most)} for key, axis in axes.items()}
        return self.definition.identity | looked_at

    @cached_property
    def survey(self) -> Survey:
        """A thinned grid of the words' first symbols. Each is that of its very point, as a bisection needs."""
        return self._survey_of(thinned(self._finished, SURVEY_POINTS))

    def _survey_of(self, part: xr.Dataset) -> Survey:
        words = self._words_of(part).isel(symbol=slice(_SURVEY_SYMBOLS))
        y, x = (words[name] for name in self.definition.dimensions)
        return Survey(np.stack(np.meshgrid(x, y), -1), words.values.astype(np.int8, copy=False))

    def overview(self) -> Survey:
        """Load a coarse level of the words' first symbols, from which one can zoom in to the scan's own points."""
        level = Level.within(self.definition.shape, SURVEY_POINTS)
        return self._window(level, tuple(slice(0, size) for size in level.shape))

    def _window(self, level: Level, region: Region) -> Survey:
        """Load a region of a level. If that is not stored, one point of each cell stands for it."""
        values = self._finished
        if stored := self.stored_level(level):
            values = stored
        else:
            in_grid = zip(level.region_in(level.at(0), region), level.factors, strict=True)
            region = tuple(slice(part.start, part.stop, factor) for part, factor in in_grid)
        survey = self._survey_of(values.isel(dict(zip(self.definition.dimensions, region, strict=True))))
        return replace(survey, zoom=partial(self._zoom, level)) if level.number else survey

    def _zoom(self, coarser: Level, point: Floats) -> Survey:
        level = coarser.at(max(coarser.number - _LEVELS_IN_A_ZOOM, 0))
        region = []
        for name, value, factor in zip(self.definition.dimensions, point[::-1], level.factors, strict=True):
            axis = self._finished[name].values
            size = -(-len(axis) // factor)
            middle = int(np.abs(axis - value).argmin()) // factor
            start = max(min(middle - _WINDOW_POINTS // 2, size - _WINDOW_POINTS), 0)
            region.append(slice(start, min(start + _WINDOW_POINTS, size)))
        return self._window(level, tuple(region))

    @cached_property
    def chart(self) -> Chart:
        """A thinned grid of the places at which a scan of attractors or exponents has found a cycle."""
        scan = thinned(self._finished, CHART_POINTS)
        cycles = [Attractor.CYCLE, Attractor.NODAL_CYCLE, Attractor.FOCAL_CYCLE]
        if not self.definition.model.can_rest:  # What rests under a map or a forcing is a cycle too.
            cycles.append(Attractor.EQUILIBRIUM)
        is_cycle = scan["attractor"].isin(cycles)
        dimensions = self.definition.dimensions
        has_cycle = is_cycle.any([name for name in is_cycle.dims if name not in dimensions]).transpose(*dimensions)
        y, x = (scan[name] for name in dimensions)
        return Chart(np.stack(np.meshgrid(x, y), -1), has_cycle.values)
