"""The axes of a scan, and its partition into chunks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from kneadflow.base.errors import InputError
from kneadflow.base.settings import Name, Number, Settings, Whole

MAX_AXIS_POINTS = 1_000_000
MAX_CHUNKS = 1_000_000
MAX_CHUNK_SIDE = 4000
# As a grid grows, it keeps each number of chunks until their side reaches the limit. The last is for file quotas.
_SIZES = ((1, 16), (16, 125), (64, 250), (10_000, MAX_CHUNK_SIDE))

ChunkIndex = tuple[int, int]


class Axis(Settings):
    """Values of one parameter, both ends included. As text: `r=10:130:1000`, with `:log` for a logarithmic one."""

    parameter: Name
    start: Number
    stop: Number
    points: Whole = Field(ge=1, le=MAX_AXIS_POINTS)
    scale: Literal["linear", "log"] = "linear"

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, data: Any) -> Any:
        if isinstance(data, Mapping | Axis):
            return data
        data = str(data)
        parameter, _, rest = data.partition("=")
        parts = [part.strip() for part in rest.split(":")]
        if len(parts) not in (3, 4):
            raise InputError(f"{data!r} is not an axis; write name=start:stop:points, as in r=10:130:1000")
        return dict(zip(("parameter", "start", "stop", "points", "scale"), (parameter, *parts), strict=False))

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.start == self.stop and self.points > 1:
            raise InputError(f"the range of {self.parameter} is empty; give two different ends")
        if self.start != self.stop and self.points == 1:
            raise InputError(f"one point cannot hold both ends of {self.parameter}; give at least 2")
        if not math.isfinite(self.stop - self.start):
            raise InputError(f"the range of {self.parameter} is beyond float64; narrow it")
        if self.scale == "log" and not (min(self.start, self.stop) > 0 or max(self.start, self.stop) < 0):
            raise InputError(f"a logarithmic axis cannot reach zero; give {self.parameter} two ends of one sign")
        return self

    @property
    def values(self) -> NDArray[np.float64]:
        return (np.geomspace if self.scale == "log" else np.linspace)(self.start, self.stop, self.points)


@dataclass(frozen=True)
class Partition:
    """A grid of `shape` (rows along y, columns along x) cut into chunks of `chunk_shape`."""

    shape: tuple[int, int]
    chunk_shape: tuple[int, int]

    @classmethod
    def of(cls, shape: tuple[int, int], side: int | None = None) -> Self:
        """Square chunks with the given side, or else small enough to share out and few enough for a file quota."""
        if side is None:
            points = math.prod(shape)
            area = max(min(side_limit**2, points / chunks) for chunks, side_limit in _SIZES)
            side = min(math.ceil(max(math.sqrt(area), area / min(shape))), MAX_CHUNK_SIDE)
        partition = cls(shape, (min(side, shape[0]), min(side, shape[1])))
        if len(partition) > MAX_CHUNKS:
            raise InputError(f"chunk: {side} makes over the limit of {MAX_CHUNKS:,} chunks; raise it or leave it out")
        return partition

    @property
    def counts(self) -> tuple[int, int]:
        return -(-self.shape[0] // self.chunk_shape[0]), -(-self.shape[1] // self.chunk_shape[1])

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __iter__(self) -> Iterator[ChunkIndex]:
        return product(range(self.counts[0]), range(self.counts[1]))

    def region(self, index: ChunkIndex) -> tuple[slice, slice]:
        rows, columns = (
            slice(at * side, min((at + 1) * side, size))
            for at, side, size in zip(index, self.chunk_shape, self.shape, strict=True)
        )
        return rows, columns

    def region_shape(self, index: ChunkIndex) -> tuple[int, int]:
        rows, columns = self.region(index)
        return rows.stop - rows.start, columns.stop - columns.start

    def points(self, index: ChunkIndex) -> int:
        return math.prod(self.region_shape(index))
