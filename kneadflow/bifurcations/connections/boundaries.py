"""The two boundaries of the Lorenz attractor's region: where it is born, and where it grows a hook."""

from contextlib import suppress
from typing import Any, Self

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats, Symbols
from kneadflow.bifurcations.connections.connection import continued
from kneadflow.bifurcations.connections.ends import End
from kneadflow.bifurcations.connections.loops import carry, unit
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns, Problem, differences
from kneadflow.bifurcations.continuation.shooting import Leg, Shooting, across_flow, side_by_side
from kneadflow.bifurcations.cycles.closure import Closure
from kneadflow.bifurcations.cycles.cycle import Cycle
from kneadflow.bifurcations.cycles.floquet import chained
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.surveys.seeds import Sides, trace_at
from kneadflow.orbits.flow import Flow

LINGERING = 300  # A separatrix counts as settled if it repeats a block up to this many symbols.
_LANDING = 1e-7  # The separatrix must end within this share of the cycle's extent from the cycle.
_SLOWEST = 5e-4  # A cycle that slows to this share of its top speed has become a loop.
_FEWEST_REPEATS = 3  # A word has begun to settle once it has repeated the block this often.
_GUESS_REPEATS = 12  # The separatrix is followed for this many blocks to get a guess of the cycle.
_FEWEST_PASSES = 3  # It must pass by the cycle at least this often for such a guess.
_NEARLY_CLOSEST = 3  # A return is as good as the closest one if it misses by less than this many times as much.

_HOOK_OFFSET = 1e-6  # The separatrix starts at this share of its extent from the saddle.
_SEPARATION = 1e-6  # The most stretched direction is known once the next stretch is below this share of the largest.
_HORIZONS = (32, 128, 512)  # That direction is sought in this many segments of the orbit's future, in turn.
_SEARCH_REACHES = (0.03, 0.003)  # The search goes this many region widths each way from a guess, in turn.
_SEARCH_POINTS = 21  # along each parameter
_DIFFERENCE_WIDENING = 100  # Differences are wider, since loops within the horizon make the function slightly rough.
_BATCH = 8  # The integrator computes this many nodes side by side.


class CycleConnection(Shooting):
    """The separatrix in the stable manifold of a saddle cycle.

    It ends at the cycle's first node, but for an offset in the cycle's stable directions. The offset is so small that
    those directions need not be updated during a solve.
    """

    timed = (1,)

    def __init__(self, plane: Plane, separatrix: Leg, cycle: Leg, source: End) -> None:
        super().__init__(plane, [separatrix, cycle])
        self.source = source
        self.cycle = Cycle(plane, cycle, Closure.direct(cycle.nodes.shape[1]))
        multipliers, left = np.linalg.eig(chained(self.cycle.propagators).T)
        self._not_stable = np.array([left[:, np.argmax(np.abs(multipliers))].real, unit(cycle.rates[0])])

    def boundary(self, parameters: Floats) -> tuple[Floats, Floats]:
        leaving, target = self.source.conditions(parameters)
        size = leaving.shape[-1]
        landing = np.hstack([self._not_stable, -self._not_stable, np.zeros((2, size))])
        closing = np.hstack([np.zeros((size, size)), np.eye(size), -np.eye(size)])
        targets = np.hstack([target, np.zeros((len(target), 2 + size))])
        return side_by_side(leaving, np.vstack([landing, closing])), targets

    def moved(self, z: Floats) -> Self:
        separatrix, cycle = self.legs_at(z)
        return type(self)(self.plane, separatrix, cycle, self.source.at(cycle.parameters))

    def remeshed(self) -> Self:
        separatrix, cycle = self.legs
        error = self.plane.tolerances.truncation_error
        is_short = np.linalg.norm(separatrix.nodes[-1] - cycle.nodes[0]) > _LANDING * cycle.extent
        if not is_short and self.source.suits(separatrix, error) and not any(leg.is_too_coarse() for leg in self.legs):
            return self

        def at(times: Floats) -> Floats:
            past = times - separatrix.duration
            states = continued(separatrix, self.source, None, times)
            return np.where(past[:, None] > 0, cycle.at(past % cycle.duration), states)

        start = -self.source.extension(separatrix, error)
        stop = separatrix.duration + cycle.duration if is_short else separatrix.duration
        new_separatrix = Leg.sampled(self.plane, cycle.parameters, at, start, stop)
        new_cycle = Leg.sampled(self.plane, cycle.parameters, cycle.at, 0, cycle.duration)
        return type(self)(self.plane, new_separatrix, new_cycle, self.source)

    def ending(self) -> str | None:
        if abs(self.cycle.multipliers[0]) <= 1:
            return "the cycle is no saddle"
        if self.cycle.is_nearly_loop(_SLOWEST):
            return "the cycle became a homoclinic loop"
        return self.cycle.ending() or self.source.change()

    def columns(self) -> Columns:
        return {"period": self.cycle.period, "multiplier": self.cycle.multipliers[0].real}


def settling_sides(prefix: Symbols, block: Symbols) -> Sides:
    """The test that gives +1 to words that repeat `block` after `prefix` to the end, and −1 if they only begin to."""
    pattern = np.append(prefix, np.resize(block, LINGERING - len(prefix)))

    def sides(symbols: Symbols) -> Any:
        matches = symbols == pattern
        return np.where(matches.all(-1), 1, -1) * matches[..., : len(prefix) + _FEWEST_REPEATS * len(block)].all(-1)

    return sides


def cycle_connection_at(plane: Plane, point: Floats, prefix: int, block: int) -> CycleConnection:
    """Solve for the connection to a cycle near a point, for a word whose prefix and block have these lengths.

    Near the boundary the separatrix lingers by the saddle cycle, so one of its turns is a guess of that cycle.
    """
    path = trace_at(plane, point, prefix + _GUESS_REPEATS * block)
    times = path.symbol_times()[prefix::block]
    if len(times) < _FEWEST_PASSES:
        raise SolveError("the separatrix does not linger by a cycle there")
    returns = np.linalg.norm(np.diff(path.at(times), axis=0), axis=-1)
    turn = int(np.argmax(returns < _NEARLY_CLOSEST * returns.min()))
    separatrix = Leg.sampled(plane, path.parameters, path.at, 0, times[turn])
    cycle = Leg.sampled(plane, path.parameters, path.at, times[turn], times[turn + 1])
    source = End(Equilibrium.near(plane.model, path.parameters, path.saddle), 1, leaves=True)
    return solve_from_guess(CycleConnection(plane, separatrix, cycle, source))


class Hook(Problem):
    """The line A = 0, on or off any loop.

    The saddle's leading stable direction, carried along the separatrix, gives the tip of the Poincaré map's image. A is
    its component across the strong stable foliation, whose normal is the direction that the orbit's future stretches
    most. On a loop that is the normal of the stable manifold, so the line passes through the loops' points A = 0.
    """

    finest_tolerance = 1e-6
    longest_correction = 0.005

    def __init__(self, plane: Plane, point: Floats, last_saddle: Equilibrium | None = None) -> None:
        self.plane = plane
        self.z = point
        self.weights = 1 / plane.widths
        parameters = self.parameters
        self.saddle = last_saddle.at(parameters) if last_saddle else Equilibrium.central(plane.model, parameters)
        path = trace_at(plane, point, 1)
        if self.saddle.unstable != 1 or len(path.symbols) < 1 or self.saddle.eigenvalues[1].imag != 0:
            raise SolveError("there is no saddle with a real leading direction and a turning separatrix")
        first = Leg.sampled(plane, self.parameters, path.at, 0, path.times[-1])
        self._start = unit(path.states[0] - self.saddle.state) * _HOOK_OFFSET * first.extent
        lead = np.log(np.linalg.norm(path.states[0] - self.saddle.state) / np.linalg.norm(self._start))
        self._step = first.step
        self._middle = round((lead / self.saddle.eigenvalues[0].real + first.duration) / first.step)
        self._leading = self.saddle.eigenvectors(1)[1].real
        self._horizon = self._find_horizon()
        self._normal, self._tip = self._vectors(point)

    @classmethod
    def near(cls, plane: Plane, guess: Floats) -> Self:
        """Solve for a point of the line near a guess.

        The function is an angle that is flat away from the line, so Newton's method needs a search first.
        """
        for reach in _SEARCH_REACHES:
            shares = np.linspace(-reach, reach, _SEARCH_POINTS)
            offsets = np.vstack([np.outer(shares, axis) for axis in np.diag(plane.widths)])
            tried = []
            for point in guess + offsets:
                with suppress(SolveError):
                    hook = cls(plane, point)
                    tried.append((abs(hook._value(point)[0]), hook))
            if tried:
                _, best = min(tried, key=lambda pair: pair[0])
                guess = best.z
        return solve_from_guess(cls(plane, guess))

    def _propagators(self, saddle: Equilibrium, segments: int) -> Floats:
        model = self.plane.model
        nodes = [saddle.state + saddle.projector(1) @ self._start]
        for _ in range(0, segments, _BATCH):
            nodes += list(Flow(model)(nodes[-1], saddle.parameters, self._step * np.arange(1, _BATCH + 1)))
        leg = Leg(model, saddle.parameters, np.array(nodes[: segments + 1]), segments * self._step)
        return across_flow(leg, leg.shoot()[1])

    def _find_horizon(self) -> int:
        """Count the segments of the orbit's future that single out its most stretched direction, and add half."""
        for horizon in _HORIZONS:
            total = np.eye(len(self._start))
            future = self._propagators(self.saddle, self._middle + horizon)[self._middle :]
            for count, propagator in enumerate(future, 1):
                total = unit(propagator @ total)
                if not np.isfinite(total).all():
                    break
                if np.linalg.svd(total, compute_uv=False)[1] < _SEPARATION:
                    return count + count // 2
        raise SolveError("the separatrix has no strong stable direction")

    def _vectors(self, point: Floats) -> tuple[Floats, Floats]:
        """The normal of the strong stable foliation, and the leading stable direction carried to the same node."""
        saddle = self.saddle.at(self.plane.parameters(point))
        propagators = self._propagators(saddle, self._middle + self._horizon)
        measure, leading = np.real(saddle.eigenvectors(1))
        future = carry(propagators[self._middle :], np.eye(len(leading)))
        normal = np.linalg.svd(future)[2][0]
        tip = carry(propagators[: self._middle], leading * (measure @ self._leading))
        return normal, tip

    def _value(self, point: Floats) -> Floats:
        normal, tip = (self._normal, self._tip) if np.array_equal(point, self.z) else self._vectors(point)
        return np.array([np.sign(normal @ self._normal) * (normal @ tip)])

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        return differences(self._value, z, self.weights / _DIFFERENCE_WIDENING)

    def moved(self, z: Floats) -> Self:
        return type(self)(self.plane, z, self.saddle)
