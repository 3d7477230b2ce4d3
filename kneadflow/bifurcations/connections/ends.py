"""The ends of an orbit that tends to an equilibrium: where it is cut off, and the conditions there (Beyn 1990)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.problem import TINY
from kneadflow.bifurcations.continuation.shooting import Leg
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.kneading.tracing.excursions import WIGGLE

_FARTHEST_END = 0.02  # The reach of an end is at most this share of the orbit's range.
_SMALLEST_RANGE = 1e-6  # A variable that hardly changes gets this share of the orbit's extent as its range.
# An end is trimmed or extended unless its distance from the equilibrium, in reaches, lies between these two.
_NEAREST_SUITABLE = 0.02
_FARTHEST_SUITABLE = 3
_TAIL_MARGIN = 1.5  # A spiral is followed this many times as long as the linear flow needs to wipe out its error.
_TAIL_TURNS = 3  # It is followed for this many further turns, by which it must show that it closes in.
_TAIL_SLACK = 0.25  # Its time may be off by this share before it is fitted again.
_SAMPLES_PER_TURN = 400
_WIDENING = 1e-3  # A spiral leads away if a turn is wider than the last by this share.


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
        """Return B and c of the conditions B x = c on the node x at this end, for each row of `parameters`."""
        states, projectors = self.equilibrium.projectors_at(parameters, self.unstable)
        matrices = self.basis - self.basis @ projectors if self.leaves else self.basis @ projectors
        return matrices, (matrices @ states[..., None])[..., 0]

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
            to_reach = float(np.log(distances[0]) / self._rates[0])
        else:
            to_reach = -leg.step * (int(np.argmax(distances > 1)) - 1)
        return min(to_reach, self._longest_spiral(error) - self._spiral_time(leg))

    def suits(self, leg: Leg, error: float) -> bool:
        distance = self._in_reaches(leg, error)[0]
        spiralled = self._spiral_time(leg) / self._longest_spiral(error)
        is_long_enough = distance < _FARTHEST_SUITABLE or spiralled > 1 - _TAIL_SLACK
        return bool(is_long_enough and distance > _NEAREST_SUITABLE and spiralled < 1 + _TAIL_SLACK)

    @property
    def turn_time(self) -> float:
        """The time of one turn of the spiral into a saddle with one unstable direction, or infinity if it has none."""
        frequency = abs(self.equilibrium.eigenvalues[1].imag) if self.unstable == 1 and not self.leaves else 0
        return float(2 * np.pi / frequency) if frequency else np.inf

    def _longest_spiral(self, error: float) -> float:
        """The time after which a spiral is cut off, however wide it still is.

        A weak focus would take for ever to come within reach. But the error of the cut dies out backwards along the
        orbit at the unstable rate, whatever the distance.
        """
        return float(_TAIL_MARGIN * -np.log(error) / self._rates[1] + _TAIL_TURNS * self.turn_time)

    def _spiral_time(self, leg: Leg) -> float:
        """The time since the orbit came to lie near the stable manifold."""
        if self.turn_time == np.inf:
            return 0
        across = np.linalg.norm((leg.nodes[::-1] - self.equilibrium.state) @ self.forbidden.T, axis=-1)
        return leg.step * int(np.argmax(across >= WIGGLE * across.max()))

    def leads_away(self, leg: Leg, error: float) -> bool:
        """Whether a spiral that was cut off far from the focus is widening, as it does outside a saddle cycle."""
        if self.turn_time > leg.duration / 2 or self._in_reaches(leg, error)[0] < _FARTHEST_SUITABLE:
            return False
        states = leg.at(leg.duration - np.linspace(0, 2 * self.turn_time, 2 * _SAMPLES_PER_TURN))
        radii = np.abs((states - self.equilibrium.state) @ self.equilibrium.eigenvectors(1)[0])
        last, previous = radii.reshape(2, -1).max(-1)
        return bool(last > (1 + _WIDENING) * previous)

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
