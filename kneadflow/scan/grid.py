"""A grid over any number of axes, cut into chunks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

from kneadflow.base.errors import InputError
from kneadflow.base.types import Device

MAX_CHUNKS = 1_000_000
MAX_CHUNK_SIDE = 4000
# Each pair is a number of chunks and a limit on their side. A growing grid keeps each number until the side reaches
# its limit. The last number keeps a store within file quotas.
_SIZES = ((1, 16), (16, 125), (64, 250), (10_000, MAX_CHUNK_SIDE))
# A card computes a chunk of the usual size sooner than it can be written. Sixteen chunks still let cores share a scan.
_SIZES_FOR_GPU = ((1, 16), (16, 1000), (10_000, MAX_CHUNK_SIDE))
_LINES_IN_CHUNK = 64
_LEAST_CHUNKS_OF_LINES = 4

Shape = tuple[int, ...]
ChunkIndex = tuple[int, ...]
Region = tuple[slice, ...]


@dataclass(frozen=True)
class Partition:
    """A grid of `shape`, in the order of a scan's dimensions, cut into chunks of `chunk_shape`."""

    shape: Shape
    chunk_shape: Shape

    @classmethod
    def of(
        cls, shape: Shape, side: int | None = None, *, has_whole_lines: bool = False, device: Device = "cpu"
    ) -> Self:
        """Cut a grid into chunks of `side`. By default they are small enough to share out, and few for file quotas.

        With `has_whole_lines`, the last axis is not cut.
        """
        side = side or (_usual_side_of_lines(shape) if has_whole_lines else _usual_side(shape, device))
        partition = cls(shape, shape).with_side(side, has_whole_lines=has_whole_lines)
        if len(partition) > MAX_CHUNKS:
            raise InputError(f"chunk: {side} makes over the limit of {MAX_CHUNKS:,} chunks; raise it or leave it out")
        if math.prod(partition.chunk_shape) > MAX_CHUNK_SIDE**2:
            raise InputError(f"chunk: {side} makes chunks of over {MAX_CHUNK_SIDE**2:,} points; lower it")
        return partition

    def with_side(self, side: int, *, has_whole_lines: bool) -> Self:
        """Return this partition with no chunk longer than `side`, except along the last axis if lines stay whole."""
        sides = [min(side, size) for size in self.chunk_shape]
        if has_whole_lines:
            sides[-1] = self.shape[-1]
        return type(self)(self.shape, tuple(sides))

    @property
    def counts(self) -> Shape:
        """The number of chunks along each axis."""
        return tuple(-(-size // side) for size, side in zip(self.shape, self.chunk_shape, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __iter__(self) -> Iterator[ChunkIndex]:
        return product(*map(range, self.counts))

    def region(self, index: ChunkIndex) -> Region:
        return tuple(
            slice(at * side, min((at + 1) * side, size))
            for at, side, size in zip(index, self.chunk_shape, self.shape, strict=True)
        )

    def region_shape(self, index: ChunkIndex) -> Shape:
        return shape_of(self.region(index))

    def points(self, index: ChunkIndex) -> int:
        return math.prod(self.region_shape(index))

    def overlaps(self, region: Region) -> Iterator[tuple[ChunkIndex, Region, Region]]:
        """Yield each chunk that a region touches, and where their shared points lie in the chunk and in the region."""
        along_axes = (
            range(part.start // side, -(-part.stop // side))
            for part, side in zip(region, self.chunk_shape, strict=True)
        )
        for index in product(*along_axes):
            own = self.region(index)
            shared = tuple(
                slice(max(one.start, other.start), min(one.stop, other.stop))
                for one, other in zip(own, region, strict=True)
            )
            yield index, _within(shared, own), _within(shared, region)


def shape_of(region: Region) -> Shape:
    return tuple(part.stop - part.start for part in region)


def _within(inner: Region, outer: Region) -> Region:
    """Count a region from the corner of one that holds it."""
    return tuple(
        slice(part.start - whole.start, part.stop - whole.start) for part, whole in zip(inner, outer, strict=True)
    )


def _usual_side_of_lines(shape: Shape) -> int:
    """The side of chunks that have enough lines to fill the lanes, in which the lines advance together."""
    lines = max(min(_LINES_IN_CHUNK, math.prod(shape[:-1]) / _LEAST_CHUNKS_OF_LINES), 1)
    lines = min(lines, MAX_CHUNK_SIDE**2 / shape[-1] / _LEAST_CHUNKS_OF_LINES)
    return max(math.ceil(lines ** (1 / max(len(shape) - 1, 1))), 1)


def _usual_side(shape: Shape, device: Device) -> int:
    sizes = _SIZES_FOR_GPU if device == "gpu" else _SIZES
    points = max(min(side_limit**2, math.prod(shape) / chunks) for chunks, side_limit in sizes)
    # An axis that is shorter than the side leaves its share of the points to the others.
    sides = []
    for short_axes in range(len(shape)):
        points_left = points / math.prod(sorted(shape)[:short_axes])
        sides.append(points_left ** (1 / (len(shape) - short_axes)))
    return min(math.ceil(max(sides)), MAX_CHUNK_SIDE)
