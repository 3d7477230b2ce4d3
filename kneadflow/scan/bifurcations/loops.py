"""Finds every short homoclinic curve of a scan, from the edges in its picture. The scan is read a block at a time."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np

from kneadflow.base.errors import InputError
from kneadflow.base.types import Floats, Indices, Symbols
from kneadflow.bifurcations.connections.joining import joined
from kneadflow.bifurcations.connections.separatrices import REVERSED, on_both_branches, saddles_in, separatrix_planes
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.diagram import Diagram
from kneadflow.bifurcations.results import empty_diagram
from kneadflow.bifurcations.settings import LoopSettings
from kneadflow.bifurcations.surveys.edges import Bisector, Brackets
from kneadflow.bifurcations.surveys.pieces import Crossings, Piece, pieces_of
from kneadflow.kneading.tracing.excursions import ESCAPE
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.process.progress import Progress

_BLOCK = 500  # points along each axis

_NO_SEPARATRIX = "Where the saddle has several unstable and several stable directions, its loops cannot be found."
_WINDING = "Loops that wind around an angle cannot be found."
_THIN_TONGUES = (
    "Endless loops accumulate on each loop of a saddle-focus. Those in tongues far thinner than a pixel are missing."
)


def loops_in(plane: Plane, x: Floats, y: Floats, words: Any, settings: LoopSettings, workers: int) -> Diagram:
    """Find the loops, and the seams if they are wanted, in a grid whose rows lie at `y` and whose columns at `x`.

    `words` is a scan's array (row, column, symbol), which may be lazy, or None. Where it cannot serve, the first few
    symbols are computed anew.
    """
    if plane.model.is_forced:
        raise InputError(f"{plane.model.name}: is forced, and so has no saddle and no loops; continue its cycles")
    diagram = empty_diagram(plane)
    try:
        directions = separatrix_planes(plane, None)
    except RequestError as error:
        diagram.notes.append(f"No loop can be found: {error}.")
        return diagram
    notes = _gaps(directions[0])
    for direction in directions:
        is_scanned = direction.follows_orbits_of(plane) and direction.symbols == plane.symbols
        if direction.symbols.backward:
            notes.append(REVERSED)
        # Where the scan has followed another orbit, the user has chosen no branch.
        for branch in [direction] if is_scanned else on_both_branches(direction):
            bisector = Bisector(branch, workers)
            pieces = _pieces(bisector, x, y, words if is_scanned and not bisector.needs_own_words else None, settings)
            if bisector.has_focus:
                curves, unjoined = joined(branch, pieces, settings.join)
                notes += [_THIN_TONGUES, *unjoined]
            else:
                curves = [piece.curve(branch) for piece in pieces]
            diagram.curves.extend(curves)
    diagram.notes.extend(dict.fromkeys(notes))
    first = plane.names[0]
    diagram.curves.sort(key=lambda each: (each.kind, len(each.word or ""), each.word, -len(each.columns[first])))
    return diagram


def _gaps(plane: Plane) -> list[str]:
    """Notes on the parts of the region in which loops may exist, but no separatrix leads to them."""
    size = len(plane.model.variables)
    counts = {saddle.unstable for saddle in saddles_in(plane)}
    notes = [_NO_SEPARATRIX] if counts & set(range(2, size - 1)) else []
    return [*notes, _WINDING] if coordinates_of(plane.model).angles else notes


def _pieces(bisector: Bisector, x: Floats, y: Floats, words: Any, settings: LoopSettings) -> list[Piece]:
    """Find the pieces of curves that the grid shows. With no `words`, the bisector computes its own."""

    def block_at(rows: slice, columns: slice) -> Symbols:
        if words is None:
            return bisector.words_at(np.stack(np.meshgrid(x[columns], y[rows]), -1), settings.depth + 1)
        return np.asarray(words[rows, columns, : settings.depth + 1])

    found = list(_crossings(bisector, x, y, block_at, seams=settings.seams))
    if not found:
        return []
    crossings = Crossings(*map(np.concatenate, zip(*found, strict=True)))
    return list(pieces_of(crossings, x, y, bisector.plane, compares_intervals=bisector.has_focus))


def _crossings(
    bisector: Bisector, x: Floats, y: Floats, block_at: Callable[[slice, slice], Symbols], *, seams: bool
) -> Iterator[Crossings]:
    """Yield for each block the points at which loops, and seams if they are wanted, cross the grid's edges."""
    with Progress(f"{bisector.plane.model.name}, loops", len(x) * len(y)) as progress:
        for row, column in product(range(0, len(y), _BLOCK), range(0, len(x), _BLOCK)):
            block = block_at(slice(row, row + _BLOCK + 1), slice(column, column + _BLOCK + 1))
            if parts := list(_brackets(block, x, y, row, column)):
                brackets, is_loop, intervals = bisector.changes(
                    Brackets(*map(np.concatenate, zip(*parts, strict=True)))
                )
                # Where a word is merely cut short, as by an escape, no rule is at fault.
                differing = np.abs(brackets.words[np.arange(len(is_loop)), :, brackets.lengths])
                is_seam = ~is_loop & ((differing > 0) & (differing < ESCAPE)).all(-1)
                kept = is_loop | (is_seam & seams)
                prefixes = brackets.words[:, 0] * (np.arange(block.shape[-1]) < brackets.lengths[:, None])
                points = brackets.middles[kept]
                yield Crossings(brackets.edge[kept], points, is_loop[kept], prefixes[kept], intervals[kept])
            progress.advance(min(_BLOCK, len(y) - row) * min(_BLOCK, len(x) - column))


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
