"""Makes whole curves of the pieces in which a grid shows the loops of a saddle-focus.

The region of one word is then often thinner than a pixel. And an orbit may linger beside a weak focus without ever
reaching it, so that only shooting can confirm a loop. One piece of each curve is continued, and the others that lie on
it are dropped. Two curves can be closer to each other than to their own polylines, so a piece must also match in its
*intervals*, the times between its excursions from the saddle.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.polylines import distance_from
from kneadflow.base.types import Floats
from kneadflow.bifurcations.connections.loops import Loop, loop_at
from kneadflow.bifurcations.continuation.arclength import Branch
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.tolerances import Tolerances
from kneadflow.bifurcations.continuation.tracing import trace_curve
from kneadflow.bifurcations.diagram import Curve
from kneadflow.bifurcations.results import curve_of
from kneadflow.bifurcations.surveys.pieces import Piece
from kneadflow.process.progress import with_reminders
from kneadflow.words.packing import to_text

# The curves need be no more accurate than the grid's own crossings are.
_TOLERANCES = Tolerances(longest_chord=0.03, longest_step=0.3, truncation_error=1e-10, max_points=400)
_SAME_PLACE = 3e-3  # region widths
_SAME_INTERVAL = 0.2  # e-folds
_TURNS = 3  # of a spiral


class _PlainLoop(Loop):
    """A loop whose special points are not sought."""

    def tests(self) -> dict[str, float]:
        """The test functions, whose zeros are special points."""
        return {}


def join_pieces(plane: Plane, pieces: list[Piece], most: int) -> tuple[list[Curve], list[str]]:
    """Return the curves of these pieces, and notes on those left broken. No more than `most` are continued."""
    plane = replace(plane, tolerances=_TOLERANCES)
    seams = [piece for piece in pieces if not piece.is_loop]
    waiting = [piece for piece in pieces if piece.is_loop]
    waiting.sort(key=lambda piece: (len(piece.word), -len(piece.points)))
    curves = list[Curve]()
    failed = list[Piece]()
    with with_reminders(f"{plane.model.name}: joining the pieces of its loops"):
        while waiting and len(curves) + len(failed) < most:
            piece = waiting.pop(0)
            branch = _continue_loop(plane, piece)
            if branch is None:
                failed.append(piece)
                continue
            curves.append(curve_of("homoclinic", to_text(piece.word, plane.model.alphabet), plane, branch))
            waiting = _pieces_not_on(branch, plane, waiting)
            failed = _pieces_not_on(branch, plane, failed)
    notes = []
    if waiting:
        notes.append(f"{len(waiting):,} pieces of loops are neither confirmed nor joined; raise `join`.")
    if failed:
        notes.append(f"Edges at which the orbit lingers, but shooting finds no loop, are left out: {len(failed):,}.")
    return curves + [piece.curve(plane) for piece in waiting + seams], notes


def _continue_loop(plane: Plane, piece: Piece) -> Branch[_PlainLoop] | None:
    for index in _trial_indices(piece):
        with suppress(SolveError):
            loop = loop_at(plane, piece.points[index], len(piece.word))
            return trace_curve(_PlainLoop(plane, loop.leg, loop.source, loop.target), turns=_TURNS)
    return None


def _trial_indices(piece: Piece) -> list[int]:
    """The middle and the ends of a piece, since an edge may be a loop along only a part of its length."""
    return list(dict.fromkeys([len(piece.points) // 2, 0, len(piece.points) - 1]))


def _pieces_not_on(branch: Branch[_PlainLoop], plane: Plane, pieces: list[Piece]) -> list[Piece]:
    """The pieces that do not lie on a curve."""
    for word, loops in groupby(branch.solutions, key=lambda loop: loop.excursions.symbols.tolist()):
        line = np.array([_scaled(plane, loop.point, _intervals(loop)) for loop in loops])
        pieces = [each for each in pieces if each.word.tolist() != word or not _lies_on(plane, each, line)]
    return pieces


def _lies_on(plane: Plane, piece: Piece, line: Floats) -> bool:
    places = (_scaled(plane, piece.points[index], piece.intervals[index]) for index in _trial_indices(piece))
    return any(distance_from(line, place) < 1 for place in places)


def _intervals(loop: Loop) -> Floats:
    return np.asarray(np.diff(loop.excursions.places) * loop.saddle.eigenvalues[0].real)


def _scaled(plane: Plane, points: Floats, intervals: Floats) -> Floats:
    return np.concatenate([points / plane.widths / _SAME_PLACE, intervals / _SAME_INTERVAL], axis=-1)
