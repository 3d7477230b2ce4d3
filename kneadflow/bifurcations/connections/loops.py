"""Homoclinic loops of the saddle."""

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats, Symbols
from kneadflow.bifurcations.connections.connection import Connection, End
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns
from kneadflow.bifurcations.continuation.shooting import Leg, across_flow
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.surveys.seeds import Sides, trace_at
from kneadflow.kneading.tracing.trace import Trace

_SEED_ERROR = 1e-7  # A loop may lie this many region widths from the point where its word changes.
# An orbit is still arriving while the unstable part of its offset is below this share, or near its own least share.
_ARRIVING_SHARE = 0.01
_NEARLY_LEAST = 2
_CLEAR_MISS = 0.1  # An orbit that misses the saddle by more than this share of its size is on no loop.


class SeamError(SolveError):
    """The error that a word changes at a seam of the symbol rule, and not at a loop."""


class Loop(Connection):
    """A separatrix that returns to the saddle."""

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
    """Apply the propagators to a vector in turn, and normalise it after each."""
    for propagator in propagators:
        vector = unit(propagator @ vector)
    return vector


def loop_sides(word: Symbols) -> Sides:
    """The test for the two sides of the loop `word`: +1 for words that go on with +, and −1 for those with −."""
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
        if miss(path, steps) > _CLEAR_MISS:
            raise seam from None
        raise error from None
    if plane.distance(point, loop.point) > _SEED_ERROR:
        raise seam
    return loop


def miss(path: Trace, steps: slice) -> float:
    """The orbit's least distance from the saddle within `steps`, as a share of its greatest distance until then."""
    distances = np.linalg.norm(path.states - path.saddle, axis=-1)
    nearest = steps.start + int(np.argmin(distances[steps]))
    return float(distances[nearest] / distances[: nearest + 1].max())


def loop_along(plane: Plane, path: Trace, saddle: Equilibrium, steps: slice) -> Loop:
    """Solve for a loop, starting from a separatrix that is cut where it is nearest the saddle within `steps`."""
    source = End(saddle, 1, leaves=True)
    target = End(saddle, 1, leaves=False)
    states = path.states[steps]
    nearest = int(np.argmin(target.distances(states)))
    stop = path.times[steps][arrival(states[: nearest + 1], target)]
    leg = Leg.sampled(plane, saddle.parameters, path.at, 0, stop)
    return solve_from_guess(Loop.guessed(plane, leg, source, target), across=True)


def arrival(states: Floats, target: End) -> int:
    """The index of the last of the states approaching an equilibrium that has not yet begun to leave it."""
    leaving = np.linalg.norm((states - target.equilibrium.state) @ target.forbidden.T, axis=-1)
    shares = leaving / target.distances(states)
    return int(np.flatnonzero(shares <= max(_ARRIVING_SHARE, _NEARLY_LEAST * shares.min()))[-1])
