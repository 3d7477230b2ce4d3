"""Homoclinic loops of the saddle."""

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats, Symbols
from kneadflow.bifurcations.connections.connection import Connection, End
from kneadflow.bifurcations.continuation.arclength import settle
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns
from kneadflow.bifurcations.continuation.shooting import Leg, across_flow
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.surveys.seeds import Sides, trace_at
from kneadflow.kneading.tracing.trace import Trace

_SEED_ERROR = 1e-7  # region widths: how far a loop may lie from the point where its word changes
# An orbit is still arriving while the unstable part of its offset is below this share, or near its own least share.
_ARRIVING_SHARE = 0.01
_NEARLY_LEAST = 2
_CLEAR_MISS = 0.1  # of the orbit's size: where the word changes, an orbit that comes no nearer is on no loop


class SeamError(SolveError):
    pass


class Loop(Connection):
    def tests(self) -> dict[str, float]:
        return {"resonant saddle": self.saddle_value, "A=0": self.orientation()}

    def columns(self) -> Columns:
        return {**super().columns(), "saddle_value": self.saddle_value}

    @property
    def saddle_value(self) -> float:
        return float(self.source.equilibrium.eigenvalues[:2].real.sum())

    def orientation(self) -> float:
        """A smooth function with the sign and the zeros of the separatrix value A; NaN for a saddle-focus.

        The leading stable direction is carried forward from the start, and the normal of the stable manifold backward
        from the end, so that errors in each die out. A is their product where they meet.
        """
        saddle = self.source.equilibrium
        leg = self.leg
        if len(saddle.state) < 3 or saddle.eigenvalues[1].imag != 0:
            return np.nan
        leaving, arriving = (unit(leg.nodes[index] - saddle.state) for index in (0, -1))
        normal = saddle.eigenvectors(0)[0].real
        measure, leading = np.real(saddle.eigenvectors(1))
        outwards = np.sign(normal @ leaving)
        propagators = leg.shoot()[1]
        middle = int(np.argmax(self.source.distances(leg.nodes)))
        for propagator in propagators[middle:][::-1]:
            normal = unit(normal @ propagator)
        carried = carry(across_flow(leg, propagators)[:middle], leading)
        return float(outwards * (normal @ carried) * (measure @ arriving))


def unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.linalg.norm(vector))


def carry(propagators: Floats, vector: Floats) -> Floats:
    for propagator in propagators:
        vector = unit(propagator @ vector)
    return vector


def loop_sides(word: Symbols) -> Sides:
    """The loop `word` parts the words that go on with + from those that go on with −."""
    return lambda symbols: (symbols[..., :-1] == word).all(-1) * symbols[..., -1]


def loop_at(plane: Plane, point: Floats, length: int) -> Loop:
    """The loop of `length` symbols at a point where the next symbol changes.

    A symbol rule's seam changes it too. But there the orbit misses the saddle, so no solution lies at that very point.
    """
    path = trace_at(plane, point, length + 1)
    saddle = Equilibrium.central(plane.model, plane.parameters(point))
    if saddle.unstable != 1 or len(path.symbols) < length:
        raise SolveError("there is no saddle with one unstable direction")
    seam = SeamError("the word changes there at a seam of the symbol rule, which is no bifurcation")
    steps = slice(int(np.flatnonzero(path.written)[length - 1]), None)
    try:
        loop = loop_along(plane, path, saddle, steps)
    except SolveError as error:
        raise (seam if miss(path, steps) > _CLEAR_MISS else error) from None
    if plane.distance(point, loop.point) > _SEED_ERROR:
        raise seam
    return loop


def miss(path: Trace, steps: slice) -> float:
    """How near the orbit comes to the saddle in some of its steps, beside its greatest distance until then."""
    distances = np.linalg.norm(path.states - path.saddle, axis=-1)
    nearest = steps.start + int(np.argmin(distances[steps]))
    return float(distances[nearest] / distances[: nearest + 1].max())


def loop_along(plane: Plane, path: Trace, saddle: Equilibrium, steps: slice) -> Loop:
    """The loop that Newton's method makes of a separatrix, cut where it is nearest the saddle in some of its steps."""
    source = End(saddle, 1, leaves=True)
    target = End(saddle, 1, leaves=False)
    states = path.states[steps]
    stop = path.times[steps][arrival(states[: int(np.argmin(target.distances(states))) + 1], target)]
    leg = Leg.sampled(plane, saddle.parameters, path.at, 0, stop)
    return settle(Loop.guessed(plane, leg, source, target), across=True)


def arrival(states: Floats, target: End) -> int:
    """Of states that close in on an equilibrium, the last that has not yet begun to leave it."""
    leaving = np.linalg.norm((states - target.equilibrium.state) @ target.forbidden.T, axis=-1)
    shares = leaving / target.distances(states)
    return int(np.flatnonzero(shares <= max(_ARRIVING_SHARE, _NEARLY_LEAST * shares.min()))[-1])
