"""The pieces of loops and seams that a grid shows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices, Symbols
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.special_points import EDGE
from kneadflow.bifurcations.diagram import Curve, column_name
from kneadflow.bifurcations.surveys.chains import chains
from kneadflow.words.packing import to_text

_LOOSE = "not seen beyond, with this word"
_OTHER_LOOP = 0.3  # Neighbouring points lie on different loops if an interval differs by this many e-folds.


class Crossings(NamedTuple):
    """The points at which loops and seams cross the edges of a grid, along the first axis of each field."""

    edges: Indices  # The edge to the right of point n has the number 2n, and the edge upwards from it 2n + 1.
    points: Floats
    is_loop: Flags
    words: Symbols  # They are filled up with zeros.
    intervals: Floats  # These are the times between a word's excursions, in e-folds.

    def by_label(self) -> Iterator[tuple[tuple[int, ...], "Crossings"]]:
        """Yield the loops of each word, and its seams, under a label that tells which they are."""
        labels, members = np.unique(np.column_stack([self.is_loop, self.words]), axis=0, return_inverse=True)
        for number, label in enumerate(labels.tolist()):
            own = members.ravel() == number
            yield tuple(label), Crossings(*(values[own] for values in self))


@dataclass(frozen=True)
class Piece:
    """A line of crossings with one word."""

    is_loop: bool
    word: Symbols
    points: Floats
    intervals: Floats
    ends: list[str]

    def thinned(self, stride: int) -> "Piece":
        """Keep every so many points, and the last."""
        kept = np.append(np.arange(0, len(self.points) - 1, stride), -1)
        return replace(self, points=self.points[kept], intervals=self.intervals[kept])

    def curve(self, plane: Plane) -> Curve:
        word = to_text(self.word, plane.model.alphabet)
        columns = dict(zip(plane.names, self.points.T.tolist(), strict=True))
        columns[column_name("word", plane.names)] = [word] * len(self.points)
        if plane.symbols.backward:
            columns[column_name("backward", plane.names)] = [True] * len(self.points)
        return Curve("homoclinic" if self.is_loop else "seam", columns, self.ends, word)


def pieces_of(crossings: Crossings, x: Floats, y: Floats, plane: Plane, *, compares_intervals: bool) -> Iterator[Piece]:
    """Join the crossings of one label into pieces.

    Several loops of a saddle-focus may pass through one cell with one word. If the search `compares_intervals`, a piece
    does not jump from one of them to another.
    """
    rows, columns = np.divmod(crossings.edges // 2, len(x))
    upwards = crossings.edges % 2
    cell = (rows + 1) * (len(x) + 1) + columns + 1  # This cell is above and to the right of the edge's first point.
    cells = np.column_stack([cell, cell - np.where(upwards, 1, len(x) + 1)])
    at_rim = np.where(upwards, (columns == 0) | (columns == len(x) - 1), (rows == 0) | (rows == len(y) - 1))
    places = crossings.points / plane.widths * [len(x), len(y)]
    rhythm = np.where(crossings.is_loop[:, None] & compares_intervals, crossings.intervals / _OTHER_LOOP, 0)
    for chain in chains(cells, np.hstack([places, rhythm])):
        jumps = np.flatnonzero((np.abs(np.diff(rhythm[chain], axis=0)) > 1).any(-1)) + 1
        word = np.trim_zeros(crossings.words[chain[0]])
        for start, stop in pairwise([0, *jumps, len(chain)]):
            own = chain[start:stop]
            if len(own) < 2:
                continue
            ends = [EDGE if at_rim[end] else _LOOSE for end in (own[0], own[-1])]
            if own[0] == own[-1]:
                ends = ["closed", "closed"]
            intervals = crossings.intervals[own, : len(word) - 1]
            yield Piece(bool(crossings.is_loop[own[0]]), word, crossings.points[own], intervals, ends)
