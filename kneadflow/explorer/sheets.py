"""An endless sheet of evenly spaced points, one for each pixel at one zoom, and the values of its tiles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kneadflow.base.types import Arrays, Flags, Floats, Indices
from kneadflow.explorer.subject import Subject
from kneadflow.orbits.method import Method
from kneadflow.words.packing import unpack

Ends = tuple[float, float]


class TileKey(NamedTuple):
    stride: int  # the tile has every so-manyth point of the sheet
    row: int
    column: int


@dataclass(frozen=True)
class Lattice:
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
class Sheet:
    subject: Subject
    method: Method
    fixed: dict[str, float]
    x: Lattice
    y: Lattice
    strides: tuple[int, ...]  # from the coarsest

    def values(self, lattice: Lattice, indices: Indices) -> Floats:
        values = np.array(self.subject.value_at(lattice.name, lattice.origin + indices * lattice.step), float)
        if (inside := self._in_store(lattice, indices)).any() and self.subject.stored:
            values[inside] = self.subject.stored.axes[lattice.name][indices[inside] * lattice.thinning]
        return values

    def _in_store(self, lattice: Lattice, indices: Indices) -> Flags:
        count = len(self.subject.stored.axes[lattice.name]) if lattice.thinning and self.subject.stored else 0
        return (indices >= 0) & (indices * lattice.thinning < count)

    def tile(self, key: TileKey) -> Arrays:
        """The variables that users see, as arrays (row, column, …)."""
        rows, columns = self.y.indices(key.row, key.stride), self.x.indices(key.column, key.stride)
        own_rows, own_columns = self._in_store(self.y, rows), self._in_store(self.x, columns)
        missing = ~np.outer(own_rows, own_columns)
        x, y = np.meshgrid(self.values(self.x, columns), self.values(self.y, rows))
        computed = evaluate(self.method, self.fixed | {self.x.name: x[missing], self.y.name: y[missing]})
        tile = {name: np.empty((*missing.shape, *each.shape[1:]), each.dtype) for name, each in computed.items()}
        for name, each in computed.items():
            tile[name][missing] = each
        if self.subject.stored and not missing.all():
            wanted = {
                self.y.name: rows[own_rows] * self.y.thinning,
                self.x.name: columns[own_columns] * self.x.thinning,
            }
            for name, each in self.subject.stored.read(wanted, self.fixed, list(tile)).items():
                tile[name][np.ix_(own_rows, own_columns)] = each
        return tile


def evaluate(method: Method, values: Mapping[str, float | Floats]) -> Arrays:
    """At points that have a value or a vector of values for each parameter, with any words unpacked."""
    arrays = method.compute(np.column_stack(np.broadcast_arrays(*(values[name] for name in method.model.parameters))))
    if "words" in arrays:
        length = method.settings.length  # type: ignore[attr-defined]
        arrays["symbols"] = unpack(arrays.pop("words"), arrays.pop("count"), length, method.model.alphabet)
    return arrays
