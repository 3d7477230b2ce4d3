"""Pseudo-arclength continuation (Keller 1977) of any Problem, with its special points."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Generic, TypeVar

import numpy as np
from scipy.optimize import brentq

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.problem import TINY, Bordered, Problem, newton

P = TypeVar("P", bound=Problem)
Marks = Sequence[tuple[str, float]]

_MOST_MESHES = 4  # A first solution is sought on at most this many meshes.
_GENERIC_DIRECTION = (0.8, 0.6)  # A curve is unlikely to be perpendicular to this direction in the parameter plane.

# Steps and corrections are measured in weighted unknowns.
_FIRST_STEP = 2e-3
_STEP_GROWTH = 1.4
_EASY_ROUNDS = 4  # The step grows only after Newton's method has taken no more rounds than this.
_LAST_CORRECTION = 3e-6  # A correction this small ends a step's solve, if the step is long enough.
_STEP_TO_CORRECTION = 100  # The step must be at least this many times as long as that last correction.
_SHARPEST_TURN = 0.25  # A step turns by at most this many radians in the plane, so that a drawn curve is smooth.
_EASY_TURN = 0.7 * _SHARPEST_TURN  # The step grows only after a gentler turn.
_LEAST_ALIGNMENT = 0.92  # This bounds the cosine between successive tangents, in all the unknowns.
_UPRIGHT = 1e-2  # A branch whose tangent has less than this along the parameter is too steep to show its direction.
_CUSP_CHORD = 2e-7  # Over a chord of fewer region widths than this, a curve may turn by any angle.

# A curve has converged to a point when both its recent and its latest points span very little.
_RECENT_POINTS = 30
_RECENT_LENGTH = 2e-3  # region widths
_LATEST_CHORDS = 10
_LATEST_LENGTH = 4e-4

# A curve has closed when it has gone far, turned nearly full circle, and passes its start.
_FEWEST_CLOSING_CHORDS = 10
_LEAST_CLOSING_TURN = 6  # radians
_CLOSING_MISS = 0.04  # of the chord

_ROOT_TOLERANCE = 1e-13  # A special point is located along its step to this accuracy.
# On both sides of a true zero, however steep, a test function is below this share of its size at the step's ends.
_ROOT_RESIDUAL = 1e-2

# A curve ends at the special point EDGE, and at any whose name begins with FINAL.
EDGE = "edge of the window"
FINAL = "end: "


@dataclass
class Branch(Generic[P]):
    """Solutions in order along a curve, the special points among them, and the reason for each of its two ends."""

    solutions: list[P] = field(default_factory=list)
    special: list[tuple[str, P]] = field(default_factory=list)
    ends: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Step(Generic[P]):
    """One step of the continuation, of this `length` along the `tangent` at `old`."""

    old: P
    tangent: Floats
    length: float
    new: P
    turn: float  # This is the angle by which a curve turns in the parameter plane.
    reverses: bool  # This tells whether a branch in one parameter turns back, or is too steep to tell.


def solve_from_guess(problem: P, *, across: bool = False) -> P:
    """The solution nearest to a rough anchor. With `across`, the parameters may move only across the curve."""
    for attempt in range(1, _MOST_MESHES + 1):
        border = Bordered(problem, problem.z, _any_border(problem)).tangent() if _is_curve(problem) else None
        if border is not None and across:
            border = _in_parameters(problem, border)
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


def trace_curve(start: P, marks: Marks = (), turns: float = 6, until: Collection[str] = ()) -> Branch[P]:
    """Follow the curve through a solution both ways. `marks` are parameter values at which to solve exactly."""
    tangent = Bordered(start, start.z, _any_border(start)).tangent()
    forward = follow(start, tangent, marks, turns, until)
    if forward.ends == ["closed"]:
        return Branch([start, *forward.solutions], forward.special, forward.ends * 2)
    back = follow(start, -tangent, marks, turns, until)
    solutions = [*reversed(back.solutions), start, *forward.solutions]
    return Branch(solutions, [*reversed(back.special), *forward.special], back.ends + forward.ends)


def continue_to(start: P, value: float) -> P:
    """The solution at which a branch in one parameter first reaches `value`, setting out towards it."""
    if start.point[0] == value:
        return start
    path = follow_towards(start, value)
    mark = mark_name(start.plane.names[0], value)
    if path.ends != [mark]:
        raise SolveError(f"the branch does not reach {mark} ({path.ends[0]})")
    return path.solutions[-1]


def follow_towards(start: P, value: float, until: Collection[str] = ()) -> Branch[P]:
    """Follow a branch in one parameter towards a `value`, and end there or at a special point named in `until`."""
    mark = (start.plane.names[0], value)
    tangent = tangent_along(start, value - start.point)
    return follow(start, tangent, [mark], np.inf, [mark_name(*mark), *until])


def tangent_along(solution: Problem, direction: Floats) -> Floats:
    """The curve's tangent at a solution, turned so that it leads along a `direction` of the parameters."""
    return Bordered(solution, solution.z, _in_parameters(solution, direction / solution.plane.widths)).tangent()


def follow(start: P, tangent: Floats, marks: Marks, turns: float, until: Collection[str] = ()) -> Branch[P]:
    """Follow a curve one way, at most to the first special point named in `until`. The result leaves out `start`."""
    path = Branch[P]()
    count = len(start.point)
    plane = start.plane
    winding = 0.0
    before = _tests(start, marks)
    travelled = 0.0
    try:
        for step in _steps(start, tangent):
            old = step.old
            new = step.new
            after = _tests(new, marks)
            for name, found in _special_points(step, before, after, marks):
                path.solutions.append(found)
                if name != EDGE:
                    path.special.append((name.removeprefix(FINAL), found))
                if name in (EDGE, *until) or name.startswith(FINAL):
                    path.ends.append(name.removeprefix(FINAL))
                    return path
            is_leaving = after[EDGE] < min(before[EDGE], 0)
            reason = EDGE if is_leaving else new.ending()
            if step.reverses and not reason:
                reason = new.retracing(old)
            if reason:
                break
            path.solutions.append(new)
            chord = float(plane.distance(old.point, new.point))
            winding = winding + step.turn
            before = after
            travelled = travelled + chord
            went_round = travelled > _FEWEST_CLOSING_CHORDS * chord and abs(winding) > _LEAST_CLOSING_TURN
            if count == 2 and went_round and _passes(start, old, new):
                path.solutions[-1] = start
                reason = "closed"
            elif abs(winding) > 2 * np.pi * turns:
                reason = f"spirals on past {turns:g} turns"
            elif _has_stopped(path.solutions):
                reason = "converges to a point"
            elif len(path.solutions) >= plane.tolerances.max_points:
                reason = f"has {plane.tolerances.max_points} points"
            if reason:
                break
    except SolveError as error:
        reason = f"stalled: {error}"
    path.ends.append(str(reason))
    return path


def _steps(problem: P, tangent: Floats) -> Iterator[_Step[P]]:
    """Yield step after step. A SolveError is raised when even the shortest one fails."""
    tolerances = problem.plane.tolerances
    count = len(problem.point)
    length = min(max(_FIRST_STEP, tolerances.shortest_step), tolerances.longest_step)
    curvature = np.zeros(len(tangent))
    while True:
        length = min(length, tolerances.longest_chord / max(float(np.linalg.norm(tangent[-count:])), TINY))
        try:
            z, system, rounds = newton(
                problem,
                problem.z + (length * tangent + length**2 / 2 * curvature) / problem.weights,
                tangent,
                small_step=min(_LAST_CORRECTION, length / _STEP_TO_CORRECTION),
            )
            new_tangent = system.tangent()
            new = problem.moved(z)
            turn = _angle(tangent[-count:], new_tangent[-count:]) if count == 2 else 0.0
            at_cusp = problem.plane.distance(problem.point, new.point) < _CUSP_CHORD
            if tangent @ new_tangent < _LEAST_ALIGNMENT or (abs(turn) > _SHARPEST_TURN and not at_cusp):
                raise SolveError("the curve has a corner")
        except SolveError:
            length = length / 2
            if length < tolerances.shortest_step:
                raise
            continue
        yield _Step(problem, tangent, length, new, turn, count == 1 and tangent[-1] * new_tangent[-1] < _UPRIGHT**2)
        if rounds <= _EASY_ROUNDS and abs(turn) < _EASY_TURN:
            length = min(length * _STEP_GROWTH, tolerances.longest_step)
        problem = new.remeshed()
        curvature = (new_tangent * (tangent @ new_tangent) - tangent) / length
        tangent = new_tangent
        if problem is not new:
            border = Bordered(problem, problem.z, _in_last(problem, tangent, problem.lasting_unknowns)).tangent()
            z, system, _ = newton(problem, problem.z, border, patient=True)
            problem = problem.moved(z)
            tangent = system.tangent()
            curvature = np.zeros(len(tangent))


def mark_name(name: str, value: float) -> str:
    return f"{name}={value:.12g}"


def _tests(problem: Problem, marks: Marks) -> dict[str, float]:
    values = problem.plane.named(problem.point)
    at_marks = {mark_name(name, value): values[name] - value for name, value in marks}
    return {**problem.tests(), **at_marks, EDGE: problem.plane.margin(problem.point)}


def _special_points(
    step: _Step[P], before: dict[str, float], after: dict[str, float], marks: Marks
) -> list[tuple[str, P]]:
    """Locate the special points within one step, in order, from the test functions `before` and `after` it."""
    old = step.old
    tangent = step.tangent
    bend = step.new.z - old.z - step.length * tangent / old.weights
    corrections: dict[float, Floats] = {0.0: np.zeros(len(bend))}

    @cache
    def solution(distance: float) -> P:
        guess = old.z + distance * tangent / old.weights + (distance / step.length) ** 2 * bend
        # Towards a root the distances crowd, and the nearest one's correction leaves Newton's method little to do.
        nearest = min(corrections, key=lambda each: abs(each - distance))
        z, _, _ = newton(old, guess + corrections[nearest], tangent)
        corrections[distance] = z - guess
        return old.moved(z)

    def test_at(name: str, distance: float) -> float:
        return _tests(solution(distance), marks)[name]

    found = []
    for name in before:
        if (before[name] > 0) != (after[name] > 0) and np.isfinite(before[name] * after[name]):
            distance = _root(partial(test_at, name), step.length, before[name], after[name])
            enters_region = name == EDGE and before[name] <= 0
            if distance is not None and not enters_region:
                found.append((distance, name))
    named = [(solution(at).special_point(test, reverses=step.reverses), solution(at)) for at, test in sorted(found)]
    return [(name, each) for name, each in named if name]


def _root(function: Callable[[float], float], length: float, first: float, last: float) -> float | None:
    """The zero of a function along a step, or None if the sign changes at a jump or a pole instead."""
    known = {0.0: first, length: last}

    def remembered(distance: float) -> float:
        if distance not in known:
            known[distance] = function(distance)
        return known[distance]

    try:
        root = float(brentq(remembered, 0, length, xtol=_ROOT_TOLERANCE, disp=False))
    except (SolveError, ValueError):
        return None
    beside_root = [abs(value) for distance, value in known.items() if abs(distance - root) <= 2 * _ROOT_TOLERANCE]
    return root if max(beside_root) <= _ROOT_RESIDUAL * max(abs(first), abs(last)) else None


def _is_curve(problem: Problem) -> bool:
    with np.errstate(all="ignore"):
        return len(problem.linearise(problem.z)[0]) < len(problem.z)


def _any_border(problem: Problem) -> Floats:
    return _in_parameters(problem, np.array(_GENERIC_DIRECTION))


def _in_parameters(problem: Problem, direction: Floats) -> Floats:
    """The unit vector along the parameters' part of `direction`, with zeros for the other unknowns."""
    return _in_last(problem, direction, len(problem.point))


def _in_last(problem: Problem, direction: Floats, count: int) -> Floats:
    border = np.zeros(len(problem.z))
    border[-count:] = direction[-count:] / np.linalg.norm(direction[-count:])
    return border


def _angle(one: Floats, other: Floats) -> float:
    return float(np.arctan2(one[0] * other[1] - one[1] * other[0], one @ other))


def _has_stopped(solutions: Sequence[P]) -> bool:
    """Whether the orbit keeps growing longer while the parameters hardly change."""
    if len(solutions) < _RECENT_POINTS:
        return False
    recent = np.array([each.point for each in solutions[-_RECENT_POINTS:]])
    chords = solutions[0].plane.distance(recent[:-1], recent[1:])
    is_still = chords.sum() < _RECENT_LENGTH and chords[-_LATEST_CHORDS:].sum() < _LATEST_LENGTH
    return bool(is_still) and solutions[-1].keeps_shape(solutions[-_LATEST_CHORDS])


def _passes(start: Problem, old: Problem, new: Problem) -> bool:
    """Whether a step comes back through the start, far closer than the next turn of a spiral would."""
    chord, offset = ((end.point - old.point) / start.plane.widths for end in (new, start))
    share = offset @ chord / (chord @ chord)
    return bool(0 <= share <= 1 and np.linalg.norm(offset - share * chord) < _CLOSING_MISS * np.linalg.norm(chord))
