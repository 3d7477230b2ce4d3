"""A grid over any number of axes, cut into chunks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

from kneadflow.base.errors import InputError

MAX_CHUNKS = 1_000_000
MAX_CHUNK_SIDE = 4000
# Each pair is a number of chunks and a limit on their side. A growing grid keeps each number until the side reaches
# its limit. The last number keeps a store within file quotas.
_SIZES = ((1, 16), (16, 125), (64, 250), (10_000, MAX_CHUNK_SIDE))

Shape = tuple[int, ...]
ChunkIndex = tuple[int, ...]


@dataclass(frozen=True)
class Partition:
    """A grid of `shape`, in the order of a scan's dimensions, cut into chunks of `chunk_shape`."""

    shape: Shape
    chunk_shape: Shape

    @classmethod
    def of(cls, shape: Shape, side: int | None = None) -> Self:
        """Cut a grid into chunks of `side`. By default they are small enough to share out, and few for file quotas."""
        side = side or _usual_side(shape)
        partition = cls(shape, tuple(min(side, size) for size in shape))
        if len(partition) > MAX_CHUNKS:
            raise InputError(f"chunk: {side} makes over the limit of {MAX_CHUNKS:,} chunks; raise it or leave it out")
        if math.prod(partition.chunk_shape) > MAX_CHUNK_SIDE**2:
            raise InputError(f"chunk: {side} makes chunks of over {MAX_CHUNK_SIDE**2:,} points; lower it")
        return partition

    @property
    def counts(self) -> Shape:
        """The number of chunks along each axis."""
        return tuple(-(-size // side) for size, side in zip(self.shape, self.chunk_shape, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __iter__(self) -> Iterator[ChunkIndex]:
        return product(*map(range, self.counts))

    def region(self, index: ChunkIndex) -> tuple[slice, ...]:
        return tuple(
            slice(at * side, min((at + 1) * side, size))
            for at, side, size in zip(index, self.chunk_shape, self.shape, strict=True)
        )

    def region_shape(self, index: ChunkIndex) -> Shape:
        return tuple(part.stop - part.start for part in self.region(index))

    def points(self, index: ChunkIndex) -> int:
        return math.prod(self.region_shape(index))


def _usual_side(shape: Shape) -> int:
    points = max(min(side_limit**2, math.prod(shape) / chunks) for chunks, side_limit in _SIZES)
    # An axis that is shorter than the side leaves its share of the points to the others.
    sides = []
    for short_axes in range(len(shape)):
        points_left = points / math.prod(sorted(shape)[:short_axes])
        sides.append(points_left ** (1 / (len(shape) - short_axes)))
    return min(math.ceil(max(sides)), MAX_CHUNK_SIDE)
