"""Homoclinic loops of the saddle."""

from functools import cached_property

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats, Symbols
from kneadflow.bifurcations.connections.connection import Connection
from kneadflow.bifurcations.connections.ends import End
from kneadflow.bifurcations.connections.orbit_words import Marks, writes_wiggles
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns
from kneadflow.bifurcations.continuation.shooting import Leg, across_flow
from kneadflow.bifurcations.continuation.special_points import FINAL
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.surveys.seeds import Sides, seeding_settings, trace_at
from kneadflow.kneading.tracing.excursions import excursions
from kneadflow.kneading.tracing.trace import Trace
from kneadflow.words.packing import to_text

_SEED_ERROR = 1e-7  # A loop may lie this many region widths from the point where its word changes.
# An orbit is still arriving while the unstable part of its offset is below this share, or near its own least share.
_ARRIVING_SHARE = 0.01
_NEARLY_LEAST = 2
_CLEAR_MISS = 0.1  # An orbit that misses the saddle by more than this share of its size is on no loop.
_ROOM = 0.05  # of each parameter
_NORMALISED_EVERY = 16  # segments
_FLIPPED = 1e-3  # At an orbit flip, less than this share of the arriving orbit lies along the leading direction.

_RESONANT = "resonant saddle"
_SHILNIKOV_HOPF = FINAL + "Shilnikov-Hopf"


class SeamError(SolveError):
    """The error that a word changes at a seam of the symbol rule, and not at a loop."""


class Loop(Connection):
    """A separatrix that returns to the saddle. Its special points are those of Champneys and Kuznetsov (1994)."""

    @property
    def saddle(self) -> Equilibrium:
        return self.source.equilibrium

    def tests(self) -> dict[str, float]:
        values = self.saddle.eigenvalues
        tests = {_RESONANT: float(values[:2].real.sum())}
        if len(values) < 3:
            return tests
        # The test for an orbit flip also vanishes by chance, which `special_point` sorts out.
        return tests | {
            "A=0": self.orientation(),
            "orbit flip": float(self._leading_part @ np.sqrt(np.arange(1, len(values) + 1))),
            "saddle to focus": _discriminant(values[1], values[2]),
            "neutral divergence": float(values[:3].real.sum()),
            _SHILNIKOV_HOPF: float(values[1].real),
        }

    def special_point(self, test: str, *, reverses: bool) -> str | None:
        is_complex = self.saddle.eigenvalues[1].imag != 0
        if test == _RESONANT and is_complex:
            return "neutral saddle-focus"
        if test in ("neutral divergence", _SHILNIKOV_HOPF) and not is_complex:
            return None
        if test == "orbit flip" and not np.linalg.norm(self._leading_part) < _FLIPPED:
            return None
        return test

    @cached_property
    def excursions(self) -> Marks:
        """The symbols along the loop, without the wiggles of its spiral into a saddle-focus."""
        marks = self.marks(self.plane.symbols)
        in_last_turn = marks.places > self.leg.duration - self.target.turn_time
        return marks.without_wiggles(self.saddle) if self.saddle.is_focus and in_last_turn.any() else marks

    @property
    def word(self) -> str:
        return to_text(self.excursions.symbols, self.leg.model.alphabet)

    def columns(self) -> Columns:
        saddle_value = float(self.saddle.eigenvalues[:2].real.sum())
        if self.leg.model.is_reversed:
            return {"word": self.word, "saddle_value": -saddle_value, "backward": True}
        return {"word": self.word, "saddle_value": saddle_value}

    @property
    def _leading_part(self) -> Floats:
        """The part of the unit vector of arrival that lies along the leading stable direction; NaN for a focus."""
        if self.saddle.eigenvalues[1].imag != 0:
            return np.full(len(self.saddle.state), np.nan)
        measure, leading = np.real(self.saddle.eigenvectors(1))
        return np.asarray(leading * (measure @ unit(self.leg.nodes[-1] - self.saddle.state)))

    def orientation(self) -> float:
        """A smooth function with the sign and the zeros of the separatrix value A; NaN for a saddle-focus.

        The leading stable direction is carried forward from the start, and the normal of the stable manifold backward
        from the end, so that errors in each die out. A is their product where they meet.
        """
        saddle = self.saddle
        leg = self.leg
        if saddle.eigenvalues[1].imag != 0:
            return np.nan
        leaving, arriving = (unit(leg.nodes[index] - saddle.state) for index in (0, -1))
        normal = saddle.eigenvectors(0)[0].real
        measure, leading = np.real(saddle.eigenvectors(1))
        outwards = np.sign(normal @ leaving)
        propagators = leg.shoot()[1]
        middle = int(np.argmax(self.source.distances(leg.nodes)))
        normal = carry(propagators[middle:][::-1].swapaxes(1, 2), np.asarray(normal, float))
        carried = carry(across_flow(leg, propagators)[:middle], leading)
        return float(outwards * (normal @ carried) * (measure @ arriving))


def _discriminant(one: complex, other: complex) -> float:
    """A function that is zero where two real eigenvalues become a pair, and NaN unless they are real or a pair."""
    return float(((one - other) ** 2).real) if one.imag == -other.imag else np.nan


def unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.linalg.norm(vector))


def carry(propagators: Floats, vector: Floats) -> Floats:
    """Apply the propagators to a vector in turn, and normalise it often enough that it cannot overflow."""
    for count, propagator in enumerate(propagators, 1):
        vector = propagator @ vector
        if count % _NORMALISED_EVERY == 0:
            vector = unit(vector)
    return unit(vector)


def loop_sides(word: Symbols) -> Sides:
    """The test for the two sides of the loop `word`: +1 for words that go on with +, and −1 for those with −."""
    return lambda symbols: (symbols[..., :-1] == word).all(-1) * symbols[..., -1]


def loop_at(plane: Plane, point: Floats, length: int) -> Loop:
    """The loop of `length` excursions at a point where the next one changes.

    A symbol rule's seam changes it too. But there the orbit misses the saddle, so no solution lies at that very point.
    """
    saddle = Equilibrium.central(plane.model, plane.parameters(point))
    if saddle.unstable != 1:
        raise SolveError("there is no saddle with one unstable direction")
    last = length
    following = length + 1
    if writes_wiggles(saddle, plane.symbols):
        settings = seeding_settings(plane, length + 1)
        last, following = excursions(plane.model, saddle.parameters[None], settings, skips_wiggles=True).written[0, -2:]
    path = trace_at(plane, point, int(max(last, following, 1)))
    if not 0 < last <= len(path.symbols):
        raise SolveError("the separatrix ends before it has written the word")
    seam = SeamError("the word changes there at a seam of the symbol rule, which is no bifurcation")
    steps = slice(int(np.flatnonzero(path.written)[last - 1]), None)
    # A rough orbit throws the parameters about at first, which in a very narrow region would take too many rounds.
    wide = plane.widened(point, _ROOM)
    try:
        loop = _loop_along(wide, path, saddle, steps)
    except SolveError as error:
        if _miss(path, steps) > _CLEAR_MISS:
            raise seam from None
        raise error from None
    if wide.distance(point, loop.point) > _SEED_ERROR:
        raise seam
    return Loop(plane, loop.leg, loop.source, loop.target)


def _miss(path: Trace, steps: slice) -> float:
    """The orbit's least distance from the saddle within `steps`, as a share of its greatest distance until then."""
    distances = np.linalg.norm(path.states - path.saddle, axis=-1)
    nearest = steps.start + int(np.argmin(distances[steps]))
    return float(distances[nearest] / distances[: nearest + 1].max())


def _loop_along(plane: Plane, path: Trace, saddle: Equilibrium, steps: slice) -> Loop:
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
