"""Cycles that are held at a bifurcation, so that it can be followed in two parameters."""

from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.arclength import FINAL, solve_from_guess, trace_curve
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import DIFFERENCE_STEP, Columns
from kneadflow.bifurcations.continuation.shooting import Leg, without_flow
from kneadflow.bifurcations.cycles.cycle import Cycle, chained
from kneadflow.models.numeric import numeric
from kneadflow.orbits.flow import Flow

_NODE_STEP_DIVISOR = 10  # A node's difference step, relative to the orbit's extent, is this much finer than others.
_TOUCHING = 1e-5  # Multipliers whose real part is this near 1 are about to meet there.
_AT_MINUS_ONE = "at -1: "


class CriticalCycle(Cycle):
    """A cycle held at a multiplier of −1: a period doubling, or a symmetric cycle's pitchfork."""

    finest_tolerance = 1e-7

    def _criticality(self, return_map: Floats) -> Floats:
        return np.asarray(np.linalg.det(return_map + np.eye(return_map.shape[-1])))

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        residual, jacobian = super().linearise(z)
        (leg,) = self.legs_at(z)
        mirror = self.closure.mirror
        size = len(mirror)
        node_step = DIFFERENCE_STEP * leg.extent / _NODE_STEP_DIVISOR
        # A node enters one propagator only, so one variable can be varied in all the nodes at once.
        varied_legs = [replace(leg, nodes=leg.nodes + move) for move in np.eye(size) * node_step]
        steps = DIFFERENCE_STEP / self.weights[leg.nodes.size :]
        for index, step in enumerate(steps, leg.nodes.size):
            varied_legs += self.legs_at(z + step * (np.arange(len(z)) == index))
        propagators, *varied = _propagators_across_flow([leg, *varied_legs])

        before = np.array(list(accumulate(propagators[:-1], lambda total, new: new @ total, initial=np.eye(size))))
        after = np.array(list(accumulate(propagators[:0:-1], np.matmul, initial=mirror)))[::-1]
        value = self._criticality(after[0] @ propagators[0])
        by_nodes = np.zeros(leg.nodes.shape)
        by_nodes[:-1] = (self._criticality(after @ varied[:size] @ before) - value).T / node_step
        by_others = (self._criticality(mirror @ chained(np.swapaxes(varied[size:], 0, 1))) - value) / steps
        return np.append(residual, value), jacobian.with_row(len(residual), np.append(by_nodes, by_others))

    def tests(self) -> dict[str, float]:
        return {}

    def columns(self) -> Columns:
        return {"period": self.period}


class FoldedCycle(CriticalCycle):
    """A cycle held at a second multiplier of +1."""

    smallest = 0.1  # Towards a Bautin point the equations degenerate as the fourth power of the extent.

    def _criticality(self, return_map: Floats) -> Floats:
        return np.asarray(np.linalg.det(return_map - np.eye(return_map.shape[-1])))


class TorusCycle(CriticalCycle):
    """A cycle held at two complex multipliers on the unit circle."""

    def _criticality(self, return_map: Floats) -> Floats:
        # The flow's own multiplier is zero, so each pair that it is in merely changes the sign.
        multipliers = np.linalg.eigvals(return_map)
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


def _propagators_across_flow(legs: list[Leg]) -> Floats:
    """The propagators (leg, segment, variable, variable) of legs on one mesh, less the flow at each segment's end.

    Among canards, a product of whole propagators would lose all its digits to the direction of the flow.
    """
    model = legs[0].model
    starts = np.array([leg.nodes[:-1] for leg in legs])[:, :, None]
    parameters = np.array([leg.parameters for leg in legs])[:, None, None]
    steps = np.array([leg.step for leg in legs])[:, None, None]
    ends, slopes = Flow(model).linearised(starts, parameters, steps, np.eye(starts.shape[-1]), 0)
    rates = numeric(model, model.field)(ends[:, :, 0], parameters[:, 0])
    return without_flow(slopes.swapaxes(-1, -2), rates)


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
