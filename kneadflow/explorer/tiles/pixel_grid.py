"""An endless grid of evenly spaced points, one for each pixel at one zoom, and the values of its tiles."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kneadflow.base.types import Arrays, Flags, Floats, Indices
from kneadflow.explorer.views.evaluation import evaluate
from kneadflow.explorer.views.exploration import Exploration
from kneadflow.explorer.views.spans import Ends, value_at
from kneadflow.explorer.views.stored_scan import StoredGrid
from kneadflow.methods.base import Method
from kneadflow.scan.selection import Selection


class TileKey(NamedTuple):
    """The position of a tile among those that take one point of the grid in every `stride` along each axis."""

    stride: int
    row: int
    column: int


@dataclass(frozen=True)
class GridAxis:
    """The places origin + i × step along one axis, in tiles of `side` points each.

    `sign` is that of a `ViewSpan`. Unless `thinning` is 0, point i is the point i × `thinning` of a scan's axis.
    """

    name: str
    sign: int
    origin: float
    step: float
    side: int
    thinning: int = 0

    def index_of(self, place: float) -> int:
        return math.floor((place - self.origin) / self.step + 0.5)

    def span(self, ends: Ends, stride: int) -> range:
        """Return the numbers of the cells, of `stride` points each, that lie at least partly between `ends`."""
        return range(self.index_of(ends[0]) // stride, self.index_of(ends[1]) // stride + 1)

    def indices(self, number: int, stride: int) -> Indices:
        """Return the indices of the points of the tile `number`. Each lies in the middle of its cell."""
        return (number * self.side + np.arange(self.side)) * stride + stride // 2

    def edge(self, index: int) -> float:
        """Return the place of the lower edge of a point's pixel."""
        return self.origin + (index - 0.5) * self.step


# The grid of one parameter has a single row, which fills any view. No parameter has its name.
ONE_ROW = GridAxis("", 0, 0, 1e300, 1)


@dataclass(frozen=True)
class PixelGrid:
    """The points of a plane at one zoom, and the method that computes them. `strides` starts with the coarsest."""

    exploration: Exploration
    method: Method
    fixed: dict[str, float]
    x: GridAxis
    y: GridAxis
    strides: tuple[int, ...]
    stored: StoredGrid | None = None  # If this is set, the points that it has are read and not computed.

    def values(self, axis: GridAxis, indices: Indices) -> Floats:
        """Return the parameter's values at points of an axis, which are exactly the scan's where it has them."""
        values = np.array(value_at(axis.origin + indices * axis.step, axis.sign), float)
        inside = self._in_store(axis, indices)
        if inside.any() and self.stored:
            values[inside] = self.stored.axes[axis.name][indices[inside] * axis.thinning]
        return values

    def _in_store(self, axis: GridAxis, indices: Indices) -> Flags:
        count = len(self.stored.axes[axis.name]) if self.stored else 0
        return (indices >= 0) & (indices * axis.thinning < count)

    def stored_share(self, x: Ends, y: Ends) -> float:
        """Return the share of the points between some places that come from the scan. Those on the rim do not count."""
        share = 1.0
        for axis, ends in ((self.x, x), (self.y, y)):
            indices = axis.span(ends, 1)
            share *= self._in_store(axis, np.array(indices[1:-1] or indices)).mean()
        return share

    def parameters(self, key: TileKey) -> Floats:
        """Return the parameters at a tile's points, as an array (row, column, parameter)."""
        x = self.values(self.x, self.x.indices(key.column, key.stride))
        y = self.values(self.y, self.y.indices(key.row, key.stride))
        values = self.method.model.parameters | self.fixed | {self.x.name: x, self.y.name: y[:, None]}
        return np.stack(np.broadcast_arrays(*(values[name] for name in self.method.model.parameters)), -1)

    def tile(self, key: TileKey) -> Arrays:
        """Return a tile's unpacked variables as arrays (row, column, …), from the scan or else computed."""
        rows = self.y.indices(key.row, key.stride)
        columns = self.x.indices(key.column, key.stride)
        missing = ~np.outer(self._in_store(self.y, rows), self._in_store(self.x, columns))
        x, y = np.meshgrid(self.values(self.x, columns), self.values(self.y, rows))
        computed = evaluate(self.method, self.fixed | {self.x.name: x[missing], self.y.name: y[missing]})
        tile = {name: np.empty((*missing.shape, *each.shape[1:]), each.dtype) for name, each in computed.items()}
        for name, each in computed.items():
            tile[name][missing] = each
        if self.stored:
            self._read_into(tile, key, self.stored)
        return tile

    def with_stored_means(self, key: TileKey, picture: Selection, reduced: Arrays) -> Arrays:
        """Return a tile's reduced words, with the values of all the points of its cells if a level has those."""
        scan = self.exploration.stored
        means = scan and self.stored and self.stored.level.number and scan.reduced(self.stored.level, picture)
        if not means:
            return reduced
        copies = {name: each.copy() for name, each in reduced.items()}
        self._read_into(copies, key, means)
        return copies

    def _read_into(self, tile: Arrays, key: TileKey, stored: StoredGrid) -> None:
        """Overwrite a tile's arrays at the points that a stored grid has."""
        rows = self.y.indices(key.row, key.stride)
        columns = self.x.indices(key.column, key.stride)
        stored_rows = self._in_store(self.y, rows)
        stored_columns = self._in_store(self.x, columns)
        if not (stored_rows.any() and stored_columns.any()):
            return
        wanted = {
            self.y.name: rows[stored_rows] * self.y.thinning,
            self.x.name: columns[stored_columns] * self.x.thinning,
        }
        for name, each in stored.read(wanted, self.fixed, list(tile)).items():
            tile[name][np.ix_(stored_rows, stored_columns)] = each
