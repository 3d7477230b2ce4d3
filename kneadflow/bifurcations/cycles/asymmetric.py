"""The asymmetric cycles that branch off a symmetric one at its pitchfork."""

from collections.abc import Iterator
from typing import Self

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.arclength import Branch, follow
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Bordered, Problem, newton
from kneadflow.bifurcations.continuation.shooting import Leg
from kneadflow.bifurcations.continuation.special_points import Marks
from kneadflow.bifurcations.cycles.closure import Closure
from kneadflow.bifurcations.cycles.cycle import Cycle
from kneadflow.bifurcations.diagram import STALLED

REJOINED = "the cycle became symmetric again"
_FIRST_OFFSET = 2e-3  # of the cycle's extent


class AsymmetricCycle(Cycle):
    """A cycle whose mirror image is another cycle.

    Its branch ends at the next pitchfork, past which it would only retrace the branch of its mirror image.
    """

    def __init__(self, plane: Plane, leg: Leg, symmetry: Closure, widest: float, before: Floats | None = None) -> None:
        super().__init__(plane, leg, symmetry.doubled(), widest)
        self._symmetry = symmetry
        self._before = before  # This is the asymmetry at the previous step, whose sign flips at a pitchfork.

    @property
    def _asymmetry(self) -> Floats:
        return self._symmetry.asymmetry(self.leg)

    def moved(self, z: Floats) -> Self:
        return type(self)(self.plane, self.legs_at(z)[0], self._symmetry, self.widest, self._asymmetry)

    def with_leg(self, leg: Leg) -> Self:
        return type(self)(self.plane, leg, self._symmetry, self.widest)

    def ending(self) -> str | None:
        if self._before is not None and np.vdot(self._before, self._asymmetry) < 0:
            return REJOINED
        return super().ending()


def branching_off(pitchfork: Cycle) -> tuple[AsymmetricCycle, Floats]:
    """A cycle just beside the pitchfork, and the direction that leads on from there, in weighted unknowns."""
    half = pitchfork.leg
    symmetry = pitchfork.closure
    mode = pitchfork.mode(-1)
    mode = np.vstack([mode, -mode[1:] @ symmetry.mirror.T])
    nodes = np.vstack([half.nodes, symmetry.image(half.nodes[1:], half)])
    leg = Leg(half.model, half.parameters, nodes + _FIRST_OFFSET * half.extent * mode, 2 * half.duration)
    guess = AsymmetricCycle(pitchfork.plane, leg, symmetry, pitchfork.widest)
    # Holding the offset, not the parameter, keeps Newton's method off the symmetric cycle.
    outwards = np.append(mode / np.linalg.norm(mode), np.zeros(guess.lasting_unknowns))
    return guess.moved(newton(guess, guess.z, outwards, patient=True)[0]), outwards


def asymmetric_branches(symmetric: Branch[Problem], marks: Marks) -> Iterator[Branch[Problem]]:
    """Follow one of the two asymmetric branches from each pitchfork, and only once if it joins two pitchforks."""
    remaining = [each for kind, each in symmetric.special if kind == "pitchfork" and isinstance(each, Cycle)]
    while remaining:
        pitchfork = remaining.pop(0)
        try:
            cycle, outwards = branching_off(pitchfork)
        except SolveError as error:
            yield Branch([pitchfork], [], ["pitchfork", f"{STALLED}{error}"])
            continue
        path: Branch[Problem] = follow(cycle, Bordered(cycle, cycle.z, outwards).tangent(), marks, np.inf)
        if path.ends == [REJOINED] and remaining and path.solutions:
            remaining.remove(min(remaining, key=lambda each: abs(each.point[0] - path.solutions[-1].point[0])))
        yield Branch([pitchfork, cycle, *path.solutions], path.special, ["pitchfork", *path.ends])
