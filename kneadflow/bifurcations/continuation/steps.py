"""The steps of pseudo-arclength continuation (Keller 1977), and the directions in which they set out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.problem import TINY, Bordered, Problem, newton

P = TypeVar("P", bound=Problem)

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


@dataclass(frozen=True)
class Step(Generic[P]):
    """One step of the continuation, of this `length` along the `tangent` at `old`."""

    old: P
    tangent: Floats
    length: float
    new: P
    new_tangent: Floats
    _corrections: dict[float, Floats] = field(default_factory=dict)
    _solutions: dict[float, tuple[P, Floats]] = field(default_factory=dict)

    @property
    def directions(self) -> tuple[Floats, Floats]:
        """The parameters' part of the tangent, before and after the step."""
        count = len(self.old.point)
        return self.tangent[-count:], self.new_tangent[-count:]

    @property
    def turn(self) -> float:
        """The angle by which a curve turns in the parameter plane."""
        one, other = self.directions
        return float(np.arctan2(one[0] * other[1] - one[1] * other[0], one @ other)) if len(one) == 2 else 0

    @property
    def reverses(self) -> bool:
        """Whether the parameters turn back, or a branch in one parameter is too steep to tell."""
        one, other = self.directions
        return bool(one @ other < (_UPRIGHT**2 if len(one) == 1 else 0))

    def at(self, distance: float) -> tuple[P, Floats]:
        """The solution so far along the step, and its tangent."""
        if distance not in self._solutions:
            old = self.old
            guess = self._interpolated(distance / self.length)
            # Towards a root the distances crowd, and the nearest one's correction leaves little more to do.
            nearest = min([0, *self._corrections], key=lambda each: abs(each - distance))
            z, system, _ = newton(old, guess + self._corrections.get(nearest, 0), self.tangent)
            self._corrections[distance] = z - guess
            self._solutions[distance] = old.moved(z), system.tangent()
        return self._solutions[distance]

    def _interpolated(self, share: float) -> Floats:
        """Hermite's cubic. Beside a branch point, a rougher guess would not tell Newton's method which branch it is."""
        chord = self.new.z - self.old.z
        first = self.length * self.tangent / self.old.weights
        last = self.length * self.new_tangent / (self.tangent @ self.new_tangent) / self.old.weights
        bulge = (1 - share) * (first - chord) + share * (chord - last)
        return np.asarray(self.old.z + share * chord + share * (1 - share) * bulge)


def steps_from(problem: P, tangent: Floats) -> Iterator[Step[P]]:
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
            step = Step(problem, tangent, length, problem.moved(z), system.tangent())
            at_cusp = problem.plane.distance(problem.point, step.new.point) < _CUSP_CHORD
            if tangent @ step.new_tangent < _LEAST_ALIGNMENT or (abs(step.turn) > _SHARPEST_TURN and not at_cusp):
                raise SolveError("the curve has a corner")
        except SolveError:
            length = length / 2
            if length < tolerances.shortest_step:
                raise
            continue
        yield step
        if rounds <= _EASY_ROUNDS and abs(step.turn) < _EASY_TURN:
            length = min(length * _STEP_GROWTH, tolerances.longest_step)
        problem = step.new.remeshed()
        curvature = (step.new_tangent * (tangent @ step.new_tangent) - tangent) / length
        tangent = step.new_tangent
        if problem is not step.new:
            border = Bordered(problem, problem.z, _in_last(problem, tangent, problem.lasting_unknowns)).tangent()
            z, system, _ = newton(problem, problem.z, border, patient=True)
            problem = problem.moved(z)
            tangent = system.tangent()
            curvature = np.zeros(len(tangent))


def tangent_along(solution: Problem, direction: Floats) -> Floats:
    """The curve's tangent at a solution, turned so that it leads along a `direction` of the parameters."""
    return Bordered(solution, solution.z, in_parameters(solution, direction / solution.plane.widths)).tangent()


def any_tangent(solution: Problem) -> Floats:
    return Bordered(solution, solution.z, in_parameters(solution, np.array(_GENERIC_DIRECTION))).tangent()


def in_parameters(problem: Problem, direction: Floats) -> Floats:
    """The unit vector along the parameters' part of `direction`, with zeros for the other unknowns."""
    return _in_last(problem, direction, len(problem.point))


def _in_last(problem: Problem, direction: Floats, count: int) -> Floats:
    border = np.zeros(len(problem.z))
    border[-count:] = direction[-count:] / np.linalg.norm(direction[-count:])
    return border
