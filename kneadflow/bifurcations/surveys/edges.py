"""Where the first symbols change between neighbouring points of a grid, and whether a homoclinic loop lies there.

The distance by which an orbit misses the saddle cannot tell: with a weak stable direction it is still a third of the
attractor's size at the last bit of float64. What tells is its trend. Nearer a loop, the separatrix comes ever nearer
the saddle and lingers there ever longer. Nearer a seam, neither changes.
"""

import math
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Self

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices, Symbols
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.kneading.method import KneadingMethod
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.passages import passages
from kneadflow.process.threads import for_each
from kneadflow.words.packing import unpack

_BRANCHING = 6
_CLOSING = 15  # bisections: first of every change along an edge, and then of the earliest that is left
_FINEST = 2.0**-44  # of a parameter's size: a narrower bracket would hold only rounding
_NEARER = 0.97  # the most that is left of the distance from the saddle, after the closing bisections
_LONGER = 0.45  # of the e-folds that those add to a passage in the linear flow
_BATCH = 4096


@dataclass(frozen=True)
class Brackets:
    """Pairs of points whose words differ, along the first axis of each field."""

    edge: Indices  # the caller's number of the edge on which a pair lies
    ends: Floats  # (pair, end, parameter)
    words: Symbols  # (pair, end, symbol)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    @property
    def lengths(self) -> Indices:
        """Of the prefix that both words share."""
        return np.asarray((self.words[:, 0] != self.words[:, 1]).argmax(-1))

    @property
    def middles(self) -> Floats:
        return np.asarray(self.ends.mean(1))


class Bisector:
    def __init__(self, plane: Plane, workers: int) -> None:
        self._plane = plane
        self._workers = workers

    def _settings(self, length: int) -> KneadingSettings:
        plain = {"precision": "double", "verify": False, "refine": False, "uniform": False}
        return self._plane.symbols.model_copy(update={"length": length, **plain})

    def words_at(self, points: Floats, length: int) -> Symbols:
        method = KneadingMethod(self._plane.model, self._settings(length))
        arrays = method.compute(self._plane.parameters(points), workers=self._workers)
        return unpack(arrays["words"], arrays["count"], length)

    def changes(self, brackets: Brackets) -> tuple[Brackets, Flags]:
        """Each place along the brackets at which the word changes, closely bracketed, and whether it is a loop."""
        for _ in range(_BRANCHING):
            brackets = self._halved(brackets)
        lengths = brackets.lengths
        brackets = brackets[lengths > 0]
        lengths = lengths[lengths > 0]
        is_loop = np.zeros(len(lengths), bool)
        for length in np.unique(lengths).tolist():
            own = lengths == length
            brackets.ends[own] = ends = self._closed(brackets[own], length)
            is_loop[own] = self._is_loop(ends, brackets.words[own, 0, :length])
        return brackets, is_loop

    def _halved(self, brackets: Brackets) -> Brackets:
        """With both halves of a bracket, if the word in its middle differs from those at both ends."""
        middles = brackets.middles
        words = self.words_at(middles, brackets.words.shape[-1])
        both = np.tile(np.arange(len(middles)), 2)
        halves = brackets[both]
        for end, rows in enumerate(np.split(np.arange(len(both)), 2)):
            halves.ends[rows, end] = middles
            halves.words[rows, end] = words
        return halves[(halves.words[:, 0] != halves.words[:, 1]).any(-1)]

    def _closed(self, brackets: Brackets, length: int) -> Floats:
        ends = brackets.ends
        first = brackets.words[:, 0, : length + 1]
        for _ in range(_CLOSING):
            rows = np.flatnonzero((np.abs(ends[:, 1] - ends[:, 0]) > _FINEST * np.abs(ends[:, 0])).any(-1))
            middles = ends[rows].mean(1)
            differs = (self.words_at(middles, length + 1) != first[rows]).any(-1)
            ends[rows, differs.astype(int)] = middles
        return ends

    def _is_loop(self, ends: Floats, words: Symbols) -> Flags:
        """By the passage after `words`, at both ends of each bracket and at those of a far wider one."""
        middles = ends.mean(1, keepdims=True)
        length = words.shape[-1]
        wide = middles + (ends - middles) * 2.0**_CLOSING
        parameters = self._plane.parameters(np.stack([ends, wide]).reshape(-1, ends.shape[-1]))
        found: list[Any] = []
        work = partial(passages, self._plane.model, settings=self._settings(length + 1), after=length)
        for_each(np.array_split(parameters, -(-len(parameters) // _BATCH)), work, found.append, self._workers)
        nearest, lingering = np.hstack(found).reshape(2, 2, len(ends), 2)
        # A shorter loop may pass between an end of the wide bracket and the middle.
        beyond = (
            self.words_at(wide.reshape(-1, ends.shape[-1]), length).reshape(len(ends), 2, length) != words[:, None]
        ).any(-1)
        nearest[1, beyond] = lingering[1, beyond] = np.nan
        is_nearer = nearest[0] < _NEARER * nearest[1]
        is_longer = lingering[0] > lingering[1] + _LONGER * _CLOSING * math.log(2)
        # One side is enough: on the other, a tiny turn on the way to the saddle may write the next symbol early.
        return np.asarray(((is_nearer & is_longer) | (nearest[0] == 0)).any(-1))
