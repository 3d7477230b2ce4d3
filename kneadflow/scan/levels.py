"""The coarser levels of a grid, each of which is half as long as the last."""

from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kneadflow.scan.grid import Region, Shape

# A picture has at most so many points along x and y, for a line, a plane and a volume.
_DISPLAY_POINTS = (100_000, 2000, 500)
MOST_FRAMES = 51  # An animation shows at most so many slices of a volume.
MOST_PIXELS = 8000  # The bare pixels of a plane are at most so many along each axis.
_SMALLEST_SHARE = 4  # The levels go on until they are this many times shorter than a picture.


def display_points(grid: Shape) -> int:
    return _DISPLAY_POINTS[len(grid) - 1]


@dataclass(frozen=True)
class Level:
    """A grid that has been halved `number` times. Level 0 is the grid itself.

    The longer of x and y is halved each time, and the other once it would be the longer. A third axis is never halved.
    """

    grid: Shape
    number: int = 0

    @classmethod
    def within(cls, grid: Shape, points: int | None) -> Self:
        """Return the finest level that has at most so many points along x and y."""
        levels = (cls(grid, number) for number in count())
        return next(level for level in levels if points is None or level.length <= points)

    @classmethod
    def for_display(cls, grid: Shape) -> Self:
        return cls.within(grid, display_points(grid))

    @classmethod
    def coarsest(cls, grid: Shape) -> Self:
        """Return the last level that is worth storing. A grid that fits a picture needs none but its own."""
        return cls.within(grid, display_points(grid) // _SMALLEST_SHARE if cls.for_display(grid).number else None)

    @property
    def length(self) -> int:
        """The number of points along the longer of x and y."""
        return _cells(max(self.grid[-2:]), 2**self.number)

    @cached_property
    def factors(self) -> Shape:
        """The number of the grid's points for which one of this level stands, along each axis."""
        powers = [2**power for power in range(self.number + 1)]
        in_plane = [next(each for each in powers if _cells(size, each) <= self.length) for size in self.grid[-2:]]
        return (*(1 for _ in self.grid[:-2]), *in_plane)

    @property
    def shape(self) -> Shape:
        return self.cells_in(self.grid)

    def cells_in(self, shape: Shape) -> Shape:
        """The shape at this level of a block of the grid."""
        return tuple(map(_cells, shape, self.factors))

    def at(self, number: int) -> Self:
        return type(self)(self.grid, number)

    def factors_over(self, finer: Self) -> Shape:
        return tuple(own // other for own, other in zip(self.factors, finer.factors, strict=True))

    def region_in(self, finer: Self, region: Region) -> Region:
        """The points of a finer level for which a region of this one stands."""
        return tuple(
            slice(part.start * factor, min(part.stop * factor, size))
            for part, factor, size in zip(region, self.factors_over(finer), finer.shape, strict=True)
        )


def _cells(size: int, factor: int) -> int:
    return -(-size // factor)


def cell_centres(axis: NDArray[Any], factor: int) -> NDArray[Any]:
    """The values of an axis in the middle of each `factor` points.

    The last cell may lack some points, and is placed as if it had them, so that an even axis stays even.
    """
    if factor == 1:
        return axis
    is_geometric = _is_geometric(axis)
    places = np.log(np.abs(axis)) if is_geometric else axis
    beyond = places[-1] + (places[-1] - places[-2]) * np.arange(1, factor)
    middles = np.arange(0, len(axis), factor) + (factor - 1) / 2
    extended = np.append(places, beyond)
    centres = np.interp(middles, np.arange(len(extended)), extended)
    return np.asarray(np.sign(axis[0]) * np.exp(centres) if is_geometric else centres)


def _is_geometric(axis: NDArray[Any]) -> bool:
    if not (np.sign(axis) * np.sign(axis[0]) > 0).all():
        return False
    steps = np.diff(np.log(np.abs(axis)))
    return bool(np.ptp(steps) / np.abs(steps).max() < np.ptp(np.diff(axis)) / np.abs(np.diff(axis)).max())
