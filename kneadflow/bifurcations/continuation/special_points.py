"""Locates the special points within a step, as the zeros of test functions."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import brentq

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.problem import Problem
from kneadflow.bifurcations.continuation.steps import P, Step

Marks = Sequence[tuple[str, float]]
Tests = dict[str, float]

# A curve ends at the special point EDGE, and at any whose name begins with FINAL.
EDGE = "edge of the window"
FINAL = "end: "
CUSP = "cusp"

_ROOT_TOLERANCE = 1e-13  # A special point is located along its step to this accuracy.
# On both sides of a true zero, however steep, a test function is below this share of its size at the step's ends.
_ROOT_RESIDUAL = 1e-2
_NEAR_ROOT = 1e-5  # If the zero itself cannot be solved for, a value below this share of that size will do.
_STANDSTILL = 0.1  # At a cusp the parameters move by less than this share of their speed at the step's ends.


def mark_name(name: str, value: float) -> str:
    return f"{name}={value:.12g}"


def tests_at(problem: Problem, marks: Marks) -> Tests:
    """The problem's own test functions, and those of the marks and of the region's edge."""
    values = problem.plane.named(problem.point)
    at_marks = {mark_name(name, value): values[name] - value for name, value in marks}
    return {**problem.tests(), **at_marks, EDGE: problem.plane.margin(problem.point)}


def special_points(
    step: Step[P], tests: Callable[[Problem], Tests], before: Tests, after: Tests
) -> list[tuple[str, P]]:
    """Locate the special points within one step, in order, from the `tests` `before` and `after` it."""

    def test_at(name: str, distance: float) -> float:
        return tests(step.at(distance)[0])[name]

    distances = {CUSP: _cusp_in(step)}
    for name in before:
        enters_region = name == EDGE and before[name] <= 0
        if (before[name] > 0) != (after[name] > 0) and np.isfinite(before[name] * after[name]) and not enters_region:
            distances[name] = zero_of(partial(test_at, name), step.length, before[name], after[name])
    found = []
    for distance, test in sorted((at, test) for test, at in distances.items() if at is not None):
        solution = step.at(distance)[0]
        if kind := solution.special_point(test, reverses=step.reverses):
            found.append((kind, solution))
    return found


def _cusp_in(step: Step[P]) -> float | None:
    """The distance at which the parameters of a curve of folds stand still, and turn back."""
    if not (step.old.has_cusps and step.reverses):
        return None
    first, last = step.directions

    def direction(distance: float) -> Floats:
        return step.at(distance)[1][-len(first) :]

    speeds = [float(each @ first) for each in (first, last)]
    root = zero_of(lambda distance: float(direction(distance) @ first), step.length, *speeds)
    if root is None or not 0 < root < step.length:
        return None
    return root if np.linalg.norm(direction(root)) < _STANDSTILL * np.linalg.norm([first, last]) else None


def zero_of(function: Callable[[float], float], length: float, first: float, last: float) -> float | None:
    """The zero of a function along a step, or None if the sign changes at a jump or a pole instead."""
    known = {0.0: first, length: last}

    def remembered(distance: float) -> float:
        if distance not in known:
            known[distance] = function(distance)
        return known[distance]

    try:
        root = float(brentq(remembered, 0, length, xtol=_ROOT_TOLERANCE, disp=False))
    except SolveError:  # At a branch point itself the equations are singular.
        best = min(known, key=lambda distance: abs(known[distance]))
        return best if 0 < best < length and abs(known[best]) < _NEAR_ROOT * max(abs(first), abs(last)) else None
    except ValueError:
        return None
    beside_root = [abs(value) for distance, value in known.items() if abs(distance - root) <= 2 * _ROOT_TOLERANCE]
    return root if max(beside_root) <= _ROOT_RESIDUAL * max(abs(first), abs(last)) else None
