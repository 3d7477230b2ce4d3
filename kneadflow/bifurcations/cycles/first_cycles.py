"""The first cycle of a branch: a stable one, a fixed point, one born at a Hopf point, or a stored one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from kneadflow.base.types import Flags, Floats
from kneadflow.bifurcations.continuation.arclength import continue_to, solve_from_guess
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns, newton
from kneadflow.bifurcations.continuation.shooting import Leg
from kneadflow.bifurcations.cycles.closure import Closure, autonomous, symmetry_of
from kneadflow.bifurcations.cycles.cycle import Cycle
from kneadflow.bifurcations.equilibria.hopf import Hopf, critical_mode, hopf_near
from kneadflow.bifurcations.equilibria.search import equilibria_at
from kneadflow.limit_sets.attractor import Attractor
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.verdicts import classifier_for
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.flow import Flow
from kneadflow.orbits.settings import ORBIT_KEYS

_HOPF_RADIUS = 5  # The first cycle off a Hopf point is this many times the smallest one allowed.
_AT_ORIGIN = 1e-9  # An equilibrium this near the origin gives no scale for the size of a cycle.
_HOPF_SEGMENTS = 12

_OFFSETS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1)  # Stable cycles are sought this many region widths from a guess.
_NUDGE = 1e-3  # An orbit starts this share of an unstable equilibrium's size away from it.
_MOST_EQUILIBRIA = 4
_FIXED_POINT_OFFSETS = (0.02, 0.1)
_SAME_PERIOD = 0.2  # Neighbouring cycles lie on one branch if the logarithms of their periods differ by less.


@dataclass(frozen=True)
class StableCycles:
    """A state on the cycle that each point's orbit has settled on, and its period, which is NaN if there is none."""

    points: Floats
    states: Floats  # A forced flow has the time for its last variable.
    periods: Floats

    @classmethod
    def at(cls, plane: Plane, points: Floats, start: Floats | None = None) -> "StableCycles":
        """Follow the plane's own orbit at each point, or that from another `start`."""
        model = plane.model.in_time(backward=plane.symbols.backward)
        keys = {key: getattr(plane.symbols, key) for key in ORBIT_KEYS}
        if start is not None:
            keys |= {"separatrix": None, "start": start.tolist()}
        settings = AttractorSettings.checked(keys)
        settings.start_of(model).check(model, settings)
        classifier = classifier_for(model, settings)
        parameters = plane.parameters(points)
        orbits = classifier.start(parameters, settings)
        classifier.settle(orbits, None, *settings.turns(model))
        states = orbits.state
        periods = orbits.period
        coordinates = coordinates_of(autonomous(plane).model)
        if model.is_map:
            periods = np.where(orbits.attractor == Attractor.EQUILIBRIUM, 1, np.round(periods))
        elif model.is_forced:
            # A state of rest in a forced flow is a cycle with the period of the forcing, whose angle is the last.
            periods = np.where(
                orbits.attractor == Attractor.EQUILIBRIUM, coordinates.circles(parameters)[:, -1], periods
            )
            states = np.column_stack([states, -orbits.time if settings.backward else orbits.time])
        with np.errstate(all="ignore"):  # An orbit that has escaped may hold any value.
            states = coordinates.wrapped(states, parameters)
        return cls(points, states, np.abs(periods))

    def seeds(self, plane: Plane) -> list["Seed"]:
        return [
            Seed(self.points[index], partial(self.solve, index, plane), self.periods[index], plane.model.is_map)
            for index in np.flatnonzero(np.isfinite(self.periods)).tolist()
        ]

    def solve(self, index: int, plane: Plane, along: str) -> Cycle:
        """Solve for one of the cycles, on the line through its point `along` one parameter."""
        plane = autonomous(plane)
        line = plane.line(along, self.points[index])
        parameters = plane.parameters(self.points[index])
        period = float(self.periods[index])
        # An orbit stays on its cycle only in the direction of time in which it settled there.
        begins = -period if plane.symbols.backward else 0
        orbit = partial(Flow(plane.model), self.states[index], parameters)
        leg = Leg.sampled(line, parameters, orbit, begins, begins + period)
        return _halved(solve_from_guess(Cycle(line, leg, Closure.of(leg))), plane)


@dataclass(frozen=True)
class Seed:
    """A cycle at a `point`, which `solve` gives on the line along one parameter. A stable one knows its `period`."""

    point: Floats
    solve: Callable[[str], Cycle]
    period: float = np.nan
    is_map: bool = False

    @property
    def is_stable(self) -> bool:
        return not np.isnan(self.period)

    def is_like(self, other: "Seed") -> bool:
        return bool(on_one_branch(np.array([self.period, other.period]), is_map=self.is_map))


def on_one_branch(periods: Floats, *, is_map: bool) -> Flags:
    """Whether neighbouring cycles, with these pairs of periods along the last axis, seem to lie on one branch."""
    change = np.abs(np.log(periods[..., 0] / periods[..., 1]))
    return np.asarray(change == 0 if is_map else change < _SAME_PERIOD)


def seeds_around(plane: Plane, near: Floats) -> Iterator[list[Seed]]:
    """Yield the stable cycles at a guess, then a map's fixed points, and then the stable cycles around the guess."""
    yield StableCycles.at(plane, near[None]).seeds(plane)
    if plane.model.is_map:
        yield _fixed_points(plane, near)
    yield StableCycles.at(plane, _points_around(plane, near)).seeds(plane)


def seeds_off_equilibria(plane: Plane, near: Floats) -> Iterator[list[Seed]]:
    """Yield the stable cycles around a guess that are reached by orbits which leave the equilibria."""
    if not plane.model.can_rest:
        return
    points = _points_around(plane, near)
    repelling = [each for each in equilibria_at(plane.model, plane.parameters(near)) if each.unstable]
    for equilibrium in repelling[:_MOST_EQUILIBRIA]:
        outwards = equilibrium.eigenvectors(0)[1].real * _NUDGE * (np.abs(equilibrium.state).max() or 1)
        yield StableCycles.at(plane, points, equilibrium.state + outwards).seeds(plane)
        yield StableCycles.at(plane, points, equilibrium.state - outwards).seeds(plane)


def no_cycle_error(plane: Plane) -> RequestError:
    cures = "move `near` into a window of cycles, or give under `kneading` a `start`"
    if not plane.model.is_map:
        cures += ", or `backward` for one that repels"
    if plane.model.can_rest:
        cures += ", or take the cycle from a Hopf point with `start: hopf`"
    return RequestError(f"the orbit does not settle on a cycle there, nor does any other that was tried; {cures}")


def _points_around(plane: Plane, near: Floats) -> Floats:
    return np.array([point for point in plane.around(near, _OFFSETS) if plane.margin(point) >= 0])


def _fixed_points(plane: Plane, near: Floats) -> list[Seed]:
    """A map's fixed points, stable or not: those at a guess, and those around it wherever there are more."""
    seeds: list[Seed] = []
    most = 0
    for point in plane.around(near, _FIXED_POINT_OFFSETS):
        parameters = plane.parameters(point)
        found = equilibria_at(plane.model, parameters) if plane.margin(point) >= 0 else []
        if len(found) > most:
            most = len(found)
            cycles = StableCycles(np.tile(point, (most, 1)), np.array([each.state for each in found]), np.ones(most))
            seeds += [Seed(point, partial(cycles.solve, index, plane)) for index in range(min(most, _MOST_EQUILIBRIA))]
    return seeds


def seed_from_hopf(plane: Plane, near: Floats, *, central: bool) -> Seed:
    def born_along(name: str) -> Cycle:
        hopf = hopf_near(plane.line(name, near), near[[plane.names.index(name)]], central=central)
        return _cycle_from_hopf(plane, hopf)

    return Seed(near, born_along)


def _cycle_from_hopf(plane: Plane, hopf: Hopf) -> Cycle:
    """A small cycle just off a Hopf point, which was solved for on a line within the plane."""
    line = hopf.plane
    centre = hopf.equilibrium
    frequency, _, mode = critical_mode(centre)
    size = float(np.linalg.norm(centre.state))
    size = size if size > _AT_ORIGIN else 1
    radius = _HOPF_RADIUS * Cycle.smallest * size
    nodes = centre.state + radius * (np.exp(2j * np.pi * np.linspace(0, 1, _HOPF_SEGMENTS + 1))[:, None] * mode).real
    leg = Leg(line.model, centre.parameters, nodes, 2 * np.pi / frequency)
    guess = Cycle(line, leg, Closure.direct(len(mode)), size)
    # Holding the amplitude, not the parameter, keeps Newton's method off the equilibrium.
    outwards = np.append(nodes - nodes[:-1].mean(0), [0, 0])
    cycle = guess.moved(newton(guess, guess.z, outwards / np.linalg.norm(outwards), patient=True)[0])
    return _halved(cycle, plane)


def cycle_on_branch(line: Plane, branch: Columns, value: float) -> Cycle:
    """The cycle at one value of a stored branch's parameter, continued from the branch's nearest row.

    Near a Hopf point the cycle changes too fast with the parameter for Newton's method to get there in one jump.
    """
    values = np.array(branch[line.names[0]])
    row = int(np.argmin(np.abs(values - value)))
    state = branch["state"][row]
    period = branch["period"][row]
    parameters = line.parameters(values[[row]])
    leg = Leg.sampled(line, parameters, partial(Flow(line.model), state, parameters), 0, period)
    return continue_to(Cycle(line, leg, Closure.of(leg)), value)


def _halved(cycle: Cycle, plane: Plane) -> Cycle:
    """Represent a cycle by its first half, if a symmetry that holds all over the plane gives the second."""
    leg = cycle.leg
    symmetry = symmetry_of(leg, cycle.closure, plane)
    if symmetry is None:
        return cycle
    half = Leg.sampled(cycle.plane, leg.parameters, leg.at, 0, leg.duration / 2)
    return Cycle(cycle.plane, half, symmetry, cycle.widest)
