"""Gives the searches for bifurcations one way to read a scan, whether it is a store, a file or a result in memory."""

from pathlib import Path

import numpy as np
import xarray as xr

from kneadflow.base.errors import InputError, KneadflowError
from kneadflow.base.paths import user_path
from kneadflow.base.status import Status
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.surveys.seeds import CHART_POINTS, Chart, Survey
from kneadflow.exponents.attractors import Attractor
from kneadflow.scan.results import definition_of, on_axes
from kneadflow.scan.store.reading import ScanLike, lazy_scan, open_scan
from kneadflow.scan.store.store import Store, is_copy
from kneadflow.words.labelled import has_both, point_dimensions

_SURVEY_POINTS = 1000  # points per axis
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
        self._store = Store(path.resolve()) if path and not is_copy(path) else None
        self._scan = scan if self._store else on_axes(open_scan(scan))
        self.definition = self._store.definition if self._store else definition_of(open_scan(self._scan))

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
        return lazy_scan(self._store) if self._store else open_scan(self._scan)

    def words(self, max_points: int | None = None) -> xr.DataArray:
        """Return the words of one separatrix over the plane. They are lazy if the scan is."""
        if self._store:
            self._store.require_complete(trust_dates=True)
        scan = lazy_scan(self._store, max_points) if self._store else open_scan(self._scan, max_points=max_points)
        if "symbols" not in scan or "symbol" not in scan.dims or scan["symbol"][0] != 0:
            raise InputError(f"{self.name}: must hold the words from their first symbol on; give the scan itself")
        if not self._store and (scan["status"] == Status.PENDING).any():
            raise KneadflowError(f"{self.name}: has points that are not computed; run the scan again, or crop it")
        if has_both(scan):
            scan = scan.sel(separatrix="right")
        return scan["symbols"].squeeze(
            [name for name in point_dimensions(scan) if name not in self.definition.dimensions]
        )

    def survey(self) -> Survey:
        """Load a thinned grid of the words' first symbols, from which first guesses are taken."""
        words = self.words(_SURVEY_POINTS).isel(symbol=slice(_SURVEY_SYMBOLS))
        y, x = (words[name] for name in self.definition.dimensions)
        return Survey(np.stack(np.meshgrid(x, y), -1), words.values.astype(np.int8, copy=False))

    def chart(self) -> Chart:
        """Load a thinned grid of the places at which a scan of attractors or exponents has found a cycle."""
        if self._store:
            self._store.require_complete(trust_dates=True)
        scan = lazy_scan(self._store, CHART_POINTS) if self._store else open_scan(self._scan, max_points=CHART_POINTS)
        is_cycle = scan["attractor"] == Attractor.CYCLE
        dimensions = self.definition.dimensions
        has_cycle = is_cycle.any([name for name in is_cycle.dims if name not in dimensions]).transpose(*dimensions)
        y, x = (scan[name] for name in dimensions)
        return Chart(np.stack(np.meshgrid(x, y), -1), has_cycle.values)
