"""Finds the loops or the connections to a cycle that have a given word."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.connections.boundaries import LINGERING, cycle_connection_at, settling_sides
from kneadflow.bifurcations.connections.loop_search import loop_near
from kneadflow.bifurcations.connections.loops import SeamError, loop_at, loop_sides
from kneadflow.bifurcations.continuation.arclength import Branch
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import TINY, Problem
from kneadflow.bifurcations.surveys.seeds import Survey, boundary_points, surveys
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
    if block:
        sides = settling_sides(from_text(prefix + block)[: len(prefix)], from_text(block))
        length = LINGERING
        solve = partial(cycle_connection_at, plane, prefix=len(prefix), block=len(block))
    else:
        sides = loop_sides(from_text(prefix))
        length = len(prefix) + 1
        solve = partial(loop_at, plane, length=len(prefix))
    failure = SolveError(f"the word {word} has no boundary there")
    covered: list[Floats] = []
    for survey in surveys(plane, length, near, scan):
        for seed in boundary_points(plane, survey, sides, near):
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
    if near is not None and not block and (loop := loop_near(plane, near, from_text(prefix))):
        yield follow(loop)
    elif not covered:
        raise failure


def _is_covered(plane: Plane, point: Floats, polylines: list[Floats]) -> bool:
    for line in polylines:
        offsets = (point - line[:-1]) / plane.widths
        chords = np.diff(line, axis=0) / plane.widths
        shares = np.clip((offsets * chords).sum(1) / ((chords**2).sum(1) + TINY), 0, 1)
        if (np.linalg.norm(offsets - shares[:, None] * chords, axis=1) < _ON_CURVE).any():
            return True
    return False
