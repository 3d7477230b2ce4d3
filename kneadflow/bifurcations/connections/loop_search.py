"""Finds the loop near a guess where no change from w+ to w− marks it.

A saddle-focus adds a symbol for each turn of the spiral into it, so that its loops lie among endless seams. And an
orbit that escapes has no next symbol. Here any change of an orbit's fate is a lead, and so is the guess itself. Those
that come nearest the saddle are solved for, and a loop counts if its large excursions spell the word.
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
from kneadflow.kneading.tracing.fates import fates
from kneadflow.orbits.saddles import observed

_SPARE_SYMBOLS = 4  # that small wiggles may add to the word
_LINE_POINTS = 17  # on each line through the guess
_LEADS = 12
_SOLVES = 3  # of each search: the changes of fate that are bisected, and the orbits that are solved for
_FARTHEST_MISS = 0.3  # of the orbit's size
_WIGGLE = 0.5  # of the largest excursion: a smaller one before or after the word may be the saddle's own


def loop_near(plane: Plane, near: Floats, word: Symbols) -> Loop | None:
    """On either separatrix, the plane's own first."""
    sides = [plane.symbols.model_copy(update={"separatrix": side}) for side in ("right", "left")]
    planes = [replace(plane, symbols=each) for each in sorted(sides, key=lambda each: each != plane.symbols)]
    for share in (0, *NEAR_SHARES):
        for each in planes:
            leads = _changes_of_fate(each, near, share, len(word) + _SPARE_SYMBOLS) if share else near[None]
            for loop in _loops_from(each, leads, word):
                is_near = plane.margin(loop.point) >= 0 and plane.distance(near, loop.point) <= NEAR_SHARES[-1]
                symbols, sizes = excursions_along(loop.leg, each.symbols)
                may_differ = len(symbols) == len(word) or _has_wiggles(loop)
                if is_near and may_differ and _word_ends(symbols, sizes, word, whole=True):
                    return loop
    return None


def _has_wiggles(loop: Loop) -> bool:
    """Whether it is one of the loops that its neighbours' words do not name. For any other, a small turn is a turn."""
    if (loop.source.equilibrium.eigenvalues.imag != 0).any():
        return True
    neighbours = loop.plane.grid(2, loop.point, NEAR_SHARES[0]).reshape(-1, 2)
    return bool(_fates(loop.plane, neighbours, len(loop.columns()["word"]) + 1)[:, -1].any())


def _loops_from(plane: Plane, points: Floats, word: Symbols) -> Iterator[Loop]:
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
    """The count of symbols up to the end of `word`, which only wiggles may precede, or 0.

    Of a `whole` orbit, only wiggles that die out may follow it.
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


def _changes_of_fate(plane: Plane, near: Floats, share: float, length: int) -> Floats:
    """Points on lines through the guess, to the last bit. A bracket whose middle is like neither end becomes two."""
    offsets = np.linspace(-share / 2, share / 2, _LINE_POINTS)
    lines = near + offsets[:, None] * np.diag(plane.widths)[:, None]
    fates = _fates(plane, lines.reshape(-1, 2), length).reshape(2, _LINE_POINTS, -1)
    points = np.concatenate([lines, fates], axis=-1)  # each with its fate after its parameters
    lows, highs = (part.reshape(-1, points.shape[-1]) for part in (points[:, :-1], points[:, 1:]))
    for _ in range(BISECTIONS):
        differ = np.flatnonzero((lows[:, 2:] != highs[:, 2:]).any(-1))
        kept = differ[np.argsort(plane.distance(near, lows[differ, :2]), kind="stable")[:_LEADS]]
        middles = (lows[kept, :2] + highs[kept, :2]) / 2
        middles = np.hstack([middles, _fates(plane, middles, length)])
        lows = np.vstack([lows[kept], middles])
        highs = np.vstack([middles, highs[kept]])
    return np.asarray(lows[(lows[:, 2:] != highs[:, 2:]).any(-1), :2][:_LEADS])


def _fates(plane: Plane, points: Floats, length: int) -> Floats:
    """The symbols of each orbit, how many it lacks, and the side on which it escapes."""
    return fates(plane.model, plane.parameters(points), seeding_settings(plane, length))
