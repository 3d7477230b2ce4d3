"""Periodic orbits, their Floquet multipliers, and the bifurcations at which those reach the unit circle."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial, reduce
from itertools import accumulate, combinations
from typing import Any, Self

import numpy as np
from scipy import sparse

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Complexes, Floats
from kneadflow.bifurcations.continuation.arclength import continued_to, solve_from_guess, trace_curve
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import DIFFERENCE_STEP, Columns, Problem, newton
from kneadflow.bifurcations.continuation.shooting import Leg, Shooting, across_flow
from kneadflow.bifurcations.equilibria.hopf_and_pitchfork import Hopf, critical_mode
from kneadflow.bifurcations.surveys.seeds import trace_at
from kneadflow.orbits.flow import flow_of
from kneadflow.orbits.saddles import observed

NEARLY_CLOSEST = 3  # A return is as good as the closest one if it misses by less than this many times as much.
_NODE_STEP_DIVISOR = 10  # A node's difference step, relative to the orbit's extent, is this much finer than others.
_HOPF_RADIUS = 5  # The first cycle off a Hopf point is this many times the smallest one allowed.
_AT_ORIGIN = 1e-9  # An equilibrium this near the origin gives no scale for the size of a cycle.
_HOPF_SEGMENTS = 12
_SETTLING_SYMBOLS = 400  # The separatrix must reach its cycle within this many symbols.
_LONGEST_PERIOD = 32  # symbols
_FARTHEST_RETURN = 1e-2  # An orbit is a guess of a cycle if it returns within this share of its extent.
_CLOSE_RETURN = 1e-4  # A return within this share of the extent always counts, so that no cycle is taken twice over.
_ON_CIRCLE = 1e-5  # A multiplier this near the unit circle lies on it.
_SYMMETRY_SAMPLES = 32  # on each half of a cycle
_SYMMETRY_ERROR = 1e-6  # of the cycle's extent


class Cycle(Shooting):
    """A periodic orbit.

    If the reflection `mirror` (±1 for each variable) maps it onto itself, only its first half is solved for. That keeps
    the equations regular at its pitchfork, which for the half orbit is just a multiplier of −1.

    `widest` is the greatest extent so far on its branch. A cycle that shrinks to the origin has no other scale.
    """

    timed = (0,)
    smallest = 4e-3  # A cycle smaller than this share of the state's size has become its equilibrium.
    slowest = 3e-5  # A cycle that slows to this share of its top speed has become a homoclinic loop.

    def __init__(self, plane: Plane, leg: Leg, mirror: Floats, widest: float = 0) -> None:
        super().__init__(plane, [leg])
        self.widest = max(widest, leg.extent)
        self.leg = leg
        self.mirror = mirror
        self.symmetric = bool((mirror < 0).any())

    def boundary(self, parameters: Floats) -> tuple[Floats, Floats]:
        return np.hstack([np.diag(self.mirror), -np.eye(len(self.mirror))]), np.zeros(len(self.mirror))

    def moved(self, z: Floats) -> Self:
        return type(self)(self.plane, self.legs_at(z)[0], self.mirror, self.widest)

    def remeshed(self) -> Self:
        if not self.leg.is_too_coarse():
            return self
        return self.with_leg(Leg.sampled(self.plane, self.parameters, self.leg.at, 0, self.leg.duration))

    def with_leg(self, leg: Leg) -> Self:
        return type(self)(self.plane, leg, self.mirror, self.widest)

    @property
    def period(self) -> float:
        return self.leg.duration * (2 if self.symmetric else 1)

    def states(self) -> Floats:
        half = self.leg.dense()
        return np.vstack([half, half[1:] * self.mirror]) if self.symmetric else half

    @cached_property
    def return_map(self) -> Floats:
        """The linearised map from the first node back to it, across the flow."""
        return np.asarray(self.mirror[:, None] * _product(across_flow(self.leg, self.leg.shoot()[1])))

    @cached_property
    def multipliers(self) -> Complexes:
        """The non-trivial Floquet multipliers, largest first. Those below 1e-14 of the largest are rounding errors."""
        values = np.linalg.eigvals(self.return_map).astype(complex)
        return np.asarray(values[np.argsort(-np.abs(values))][:-1] ** (2 if self.symmetric else 1))

    def tests(self) -> dict[str, float]:
        fold, flip = (np.linalg.det(self.return_map - sign * np.eye(len(self.mirror))) for sign in (1, -1))
        torus = np.prod([one * other - 1 for one, other in combinations(self.multipliers, 2)]).real
        flip_name = "pitchfork" if self.symmetric else "period doubling"
        return {"fold": fold, flip_name: flip, "torus": float(torus)}

    def confirms(self, name: str) -> bool:
        """Reject a torus point at which the two multipliers whose product is 1 are real: it is no bifurcation."""
        on_circle = np.abs(np.abs(self.multipliers) - 1) < _ON_CIRCLE
        return name != "torus" or bool((on_circle & (self.multipliers.imag != 0)).any())

    def ending(self) -> str | None:
        size = np.linalg.norm(self.leg.nodes, axis=-1).max()
        if self.leg.extent < max(self.smallest * size, Cycle.smallest * self.widest):
            return "the cycle shrank to an equilibrium"
        return "the cycle became a homoclinic loop" if self.slowness() < self.slowest else None

    def slowness(self) -> float:
        """The ratio of the lowest speed along the cycle to the highest."""
        speeds = np.linalg.norm(self.leg.rates, axis=-1)
        return float(speeds.min() / speeds.max())

    def columns(self) -> Columns:
        observable = observed(self.leg.model, (self.leg.model.observable,), self.states(), self.parameters)
        return {
            "period": self.period,
            "multipliers": [[value.real, value.imag] for value in self.multipliers],
            "stable": bool(np.abs(self.multipliers[0]) < 1),
            "observable_min": observable.min(),
            "observable_max": observable.max(),
            "state": self.leg.nodes[0].tolist(),
        }


class CriticalCycle(Cycle):
    """A cycle held at a multiplier of −1: a period doubling, or a symmetric cycle's pitchfork."""

    finest_tolerance = 1e-7
    slowest = 2e-3  # Any nearer the saddle, rounding swamps the differences of the monodromy matrix.

    def _criticality(self, monodromy: Floats) -> Floats:
        return np.asarray(np.linalg.det(monodromy + np.eye(len(self.mirror))))

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        residual, jacobian = super().linearise(z)
        (leg,) = self.legs_at(z)
        size = len(self.mirror)
        propagators = leg.shoot()[1]
        mirror = np.diag(self.mirror)
        value = self._criticality(mirror @ _product(propagators))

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
            gradient[index] = (self._criticality(mirror @ _product(varied_leg.shoot()[1])) - value) / step
        return np.append(residual, value), sparse.vstack([jacobian, sparse.coo_array(gradient[None])])

    def tests(self) -> dict[str, float]:
        return {}

    def columns(self) -> Columns:
        return {"period": self.period}


class FoldedCycle(CriticalCycle):
    """A cycle held at a second multiplier of +1."""

    smallest = 0.1  # Towards a Bautin point the equations degenerate as the fourth power of the size.

    def _criticality(self, monodromy: Floats) -> Floats:
        # Every cycle has one multiplier of 1, so a second shows as a zero slope of the characteristic polynomial there.
        shifted = monodromy - np.eye(len(self.mirror))
        size = len(self.mirror)
        minors = [np.delete(np.delete(shifted, index, -1), index, -2) for index in range(size)]
        return np.asarray(np.linalg.det(minors).sum(0))


def _product(propagators: Floats) -> Floats:
    return np.asarray(reduce(lambda total, new: new @ total, propagators))


def cycle_from_hopf(line: Plane, hopf: Hopf) -> Cycle:
    """A small cycle just off a Hopf point."""
    centre = hopf.equilibrium
    frequency, _, mode = critical_mode(centre)
    size = float(np.linalg.norm(centre.state))
    size = size if size > _AT_ORIGIN else 1
    radius = _HOPF_RADIUS * Cycle.smallest * size
    nodes = centre.state + radius * (np.exp(2j * np.pi * np.linspace(0, 1, _HOPF_SEGMENTS + 1))[:, None] * mode).real
    guess = Cycle(line, Leg(line.model, centre.parameters, nodes, 2 * np.pi / frequency), np.ones(len(mode)), size)
    # Holding the amplitude, not the parameter, keeps Newton's method off the equilibrium.
    outwards = np.append(nodes - nodes[:-1].mean(0), [0, 0])
    cycle = guess.moved(newton(guess, guess.z, outwards / np.linalg.norm(outwards), patient=True)[0])
    return _halved(cycle)


def cycle_on_branch(line: Plane, branch: Columns, value: float) -> Cycle:
    """The cycle at one value of a stored branch's parameter, continued from the branch's nearest row.

    Near a Hopf point the cycle changes too fast with the parameter for Newton's method to get there in one jump.
    """
    values = np.array(branch[line.names[0]])
    row = int(np.argmin(np.abs(values - value)))
    state = branch["state"][row]
    period = branch["period"][row]
    parameters = line.parameters(values[[row]])
    leg = Leg.sampled(line, parameters, partial(flow_of(line.model), state, parameters), 0, period)
    return continued_to(Cycle(line, leg, np.ones(len(state))), value)


def attracting_cycle(line: Plane, point: Floats) -> Cycle:
    """The stable cycle on which the separatrix settles."""
    path = trace_at(line, point, _SETTLING_SYMBOLS)
    if len(path.symbols) == _SETTLING_SYMBOLS:
        times = path.symbol_times()[-_LONGEST_PERIOD - 1 :]
        states = path.at(times)
        returns = np.linalg.norm(states[-2::-1] - states[-1], axis=-1) / np.linalg.norm(np.ptp(path.states, axis=0))
        if returns.min() < _FARTHEST_RETURN:
            is_close = returns < max(_CLOSE_RETURN, NEARLY_CLOSEST * returns.min())
            start = times[-2 - int(np.argmax(is_close))]
            leg = Leg.sampled(line, path.parameters, path.at, start, times[-1])
            with suppress(SolveError):
                cycle = solve_from_guess(Cycle(line, leg, np.ones(len(path.saddle))))
                if abs(cycle.multipliers[0]) < 1:  # A chaotic orbit also comes close to cycles, but to unstable ones.
                    return _halved(cycle)
    raise SolveError("the separatrix does not settle on a cycle there")


def _halved(cycle: Cycle) -> Cycle:
    """Represent a cycle by its first half, if the second is that half with some variables negated."""
    leg = cycle.leg
    first, second = (leg.at(np.linspace(start, start + 0.5, _SYMMETRY_SAMPLES) * leg.duration) for start in (0, 0.5))
    mirror = np.where((first * second).sum(0) < 0, -1.0, 1.0)
    if (mirror > 0).all() or np.abs(first * mirror - second).max() > _SYMMETRY_ERROR * leg.extent:
        return cycle
    half = Leg.sampled(cycle.plane, leg.parameters, leg.at, 0, leg.duration / 2)
    return Cycle(cycle.plane, half, mirror, cycle.widest)


def nearest_bifurcation(plane: Plane, cycle: Cycle, name: str) -> Problem:
    """Follow a branch both ways to its bifurcation, and free the second parameter at the nearer one."""
    path = trace_curve(cycle, until=name)
    found = [each for kind, each in path.special if kind == name]
    if not found:
        raise SolveError(f"the cycle has no {name} as {cycle.plane.names[0]} varies ({'; '.join(path.ends)})")
    nearest = min(found, key=lambda each: abs(each.point[0] - cycle.point[0]))
    problem_type = FoldedCycle if name == "fold" else CriticalCycle
    return solve_from_guess(problem_type(plane, nearest.leg, nearest.mirror))
