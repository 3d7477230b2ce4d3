"""Makes a region of a coarse level from all the points of a finer one, which are read a block at a time."""

import math
from collections.abc import Callable

import numpy as np

from kneadflow.process.threads import for_each, raise_if_cancelled
from kneadflow.scan.grid import ChunkIndex, Partition, Region, Shape, shape_of
from kneadflow.scan.levels import Level
from kneadflow.scan.reductions.parts import PartValues

# A block of this size takes a second or so, and makes the fixed cost of its files and its labels small.
_BLOCK_POINTS = 2**20
_BLOCK_BYTES = 2**26


def block_shape(partition: Partition, point_bytes: int) -> Shape:
    """The shape of the blocks in which a scan is reduced. They consist of whole chunks, unless those are too large."""
    points = max(min(_BLOCK_POINTS, _BLOCK_BYTES // point_bytes), 1)
    sides = list(partition.chunk_shape)
    while math.prod(sides) > 2 * points:
        longest = int(np.argmax(sides))
        sides[longest] = -(-sides[longest] // 2)
    while 2 * math.prod(sides) <= points and tuple(sides) != partition.shape:
        growing = [axis for axis, size in enumerate(partition.shape) if sides[axis] < size]
        shortest = min(growing, key=sides.__getitem__)
        sides[shortest] = min(2 * sides[shortest], partition.shape[shortest])
    return tuple(sides)


def _coarsened(arrays: PartValues, finer: Level, level: Level) -> PartValues:
    """Halve the arrays of a region from one level to another. It must begin at a corner of the coarser one's cells."""
    for number in range(finer.number, level.number):
        from kneadflow.scan.reductions.halving import halved  # It imports numba, which is slow.

        arrays = halved(arrays, level.at(number + 1).factors_over(level.at(number)))
    return arrays


def from_blocks(
    read: Callable[[Region], PartValues], block: Shape, finer: Level, level: Level, region: Region, workers: int = 1
) -> PartValues:
    """Make a region of a level from a finer one, of which `read` gives any region that is about as large as `block`."""
    sides = (-(-side // factor) for side, factor in zip(block, level.factors_over(finer), strict=True))
    blocks = Partition(shape_of(region), tuple(sides))
    whole: PartValues = {}

    def work(index: ChunkIndex) -> tuple[Region, PartValues]:
        raise_if_cancelled()
        within = blocks.region(index)
        own = tuple(
            slice(outer.start + inner.start, outer.start + inner.stop)
            for outer, inner in zip(region, within, strict=True)
        )
        return within, _coarsened(read(level.region_in(finer, own)), finer, level)

    def place(result: tuple[Region, PartValues]) -> None:
        within, arrays = result
        for part, values in arrays.items():
            if part not in whole:
                whole[part] = np.empty((*blocks.shape, *part.variable.inner.values()), values.dtype)
            whole[part][within] = values

    if len(blocks) == 1:  # This spares a copy.
        return work(next(iter(blocks)))[1]
    if workers > 1:
        for_each(list(blocks), work, place, workers)
        return whole
    for index in blocks:  # `for_each` could start a thread for each, and malloc would keep the memory of them all.
        place(work(index))
    return whole
