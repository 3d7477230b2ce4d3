"""Joins points on the edges of a grid into lines, cell by cell, as marching squares does."""

from collections.abc import Iterator

import numpy as np

from kneadflow.base.types import Floats, Indices


def chains(labels: Indices, cells: Indices, places: Floats) -> Iterator[list[int]]:
    """Yield the lines through points of one label, as lists of indices. A closed line ends with its first point.

    Each point lies between the two `cells` of its row. `places` are in units of a cell.
    """
    neighbours: list[list[int]] = [[] for _ in labels]
    for one, other in _links(labels, cells, places):
        neighbours[one].append(other)
        neighbours[other].append(one)
    # Points with one neighbour come first, so that an open line is followed from its end.
    for start in sorted(range(len(labels)), key=lambda point: len(neighbours[point])):
        chain = [start]
        while neighbours[chain[-1]]:
            following = neighbours[chain[-1]].pop()
            neighbours[following].remove(chain[-1])
            chain.append(following)
        if len(chain) > 1:
            yield chain


def _links(labels: Indices, cells: Indices, places: Floats) -> Iterator[tuple[int, int]]:
    """Yield the pairs of points that have the same label and are joined across a cell."""
    points = np.arange(len(labels)).repeat(2)
    cell = cells.ravel()
    order = np.lexsort((cell, labels[points]))
    points = points[order]
    cell = cell[order]
    starts = np.flatnonzero(np.append(True, (np.diff(cell) != 0) | (np.diff(labels[points]) != 0)))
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
