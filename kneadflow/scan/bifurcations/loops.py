"""Finds every short homoclinic curve of a scan, from the edges in its picture. The scan is read a block at a time."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from kneadflow.base.types import Floats, Indices, Symbols
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.diagram import Curve, Diagram, column_name
from kneadflow.bifurcations.results import empty_diagram
from kneadflow.bifurcations.settings import LoopSettings
from kneadflow.bifurcations.surveys.chains import chains
from kneadflow.bifurcations.surveys.edges import Bisector, Brackets
from kneadflow.process.progress import Progress
from kneadflow.words.packing import to_text

_BLOCK = 500  # points along each axis


def loops_in(plane: Plane, x: Floats, y: Floats, words: Any, settings: LoopSettings, workers: int) -> Diagram:
    """Find the loops, and the seams if they are wanted, in a grid of words.

    `words` is an array (row, column, symbol), which may be lazy. Its rows lie at `y`, and its columns at `x`.
    """
    bisector = Bisector(plane, workers)
    found = []
    with Progress(f"{plane.model.name}, loops", len(x) * len(y)) as progress:
        for row, column in product(range(0, len(y), _BLOCK), range(0, len(x), _BLOCK)):
            block = np.asarray(words[row : row + _BLOCK + 1, column : column + _BLOCK + 1, : settings.depth + 1])
            if parts := list(_brackets(block, x, y, row, column)):
                brackets = Brackets(*map(np.concatenate, zip(*parts, strict=True)))
                changes, is_loop = bisector.changes(brackets)
                # Where a word is merely cut short, as by an escape, no rule is at fault.
                is_seam = ~is_loop & changes.words[np.arange(len(is_loop)), :, changes.lengths].all(-1)
                kept = is_loop | (is_seam & settings.seams)
                prefixes = changes.words[:, 0] * (np.arange(block.shape[-1]) < changes.lengths[:, None])
                found.append((changes.edge[kept], changes.middles[kept], np.column_stack([is_loop, prefixes])[kept]))
            progress.advance(min(_BLOCK, len(y) - row) * min(_BLOCK, len(x) - column))
    diagram = empty_diagram(plane)
    if found:
        edges, points, marks = map(np.concatenate, zip(*found, strict=True))
        diagram.curves.extend(_curves(plane, x, y, edges, points, marks))
    return diagram


def _brackets(block: Symbols, x: Floats, y: Floats, row: int, column: int) -> Iterator[tuple[Indices, Floats, Symbols]]:
    """Yield the fields of `Brackets` for a block's neighbours whose words differ after the same first symbol.

    The edge to the right of point n has the number 2n, and the edge upwards from it 2n + 1.
    """
    for upwards, (up, across) in enumerate(((0, 1), (1, 0))):
        own = block[: min(len(block) - up, _BLOCK), : min(block.shape[1] - across, _BLOCK)]
        other = block[up : up + len(own), across : across + own.shape[1]]
        rows, columns = np.nonzero((own != other).any(-1) & (own[..., 0] == other[..., 0]))
        if len(rows):
            words = np.stack([own[rows, columns], other[rows, columns]], 1)
            rows = rows + row
            columns = columns + column
            ends = np.array([[x[columns], y[rows]], [x[columns + across], y[rows + up]]]).transpose(2, 0, 1)
            yield 2 * (rows * len(x) + columns) + upwards, ends, words


def _curves(plane: Plane, x: Floats, y: Floats, edges: Indices, points: Floats, marks: Symbols) -> list[Curve]:
    """Join the points on the grid's edges into curves.

    `marks` has a row for each point: whether it is on a loop, and then its word.
    """
    kinds, labels = np.unique(marks, axis=0, return_inverse=True)
    rows, columns = np.divmod(edges // 2, len(x))
    upwards = edges % 2
    cell = (rows + 1) * (len(x) + 1) + columns + 1  # This cell is above and to the right of the edge's first point.
    cells = np.column_stack([cell, cell - np.where(upwards, 1, len(x) + 1)])
    at_rim = np.where(upwards, (columns == 0) | (columns == len(x) - 1), (rows == 0) | (rows == len(y) - 1))
    curves = []
    for chain in chains(labels.ravel(), cells, points / plane.widths * [len(x), len(y)]):
        is_loop, *symbols = kinds[labels.ravel()[chain[0]]]
        word = to_text(np.trim_zeros(symbols))
        values = dict(zip(plane.names, points[chain].T.tolist(), strict=True))
        values |= {column_name("word", plane.names): [word] * len(chain)}
        first, last = chain[0], chain[-1]
        if first == last:
            ends = ["closed", "closed"]
        else:
            ends = ["edge of the window" if at_rim[end] else "not seen beyond, with this word" for end in (first, last)]
        kind = "homoclinic" if is_loop else "seam"
        curves.append(Curve(kind, values, ends, word))
    return sorted(
        curves, key=lambda each: (each.kind, len(each.word or ""), each.word, -len(each.columns[plane.names[0]]))
    )
