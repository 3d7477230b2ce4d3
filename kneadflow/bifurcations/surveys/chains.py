"""Joins points on the edges of a grid into lines, cell by cell, as marching squares does."""

from collections.abc import Iterator

import numpy as np

from kneadflow.base.types import Floats, Indices


def chains(cells: Indices, places: Floats) -> Iterator[list[int]]:
    """Yield the lines through some points, as lists of indices. A closed line ends with its first point.

    Each point lies between the two `cells` of its row. `places` are in units of a cell.
    """
    neighbours: list[list[int]] = [[] for _ in cells]
    for one, other in _links(cells, places):
        neighbours[one].append(other)
        neighbours[other].append(one)
    # Points with one neighbour come first, so that an open line is followed from its end.
    for start in sorted(range(len(cells)), key=lambda point: len(neighbours[point])):
        chain = [start]
        while neighbours[chain[-1]]:
            following = neighbours[chain[-1]].pop()
            neighbours[following].remove(chain[-1])
            chain.append(following)
        if len(chain) > 1:
            yield chain


def _links(cells: Indices, places: Floats) -> Iterator[tuple[int, int]]:
    """Yield the pairs of points that are joined across a cell."""
    order = np.argsort(cells.ravel(), kind="stable")
    points = order // 2
    starts = np.flatnonzero(np.append(True, np.diff(cells.flat[order]) != 0))
    counts = np.diff(starts, append=len(points))
    pairs = starts[counts == 2]
    yield from zip(points[pairs].tolist(), points[pairs + 1].tolist(), strict=True)
    for start, count in zip(starts[counts > 2], counts[counts > 2], strict=True):
        yield from _pairing(points[start : start + count], cells, places)


def _pairing(points: Indices, cells: Indices, places: Floats) -> Iterator[tuple[int, int]]:
    """Pair up the points around one cell, the nearest first. Two points on the same edge are paired last."""
    one, other = np.triu_indices(len(points), 1)
    along_an_edge = (cells[points[one]] == cells[points[other]]).all(-1)
    distances = np.linalg.norm(places[points[one]] - places[points[other]], axis=-1)
    free = set(points.tolist())
    for pair in np.lexsort((distances, along_an_edge)):
        link = {int(points[one[pair]]), int(points[other[pair]])}
        if link <= free:
            free -= link
            yield link.pop(), link.pop()
