"""Finds where the first symbols change between neighbours in a grid, and whether a homoclinic loop lies there.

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

_BRANCHING = 6  # The first bisections keep every change along an edge.
_CLOSING = 15  # The closing bisections narrow each bracket to the earliest change that is left in it.
_FINEST = 2.0**-44  # A bracket narrower than this share of a parameter's size would hold only rounding errors.
_NEARER = 0.97  # At a loop, the closing bisections leave at most this share of the distance from the saddle.
_LONGER = 0.45  # They also lengthen the passage by at least this share of the e-folds that the linear flow predicts.
_BATCH = 4096


@dataclass(frozen=True)
class Brackets:
    """Pairs of points whose words differ, along the first axis of each field."""

    edge: Indices  # This is the caller's number for the edge on which a pair lies.
    ends: Floats  # (pair, end, parameter)
    words: Symbols  # (pair, end, symbol)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))

    @property
    def lengths(self) -> Indices:
        """The length of the prefix that both words of each pair share."""
        return np.asarray((self.words[:, 0] != self.words[:, 1]).argmax(-1))

    @property
    def middles(self) -> Floats:
        return np.asarray(self.ends.mean(1))


class Bisector:
    """Narrows brackets down to the changes of word in them, and tells loops from seams."""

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
        """Return a narrow bracket for each change of word within the brackets, and whether it is a loop."""
        for _ in range(_BRANCHING):
            brackets = self._halved(brackets)
        lengths = brackets.lengths
        brackets = brackets[lengths > 0]
        lengths = lengths[lengths > 0]
        is_loop = np.zeros(len(lengths), bool)
        for length in np.unique(lengths).tolist():
            own = lengths == length
            ends = self._closed(brackets[own], length)
            brackets.ends[own] = ends
            is_loop[own] = self._is_loop(ends, brackets.words[own, 0, :length])
        return brackets, is_loop

    def _halved(self, brackets: Brackets) -> Brackets:
        """Bisect each bracket, and keep every half whose two words differ, which may be both halves."""
        middles = brackets.middles
        words = self.words_at(middles, brackets.words.shape[-1])
        both = np.tile(np.arange(len(middles)), 2)
        halves = brackets[both]
        for end, rows in enumerate(np.split(np.arange(len(both)), 2)):
            halves.ends[rows, end] = middles
            halves.words[rows, end] = words
        return halves[(halves.words[:, 0] != halves.words[:, 1]).any(-1)]

    def _closed(self, brackets: Brackets, length: int) -> Floats:
        """Return the ends of the brackets after the closing bisections, which compare `length` + 1 symbols."""
        ends = brackets.ends
        first = brackets.words[:, 0, : length + 1]
        for _ in range(_CLOSING):
            rows = np.flatnonzero((np.abs(ends[:, 1] - ends[:, 0]) > _FINEST * np.abs(ends[:, 0])).any(-1))
            middles = ends[rows].mean(1)
            differs = (self.words_at(middles, length + 1) != first[rows]).any(-1)
            ends[rows, differs.astype(int)] = middles
        return ends

    def _is_loop(self, ends: Floats, words: Symbols) -> Flags:
        """Whether each bracket holds a loop.

        The passage by the saddle after `words` is compared between the bracket's ends and those of a far wider one.
        """
        middles = ends.mean(1, keepdims=True)
        length = words.shape[-1]
        wide = middles + (ends - middles) * 2.0**_CLOSING
        parameters = self._plane.parameters(np.stack([ends, wide]).reshape(-1, ends.shape[-1]))
        found: list[Any] = []
        work = partial(passages, self._plane.model, settings=self._settings(length + 1), after=length)
        batches = np.array_split(parameters, math.ceil(len(parameters) / _BATCH))
        for_each(batches, work, found.append, self._workers)
        nearest, duration = np.hstack(found).reshape(2, 2, len(ends), 2)
        # A shorter loop may pass between an end of the wide bracket and the middle.
        wide_words = self.words_at(wide.reshape(-1, ends.shape[-1]), length).reshape(len(ends), 2, length)
        beyond = (wide_words != words[:, None]).any(-1)
        nearest[1, beyond] = duration[1, beyond] = np.nan
        is_nearer = nearest[0] < _NEARER * nearest[1]
        is_longer = duration[0] > duration[1] + _LONGER * _CLOSING * math.log(2)
        # One side is enough: on the other, a tiny turn on the way to the saddle may write the next symbol early.
        return np.asarray(((is_nearer & is_longer) | (nearest[0] == 0)).any(-1))
