"""An endless grid of evenly spaced points, one for each pixel at one zoom, and the values of its tiles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kneadflow.base.types import Arrays, Flags, Floats, Indices
from kneadflow.explorer.exploration import Exploration
from kneadflow.methods.base import Method

Ends = tuple[float, float]


class TileKey(NamedTuple):
    stride: int  # the tile has every so-manyth point of the grid
    row: int
    column: int


@dataclass(frozen=True)
class GridAxis:
    """The places origin + i × step along one axis. Point i may be the point i × `thinning` of a scan's axis."""

    name: str
    origin: float
    step: float
    side: int  # of a tile, in its own points
    thinning: int = 0

    def index_of(self, place: float) -> int:
        return math.floor((place - self.origin) / self.step + 0.5)

    def span(self, ends: Ends, stride: int) -> range:
        """The cells of `stride` points that are in view."""
        return range(self.index_of(ends[0]) // stride, self.index_of(ends[1]) // stride + 1)

    def indices(self, number: int, stride: int) -> Indices:
        """Of the points of a tile: each is in the middle of its cell."""
        return (number * self.side + np.arange(self.side)) * stride + stride // 2

    def edge(self, index: int) -> float:
        return self.origin + (index - 0.5) * self.step


@dataclass(frozen=True)
class PixelGrid:
    exploration: Exploration
    method: Method
    fixed: dict[str, float]
    x: GridAxis
    y: GridAxis
    strides: tuple[int, ...]  # from the coarsest

    def values(self, axis: GridAxis, indices: Indices) -> Floats:
        values = np.array(self.exploration.value_at(axis.name, axis.origin + indices * axis.step), float)
        if (inside := self._in_store(axis, indices)).any() and self.exploration.stored:
            values[inside] = self.exploration.stored.axes[axis.name][indices[inside] * axis.thinning]
        return values

    def _in_store(self, axis: GridAxis, indices: Indices) -> Flags:
        count = len(self.exploration.stored.axes[axis.name]) if axis.thinning and self.exploration.stored else 0
        return (indices >= 0) & (indices * axis.thinning < count)

    def tile(self, key: TileKey) -> Arrays:
        """The variables that users see, as arrays (row, column, …)."""
        rows = self.y.indices(key.row, key.stride)
        columns = self.x.indices(key.column, key.stride)
        own_rows = self._in_store(self.y, rows)
        own_columns = self._in_store(self.x, columns)
        missing = ~np.outer(own_rows, own_columns)
        x, y = np.meshgrid(self.values(self.x, columns), self.values(self.y, rows))
        computed = evaluate(self.method, self.fixed | {self.x.name: x[missing], self.y.name: y[missing]})
        tile = {name: np.empty((*missing.shape, *each.shape[1:]), each.dtype) for name, each in computed.items()}
        for name, each in computed.items():
            tile[name][missing] = each
        if self.exploration.stored and not missing.all():
            wanted = {
                self.y.name: rows[own_rows] * self.y.thinning,
                self.x.name: columns[own_columns] * self.x.thinning,
            }
            for name, each in self.exploration.stored.read(wanted, self.fixed, list(tile)).items():
                tile[name][np.ix_(own_rows, own_columns)] = each
        return tile


def evaluate(method: Method, values: Mapping[str, float | Floats]) -> Arrays:
    """At points that have a value or a vector of values for each parameter, with any words unpacked."""
    parameters = np.column_stack(np.broadcast_arrays(*(values[name] for name in method.model.parameters)))
    return method.unpacked(method.compute(parameters))
