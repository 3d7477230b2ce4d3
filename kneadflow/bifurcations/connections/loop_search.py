"""Finds a loop near a guess, also where no change of the word from w+ to w− marks it.

A saddle-focus adds a symbol for each turn of the spiral into it, so that its loops lie among endless seams. And an
orbit that escapes has no next symbol. So the candidates are the points at which the orbit's excursions change.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.connections.loops import Loop, loop_at
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.surveys.edges import Bisector, Brackets
from kneadflow.bifurcations.surveys.seeds import NEAR_SHARES
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.saddles import observed
from kneadflow.words.packing import to_text

_USUAL_DEPTH = 4  # Without a word, loops of up to this many symbols are sought.
_SPARE_SYMBOLS = 3  # Small turns may add this many symbols to a word.
_LINE_POINTS = 16  # on each line through the guess
_SOLVES = 6  # Each search solves for this many candidates.
_CROWDING = 10  # A loop must be this many times nearer for each further symbol, or the shorter one is meant.
_ON_GUESS = 1e-4  # Any distance below this many region widths counts alike.
_SMALL_TURN = 0.5  # At a small turn, the observable has less than this share of its largest size.


def loop_near(planes: list[Plane], near: Floats, word: str | None) -> Loop:
    """Find the loop near a guess that has this word, or any word. Earlier planes are tried first."""
    others = []
    for share in NEAR_SHARES:
        for plane in planes:
            bisector = Bisector(plane, workers=1)
            for loop in _loops_on_lines(bisector, near, share, word):
                if word is None or word == loop.word or (bisector.needs_own_words and word == _large_turns(loop)):
                    return loop
                others.append(loop)
    if others:
        raise RequestError(f"the loop there has the word {others[0].word}; ask for that word, or move `near`")
    if coordinates_of(planes[0].model).angles:
        raise RequestError(
            "the separatrix does not return to the saddle there, and loops that wind around an angle are not sought; "
            "follow the `cycles` that end in it"
        )
    raise SolveError("the separatrix does not return to the saddle there")


def _loops_on_lines(bisector: Bisector, near: Floats, share: float, word: str | None) -> Iterator[Loop]:
    """Solve for the loops that cross two lines through the guess, which span this share of the region."""
    plane = bisector.plane
    depth = _USUAL_DEPTH if word is None else len(word) + _SPARE_SYMBOLS
    lines = near + np.linspace(-share / 2, share / 2, _LINE_POINTS)[:, None] * np.diag(plane.widths)[:, None]
    words = bisector.words_at(lines.reshape(-1, 2), depth + 1).reshape(2, _LINE_POINTS, -1)
    ends, end_words = (np.stack([each[:, :-1], each[:, 1:]], axis=2) for each in (lines, words))
    differ = (words[:, :-1] != words[:, 1:]).any(-1)
    if not differ.any():
        return
    changes = bisector.find_changes(Brackets(np.flatnonzero(differ), ends[differ], end_words[differ]))
    points = changes.brackets.middles
    lengths = changes.brackets.lengths
    ranks = np.log(plane.distance(near, points) + _ON_GUESS) + lengths * np.log(_CROWDING)
    prefixes = [own[:length] for own, length in zip(changes.brackets.words[:, 0], lengths, strict=True)]
    has_other_word = np.array([to_text(prefix, plane.model.alphabet) != word for prefix in prefixes])
    for index in np.lexsort((ranks, has_other_word, ~changes.is_loop))[:_SOLVES]:
        if plane.margin(points[index]) >= 0:
            with suppress(SolveError):
                yield loop_at(plane, points[index], int(lengths[index]))


def _large_turns(loop: Loop) -> str:
    """The word of a loop without its small turns, by which a loop that spirals or borders on escape is also known."""
    model = loop.leg.model
    marks = loop.excursions
    sizes = np.abs(observed(model, (model.observable,), marks.states, loop.parameters)[:, 0])
    return to_text(marks.symbols[sizes >= _SMALL_TURN * sizes.max(initial=0)], model.alphabet)
