"""Finds where the first symbols change between neighbours in a grid, and whether a homoclinic loop lies there.

The distance by which an orbit misses the saddle cannot tell: with a weak stable direction it is still a third of the
attractor's size at the last bit of float64. What tells is its trend. Nearer a loop, the separatrix comes ever nearer
the saddle and lingers there ever longer. Nearer a *seam*, where only the rule changes the word, neither changes.
"""

import math
from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices, Symbols
from kneadflow.bifurcations.connections.orbit_words import writes_wiggles
from kneadflow.bifurcations.connections.separatrices import saddles_in
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.surveys.seeds import MAX_STEPS, WordReader
from kneadflow.kneading.method import KneadingMethod
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.excursions import ESCAPE, Excursions, excursions
from kneadflow.process.threads import for_each
from kneadflow.words.packing import unpack

_BRANCHING = 6  # The first bisections keep every change along an edge.
_CLOSING = 15  # The closing bisections narrow each bracket to the earliest change that is left in it.
_FINEST = 2.0**-44  # A bracket narrower than this share of a parameter's size would hold only rounding errors.
_NEARER = 0.97  # At a loop, the closing bisections leave at most this share of the distance from the saddle.
_LONGER = 0.45  # They also lengthen the passage by at least this share of the e-folds that the linear flow predicts.
_BATCH = 16384
_REGION_SAMPLES = 9  # Escapes are looked for at this many points along each side of the region.
_SAMPLED_SYMBOLS = 6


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


class Changes(NamedTuple):
    """Narrow brackets around changes of word, and what lies in each."""

    brackets: Brackets
    is_loop: Flags
    # These are the times between the excursions of each shared prefix, in e-folds, and 0 for those that it lacks.
    # They differ between loops of one word that lie too close together for their parameters to tell them apart.
    intervals: Floats


class Bisector:
    """Narrows brackets down to the changes of word in them, and tells loops from seams.

    It reads words as a scan does, unless a spiral into the saddle writes symbols or orbits escape. It then
    `needs_own_words`, which leave that spiral out and tell the sides of an escape apart.
    """

    def __init__(self, plane: Plane, workers: int) -> None:
        self.plane = plane
        self._workers = workers
        saddles = saddles_in(plane)
        self.has_focus = any(saddle.is_focus for saddle in saddles)
        self._skips_wiggles = any(writes_wiggles(saddle, plane.symbols) for saddle in saddles)

    @cached_property
    def needs_own_words(self) -> bool:
        if self._skips_wiggles:
            return True
        symbols = self._excursions(self.plane.samples(_REGION_SAMPLES), _SAMPLED_SYMBOLS).symbols
        return bool((np.abs(symbols) == ESCAPE).any())

    def _settings(self, length: int) -> KneadingSettings:
        plain = {"precision": "double", "verify": False, "refine": False, "uniform": False}
        max_steps = min(self.plane.symbols.max_steps, MAX_STEPS)
        return self.plane.symbols.model_copy(update={"length": length, "max_steps": max_steps, **plain})

    def words_at(self, points: Floats, length: int) -> Symbols:
        """The words (…, symbol) at points (…, parameter)."""
        flat = points.reshape(-1, points.shape[-1])
        if self.needs_own_words:
            words: Any = self._excursions(flat, length).symbols
        else:
            model = self.plane.model
            arrays = KneadingMethod(model, self._settings(length)).compute(
                self.plane.parameters(flat), workers=self._workers
            )
            words = unpack(arrays["words"], arrays["count"], length, model.alphabet)
        return np.asarray(words.reshape(*points.shape[:-1], length))

    def departures_at(self, points: Floats, length: int) -> Symbols:
        """The words, with their last symbol replaced by the side on which the orbit then left the saddle.

        Seams may lie exponentially close to a loop, but only the loop itself changes that side.
        """
        found = self._excursions(points.reshape(-1, points.shape[-1]), length)
        words = np.column_stack([found.symbols[:, :-1], found.sides[:, -1]])
        return np.asarray(words.reshape(*points.shape[:-1], length))

    def _excursions(self, points: Floats, length: int) -> Excursions:
        found: list[Excursions] = []
        work = partial(excursions, self.plane.model, settings=self._settings(length), skips_wiggles=self._skips_wiggles)
        batches = np.array_split(
            self.plane.parameters(points), max(math.ceil(len(points) / _BATCH), min(self._workers, len(points)), 1)
        )
        for_each(batches, work, found.append, self._workers)
        return Excursions(*map(np.concatenate, zip(*found, strict=True)))

    def find_changes(self, brackets: Brackets) -> Changes:
        """Find each change of word within the brackets, unless it is in the first symbol."""
        for _ in range(_BRANCHING if len(brackets.edge) else 0):
            brackets = self._halve(brackets)
        brackets = brackets[brackets.lengths > 0]
        lengths = brackets.lengths
        is_loop = np.zeros(len(lengths), bool)
        intervals = np.zeros((len(lengths), brackets.words.shape[-1] - 2))
        for length in np.unique(lengths).tolist():
            own = lengths == length
            ends = self._narrow(brackets[own], length)
            brackets.ends[own] = ends
            is_loop[own], intervals[own, : length - 1] = self._test_for_loops(ends, brackets.words[own, 0, :length])
        return Changes(brackets, is_loop, intervals)

    def _halve(self, brackets: Brackets) -> Brackets:
        """Bisect each bracket, and keep every half whose two words differ, which may be both halves."""
        middles = brackets.middles
        words = self.words_at(middles, brackets.words.shape[-1])
        both = np.tile(np.arange(len(middles)), 2)
        halves = brackets[both]
        for end, rows in enumerate(np.split(np.arange(len(both)), 2)):
            halves.ends[rows, end] = middles
            halves.words[rows, end] = words
        return halves[(halves.words[:, 0] != halves.words[:, 1]).any(-1)]

    def _narrow(self, brackets: Brackets, length: int) -> Floats:
        """Return the ends of the brackets after the closing bisections, which compare `length` + 1 symbols."""
        ends = brackets.ends
        first = brackets.words[:, 0, : length + 1]
        sides_differ = np.zeros(len(ends), bool)
        if self.needs_own_words:
            departures = self.departures_at(ends, length + 1)
            sides_differ = departures[:, 0, -1] * departures[:, 1, -1] < 0
            ends[sides_differ] = _bisect(ends[sides_differ], departures[sides_differ, 0], self.departures_at)
        ends[~sides_differ] = _bisect(ends[~sides_differ], first[~sides_differ], self.words_at)
        return ends

    def _test_for_loops(self, ends: Floats, words: Symbols) -> tuple[Flags, Floats]:
        """Whether each bracket holds a loop, and the intervals between the excursions of its `words`.

        The passage by the saddle after those is compared between the bracket's ends and those of a far wider one.
        """
        middles = ends.mean(1, keepdims=True)
        length = words.shape[-1]
        wide = middles + (ends - middles) * 2.0**_CLOSING
        found = self._excursions(np.stack([ends, wide]).reshape(-1, ends.shape[-1]), length + 1)
        # The axes are: narrow or wide, the bracket, its end, and the symbol.
        symbols, _, times, distances, _ = (each.reshape(2, len(ends), 2, length + 1) for each in found)
        nearest = distances[..., -1]
        with np.errstate(invalid="ignore"):  # An orbit that has returned to the saddle takes an infinite time.
            intervals = np.diff(times)
        duration = intervals[..., -1]
        # A shorter loop may pass between an end of the wide bracket and the middle.
        is_past_other_loop = (symbols[1, ..., :length] != words[:, None]).any(-1)
        nearest[1, is_past_other_loop] = duration[1, is_past_other_loop] = np.nan
        # A spiral need not come nearer in so short a time, and shooting has the last word on its loops.
        is_nearer = (nearest[0] < _NEARER * nearest[1]) | self.has_focus
        is_longer = duration[0] > duration[1] + _LONGER * _CLOSING * math.log(2)
        # One side is enough: on the other, a tiny turn on the way to the saddle may write the next symbol early.
        return ((is_nearer & is_longer) | (nearest[0] == 0)).any(-1), intervals[0, :, 0, :-1]


def _bisect(ends: Floats, first: Symbols, read: WordReader) -> Floats:
    """Narrow brackets down to a point at which the word stops being the `first`, which is that of their first end."""
    for _ in range(_CLOSING):
        rows = np.flatnonzero((np.abs(ends[:, 1] - ends[:, 0]) > _FINEST * np.abs(ends[:, 0])).any(-1))
        middles = ends[rows].mean(1)
        differs = (read(middles, first.shape[-1]) != first[rows]).any(-1)
        ends[rows, differs.astype(int)] = middles
    return ends
