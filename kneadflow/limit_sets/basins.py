"""Tells which points of a scan over the start are in one basin, from the few points of each that are stored.

These are too few to compare two orbits as `sections` does. So all are pooled, and neighbours in the pool are linked.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.sections import SAME_POINT

_MOST_POINTS = 100_000  # Orbits beyond so many points only join the attractor that is nearest.
_MOST_ARCS = 256  # So many distinct tori are a continuum, as in a conservative system.
_IN_LINE = 0.8  # Two arcs are in line if the chord between them meets both at this cosine or more.
_GROUPS = ([Attractor.EQUILIBRIUM], [Attractor.CYCLE], [Attractor.TORUS, Attractor.CHAOS])


def attractor_labels(attractor: NDArray[np.uint8], points: Floats, scale: Floats) -> Indices:
    """Number the distinct attractors in falling order of their number of orbits. An orbit with none gets −1.

    `points` has the shape (orbit, crossing, coordinate), and `scale` the shape (orbit, coordinate).
    """
    labels = np.full(len(attractor), -1)
    is_known = np.isfinite(points).all((1, 2))
    for kinds in _GROUPS:
        rows = np.flatnonzero(np.isin(attractor, kinds) & is_known)
        if len(rows) == 0:
            continue
        scaled = points[rows] / scale[rows].max(0).astype(float)
        own = _interleaving(scaled) if Attractor.CHAOS in kinds else _coinciding(scaled)
        is_torus = attractor[rows] == Attractor.TORUS
        if is_torus.any():
            own = _joined_arcs(scaled[is_torus], own[is_torus], own.max() + 1)[own]
        labels[rows] = labels.max() + 1 + own
    found = labels >= 0
    _, first, inverse, sizes = np.unique(labels[found], return_index=True, return_inverse=True, return_counts=True)
    labels[found] = np.lexsort((first, -sizes)).argsort()[inverse]
    return labels


def _coinciding(points: Floats) -> Indices:
    """Label the orbits so that two which share a point have one label."""
    count, length, size = points.shape
    cells = np.ascontiguousarray(np.round(points / SAME_POINT).astype(np.int64).reshape(-1, size))
    _, first, inverse = np.unique(cells.view(f"V{8 * size}").ravel(), return_index=True, return_inverse=True)
    # Two points that are the same may still be rounded to neighbouring cells.
    neighbours = KDTree(cells[first]).query_pairs(1.5, p=np.inf, output_type="ndarray")
    visits = np.column_stack([np.arange(count).repeat(length), count + inverse])
    return _connected(np.vstack([visits, count + neighbours]), count + len(first))[:count]


def _interleaving(points: Floats) -> Indices:
    """Label the orbits so that two have one label if points of one are neighbours of points of the other."""
    count, length, size = points.shape
    chosen = points[:: -(-count * length // _MOST_POINTS)]
    tree = KDTree(chosen.reshape(-1, size))
    distances, nearest = tree.query(chosen, [2, 3, 4])  # The first is the point itself.
    # A stray point's neighbours may be on another attractor, so only an orbit's shorter links count.
    is_short = distances <= np.median(distances, axis=1, keepdims=True)
    links = np.column_stack([np.nonzero(is_short)[0], nearest[is_short] // length])
    labels = _connected(links, len(chosen))
    return labels if len(chosen) == count else labels[tree.query(points[:, 0])[1] // length]


def _joined_arcs(points: Floats, labels: Indices, count: int) -> Indices:
    """Return a new label for each of `count` old ones, such that samples of tori which are in line share one.

    Near a resonance, a sample covers only short arcs of its torus, and another sample lies in the gaps between them.
    """
    joined = np.arange(count)
    owners = labels.repeat(points.shape[1])
    points = points.reshape(len(owners), -1)
    if not 1 < len(np.unique(labels)) <= _MOST_ARCS or len(points) > _MOST_POINTS:
        return joined
    tangents = points[KDTree(points).query(points, [2])[1][:, 0]] - points
    while len(present := np.unique(joined[owners])) > 1:
        links = []
        for label in present:
            is_own = joined[owners] == label
            others = np.flatnonzero(~is_own)
            nearest = others[KDTree(points[others]).query(points[is_own])[1]]
            chords = points[nearest] - points[is_own]
            is_in_line = _is_along(chords, tangents[is_own]) & _is_along(chords, tangents[nearest])
            if is_in_line.mean() > 0.5:
                links.append((label, np.bincount(joined[owners[nearest[is_in_line]]]).argmax()))
        if not links:
            break
        joined = _connected(np.array(links), count)[joined]
    return joined


def _is_along(one: Floats, other: Floats) -> Flags:
    lengths = np.linalg.norm(one, axis=-1) * np.linalg.norm(other, axis=-1)
    return np.asarray(np.abs((one * other).sum(-1)) > _IN_LINE * lengths)


def _connected(links: Indices, count: int) -> Indices:
    """Label each of `count` things with the number of its connected component."""
    graph = coo_array((np.ones(len(links), bool), tuple(links.T)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], np.int64)
