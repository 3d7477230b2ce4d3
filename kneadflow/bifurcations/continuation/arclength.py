"""Follows a curve of any Problem one way, from a first solution to an end."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Generic

import numpy as np

from kneadflow.base.counts import count_of
from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.activity import report_place
from kneadflow.bifurcations.continuation.problem import Problem, newton
from kneadflow.bifurcations.continuation.special_points import (
    EDGE,
    FINAL,
    Marks,
    Tests,
    mark_name,
    special_points,
    tests_at,
)
from kneadflow.bifurcations.continuation.steps import P, any_tangent, in_parameters, steps_from, tangent_along
from kneadflow.bifurcations.diagram import STALLED

CLOSED = "closed"

_MOST_MESHES = 4  # A first solution is sought on at most this many meshes.
_SHORT_STEP = 1e-3  # Shorter steps may mean that the equations degenerate.
_SAME_PLACE = 1e-6  # A curve has closed if it passes within so many region widths of its start.

# A curve has converged to a point when both its recent and its latest points span very little.
_RECENT_POINTS = 30
_RECENT_LENGTH = 2e-3  # region widths
_LATEST_CHORDS = 10
_LATEST_LENGTH = 4e-4


@dataclass
class Branch(Generic[P]):
    """Solutions in order along a curve, the special points among them, and the reason for each of its two ends."""

    solutions: list[P] = field(default_factory=list)
    special: list[tuple[str, P]] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)


def solve_from_guess(problem: P, *, across: bool = False) -> P:
    """The solution nearest to a rough anchor. With `across`, the parameters may move only across the curve."""
    for attempt in range(1, _MOST_MESHES + 1):
        border = any_tangent(problem) if _is_curve(problem) else None
        if border is not None and across:
            border = in_parameters(problem, border)
        problem = problem.moved(newton(problem, problem.z, border, patient=True)[0])
        if attempt == _MOST_MESHES:
            break
        remeshed = problem.remeshed()
        if remeshed is problem:
            break
        problem = remeshed
    if reason := problem.ending():
        raise SolveError(reason)
    return problem


def continue_to(start: P, value: float, axis: int = 0) -> P:
    """The solution at which one parameter first reaches `value`, setting out towards it."""
    if start.point[axis] == value:
        return start
    path = follow_towards(start, value, axis=axis)
    mark = mark_name(start.plane.names[axis], value)
    if path.ends != [mark]:
        raise SolveError(f"the branch does not reach {mark} ({path.ends[0]})")
    return path.solutions[-1]


def follow_towards(start: P, value: float, until: Collection[str] = (), axis: int = 0) -> Branch[P]:
    """Follow a curve towards a `value` of one parameter, and end there or at a special point named in `until`."""
    mark = (start.plane.names[axis], value)
    tangent = tangent_along(start, np.eye(len(start.point))[axis] * (value - start.point[axis]))
    return follow(start, tangent, [mark], np.inf, [mark_name(*mark), *until])


def follow(
    start: P,
    tangent: Floats,
    marks: Marks,
    turns: float,
    until: Collection[str] = (),
    origin: tuple[P, Floats] | None = None,
) -> Branch[P]:
    """Follow a curve one way, at most to the first special point named in `until`. The result leaves out `start`.

    The curve closes at its `origin`, which is a solution with its tangent. By default that is the start.
    """
    path = Branch[P]()
    plane = start.plane
    first, first_tangent = origin or (start, tangent)
    same_place = _SAME_PLACE + start.finest_tolerance

    def tests(problem: Problem) -> Tests:
        ahead = (problem.point - first.point) / plane.widths @ first_tangent[-len(first.point) :]
        return tests_at(problem, marks) | {CLOSED: float(ahead)}

    winding = 0.0
    before = tests(start)
    reason = None
    try:
        for step in steps_from(start, tangent):
            new = step.new
            after = tests(new)
            chord = plane.distance(step.old.point, new.point)
            if before[CLOSED] >= 0 or plane.distance(first.point, new.point) > 2 * chord + same_place:
                del before[CLOSED]  # The step cannot pass the origin, in the direction in which the curve left it.
            for name, found in special_points(step, tests, before, after):
                if name == CLOSED:
                    if plane.distance(first.point, found.point) < same_place and found.is_like(first):
                        return Branch([*path.solutions, first], path.special, [CLOSED])
                    continue
                path.solutions.append(found)
                if name != EDGE:
                    path.special.append((name.removeprefix(FINAL), found))
                if name in (EDGE, *until) or name.startswith(FINAL):
                    path.ends.append(name.removeprefix(FINAL))
                    return path
            is_leaving = after[EDGE] < min(before[EDGE], 0)
            reason = EDGE if is_leaving else new.ending()
            if step.reverses and not reason:
                reason = new.retracing(step.old)
            # At a cusp one solution may seem degenerate, but not two in a row.
            if step.length < _SHORT_STEP and not reason:
                reason = new.degeneracy() and step.old.degeneracy()
            if reason:
                break
            path.solutions.append(new)
            report_place(f"{count_of(len(path.solutions), 'point')} this way, now at {plane.text(new.point)}")
            winding = winding + step.turn
            before = after
            if reason := _limit_reached(path.solutions, winding, turns):
                break
    except SolveError as error:
        last = path.solutions[-1] if path.solutions else start
        reason = last.degeneracy() or f"{STALLED}{error}"
    path.ends.append(str(reason))
    return path


def _limit_reached(solutions: Sequence[Problem], winding: float, turns: float) -> str | None:
    """The reason to give up a curve that could go on, if there is one."""
    max_points = solutions[0].plane.tolerances.max_points
    if abs(winding) > 2 * np.pi * turns:
        return f"spirals on past {turns:g} turns"
    if _has_stopped(solutions):
        return "converges to a point"
    return f"has {max_points} points" if len(solutions) >= max_points else None


def _is_curve(problem: Problem) -> bool:
    with np.errstate(all="ignore"):
        return len(problem.linearise(problem.z)[0]) < len(problem.z)


def _has_stopped(solutions: Sequence[Problem]) -> bool:
    """Whether the orbit keeps growing longer while the parameters hardly change."""
    if len(solutions) < _RECENT_POINTS:
        return False
    recent = np.array([each.point for each in solutions[-_RECENT_POINTS:]])
    chords = solutions[0].plane.distance(recent[:-1], recent[1:])
    is_still = chords.sum() < _RECENT_LENGTH and chords[-_LATEST_CHORDS:].sum() < _LATEST_LENGTH
    return bool(is_still) and solutions[-1].keeps_shape(solutions[-_LATEST_CHORDS])
