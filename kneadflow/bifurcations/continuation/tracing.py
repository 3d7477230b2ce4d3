"""Traces a whole curve: both ways from a first solution, round its corners, and nowhere twice."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.arclength import CLOSED, Branch, continue_to, follow
from kneadflow.bifurcations.continuation.special_points import Marks, mark_name
from kneadflow.bifurcations.continuation.steps import P, any_tangent

RETRACES = "it turns back along itself"
CORNER = "two folds cross"

_MOST_CORNERS = 32
# These are distances in region widths. The two sides of a turn are compared at some distance from it, where those of a
# cusp have come apart.
_NEAREST_PROBE = 3e-4
_FARTHEST_PROBE = 0.05
_SAME_CURVE = 1e-8
_AT_TURN = 1e-6
_ON_MARK = 1e-10


def trace_curve(start: P, marks: Marks = (), turns: float = 6) -> Branch[P]:
    """Follow the curve through a solution both ways. `marks` are parameter values at which to solve exactly."""
    tangent = any_tangent(start)
    forward = _round_corners(follow(start, tangent, marks, turns), [start], (start, tangent), marks, turns)
    if forward.ends == [CLOSED]:
        return _with_each_mark_once(Branch([start, *forward.solutions], forward.special, forward.ends * 2), marks)
    behind = [*reversed(forward.solutions), start]
    back = _round_corners(follow(start, -tangent, marks, turns), behind, (start, -tangent), marks, turns)
    solutions = [*reversed(back.solutions), start, *forward.solutions]
    whole = Branch(solutions, [*reversed(back.special), *forward.special], back.ends + forward.ends)
    return _with_each_mark_once(whole, marks)


def _round_corners(
    path: Branch[P], behind: Sequence[P], origin: tuple[P, Floats], marks: Marks, turns: float
) -> Branch[P]:
    """Cut a path where it begins to retrace itself or what lies `behind` it, and go on along any curve that crosses."""
    path = _without_retracing(path, behind)
    for _ in range(_MOST_CORNERS):
        crossing = path.solutions[-1].crossing() if path.ends == [RETRACES] and path.solutions else None
        if crossing is None:
            break
        start, tangent = crossing
        onward = _without_retracing(follow(start, tangent, marks, turns, origin=origin), [start])
        special = [*path.special, (CORNER, path.solutions[-1]), *onward.special]
        path = Branch([*path.solutions, start, *onward.solutions], special, onward.ends)
    return path


def _without_retracing(path: Branch[P], behind: Sequence[P]) -> Branch[P]:
    solutions = [*behind, *path.solutions]
    if not solutions[0].can_retrace:
        return path
    plane = solutions[0].plane
    chords = np.diff([each.point for each in solutions], axis=0) / plane.widths
    moving = np.flatnonzero(chords.any(-1))
    turns = [0, *(int(later) for at, later in pairwise(moving) if chords[at] @ chords[later] < 0), len(chords)]
    for earlier, turn, later in zip(turns, turns[1:], turns[2:], strict=False):
        if turn >= len(behind) - 1 and _is_retraced(solutions[earlier : turn + 1], solutions[turn : later + 1]):
            kept = solutions[len(behind) : turn + 1]
            # What was found at the turn itself, such as a cusp, was only a sign of it.
            special = [(name, each) for name, each in path.special if each in kept]
            corner = solutions[turn].point
            special = [(name, each) for name, each in special if plane.distance(corner, each.point) > _AT_TURN]
            return Branch(kept, special, [RETRACES])
    return path


def _is_retraced(before: Sequence[P], after: Sequence[P]) -> bool:
    """Whether the solutions `after` a turn lie on the curve `before` it."""
    turn = after[0]
    plane = turn.plane
    earlier = np.array([each.point for each in before])
    farthest = min(_FARTHEST_PROBE, plane.distance(turn.point, earlier).max())
    probe = turn
    for each in after:
        if plane.distance(turn.point, each.point) > farthest:
            break
        probe = each
    move = np.abs(probe.point - turn.point) / plane.widths
    if np.linalg.norm(move) < _NEAREST_PROBE:
        return False
    axis = int(move.argmax())
    with suppress(SolveError):
        twin = continue_to(before[int(plane.distance(probe.point, earlier[:-1]).argmin())], probe.point[axis], axis)
        return bool(plane.distance(twin.point, probe.point) < _SAME_CURVE) and twin.is_like(probe)
    return False


def _with_each_mark_once(branch: Branch[P], marks: Marks) -> Branch[P]:
    """Add the marks on which a curve ends, which no step crosses, and drop those that a closed one has met twice."""
    plane = branch.solutions[0].plane
    for name, value in marks:
        axis = plane.names.index(name)
        mark = mark_name(name, value)
        for end in (branch.solutions[0], branch.solutions[-1]):
            if abs(end.point[axis] - value) > _ON_MARK * plane.widths[axis]:
                continue
            own = [(kind, each) for kind, each in branch.special if kind == mark and each.is_like(end)]
            repeats = [(kind, each) for kind, each in own if plane.distance(each.point, end.point) < _AT_TURN]
            branch.special = [each for each in branch.special if each not in repeats[1:]]
            if not repeats:
                branch.special.append((mark, end))
    return branch
