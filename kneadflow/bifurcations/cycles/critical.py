"""Cycles that are held at a bifurcation, so that it can be followed in two parameters."""

from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Complexes, Floats
from kneadflow.bifurcations.continuation.arclength import FINAL, solve_from_guess, trace_curve
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import DIFFERENCE_STEP, Columns
from kneadflow.bifurcations.cycles.cycle import Cycle, chained

_NODE_STEP_DIVISOR = 10  # A node's difference step, relative to the orbit's extent, is this much finer than others.
_TOUCHING = 1e-5  # Multipliers whose real part is this near 1 are about to meet there.
_AT_MINUS_ONE = "at -1: "


class CriticalCycle(Cycle):
    """A cycle held at a multiplier of −1: a period doubling, or a symmetric cycle's pitchfork."""

    finest_tolerance = 1e-7
    slowest = 2e-3  # Any nearer the saddle, rounding swamps the differences of the monodromy matrix.

    def _criticality(self, monodromy: Floats) -> Floats:
        return np.asarray(np.linalg.det(monodromy + np.eye(monodromy.shape[-1])))

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        residual, jacobian = super().linearise(z)
        (leg,) = self.legs_at(z)
        mirror = self.closure.mirror
        size = len(mirror)
        propagators = leg.shoot()[1]
        value = self._criticality(mirror @ chained(propagators))

        # A node enters one propagator only, so one variable can be varied in all the nodes at once.
        before = np.array(list(accumulate(propagators[:-1], lambda total, new: new @ total, initial=np.eye(size))))
        after = np.array(list(accumulate(propagators[:0:-1], np.matmul, initial=mirror)))[::-1]
        by_nodes = np.zeros(leg.nodes.shape)
        step = DIFFERENCE_STEP * leg.extent / _NODE_STEP_DIVISOR
        for variable, move in enumerate(np.eye(size) * step):
            varied = replace(leg, nodes=leg.nodes + move).shoot()[1]
            by_nodes[:-1, variable] = (self._criticality(after @ varied @ before) - value) / step
        gradient = np.append(by_nodes, np.zeros(len(z) - by_nodes.size))
        for index in range(by_nodes.size, len(z)):
            step = DIFFERENCE_STEP / self.weights[index]
            (varied_leg,) = self.legs_at(z + step * (np.arange(len(z)) == index))
            gradient[index] = (self._criticality(mirror @ chained(varied_leg.shoot()[1])) - value) / step
        return np.append(residual, value), jacobian.with_row(len(residual), gradient)

    def tests(self) -> dict[str, float]:
        return {}

    def columns(self) -> Columns:
        return {"period": self.period}


class FoldedCycle(CriticalCycle):
    """A cycle held at a second multiplier of +1."""

    smallest = 0.1  # Towards a Bautin point the equations degenerate as the fourth power of the extent.

    def _criticality(self, monodromy: Floats) -> Floats:
        # Every cycle has one multiplier of 1, so a second shows as a zero slope of the characteristic polynomial there.
        size = monodromy.shape[-1]
        shifted = monodromy - np.eye(size)
        minors = [np.delete(np.delete(shifted, index, -1), index, -2) for index in range(size)]
        return np.asarray(np.linalg.det(minors).sum(0))


class TorusCycle(CriticalCycle):
    """A cycle held at two complex multipliers on the unit circle."""

    def _criticality(self, monodromy: Floats) -> Floats:
        multipliers = _without_trivial(np.linalg.eigvals(monodromy).astype(complex))
        one, other = np.triu_indices(multipliers.shape[-1], 1)
        return np.asarray((multipliers[..., one] * multipliers[..., other] - 1).prod(-1).real)

    @property
    def _cosine(self) -> float:
        """The real part of the two multipliers whose product is 1. Past ±1 they are real."""
        values = self.leg_multipliers
        one, other = np.triu_indices(len(values), 1)
        pair = np.argmin(np.abs(values[one] * values[other] - 1))
        return float((values[one[pair]] + values[other[pair]]).real / 2)

    def tests(self) -> dict[str, float]:
        # The multipliers of a whole symmetric cycle are the squares of those of its half.
        at_minus_one = "1:1 resonance" if self.closure.is_symmetry else "1:2 resonance"
        return {FINAL + "1:1 resonance": 1 - self._cosine, _AT_MINUS_ONE + at_minus_one: 1 + self._cosine}

    def special_point(self, test: str, *, reverses: bool) -> str | None:
        return test.replace(_AT_MINUS_ONE, FINAL)

    def ending(self) -> str | None:
        if abs(self._cosine) > 1:
            return "the critical multipliers are real"
        # Where the cycle meets its mirror image or halves its period, the multipliers only touch 1 and turn back.
        return "nears a 1:1 resonance" if 1 - self._cosine < _TOUCHING else super().ending()

    def columns(self) -> Columns:
        angle = np.arccos(np.clip(self._cosine, -1, 1)) * self.period / self.leg.duration
        return super().columns() | {"angle": float(min(angle, 2 * np.pi - angle))}


def _without_trivial(eigenvalues: Complexes) -> Complexes:
    """The roots that are left when the polynomial with these roots, along the last axis, is divided by μ − 1.

    Off the cycle no eigenvalue is exactly 1, and dropping the nearest would not be smooth where others come close.
    """
    count = eigenvalues.shape[-1] - 1
    coefficients = np.apply_along_axis(np.poly, -1, eigenvalues).real
    quotient = coefficients.cumsum(-1)[..., 1:-1]
    companion = np.zeros((*eigenvalues.shape[:-1], count, count)) + np.eye(count, k=-1)
    companion[..., 0, :] = -quotient
    return np.asarray(np.linalg.eigvals(companion), complex)


_HELD = {"fold": FoldedCycle, "torus": TorusCycle, "period doubling": CriticalCycle, "pitchfork": CriticalCycle}


def held_at(plane: Plane, cycle: Cycle, name: str) -> CriticalCycle:
    """Free the plane's second parameter at a special point of this name on a branch of cycles."""
    return solve_from_guess(_HELD[name](plane, cycle.leg, cycle.closure, cycle.widest))


def nearest_bifurcation(plane: Plane, cycle: Cycle, name: str) -> CriticalCycle:
    """Follow a branch both ways to a special point of this name, and hold the cycle at the nearer one."""
    if name == "pitchfork" and not cycle.closure.is_symmetry:
        raise SolveError("the cycle there is not its own mirror image, so it has no pitchfork")
    if name == "period doubling" and cycle.closure.is_symmetry:
        raise RequestError(
            "the cycle there is symmetric, and breaks its symmetry before it can double; "
            "ask for `cycle_pitchfork`, or move `near` past that curve"
        )
    path = trace_curve(cycle, until=[name])
    found = [each for kind, each in path.special if kind == name]
    if not found:
        raise SolveError(f"the cycle has no {name} as {cycle.plane.names[0]} varies ({'; '.join(path.ends)})")
    return held_at(plane, min(found, key=lambda each: abs(each.point[0] - cycle.point[0])), name)
