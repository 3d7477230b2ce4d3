"""The connections of the saddle-foci that leave a T-point (Bykov 1993).

Each runs from a saddle-focus to the saddle, and on along the T-point's own connection to the saddle-focus at its end.
"""

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.connections.connection import Connection, continued
from kneadflow.bifurcations.connections.ends import End
from kneadflow.bifurcations.connections.loops import arrival
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.shooting import Leg
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.equilibria.search import side_equilibria
from kneadflow.orbits.flow import Flow
from kneadflow.orbits.saddles import observed

_START = 0.05  # An orbit starts this far from the focus, as a share of the focus's distance from the saddle.
_PASSING = 0.003  # The first guess passes the saddle at this share of the orbit's extent.
_SAMPLES_PER_TURN = 24
_MOST_TURNS = 400  # An orbit is given up after this many turns around the focus.
_FALLING_TURNS = 4  # An orbit's arrival is sought within the time of this many turns before its nearest pass.
_OTHER_SIDE = -0.5  # An orbit is well on the other side once its observable over the focus's is below this.

# These control the search for the angle at which an orbit must leave the focus.
_SEARCH_ROUNDS = 7
_SEARCH_ANGLES = 32
_SEARCH_NARROWING = 12  # Each round narrows the range of angles by this factor.


def focus_connection(t_point: Connection, *, homoclinic: bool) -> Connection:
    """Solve for a connection beside a T-point, from the focus that it reaches if `homoclinic`, or else the other."""
    plane = t_point.plane
    saddle = t_point.source.equilibrium
    focus = t_point.target.equilibrium
    if not homoclinic:
        others = side_equilibria(plane.model, t_point.parameters)
        others = [other for other in others if other.unstable == 2 and not other.is_same(focus)]
        if not others:
            raise SolveError("there is no second saddle-focus at the T-point")
        focus = others[0]
    source = End(focus, 2, leaves=True)
    passed = End(saddle, 1, leaves=False)
    first = orbit_to_saddle(source, passed)
    second = t_point.leg

    # Near the saddle the flow is linear, so the way in and the way out add up.
    gap = _PASSING * second.extent
    arrives = first.duration + np.log(passed.distances(first.nodes[-1]) / gap) / -saddle.eigenvalues[1].real
    delay = arrives - second.step * int(np.argmax(passed.distances(second.nodes) > gap))

    def joined(times: Floats) -> Floats:
        way_out = continued(second, t_point.source, None, times - delay)
        return np.asarray(continued(first, source, passed, times) + way_out - saddle.state)

    leg = Leg.sampled(plane, t_point.parameters, joined, 0, delay + second.duration)
    return solve_from_guess(Connection.guessed(plane, leg, source, t_point.target))


def orbit_to_saddle(source: End, target: End) -> Leg:
    """The orbit in a focus's unstable manifold that falls into the saddle before it first changes sides."""
    focus = source.equilibrium
    rate = focus.eigenvalues[0]
    if rate.imag == 0:
        raise SolveError("the equilibrium at the T-point's end is no focus")
    step = 2 * np.pi / abs(rate.imag) / _SAMPLES_PER_TURN
    mode = focus.eigenvectors(0)[1] * _START * target.distances(focus.state)
    centre = 0.0
    width = np.pi
    for _ in range(_SEARCH_ROUNDS):
        angles = centre + np.linspace(-width, width, _SEARCH_ANGLES)
        states = _until_changing_sides(focus, focus.state + (np.exp(1j * angles)[:, None] * mode).real, step)
        distances = np.nan_to_num(target.distances(states), nan=np.inf)
        nearest, best = np.unravel_index(np.argmin(distances), distances.shape)
        centre = angles[best]
        width = width / _SEARCH_NARROWING
    nodes = states[: nearest + 1, best]
    falling = max(int(nearest) - _FALLING_TURNS * _SAMPLES_PER_TURN, 0)
    nodes = nodes[: falling + arrival(nodes[falling:], target) + 1]
    return Leg(focus.model, focus.parameters, nodes, step * (len(nodes) - 1))


def _until_changing_sides(focus: Equilibrium, starts: Floats, step: float) -> Floats:
    """Follow orbits from `starts`, as states (time, orbit, variable) that are NaN once well on the other side."""
    model = focus.model
    states = [starts]
    while np.isfinite(states[-1]).any() and len(states) < _MOST_TURNS * _SAMPLES_PER_TURN:
        following = Flow(model)(states[-1], focus.parameters, step)
        side = observed(model, (model.observable,), following, focus.parameters)[:, 0] / focus.observable
        following[side < _OTHER_SIDE] = np.nan
        states.append(following)
    return np.array(states)
