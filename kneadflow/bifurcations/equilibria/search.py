"""Finds the equilibria of a flow, or the fixed points of a map, by Newton's method from many guesses."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, point_at
from kneadflow.orbits.flow import Flow

NO_EQUILIBRIUM = "no equilibrium was found; give the model a `start` or a `saddle` that is near one"

_DISTANCES = np.geomspace(0.1, 30, 10)  # Guesses are scattered at these distances from the saddle and the start.
_SCALINGS = 6  # Further guesses scale each variable at random, which keeps a concentration positive.
_NUDGE = 1e-3  # An orbit starts this share of the state's size away, since the place itself may be at rest.
_TIMES = np.geomspace(3, 3000, 10)  # It gives a guess at each of these times, in units of its fastest rate.
_GUESSES_ALONG_ORBIT = 24


def equilibria_at(model: Model, parameters: Floats) -> list[Equilibrium]:
    """The equilibria that can be found around the model's saddle and its start, and along the orbits from them."""
    random = np.random.default_rng(0)
    size = len(model.variables)
    scatter = random.normal(size=(len(_DISTANCES), size)) * _DISTANCES[:, None]
    factors = random.lognormal(size=(_SCALINGS, size))
    places = [point_at(model, place, parameters) for place in (model.saddle_guess, model.start) if place]
    guesses = [*places, *(point_at(model, focus, parameters) for focus in model.foci)]
    for place in places:
        nudge = factors[0] * _NUDGE * (np.abs(place).max() or 1)
        guesses += [*_along_orbit(model, parameters, place + nudge), *_along_orbit(model, parameters, place - nudge)]
        guesses += [*(place + scatter), *(place - scatter), *(place * factors)]
    return equilibria_from(model, parameters, guesses)


def equilibria_along(model: Model, parameters: Floats, states: Floats) -> list[Equilibrium]:
    """The equilibria that Newton's method reaches from some of an orbit's states, and from their mean."""
    return equilibria_from(model, parameters, [states.mean(0), *_thinned(states)])


def side_equilibria(model: Model, parameters: Floats, states: Floats | None = None) -> list[Equilibrium]:
    """The equilibria besides the saddle, in order of falling observable.

    Newton's method starts from the model's `foci` if it has them, or else from some of an orbit's `states` if those are
    given. Otherwise all equilibria are sought.
    """
    if model.foci:
        states = np.array([point_at(model, focus, parameters) for focus in model.foci])
    elif states is None:
        states = np.array([each.state for each in equilibria_at(model, parameters)])
    guesses = _thinned(states)
    return by_falling_observable(equilibria_from(model, parameters, guesses, [Equilibrium.central(model, parameters)]))


def by_falling_observable(equilibria: Iterable[Equilibrium]) -> list[Equilibrium]:
    return sorted(equilibria, key=lambda equilibrium: -equilibrium.observable)


def _thinned(states: Floats) -> Floats:
    return states[:: max(len(states) // _GUESSES_ALONG_ORBIT, 1)]


def _along_orbit(model: Model, parameters: Floats, start: Floats) -> Floats:
    with np.errstate(all="ignore"):
        rate = np.abs(jacobian_at(model, start, parameters)).max()
    return Flow(model)(start, parameters, _TIMES / (rate if 0 < rate < np.inf else 1))


def equilibria_from(
    model: Model, parameters: Floats, guesses: Iterable[Floats], known: Sequence[Equilibrium] = ()
) -> list[Equilibrium]:
    """The equilibria that the guesses lead to, each once, without those that are `known`."""
    found = list[Equilibrium]()
    for guess in guesses:
        with suppress(SolveError):
            equilibrium = Equilibrium.near(model, parameters, guess)
            if not any(map(equilibrium.is_same, [*known, *found])):
                found.append(equilibrium)
    return found
