"""Finds the loop near a guess where no change from w+ to w− marks it.

A saddle-focus adds a symbol for each turn of the spiral into it, so that its loops lie among endless seams. And an
orbit that escapes has no next symbol. Here the candidates are the guess itself, and every point at which the orbit's
outcome changes. Those that come nearest the saddle are solved for, and a loop counts if its large excursions spell the
word. A wiggle is a small excursion that writes a symbol, such as a turn of the spiral into a saddle-focus.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats, Symbols
from kneadflow.bifurcations.connections.connection import excursions_along
from kneadflow.bifurcations.connections.loops import Loop, loop_along, miss
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.surveys.seeds import BISECTIONS, NEAR_SHARES, seeding_settings, trace_at
from kneadflow.kneading.tracing.outcomes import outcomes
from kneadflow.orbits.saddles import observed

_SPARE_SYMBOLS = 4  # Wiggles may add this many symbols to the word.
_LINE_POINTS = 17  # on each line through the guess
_CANDIDATES = 12  # Each search bisects this many changes of outcome.
_SOLVES = 3  # Each search solves for this many orbits.
_FARTHEST_MISS = 0.3  # of the orbit's size
_WIGGLE = 0.5  # An excursion before or after the word may be a wiggle if it is below this share of the largest.


def loop_near(plane: Plane, near: Floats, word: Symbols) -> Loop | None:
    """Find the loop with this word near a guess, on either separatrix. The plane's own separatrix is tried first."""
    sides = [plane.symbols.model_copy(update={"separatrix": side}) for side in ("right", "left")]
    planes = [replace(plane, symbols=each) for each in sorted(sides, key=lambda each: each != plane.symbols)]
    for share in (0, *NEAR_SHARES):
        for each in planes:
            candidates = _changes_of_outcome(each, near, share, len(word) + _SPARE_SYMBOLS) if share else near[None]
            for loop in _loops_from(each, candidates, word):
                is_near = plane.margin(loop.point) >= 0 and plane.distance(near, loop.point) <= NEAR_SHARES[-1]
                symbols, sizes = excursions_along(loop.leg, each.symbols)
                may_differ = len(symbols) == len(word) or _has_wiggles(loop)
                if is_near and may_differ and _word_ends(symbols, sizes, word, whole=True):
                    return loop
    return None


def _has_wiggles(loop: Loop) -> bool:
    """Whether a loop's small turns may be left out of its word.

    They may if the saddle has complex eigenvalues, or if a neighbouring orbit escapes, because the words of the
    neighbours do not name such a loop. For any other loop, a small turn counts like a large one.
    """
    if (loop.source.equilibrium.eigenvalues.imag != 0).any():
        return True
    neighbours = loop.plane.grid(2, loop.point, NEAR_SHARES[0]).reshape(-1, 2)
    return bool(_outcomes(loop.plane, neighbours, len(loop.columns()["word"]) + 1)[:, -1].any())


def _loops_from(plane: Plane, points: Floats, word: Symbols) -> Iterator[Loop]:
    """Solve for loops from the orbits at `points` that spell the word and then come nearest the saddle."""
    returns = []
    for point in points:
        path = trace_at(plane, point, len(word) + _SPARE_SYMBOLS)
        steps = np.flatnonzero(path.written)
        sizes = np.abs(observed(path.model, (path.model.observable,), path.at(path.symbol_times()), path.parameters))
        if end := _word_ends(path.symbols, sizes[:, 0], word, whole=False):
            large = steps[end:][sizes[end:, 0] >= _WIGGLE * sizes[:end].max()]
            way_back = slice(int(steps[end - 1]), int(large[0]) + 1 if len(large) else None)
            returns.append((miss(path, way_back), path, way_back))
    for distance, path, way_back in sorted(returns, key=lambda each: each[0])[:_SOLVES]:
        with suppress(SolveError):
            saddle = Equilibrium.near(plane.model, path.parameters, path.saddle)
            if distance < _FARTHEST_MISS and saddle.unstable == 1:
                yield loop_along(plane, path, saddle, way_back)


def _word_ends(symbols: Symbols, sizes: Floats, word: Symbols, *, whole: bool) -> int:
    """Count the symbols up to the end of `word`, or return 0 if the orbit does not spell it.

    Only wiggles may precede the word. If the orbit is `whole`, only wiggles that die out may follow it.
    """
    for start in range(len(symbols) - len(word) + 1):
        end = start + len(word)
        small = _WIGGLE * sizes[start:end].max()
        after = sizes[end:]
        dies_out = (after < small).all() and (after[2:] < after[:-2]).all()
        later_is_larger = start + 1 < len(sizes) and sizes[start] < _WIGGLE * sizes[start + 1]
        spelt = (symbols[start:end] == word).all() and (sizes[:start] < small).all() and not later_is_larger
        if spelt and (dies_out or not whole):
            return end
    return 0


def _changes_of_outcome(plane: Plane, near: Floats, share: float, length: int) -> Floats:
    """Find the points on lines through the guess at which the orbit's outcome changes, by bisection to the last bit.

    A bracket whose middle differs from both ends becomes two brackets.
    """
    offsets = np.linspace(-share / 2, share / 2, _LINE_POINTS)
    lines = near + offsets[:, None] * np.diag(plane.widths)[:, None]
    line_outcomes = _outcomes(plane, lines.reshape(-1, 2), length).reshape(2, _LINE_POINTS, -1)
    points = np.concatenate([lines, line_outcomes], axis=-1)  # Each point has its two parameters, and then its outcome.
    lows, highs = (part.reshape(-1, points.shape[-1]) for part in (points[:, :-1], points[:, 1:]))
    for _ in range(BISECTIONS):
        differ = np.flatnonzero((lows[:, 2:] != highs[:, 2:]).any(-1))
        kept = differ[np.argsort(plane.distance(near, lows[differ, :2]), kind="stable")[:_CANDIDATES]]
        middles = (lows[kept, :2] + highs[kept, :2]) / 2
        middles = np.hstack([middles, _outcomes(plane, middles, length)])
        lows = np.vstack([lows[kept], middles])
        highs = np.vstack([middles, highs[kept]])
    has_change = (lows[:, 2:] != highs[:, 2:]).any(-1)
    return np.asarray(lows[has_change, :2][:_CANDIDATES])


def _outcomes(plane: Plane, points: Floats, length: int) -> Floats:
    """The symbols of each orbit, how many it lacks, and the side on which it escapes."""
    return outcomes(plane.model, plane.parameters(points), seeding_settings(plane, length))
