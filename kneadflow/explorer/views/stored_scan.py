"""A scan as a source of tiles."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from kneadflow.base.types import Arrays, Floats, Indices
from kneadflow.explorer.views.spans import ViewSpan
from kneadflow.explorer.views.view_state import CRITICAL
from kneadflow.orbits.settings import OrbitSettings
from kneadflow.scan.levels import Level
from kneadflow.scan.reductions.stored import kept_reductions
from kneadflow.scan.selection import Selection
from kneadflow.scan.sources import Source
from kneadflow.scan.store.reading import ScanLike
from kneadflow.words.labelled import has_both, point_dimensions

_EVEN = 1e-6  # An axis's steps count as equal up to this relative difference.


class StoredGrid:
    """The values of a scan, or of a coarser level of it, on one separatrix and with every axis rising."""

    def __init__(self, values: xr.Dataset, level: Level) -> None:
        self.level = level
        if has_both(values):
            values = values.sel(separatrix="right")
        values = values.squeeze([name for name in point_dimensions(values) if values.sizes[name] == 1])
        falling = [name for name in point_dimensions(values) if values[name][0] > values[name][-1]]
        self.values = values.isel(dict.fromkeys(falling, slice(None, None, -1)))
        self.axes: dict[str, Floats] = {name: self.values[name].values for name in point_dimensions(values)[::-1]}

    def read(self, indices: Mapping[str, Indices], fixed: Mapping[str, float], names: list[str]) -> Arrays:
        """Read the variables `names` at evenly spaced indices along two axes, which come first, in the given order."""
        steps = {name: slice(at[0], at[-1] + 1, at[1] - at[0] if len(at) > 1 else 1) for name, at in indices.items()}
        part = self.values[names].sel({name: fixed[name] for name in self.axes if name in fixed}).isel(steps)
        part = part.transpose(*indices, ...).compute(scheduler="synchronous")
        return {name: part[name].values for name in names}


class StoredScan:
    """A scan that the explorer shows.

    `spans` has the range and the scale of each axis, and `panel` names the panel that shows such a scan. `values` has a
    value of every parameter, which for an axis is that of its middle point.
    """

    def __init__(self, scan: ScanLike) -> None:
        self._source = Source(scan)
        self.definition = self._source.definition
        self.is_on_disk = self._source.store is not None
        self.grid = StoredGrid(self._source.values(), Level(self.definition.shape))
        self.axes = self.grid.axes
        self._reduced: dict[tuple[Level, Selection], StoredGrid | None] = {}
        self.spans = [
            ViewSpan(parameter=name, start=axis[0], stop=axis[-1], scale="log" if _is_logarithmic(axis) else "linear")
            for name, axis in self.axes.items()
        ]
        self.values = self.definition.constants | {
            name: float(axis[len(axis) // 2]) for name, axis in self.axes.items()
        }
        self.settings = self.definition.settings.on_one_separatrix
        self.panel = CRITICAL if getattr(self.settings, "critical", None) else self.definition.kind.results_name
        box = getattr(self.settings, "box", None) or {}
        self.box = " ".join(f"{name}={low:g}:{high:g}" for name, (low, high) in box.items()) or None
        self._has_whole_words = self.grid.values.sizes.get("symbol", 0) == self.definition.contents.length

    def covers(self, spans: Sequence[ViewSpan], fixed: Mapping[str, float], settings: OrbitSettings) -> bool:
        """Tell whether the scan has points at evenly spaced places on these axes, computed with these settings."""
        return (
            settings == self.settings
            and self._has_whole_words
            and all(
                span.parameter in self.axes and _is_even(span.place_of(self.axes[span.parameter])) for span in spans
            )
            and all(value in self.axes.get(name, [self.values[name]]) for name, value in fixed.items())
        )

    @cached_property
    def coarser_grids(self) -> list[StoredGrid]:
        """The levels that are kept beside the scan's store, from the finest."""
        last = Level.coarsest(self.definition.shape)
        found = {level: self._source.stored_level(level) for level in map(last.at, range(1, last.number + 1))}
        return [StoredGrid(self.definition.method.present(values), level) for level, values in found.items() if values]

    def reduced(self, level: Level, picture: Selection) -> StoredGrid | None:
        """Return what a resolved picture shows at a coarser level, if that is kept too."""
        selection = Selection.checked(Selection.among(dict(picture)))
        if (level, selection) not in self._reduced:
            reductions = self._source.store and kept_reductions(self._source.store, [selection])
            values = reductions and reductions.finished_level(level)
            if values and selection.reduction.takes_q:
                values = values.isel(q=0, drop=True)
            self._reduced[level, selection] = StoredGrid(self._source.with_own_axes(values), level) if values else None
        return self._reduced[level, selection]


def _is_logarithmic(values: Floats) -> bool:
    return bool(values[0] * values[-1] > 0) and not _is_even(values) and _is_even(np.log(abs(values)))


def _is_even(values: Floats) -> bool:
    return bool(np.allclose(np.diff(values), values[1] - values[0], rtol=_EVEN, atol=0))
