"""Chooses, among solutions on several curves, the one whose curve passes nearest to a guess."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.polylines import distance_from
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.steps import P, steps_from, tangent_along

_MOST_STEPS = 60
_MOST_RIVALS = 3
_DISTANCE_DIGITS = 6
_CLEARLY_NEARER = 0.95  # Two solutions may lie on one curve, so the second wins only with this share of the distance.


def nearest_of(solutions: Sequence[P], near: Floats) -> P:
    """A solution on the nearest curve. One inside the region is preferred."""
    plane = solutions[0].plane

    def rank(solution: P) -> tuple[bool, float]:
        return plane.margin(solution.point) < 0, round(float(plane.distance(near, solution.point)), _DISTANCE_DIGITS)

    best, *others = sorted(solutions, key=rank)
    # Of mirror images, which lie at one place, only the first counts.
    rivals = {rank(each): each for each in reversed(others) if rank(each) != rank(best)}
    if not rivals and plane.margin(best.point) >= 0:
        return best
    least = np.inf
    for solution in [best, *sorted(rivals.values(), key=rank)[:_MOST_RIVALS]]:
        closest, distance = _approach(solution, near)
        start = solution if plane.margin(solution.point) >= 0 else closest
        if plane.margin(start.point) >= 0 and distance < _CLEARLY_NEARER * least:
            best = start
            least = distance
    return best


def _approach(solution: P, near: Floats) -> tuple[P, float]:
    """Follow a curve for as long as it comes nearer, and return its nearest solution and its distance."""
    plane = solution.plane
    points = [solution.point]
    if len(near) > 1 and (near != solution.point).any():
        with suppress(SolveError):
            for step in islice(steps_from(solution, tangent_along(solution, near - solution.point)), _MOST_STEPS):
                if step.new.ending():
                    break
                points.append(step.new.point)
                if plane.distance(near, step.new.point) >= plane.distance(near, solution.point):
                    break
                solution = step.new
    return solution, distance_from(np.array(points) / plane.widths, near / plane.widths)
