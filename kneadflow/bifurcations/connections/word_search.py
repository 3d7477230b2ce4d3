"""Finds the loops or the connections to a cycle that have a given word."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.polylines import distance_from
from kneadflow.base.types import BINARY, Floats, Symbols
from kneadflow.bifurcations.connections.boundaries import LINGERING, cycle_connection_at, settling_sides
from kneadflow.bifurcations.connections.loops import SeamError, loop_at, loop_sides
from kneadflow.bifurcations.continuation.arclength import Branch
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Problem
from kneadflow.bifurcations.surveys.edges import Bisector
from kneadflow.bifurcations.surveys.seeds import Survey, boundary_points, surveys, words_at
from kneadflow.words.packing import from_text

_ON_CURVE = 1e-3  # A seed that is within this share of the region of a traced curve lies on it.


def branches_with_word(
    plane: Plane,
    word: str,
    near: Floats | None,
    scan: Survey | None,
    follow: Callable[[Problem], Branch[Problem]],
) -> Iterator[Branch[Problem]]:
    """The curve nearest a guess, or with no guess every curve with that word that the scan shows."""
    prefix, _, block = word.rstrip(")").partition("(")
    solve: Callable[[Floats], Problem]
    read: Callable[[Floats, int], Symbols] = partial(words_at, plane)
    if block:
        sides = settling_sides(from_text(prefix + block)[: len(prefix)], from_text(block))
        length = LINGERING
        solve = partial(cycle_connection_at, plane, prefix=len(prefix), block=len(block))
    else:
        is_binary = plane.model.alphabet == BINARY
        symbols = from_text(word) if is_binary else np.array(word.split(), np.int8)
        sides = loop_sides(symbols)
        length = len(symbols) + 1
        solve = partial(loop_at, plane, length=len(symbols))
        bisector = Bisector(plane, workers=1)
        if bisector.needs_own_words or not is_binary:
            read = bisector.departures_at
            scan = None
    failure = SolveError(f"the word {word} has no boundary there")
    covered: list[Floats] = []
    for survey in surveys(plane, read, length, near, scan):
        for seed in boundary_points(plane, read, survey, sides, near):
            try:
                if plane.margin(seed) < 0 or _is_covered(plane, seed, covered):
                    continue
                start = solve(seed)
            except SolveError as error:
                if not isinstance(failure, SeamError):  # A seam tells the user more than any other cause.
                    failure = error
                continue
            if plane.margin(start.point) >= 0 and not _is_covered(plane, start.point, covered):
                path = follow(start)
                yield path
                if near is not None:
                    return
                covered.append(np.array([each.point for each in path.solutions]))
    if not covered:
        raise failure


def _is_covered(plane: Plane, point: Floats, polylines: list[Floats]) -> bool:
    return any(distance_from(line / plane.widths, point / plane.widths) < _ON_CURVE for line in polylines)
