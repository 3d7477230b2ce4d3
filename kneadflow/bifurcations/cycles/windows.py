"""Finds the curves that bound the largest windows of stable cycles in a chart of the plane, with no guess."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kneadflow.base.counts import count_of
from kneadflow.base.errors import SolveError
from kneadflow.base.polylines import distance_from
from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.bifurcations.continuation.activity import report_stage
from kneadflow.bifurcations.continuation.arclength import Branch, follow_towards
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Problem
from kneadflow.bifurcations.cycles.closure import autonomous
from kneadflow.bifurcations.cycles.critical import held_at
from kneadflow.bifurcations.cycles.first_cycles import StableCycles, on_one_branch
from kneadflow.bifurcations.surveys.seeds import CHART_POINTS, Chart

_TRIES = 24  # This many places on the rim of each window are tried.
_BEYOND = 1.5  # A cycle is followed for this many pixels, out of its window.
_ON_CURVE = 1e-3  # A solution that is within this share of the region of a traced curve may lie on it.
_SAME_CYCLE = 0.01  # It does if the periods there also agree within this share.


def window_rims(
    plane: Plane, chart: Chart | None, name: str, count: int, follow: Callable[[Problem], Branch[Problem]]
) -> Iterator[Branch[Problem]]:
    """Follow each bifurcation of this `name` that is met on the rims of the `count` largest windows."""
    points = plane.grid(CHART_POINTS) if chart is None else chart.points
    has_cycle = np.ones(points.shape[:2], bool) if chart is None else chart.has_cycle
    windows = _Windows.of(plane, points, has_cycle)
    traced = list[Floats]()
    for inside, outside in windows.crossings(count):
        report_stage(f"trying the rims of the windows, with {count_of(len(traced), 'curve')} found")
        if any(windows.is_bounded_by(curve, inside, outside) for curve in traced):
            continue
        with suppress(SolveError):
            start = windows.bifurcation_between(inside, outside, name)
            if start and plane.margin(start.point) >= 0 and not any(_lies_on(plane, start, curve) for curve in traced):
                branch = follow(start)
                traced.append(np.array([[*each.point, each.columns()["period"]] for each in branch.solutions]))
                yield branch
    if not traced:
        raise RequestError(
            f"none of the {count} largest windows of stable cycles ends in a {name}; raise `windows`, or give `near`"
        )


@dataclass(frozen=True)
class _Windows:
    """The pixels of a chart, flattened, with the window of each. In a window, the period changes only gradually."""

    plane: Plane
    points: Floats
    cycles: StableCycles
    rows: Indices  # Each pixel has this row in `cycles`.
    labels: Indices  # Each pixel has the number of its window, or −1.
    neighbours: Indices  # (pair, 2)
    pixel: Floats  # This is the size of a pixel in each parameter.

    @classmethod
    def of(cls, plane: Plane, points: Floats, has_cycle: Flags) -> "_Windows":
        cycles = StableCycles.at(plane, points[has_cycle])
        periods = np.full(has_cycle.size, np.nan)
        periods[has_cycle.ravel()] = cycles.periods
        pixels = np.arange(has_cycle.size).reshape(has_cycle.shape)
        shifts = ((pixels[:-1], pixels[1:]), (pixels[:, :-1], pixels[:, 1:]))
        neighbours = np.vstack([np.column_stack([one.ravel(), other.ravel()]) for one, other in shifts])
        joined = neighbours[on_one_branch(periods[neighbours], is_map=plane.model.is_map)]
        graph = sparse.coo_array((np.ones(len(joined)), joined.T), shape=(len(periods), len(periods)))
        labels = np.where(np.isfinite(periods), connected_components(graph, directed=False)[1], -1)
        pixel = plane.widths / np.maximum(np.array(has_cycle.shape[::-1]) - 1, 1)
        return cls(plane, points.reshape(-1, 2), cycles, has_cycle.cumsum() - 1, labels, neighbours, pixel)

    def crossings(self, count: int) -> Iterator[tuple[int, int]]:
        """Yield pairs of a pixel and its neighbour outside its window, for each of the largest windows in turn."""
        windows, areas = np.unique(self.labels[self.labels >= 0], return_counts=True)
        pairs = np.vstack([self.neighbours, self.neighbours[:, ::-1]])
        own, other = self.labels[pairs].T
        for window in windows[np.argsort(-areas, kind="stable")[:count]]:
            rim = pairs[(own == window) & (other != window)]
            yield from np.random.default_rng(0).permutation(rim)[:_TRIES].tolist()

    def is_bounded_by(self, curve: Floats, inside: int, outside: int) -> bool:
        """Whether a curve, with the period of one pixel's cycle, runs between that pixel and another."""
        period = self.cycles.periods[self.rows[inside]]
        scales = np.append(self.pixel / 2, period * _SAME_CYCLE)
        return distance_from(curve / scales, np.append(self.points[[inside, outside]].mean(0), period) / scales) < 1

    def bifurcation_between(self, inside: int, outside: int, name: str) -> Problem | None:
        """Follow the cycle of one pixel towards another, and hold it at any bifurcation of this name on the way."""
        move = self.points[outside] - self.points[inside]
        axis = int(np.argmax(move != 0))
        cycle = self.cycles.solve(int(self.rows[inside]), self.plane, self.plane.names[axis])
        limit = self.points[inside, axis] + _BEYOND * move[axis]
        path = follow_towards(cycle, limit, until={name, "fold"})
        return held_at(autonomous(self.plane), path.solutions[-1], name) if path.ends == [name] else None


def _lies_on(plane: Plane, solution: Problem, curve: Floats) -> bool:
    """Whether a solution lies on a curve, whose rows hold the two parameters and the period."""
    scales = np.append(plane.widths * _ON_CURVE, solution.columns()["period"] * _SAME_CYCLE)
    place = np.append(solution.point, solution.columns()["period"])
    return distance_from(curve / scales, place / scales) < 1
