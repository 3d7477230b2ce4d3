"""Periodic orbits, their Floquet multipliers, and the tests for those reaching the unit circle."""

from functools import cached_property, reduce
from itertools import combinations
from typing import Self

import numpy as np

from kneadflow.base.types import Complexes, Floats
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns
from kneadflow.bifurcations.continuation.shooting import Leg, Shooting, across_flow
from kneadflow.bifurcations.cycles.closure import Closure
from kneadflow.models.numeric import jacobian_at
from kneadflow.orbits.saddles import observed

_ON_CIRCLE = 1e-5  # A multiplier this near the unit circle lies on it.
_NEAR_EQUILIBRIUM = 0.02  # of the cycle's extent
_SAME_STATE = 1e-8  # of the cycle's extent
_RESIZING = 0.01  # A cycle keeps its shape if its extent changes by less than this share of what its period does.
_HALVED = "the cycle met one of half its period"


class Cycle(Shooting):
    """A periodic orbit.

    If its `closure` is a symmetry, only its first half is solved for. That keeps the equations regular at its
    pitchfork, which for the half orbit is just a multiplier of −1.

    `widest` is the greatest extent so far on its branch. A cycle that shrinks to the origin has no other scale.
    """

    timed = (0,)
    smallest = 4e-3  # A cycle smaller than this share of the state's size has become its equilibrium.
    slowest = 3e-5  # A cycle that slows to this share of its top speed at an equilibrium has become a homoclinic loop.

    def __init__(self, plane: Plane, leg: Leg, closure: Closure, widest: float = 0) -> None:
        super().__init__(plane, [leg])
        self.widest = max(widest, leg.extent)
        self.leg = leg
        self.closure = closure

    def boundary(self, parameters: Floats) -> tuple[Floats, Floats]:
        mirror = self.closure.mirror
        matrices = np.tile(np.hstack([mirror, -np.eye(len(mirror))]), (len(parameters), 1, 1))
        return matrices, -self.closure.shift(self.leg.model, parameters)

    def moved(self, z: Floats) -> Self:
        return self.with_leg(self.legs_at(z)[0])

    def remeshed(self) -> Self:
        if not self.leg.is_too_coarse():
            return self
        return self.with_leg(Leg.sampled(self.plane, self.parameters, self.leg.at, 0, self.leg.duration))

    def with_leg(self, leg: Leg) -> Self:
        return type(self)(self.plane, leg, self.closure, self.widest)

    @property
    def period(self) -> float:
        return self.leg.duration * (2 if self.closure.is_symmetry else 1)

    def states(self) -> Floats:
        half = self.leg.dense()
        return np.vstack([half, self.closure.image(half[1:], self.leg)]) if self.closure.is_symmetry else half

    @cached_property
    def return_map(self) -> Floats:
        """The linearised map from the first node back to it, across the flow."""
        return np.asarray(self.closure.mirror @ chained(across_flow(self.leg, self.leg.shoot()[1])))

    @cached_property
    def leg_multipliers(self) -> Complexes:
        """The non-trivial eigenvalues of the return map, largest first. Those below 1e-14 of the largest are noise."""
        values = np.linalg.eigvals(self.return_map).astype(complex)
        return np.asarray(values[np.argsort(-np.abs(values))][:-1])

    @property
    def multipliers(self) -> Complexes:
        """The non-trivial Floquet multipliers of the whole cycle."""
        return self.leg_multipliers**2 if self.closure.is_symmetry else self.leg_multipliers

    def tests(self) -> dict[str, float]:
        fold, flip = (np.linalg.det(self.return_map - sign * np.eye(len(self.return_map))) for sign in (1, -1))
        torus = np.prod([one * other - 1 for one, other in combinations(self.multipliers, 2)]).real
        flip_name = "pitchfork" if self.closure.is_symmetry else "period doubling"
        return {"fold": fold, flip_name: flip, "torus": float(torus)}

    def special_point(self, test: str, *, reverses: bool) -> str | None:
        if test == "fold" and not reverses:
            return "branch point"
        # Two real multipliers whose product is 1 make no bifurcation.
        on_circle = np.abs(np.abs(self.multipliers) - 1) < _ON_CIRCLE
        if test == "torus" and not (on_circle & (self.multipliers.imag != 0)).any():
            return None
        return test

    def retracing(self, before: Self) -> str | None:
        # Where a doubled cycle is born, its two halves change places.
        return _HALVED if np.vdot(before._difference_of_halves(), self._difference_of_halves()) < 0 else None

    def _difference_of_halves(self) -> Floats:
        mirror = self.closure.mirror
        if self.closure.is_symmetry:
            return np.asarray(self.leg.nodes - self.leg.nodes @ mirror.T)
        return self.closure.halved(mirror).asymmetry(self.leg)

    def keeps_shape(self, earlier: Self) -> bool:
        # In a canard explosion too the parameters stand still, but there the cycle changes its size.
        extent, old_extent = (np.linalg.norm(np.ptp(each.states(), axis=0)) for each in (self, earlier))
        return bool(abs(np.log(extent / old_extent)) < _RESIZING * np.log(self.period / earlier.period))

    def ending(self) -> str | None:
        size = np.linalg.norm(self.leg.nodes, axis=-1).max()
        least = max(Cycle.smallest * max(size, self.widest), self.smallest * min(size, self.widest))
        if self.leg.extent < least:
            return "the cycle shrank to an equilibrium"
        if self._repeats_halfway():
            return _HALVED
        return "the cycle became a homoclinic loop" if self.is_nearly_loop(self.slowest) else None

    def _repeats_halfway(self) -> bool:
        """Whether a step has slipped from a doubled cycle onto its parent, which it now goes round twice."""
        leg = self.leg
        if self.closure.is_symmetry or (self.closure.turns % 2).any():
            return False
        miss = leg.at(np.array([leg.duration / 2]))[0] - (leg.nodes[0] + leg.nodes[-1]) / 2
        return bool(np.linalg.norm(miss) < _SAME_STATE * leg.extent)

    def is_nearly_loop(self, slowest: float) -> bool:
        """Whether the cycle slows to this share of its top speed, and does so beside an equilibrium.

        Slowness alone would not tell, since a cycle with two time scales crawls far from any equilibrium.
        """
        leg = self.leg
        speeds = np.linalg.norm(leg.rates, axis=-1)
        node = np.argmin(speeds)
        if speeds[node] >= slowest * speeds.max():
            return False
        newton_move = np.linalg.lstsq(jacobian_at(leg.model, leg.nodes[node], leg.parameters), leg.rates[node])[0]
        return bool(np.linalg.norm(newton_move) < _NEAR_EQUILIBRIUM * leg.extent)

    def columns(self) -> Columns:
        observable = observed(self.leg.model, (self.leg.model.observable,), self.states(), self.parameters)
        return {
            "period": self.period,
            "multipliers": [[value.real, value.imag] for value in self.multipliers],
            "stable": bool((np.abs(self.multipliers) < 1).all()),
            "observable_min": observable.min(),
            "observable_max": observable.max(),
            "state": self.leg.nodes[0].tolist(),
        }


def chained(propagators: Floats) -> Floats:
    """The product of the propagators, with the first applied first."""
    return np.asarray(reduce(lambda total, new: new @ total, propagators))
