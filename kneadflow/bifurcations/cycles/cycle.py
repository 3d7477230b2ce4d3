"""Periodic orbits of flows and of maps, their Floquet multipliers, and the tests for those reaching the unit circle."""

from functools import cached_property
from itertools import accumulate, combinations
from typing import Self

import numpy as np

from kneadflow.base.types import Complexes, Floats
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns
from kneadflow.bifurcations.continuation.shooting import Leg, Shooting, across_flow
from kneadflow.bifurcations.cycles.closure import Closure
from kneadflow.bifurcations.cycles.floquet import chained, deflating_projectors, multipliers_of
from kneadflow.models.numeric import jacobian_at
from kneadflow.orbits.saddles import observed

HALVED = "the cycle met one of half its period"
SHRANK_TO_FIXED_POINT = "the cycle shrank to a fixed point"

_ON_CIRCLE = 1e-5  # A multiplier this near the unit circle lies on it.
_AT_VALUE = 3e-3  # One this near 1 or −1 lies there. Two that meet there have only half their digits.
_SAME_MULTIPLIERS = 1e-4
_SAME_PERIOD = 1e-6
_NEAR_EQUILIBRIUM = 0.02  # of the cycle's extent
_SAME_STATE = 1e-8  # of the cycle's extent
_RESIZING = 0.01  # A cycle keeps its shape if its extent changes by less than this share of what its period does.


class Cycle(Shooting):
    """A periodic orbit. A map's fixed point is a cycle of one iterate.

    If its `closure` is a symmetry, only its first half is solved for. That keeps the equations regular at its
    pitchfork, which for the half orbit is just a multiplier of −1.

    `widest` is the greatest extent so far on its branch. A cycle that shrinks to the origin has no other scale.
    """

    can_retrace = True
    smallest = 4e-3  # A cycle smaller than this share of the state's size has become its equilibrium.
    slowest = 3e-5  # A cycle that slows to this share of its top speed at an equilibrium has become a homoclinic loop.

    def __init__(self, plane: Plane, leg: Leg, closure: Closure, widest: float = 0) -> None:
        self.timed = () if leg.model.is_map else (0,)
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
        period = self.leg.duration * (2 if self.closure.is_symmetry else 1)
        return round(period) if self.leg.model.is_map else period

    def states(self) -> Floats:
        half = self.leg.dense()
        return np.vstack([half, self.closure.image(half[1:], self.leg)]) if self.closure.is_symmetry else half

    @cached_property
    def propagators(self) -> Floats:
        """The linearised steps from node to node, across the flow. The last one leads back to the first node."""
        steps = across_flow(self.leg, self.leg.shoot()[1])
        return np.vstack([steps[:-1], self.closure.mirror @ steps[-1:]])

    @cached_property
    def leg_multipliers(self) -> Complexes:
        """The multipliers of the leg, from the largest, without the one along a flow."""
        values = multipliers_of(self.propagators)
        return values if self.leg.model.is_map else values[:-1]

    @property
    def multipliers(self) -> Complexes:
        """The non-trivial Floquet multipliers of the whole cycle."""
        return self.leg_multipliers**2 if self.closure.is_symmetry else self.leg_multipliers

    def mode(self, multiplier: float) -> Floats:
        """The eigenvector of the leg's multiplier that is nearest to this one, at each node. Its largest entry is 1."""
        steps = deflating_projectors(self.propagators) @ self.propagators
        values, vectors = np.linalg.eig(chained(steps))
        first = vectors[:, np.argmin(np.abs(values - multiplier))].real
        mode = np.array(list(accumulate(steps, lambda vector, step: step @ vector, initial=first)))
        mode[-1] = self.closure.mirror @ mode[-1]
        return np.asarray(mode / np.abs(mode).max())

    @property
    def flip_name(self) -> str:
        """What happens where a multiplier of the leg passes −1."""
        return "pitchfork" if self.closure.is_symmetry else "period doubling"

    def tests(self) -> dict[str, float]:
        values = self.leg_multipliers
        products = np.array([one * other for one, other in combinations(values, 2)])
        return {"fold": passage(values, 1), self.flip_name: passage(values, -1), "torus": passage(products, 1)}

    def special_point(self, test: str, *, reverses: bool) -> str | None:
        values = self.leg_multipliers
        if test == "torus":  # Two real multipliers whose product is 1 make no bifurcation.
            return test if ((np.abs(np.abs(values) - 1) < _ON_CIRCLE) & (values.imag != 0)).any() else None
        if test not in ("fold", self.flip_name):
            return test
        if not self.count_multipliers_at(1 if test == "fold" else -1):
            return None
        return "branch point" if test == "fold" and not reverses else test

    def count_multipliers_at(self, value: float) -> int:
        return int((np.abs(self.leg_multipliers - value) < _AT_VALUE).sum())

    def is_like(self, other: Self) -> bool:
        # The coefficients of the characteristic polynomial keep their digits where two multipliers meet.
        own, others = (np.poly(each.leg_multipliers).real for each in (self, other))
        has_like_multipliers = np.abs(own - others).max() < _SAME_MULTIPLIERS * np.abs(own).max()
        return bool(has_like_multipliers and abs(self.period / other.period - 1) < _SAME_PERIOD)

    def retracing(self, before: Self) -> str | None:
        # Where a doubled cycle is born, its two halves change places.
        if self.leg.model.is_map and self.period % 2:
            return None
        return HALVED if np.vdot(before._difference_of_halves(), self._difference_of_halves()) < 0 else None

    def _difference_of_halves(self) -> Floats:
        mirror = self.closure.mirror
        if self.closure.is_symmetry:
            return np.asarray(self.leg.nodes - self.leg.nodes @ mirror.T)
        return self.closure.halved(mirror).asymmetry(self.leg)

    def keeps_shape(self, earlier: Self) -> bool:
        if self.period <= earlier.period:
            return False
        # In a canard explosion too the parameters stand still, but there the cycle changes its size.
        extent, old_extent = (np.linalg.norm(np.ptp(each.states(), axis=0)) for each in (self, earlier))
        return bool(abs(np.log(extent / old_extent)) < _RESIZING * np.log(self.period / earlier.period))

    def ending(self) -> str | None:
        is_map = self.leg.model.is_map
        size = np.linalg.norm(self.leg.nodes, axis=-1).max()
        if is_map and size > self.plane.symbols.escape_radius:
            return "the cycle escaped"
        if is_map and self.period == 1:
            return None
        least = max(Cycle.smallest * max(size, self.widest), self.smallest * min(size, self.widest))
        if self.leg.extent < least:
            return SHRANK_TO_FIXED_POINT if is_map else "the cycle shrank to an equilibrium"
        if laps := next(filter(self._goes_round, range(2, int(self.period) + 1) if is_map else [2]), None):
            return HALVED if laps == 2 else "the cycle met one of a shorter period"
        return "the cycle became a homoclinic loop" if not is_map and self.is_nearly_loop(self.slowest) else None

    def _goes_round(self, laps: int) -> bool:
        """Whether a step has slipped onto a shorter cycle, which it now goes round so many times."""
        leg = self.leg
        if self.closure.is_symmetry or (self.closure.turns % laps).any() or (leg.model.is_map and leg.segments % laps):
            return False
        miss = leg.at(np.array([leg.duration / laps]))[0] - leg.nodes[0] - (leg.nodes[-1] - leg.nodes[0]) / laps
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
            "state": self.plane.whole_state(self.leg.nodes[0], self.parameters),
        }


def passage(values: Complexes, through: float) -> float:
    """A smooth test function of size at most 1, which changes its sign as one of some values passes `through`."""
    return float(np.prod((values - through) / (np.abs(values) + 1)).real)
