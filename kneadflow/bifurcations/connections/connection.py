"""Orbits from one equilibrium to another."""

from typing import Self

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.bifurcations.connections.ends import End
from kneadflow.bifurcations.connections.orbit_words import Marks, marks_along
from kneadflow.bifurcations.continuation.failures import TooLongError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.shooting import Leg, Shooting, side_by_side
from kneadflow.kneading.settings import KneadingSettings

_NEUTRAL = 4e-3  # An eigenvalue below this share of the largest counts as zero.
_MOST_LENGTHENING = 1e4  # Fitting its ends may lengthen a leg by at most this factor.


def fitted(plane: Plane, leg: Leg, source: End, target: End) -> Leg:
    """The leg on a fresh mesh, trimmed or extended by the linear flow so that each end is at its reach."""
    error = plane.tolerances.truncation_error
    start = -source.extension(leg, error)
    stop = leg.duration + target.extension(leg, error)
    if not stop - start < _MOST_LENGTHENING * leg.duration:
        raise TooLongError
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
        return side_by_side(leaving, reaching), np.hstack([start, end])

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
        if self.target.leads_away(self.leg, self.plane.tolerances.truncation_error):
            return "the orbit no longer spirals into the focus"
        return self.source.change() or self.target.change()

    def marks(self, settings: KneadingSettings) -> Marks:
        """The symbols that a rule writes along the orbit, with their times for their places."""
        leg = self.leg
        states = leg.dense()
        marks = marks_along(leg.model, leg.parameters, states, settings)
        return marks._replace(places=marks.places * leg.duration / (len(states) - 1))
