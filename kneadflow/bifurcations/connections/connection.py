"""Orbits from one equilibrium to another, with projection boundary conditions (Beyn 1990)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats, Symbols
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import TINY, Columns
from kneadflow.bifurcations.continuation.shooting import Leg, Shooting
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.models.conditions import compared_expressions
from kneadflow.orbits.saddles import observed
from kneadflow.words.packing import to_text

_NEUTRAL = 4e-3  # An eigenvalue below this share of the largest counts as zero.
_FARTHEST_END = 0.02  # The reach of an end is at most this share of the orbit's range.
_SMALLEST_RANGE = 1e-6  # A variable that hardly changes gets this share of the orbit's extent as its range.
# An end is trimmed or extended unless its distance from the equilibrium, in reaches, lies between these two.
_NEAREST_SUITABLE = 0.02
_FARTHEST_SUITABLE = 3
_MOST_LENGTHENING = 1e4  # Fitting its ends may lengthen a leg by at most this factor.
_GUARD_NOISE = 1e-9  # A guard below this share of its largest value is taken for noise.


@dataclass(frozen=True)
class End:
    """One end of a connection: an equilibrium with `unstable` directions, which the orbit leaves or reaches."""

    equilibrium: Equilibrium
    unstable: int
    leaves: bool

    def at(self, parameters: Floats) -> End:
        return End(self.equilibrium.at(parameters), self.unstable, self.leaves)

    @cached_property
    def forbidden(self) -> Floats:
        """The projector on the directions in which the orbit may not lie."""
        projector = self.equilibrium.projector(self.unstable)
        return np.eye(len(projector)) - projector if self.leaves else projector

    @cached_property
    def basis(self) -> Floats:
        count = len(self.forbidden) - self.unstable if self.leaves else self.unstable
        return np.asarray(np.linalg.svd(self.forbidden)[0][:, :count].T)

    def conditions(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return B and c of the conditions B x = c on the node x at this end."""
        moved = self.at(parameters)
        matrix = self.basis @ moved.forbidden
        return matrix, matrix @ moved.equilibrium.state

    @property
    def _rates(self) -> tuple[float, float]:
        """The slowest rate along the orbit's own directions, and along the others."""
        unstable, stable = np.abs(self.equilibrium.eigenvalues.real[self.unstable - 1 : self.unstable + 1]) + TINY
        return (unstable, stable) if self.leaves else (stable, unstable)

    def reach(self, error: float) -> float:
        """The distance from the equilibrium at which cutting off the orbit causes no more than `error`.

        The error is of second order in that distance, and shrinks further as the orbit is followed away from this end.
        """
        own, other = self._rates
        return float(min(error ** (1 / (2 + other / own)), _FARTHEST_END))

    def distances(self, states: Floats) -> Floats:
        return np.asarray(np.linalg.norm(states - self.equilibrium.state, axis=-1))

    def _in_reaches(self, leg: Leg, error: float) -> Floats:
        """The nodes' distances from the equilibrium, in reaches, starting at this end.

        Each variable is scaled by its own range, or one with a small range would be cut off while still nonlinear.
        """
        ranges = np.maximum(np.ptp(leg.nodes, axis=0), _SMALLEST_RANGE * leg.extent)
        offsets = (leg.nodes if self.leaves else leg.nodes[::-1]) - self.equilibrium.state
        return np.asarray(np.linalg.norm(offsets / ranges, axis=-1) / self.reach(error))

    def extension(self, leg: Leg, error: float) -> float:
        """The time by which the leg should grow at this end, or if negative shrink, to end at its reach."""
        distances = self._in_reaches(leg, error)
        if distances[0] > 1:
            return float(np.log(distances[0]) / self._rates[0])
        return -leg.step * (int(np.argmax(distances > 1)) - 1)

    def suits(self, leg: Leg, error: float) -> bool:
        return bool(_NEAREST_SUITABLE < self._in_reaches(leg, error)[0] < _FARTHEST_SUITABLE)

    def beyond(self, state: Floats, times: Floats) -> Floats:
        """The linear flow from `state` towards the equilibrium, after `times` that are negative if the orbit leaves."""
        offset = state - self.equilibrium.state
        values, vectors = np.linalg.eig(self.equilibrium.jacobian)
        amounts = np.linalg.solve(vectors, offset - self.forbidden @ offset)
        growth = np.outer(times, values)
        fading = np.exp(np.where(growth.real <= 0, growth, -np.inf))
        return np.asarray(self.equilibrium.state + ((fading * amounts) @ vectors.T).real)

    def change(self) -> str | None:
        """The reason to end a curve if the number of unstable directions has changed, or else None."""
        return None if self.equilibrium.unstable == self.unstable else "an equilibrium changed its type"


def fitted(plane: Plane, leg: Leg, source: End, target: End) -> Leg:
    """The leg on a fresh mesh, trimmed or extended by the linear flow so that each end is at its reach."""
    error = plane.tolerances.truncation_error
    start = -source.extension(leg, error)
    stop = leg.duration + target.extension(leg, error)
    if not stop - start < _MOST_LENGTHENING * leg.duration:
        raise SolveError("the orbit grew too long")
    return Leg.sampled(plane, leg.parameters, lambda times: continued(leg, source, target, times), start, stop)


def continued(leg: Leg, source: End, target: End | None, times: Floats) -> Floats:
    """The states of a leg at any times, by the linear flow before its start and, with a `target`, after its end."""
    states = leg.at(np.clip(times, 0, leg.duration))
    states[times < 0] = source.beyond(leg.nodes[0], times[times < 0])
    if target:
        states[times > leg.duration] = target.beyond(leg.nodes[-1], times[times > leg.duration] - leg.duration)
    return states


class Connection(Shooting):
    """An orbit from the equilibrium of `source` to that of `target`, cut off close to each."""

    def __init__(self, plane: Plane, leg: Leg, source: End, target: End) -> None:
        super().__init__(plane, [leg])
        self.leg = leg
        self.source = source
        self.target = target

    @classmethod
    def guessed(cls, plane: Plane, leg: Leg, source: End, target: End) -> Self:
        return cls(plane, fitted(plane, leg, source, target), source, target)

    def boundary(self, parameters: Floats) -> tuple[Floats, Floats]:
        leaving, start = self.source.conditions(parameters)
        reaching, end = self.target.conditions(parameters)
        matrix = np.vstack([np.hstack([leaving, 0 * leaving]), np.hstack([0 * reaching, reaching])])
        return matrix, np.append(start, end)

    def moved(self, z: Floats) -> Self:
        (leg,) = self.legs_at(z)
        return type(self)(self.plane, leg, self.source.at(leg.parameters), self.target.at(leg.parameters))

    def remeshed(self) -> Self:
        error = self.plane.tolerances.truncation_error
        if self.source.suits(self.leg, error) and self.target.suits(self.leg, error) and not self.leg.is_too_coarse():
            return self
        return self.guessed(self.plane, self.leg, self.source, self.target)

    def ending(self) -> str | None:
        eigenvalues = self.source.equilibrium.eigenvalues
        if abs(eigenvalues[0]) < _NEUTRAL * np.abs(eigenvalues).max():
            return "the saddle nears a zero eigenvalue"
        return self.source.change() or self.target.change()

    def columns(self) -> Columns:
        return {"word": word_along(self.leg, self.plane.symbols)}


def word_along(leg: Leg, settings: KneadingSettings) -> str:
    return to_text(excursions_along(leg, settings)[0])


def excursions_along(leg: Leg, settings: KneadingSettings) -> tuple[Symbols, Floats]:
    """The symbols that a rule writes along a computed orbit, and the observable's magnitude at each."""
    model = leg.model
    states = leg.dense()
    written = np.zeros(len(states) - 1, np.int8)
    for trigger in settings.triggers(model):
        expressions = (model.function_of(trigger.event), *compared_expressions(trigger.condition))
        values, guard = observed(model, expressions, states, leg.parameters).T
        crosses = (values[:-1] * trigger.direction <= 0) & (values[1:] * trigger.direction > 0)
        # Close to an equilibrium, the solver's error can fake a crossing.
        counts = crosses & ((guard[:-1] + guard[1:]) * trigger.symbol > _GUARD_NOISE * np.abs(guard).max())
        written[counts] = trigger.symbol
    steps = np.flatnonzero(written)
    return written[steps], np.abs(observed(model, (model.observable,), states[steps], leg.parameters)[:, 0])
