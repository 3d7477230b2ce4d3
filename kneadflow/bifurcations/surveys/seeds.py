"""Points where the word changes, found between the neighbours of a grid and sharpened by bisection."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.types import Flags, Floats, Symbols
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.kneading.method import KneadingMethod
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.trace import Trace, trace
from kneadflow.words.packing import unpack

# Such a test gives +1 and −1 to the words on the two sides of a boundary, and 0 to all others.
Sides = Callable[[Symbols], NDArray[Any]]
# Such a function gives words of a length at points (…, parameter).
WordReader = Callable[[Floats, int], Symbols]

MAX_STEPS = 5000  # An orbit is given up after this many steps with no symbol.
NEAR_SHARES = (0.004, 0.02, 0.1)  # The grids around a guess span these shares of the region.
_NEAR_POINTS = 24  # along each side of such a grid
_REGION_POINTS = 120  # along each side of a grid over the whole region
CHART_POINTS = 120  # along each side of the grid in which windows of stable cycles are sought
_CANDIDATES = 24  # This many pairs of neighbours are bisected.
_BISECTIONS = 46  # This many bisections narrow a grid's cell down to rounding errors.


@dataclass(frozen=True)
class Survey:
    """A grid of words (row, column, symbol) at points (row, column, parameter)."""

    points: Floats
    symbols: Symbols
    zoom: "Callable[[Floats], Survey] | None" = None  # It gives a finer grid around a point, if the scan has one.

    @classmethod
    def of(cls, plane: Plane, points: Floats, length: int) -> "Survey":
        return cls(points, words_at(plane, points, length))

    def closer_looks(self, point: Floats) -> Iterator["Survey"]:
        """Yield ever finer grids around a point."""
        survey = self
        while survey.zoom:
            survey = survey.zoom(point)
            yield survey


@dataclass(frozen=True)
class Chart:
    """A grid of points (row, column, parameter), and where on it a scan has found a stable cycle."""

    points: Floats
    has_cycle: Flags


def words_at(plane: Plane, points: Floats, length: int) -> Symbols:
    arrays = KneadingMethod(plane.model, seeding_settings(plane, length)).compute(
        plane.parameters(points.reshape(-1, points.shape[-1]))
    )
    return unpack(arrays["words"], arrays["count"], length).reshape(*points.shape[:-1], length)


def trace_at(plane: Plane, point: Floats, length: int) -> Trace:
    return trace(plane.model, plane.parameters(point), seeding_settings(plane, length))


def seeding_settings(plane: Plane, length: int) -> KneadingSettings:
    """The plane's settings for words, but in the precision of the shooting equations, whatever a scan's was."""
    plain = {"precision": "double", "verify": False, "refine": False, "uniform": True}
    return plane.symbols.model_copy(update={"length": length, "max_steps": MAX_STEPS, **plain})


def surveys(plane: Plane, read: WordReader, length: int, near: Floats | None, scan: Survey | None) -> Iterator[Survey]:
    """Yield ever wider grids around a guess, or else the scan, or else a coarse grid of the whole region."""
    if near is not None:
        grids = (plane.grid(_NEAR_POINTS, near, share) for share in NEAR_SHARES)
        yield from (Survey(grid, read(grid, length)) for grid in grids)
    elif scan is not None and scan.symbols.shape[-1] >= length:
        yield Survey(scan.points, scan.symbols[..., :length])
    else:
        grid = plane.grid(_REGION_POINTS)
        yield Survey(grid, read(grid, length))


def boundary_points(plane: Plane, read: WordReader, survey: Survey, sides: Sides, near: Floats | None) -> Floats:
    """Bisect to points on the boundary between the `sides`: those nearest the guess first, or else a random sample."""
    side = sides(survey.symbols)
    pairs = []
    for one, other in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        across = side[one] * side[other] < 0
        ends = np.stack([survey.points[one][across], survey.points[other][across]], axis=1)
        pairs.append(np.where((side[one][across] > 0)[:, None, None], ends, ends[:, ::-1]))
    brackets = np.concatenate(pairs)
    if near is None:
        chosen = np.random.default_rng(0).permutation(len(brackets))
    else:
        chosen = np.argsort(plane.distance(near, brackets.mean(1)))
    if len(brackets) == 0:
        return np.empty((0, 2))
    inside, outside = brackets[chosen[:_CANDIDATES]].transpose(1, 0, 2)
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        is_inside = (sides(read(middle, survey.symbols.shape[-1])) > 0)[:, None]
        inside = np.where(is_inside, middle, inside)
        outside = np.where(is_inside, outside, middle)
    return np.asarray(inside)
