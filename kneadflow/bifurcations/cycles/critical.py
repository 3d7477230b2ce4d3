"""Cycles that are held at a bifurcation, so that it can be followed in two parameters."""

from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from kneadflow.base.types import Complexes, Floats
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import DIFFERENCE_STEP, Columns
from kneadflow.bifurcations.continuation.shooting import Leg, without_flow
from kneadflow.bifurcations.continuation.special_points import FINAL
from kneadflow.bifurcations.cycles.cycle import Cycle, passage
from kneadflow.bifurcations.cycles.floquet import chained, deflating_projectors
from kneadflow.models.numeric import numeric
from kneadflow.orbits.flow import Flow

_NODE_STEP_DIVISOR = 10  # A node's difference step, relative to the orbit's extent, is this much finer than others.
_ROW_SCALE = 1e-5  # This is so small that pivoting leaves the dense row of the critical condition to the last.
_TOUCHING = 1e-5  # Multipliers whose real part is this near 1 are about to meet there.
_AT_MINUS_ONE = "at -1: "
_SECOND_CRITICAL = "second critical multiplier"
_FOLD_FLIP = "fold-flip"
# Towards the tip of an Arnold tongue, cycles of all phases become alike, until their multipliers differ by only this.
_THINNEST_TONGUE = 1e-4


class CriticalCycle(Cycle):
    """A cycle held at a multiplier of −1: a period doubling, or a symmetric cycle's pitchfork."""

    finest_tolerance = 1e-7
    critical = -1

    def _criticality(self, return_map: Floats) -> Floats:
        return np.asarray(np.linalg.det(return_map - self.critical * np.eye(return_map.shape[-1])))

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        residual, jacobian = super().linearise(z)
        value, gradient = self._linearised_criticality(z)
        scale = _ROW_SCALE / max(np.abs(gradient).max(), _ROW_SCALE)
        return np.append(residual, value * scale), jacobian.with_row(len(residual), gradient * scale)

    def _linearised_criticality(self, z: Floats) -> tuple[Floats, Floats]:
        (leg,) = self.legs_at(z)
        size = leg.nodes.shape[1]
        node_step = DIFFERENCE_STEP * leg.scale / _NODE_STEP_DIVISOR
        # A node enters one propagator only, so one variable can be varied in all the nodes at once.
        varied_legs = [replace(leg, nodes=leg.nodes + move) for move in np.eye(size) * node_step]
        steps = DIFFERENCE_STEP / self.weights[leg.nodes.size :]
        for index, step in enumerate(steps, leg.nodes.size):
            varied_legs += self.legs_at(z + step * (np.arange(len(z)) == index))
        factors = _propagators_across_flow([leg, *varied_legs])
        factors[:, -1] = self.closure.mirror @ factors[:, -1]
        propagators, *varied = deflating_projectors(factors[0]) @ factors

        before = np.array(list(accumulate(propagators[:-1], lambda total, new: new @ total, initial=np.eye(size))))
        after = np.array(list(accumulate(propagators[:0:-1], np.matmul, initial=np.eye(size))))[::-1]
        value = self._criticality(after[0] @ propagators[0])
        by_nodes = np.zeros(leg.nodes.shape)
        by_nodes[:-1] = (self._criticality(after @ varied[:size] @ before) - value).T / node_step
        by_others = (self._criticality(chained(np.swapaxes(varied[size:], 0, 1))) - value) / steps
        return value, np.append(by_nodes, by_others)

    @property
    def _other_multipliers(self) -> Complexes:
        values = self.leg_multipliers
        return np.delete(values, np.argmin(np.abs(values - self.critical)))

    def tests(self) -> dict[str, float]:
        others = self._other_multipliers
        return {_SECOND_CRITICAL: passage(others, self.critical), _FOLD_FLIP: passage(others, -self.critical)}

    def special_point(self, test: str, *, reverses: bool) -> str | None:
        # The multipliers of a whole symmetric cycle are the squares of those of its half.
        is_symmetric = self.closure.is_symmetry
        if test == _SECOND_CRITICAL:
            name = "1:1 resonance" if self.critical == 1 or is_symmetric else "1:2 resonance"
            return name if self.count_multipliers_at(self.critical) > 1 else None
        if test == _FOLD_FLIP:
            name = "fold-pitchfork" if is_symmetric else _FOLD_FLIP
            return name if self.count_multipliers_at(-self.critical) else None
        return test

    def columns(self) -> Columns:
        if self.leg.model.is_map:
            return {"period": self.period, "state": self.plane.whole_state(self.leg.nodes[0], self.parameters)}
        return {"period": self.period}


class FoldedCycle(CriticalCycle):
    """A cycle held at a multiplier of +1, besides the one along a flow."""

    smallest = 0.1  # Towards a Bautin point the equations degenerate as the fourth power of the extent.
    critical = 1
    has_cusps = True

    def degeneracy(self) -> str | None:
        mode = self.mode(1).ravel()
        slope = self._linearised_criticality(self.z)[1][: len(mode)] @ mode * self.leg.scale
        return "the tongue became too thin to follow" if abs(slope) < _THINNEST_TONGUE else None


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
        cosine = self._cosine
        whole_cosine = np.cos(self._angle)
        at_minus_one = "1:1 resonance" if self.closure.is_symmetry else "1:2 resonance"
        ends = {FINAL + "1:1 resonance": 1 - cosine, _AT_MINUS_ONE + at_minus_one: 1 + cosine}
        return ends | {"1:3 resonance": whole_cosine + 0.5, "1:4 resonance": whole_cosine}

    @property
    def _angle(self) -> float:
        """The angle of the whole cycle's critical multipliers, which are the squares of those of a symmetric half."""
        angle = np.arccos(np.clip(self._cosine, -1, 1)) * self.period / self.leg.duration
        return float(min(angle, 2 * np.pi - angle))

    def special_point(self, test: str, *, reverses: bool) -> str | None:
        return test.replace(_AT_MINUS_ONE, FINAL)

    def ending(self) -> str | None:
        if abs(self._cosine) > 1:
            return "the critical multipliers are real"
        # Where the cycle meets its mirror image or halves its period, the multipliers only touch 1 and turn back.
        return "nears a 1:1 resonance" if 1 - self._cosine < _TOUCHING else super().ending()

    def columns(self) -> Columns:
        return super().columns() | {"angle": self._angle}


def _propagators_across_flow(legs: list[Leg]) -> Floats:
    """The propagators (leg, segment, variable, variable) of legs on one mesh, less the flow at each segment's end.

    Among canards, a product of whole propagators would lose all its digits to the direction of the flow.
    """
    model = legs[0].model
    starts = np.array([leg.nodes[:-1] for leg in legs])[:, :, None]
    parameters = np.array([leg.parameters for leg in legs])[:, None, None]
    steps = np.array([leg.step for leg in legs])[:, None, None]
    ends, slopes = Flow(model).linearised(starts, parameters, steps, np.eye(starts.shape[-1]), 0)
    if model.is_map:
        return slopes.swapaxes(-1, -2)
    rates = numeric(model, model.field)(ends[:, :, 0], parameters[:, 0])
    return without_flow(slopes.swapaxes(-1, -2), rates)


_HELD = {"fold": FoldedCycle, "torus": TorusCycle, "period doubling": CriticalCycle, "pitchfork": CriticalCycle}


def held_at(plane: Plane, cycle: Cycle, name: str) -> CriticalCycle:
    """Free the plane's second parameter at a special point of this name on a branch of cycles."""
    return solve_from_guess(_HELD[name](plane, cycle.leg, cycle.closure, cycle.widest))
