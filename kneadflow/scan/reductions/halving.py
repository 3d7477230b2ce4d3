"""Makes one point of a level from each cell of two or four points of the level before.

A cell counts as valid if most of its points are, and only the points that agree with it on that count further. An
amount becomes their mean. Any other variable takes the value of one of them, which has the commonest kinds.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.status import VALID
from kneadflow.base.types import Flags, Indices
from kneadflow.scan.grid import Shape
from kneadflow.scan.reductions.parts import Part, PartValues
from kneadflow.scan.reductions.values import ORBIT_SAMPLES
from kneadflow.words.jit import jitted


def halved(arrays: PartValues, factors: Shape) -> PartValues:
    """Halve each axis whose factor is 2. The arrays must include the status, and all parts of each of their keys."""
    status = next(part for part in arrays if part.name == "status")
    shape = arrays[status].shape[: len(factors)]
    rows = {part: np.ascontiguousarray(values).reshape(math.prod(shape), -1) for part, values in arrays.items()}
    cells = _cells(shape, factors)
    counted = np.ones(cells.shape, bool)
    is_valid = np.logical_or.reduce([rows[status] == code.value for code in VALID])
    _narrow(is_valid, cells, counted)

    coarse_shape = [-(-size // factor) for size, factor in zip(shape, factors, strict=True)]
    halves = {}
    for key in {part.key for part in arrays}:
        parts = [part for part in arrays if part.key == key]
        typical = counted.copy()
        for part in sorted(filter(_is_kind, parts), key=lambda part: part != status):
            _narrow(rows[part], cells, typical)
        chosen = _first_kept(cells, typical)
        for part in parts:
            values = rows[part].take(chosen, axis=0)
            if not _is_kind(part) and part.name not in ORBIT_SAMPLES:
                _average(rows[part], cells, counted, values)
            halves[part] = values.reshape(*coarse_shape, *part.variable.inner.values())
    return {part: halves[part] for part in arrays}


def _is_kind(part: Part) -> bool:
    return np.dtype(part.variable.dtype).kind != "f"


def _cells(shape: Shape, factors: Shape) -> Indices:
    """The flat indices of the points of each cell, as (cell, point). A cell at the edge repeats those that it has."""
    rows, columns = (1, *shape)[-2:]
    down, across = (1, *factors)[-2:]
    return _cells_of_planes(math.prod(shape[:-2]), rows, columns, down, across)


@jitted
def _cells_of_planes(planes: int, rows: int, columns: int, down: int, across: int) -> Indices:
    cells = np.empty((planes, -(-rows // down), -(-columns // across), down, across), np.intp)
    for plane, row, column, lower, right in np.ndindex(cells.shape):
        own_row = plane * rows + min(row * down + lower, rows - 1)
        cells[plane, row, column, lower, right] = own_row * columns + min(column * across + right, columns - 1)
    return cells.reshape(-1, down * across)


def _narrow(rows: NDArray[Any], cells: Indices, kept: Flags) -> None:
    if rows.min() != rows.max():  # Most blocks have one status throughout.
        _keep_commonest(rows.view(np.uint8), cells, kept)


@jitted
def _keep_commonest(rows: NDArray[np.uint8], cells: Indices, kept: Flags) -> None:
    """Of the points of each cell that are `kept`, keep those with the commonest row. The first wins a tie."""
    size = cells.shape[1]
    for cell in range(len(cells)):
        most = 0
        winners = 0  # This has a bit for each point.
        for one in range(size):
            if most >= size - one or not kept[cell, one]:
                continue
            votes = 1
            voters = 1 << one
            for other in range(one + 1, size):
                column = rows.shape[1] - 1  # Words differ in their last symbols first.
                while column >= 0 and rows[cells[cell, one], column] == rows[cells[cell, other], column]:
                    column -= 1
                if column < 0 and kept[cell, other]:
                    votes += 1
                    voters |= 1 << other
            if votes > most:
                most = votes
                winners = voters
        if most < size:
            for point in range(size):
                kept[cell, point] = winners >> point & 1


@jitted
def _first_kept(cells: Indices, kept: Flags) -> Indices:
    """The first point of each cell that is kept. NumPy's `argmax` is slow on so short an axis."""
    first = np.empty(len(cells), np.intp)
    for cell in range(len(cells)):
        point = 0
        while not kept[cell, point]:
            point += 1
        first[cell] = cells[cell, point]
    return first


@jitted
def _average(rows: NDArray[Any], cells: Indices, counted: Flags, chosen: NDArray[Any]) -> None:
    """Replace each finite value that is `chosen` by the mean of the finite ones that are counted in its cell.

    Differences are summed, so that equal values keep their last bit. A picture gives each distinct value a colour.
    """
    for cell in range(len(cells)):
        for column in range(rows.shape[1]):
            total = 0.0
            count = 0
            for point in range(cells.shape[1]):
                difference = rows[cells[cell, point], column] - chosen[cell, column]
                if counted[cell, point] and math.isfinite(difference):
                    total += difference
                    count += 1
            if count:
                chosen[cell, column] += total / count
