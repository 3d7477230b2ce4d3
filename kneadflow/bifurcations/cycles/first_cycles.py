"""The first cycle of a branch: a stable one that an orbit settles on, one born at a Hopf point, or a stored one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.arclength import continue_to, solve_from_guess
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns, newton
from kneadflow.bifurcations.continuation.shooting import Leg
from kneadflow.bifurcations.cycles.closure import Closure, autonomous, symmetry_of
from kneadflow.bifurcations.cycles.cycle import Cycle
from kneadflow.bifurcations.equilibria.hopf_and_pitchfork import Hopf, critical_mode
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
_MOST_CYCLES = 4
SAME_PERIOD = 0.2  # Neighbouring cycles lie on one branch if the logarithms of their periods differ by less.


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
        if model.is_forced:
            # A state of rest in a forced flow is a cycle with the period of the forcing, whose angle is the last.
            periods = np.where(
                orbits.attractor == Attractor.EQUILIBRIUM, coordinates.circles(parameters)[:, -1], periods
            )
            states = np.column_stack([states, -orbits.time if settings.backward else orbits.time])
        with np.errstate(all="ignore"):  # An orbit that has escaped may hold any value.
            states = coordinates.wrapped(states, parameters)
        return cls(points, states, np.abs(periods))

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


def stable_cycles_near(plane: Plane, near: Floats) -> Iterator[tuple[StableCycles, int]]:
    """Yield a few different stable cycles around a guess, each with its index, and that of the guess itself first."""
    periods = list[float]()
    for cycles in _searches(plane, near):
        for index in np.flatnonzero(np.isfinite(cycles.periods)).tolist():
            if (np.abs(np.log(cycles.periods[index] / np.array(periods))) > SAME_PERIOD).all():
                periods.append(cycles.periods[index])
                yield cycles, index
            if len(periods) == _MOST_CYCLES:
                return
    if not periods:
        cures = (
            "move `near` into a window of cycles, or give under `kneading` a `start`, or `backward` for one that repels"
        )
        if not plane.model.is_forced:
            cures += ", or take the cycle from a Hopf point with `start: hopf`"
        raise RequestError(f"the orbit does not settle on a cycle there, nor does any other that was tried; {cures}")


def _searches(plane: Plane, near: Floats) -> Iterator[StableCycles]:
    """Follow the plane's own orbit at the guess and around it, and then orbits that leave the equilibria."""
    yield StableCycles.at(plane, near[None])
    points = np.array([point for point in plane.around(near, _OFFSETS) if plane.margin(point) >= 0])
    yield StableCycles.at(plane, points)
    if plane.model.is_forced:
        return
    repelling = [each for each in equilibria_at(plane.model, plane.parameters(near)) if each.unstable]
    for equilibrium in repelling[:_MOST_EQUILIBRIA]:
        outwards = equilibrium.eigenvectors(0)[1].real * _NUDGE * (np.abs(equilibrium.state).max() or 1)
        yield StableCycles.at(plane, points, equilibrium.state + outwards)
        yield StableCycles.at(plane, points, equilibrium.state - outwards)


def cycle_from_hopf(plane: Plane, hopf: Hopf) -> Cycle:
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
