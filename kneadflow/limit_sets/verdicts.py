"""Follows orbits until each has shown what it settles on.

Each segment of an orbit is as long as all before it. A cycle or an equilibrium shows within one segment. Chaos and tori
show from one segment to the next: the tangent vector grows exponentially, or keeps within the same bounds.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kneadflow.base.status import Status
from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.exponents.attractors import Attractor
from kneadflow.exponents.spectrum import stable_equilibria
from kneadflow.limit_sets import cycles
from kneadflow.limit_sets.cycles import Repetition
from kneadflow.limit_sets.integrator import Orbits, TurnIntegrator
from kneadflow.limit_sets.rest import STILL, drifts, exponents_at_rest, put_at_rest
from kneadflow.limit_sets.segments import Segment, before_end
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.turns import LOG_LENGTH
from kneadflow.orbits.subspaces import across_subspace, skew_vector

# The last so many turns of a segment are looked at, and more in the last two segments. A cycle may fill half of them.
_USUAL_LOGGED = 256
_MOST_LOGGED = 1024
_LOGGED_AT_ONCE = 2**16  # The logs of a group of orbits hold about this many turns, so that they fit the cache.
_MOST_EXTRAPOLATIONS = 24
_TURNS_TO_CONFIRM = 128

# In chaos, the vector ends a segment this many e-folds longer than it ever was in the last, and is still growing.
_EXPONENTIAL = 8.0
_STILL_GROWING = 1.0
_SAME_BOUNDS = 0.05  # On a torus, the logarithms of the ranges and of the vector's bounds change by at most this.
_SHEAR = np.log(2)  # With no dissipation, the vector instead grows like t, and so by this much in each segment.
# The turns must also have moved this far along the torus in a segment. If they nearly repeat after only a few turns,
# they must move farther, since a cycle just at a bifurcation creeps in the same way.
_LEAST_SWEEP = 1e-3
_LEAST_SWEEP_OF_FEW = 0.1
_FEW_TURNS = 16

_NUDGE = 1e-10  # A second orbit starts this share of the first one's size away from a subspace.
_LEFT_SUBSPACE = 1e-7  # It has left the subspace once it is this share of that size away.


@dataclass(frozen=True)
class Verdicts:
    """What each of some orbits settles on. The orbits' own records have their status, and their last state."""

    attractor: NDArray[np.uint8]
    period: Floats
    exponent: Floats
    turn_time: Floats  # This is the mean time of a turn.

    @classmethod
    def none(cls, count: int) -> "Verdicts":
        return cls(np.full(count, Attractor.NONE, np.uint8), *np.full((3, count), np.nan))

    def update(self, rows: Indices, later: "Verdicts") -> None:
        """Replace the verdicts in `rows` by later ones."""
        for name, values in vars(self).items():
            values[rows] = getattr(later, name)


@np.errstate(all="ignore")  # Orbits that have ended may hold any value, and NaN stands for evidence that is lacking.
def settle(
    integrator: TurnIntegrator, orbits: Orbits, settings: AttractorSettings, min_turns: int | None = None
) -> Verdicts:
    """Follow the orbits from where they are, and return their verdicts. `min_turns` replaces that of the settings."""
    least, most = settings.turns(integrator.model)
    least = min_turns or least
    evidence = _Evidence(integrator, orbits, settings)
    integrator.follow(orbits, evidence.open_rows(), LOG_LENGTH, LOG_LENGTH, settings.max_steps)
    done = LOG_LENGTH
    while done < most and len(rows := evidence.open_rows()):
        logged = min(done, _USUAL_LOGGED if 4 * done < most else _MOST_LOGGED)
        moved = evidence.gather(rows, done, logged, has_lasted=2 * done >= least)
        while len(moved):
            turns = min(done, _TURNS_TO_CONFIRM)
            moved = evidence.gather(moved, turns, turns, has_lasted=False)
        done *= 2
    return evidence.conclude()


class _Evidence:
    """What is known so far of each of some orbits."""

    def __init__(self, integrator: TurnIntegrator, orbits: Orbits, settings: AttractorSettings) -> None:
        self._integrator = integrator
        self._model = integrator.model
        self._orbits = orbits
        self._settings = settings
        count = len(orbits.values)
        self._verdicts = Verdicts.none(count)
        self._extrapolations = np.zeros(count, int)
        self._is_stuck = np.zeros(count, bool)  # Such an orbit repeats although its vector grows.
        # These are of the last segment. They are NaN after an extrapolation, which skips some of the vector's growth.
        self._first_time, self._first_growth, self._last_rise = np.full((3, count), np.nan)
        self._growth_bounds = np.full((count, 2), np.nan)
        self._log_scale = np.full(orbits.scale.shape, np.nan)

    def open_rows(self) -> Indices:
        return np.flatnonzero((self._orbits.signal == Status.COMPLETE) & (self._verdicts.attractor == Attractor.NONE))

    def gather(self, rows: Indices, turns: int, logged: int, *, has_lasted: bool) -> Indices:
        """Follow orbits for one more segment, and give the verdicts that it allows. Return the extrapolated orbits."""
        moved = []
        for group in np.array_split(rows, -(-len(rows) * logged // _LOGGED_AT_ONCE)):
            segment = self._integrator.follow(self._orbits, group, turns, logged, self._settings.max_steps)
            if len(segment.rows):
                moved += self._judge(segment, turns, has_lasted).tolist()
        return np.array(moved, np.int64)

    def _judge(self, segment: Segment, turns: int, has_lasted: bool) -> Indices:
        rows = segment.rows
        verdicts = self._verdicts
        verdicts.turn_time[rows] = (segment.times[:, -1] - segment.times[:, 0]) / (len(segment) - 1)
        verdicts.exponent[rows] = self._update_exponent(segment)
        repetition = Repetition.of(segment)
        is_still = self._find_rest(segment)
        self._find_cycles(segment, repetition, ~is_still)
        is_open = ~is_still & (verdicts.attractor[rows] == Attractor.NONE)
        grows = self._grows_exponentially(segment)
        is_closed = is_still | cycles.keeps_repeating(segment, repetition)
        self._is_stuck[rows] = grows & is_closed
        sweep = repetition.distance * turns / repetition.lags
        least_sweep = np.where(repetition.lags <= _FEW_TURNS, _LEAST_SWEEP_OF_FEW, _LEAST_SWEEP)
        is_torus = self._update_bounds(segment) & (sweep > least_sweep)
        if has_lasted:
            verdicts.attractor[rows[is_open & is_torus]] = Attractor.TORUS
            chaotic = np.flatnonzero(is_open & grows & ~is_closed)
            verdicts.attractor[rows[chaotic]] = Attractor.CHAOS
            self._end_confined(segment.of(chaotic))
        return self._extrapolate(segment, repetition)

    def _update_exponent(self, segment: Segment) -> Floats:
        """The vector's rate of growth since the last segment began, or since this one did if there was none."""
        rows = segment.rows
        is_first = np.isnan(self._first_time[rows])
        time = segment.times[:, -1] - np.where(is_first, segment.times[:, 0], self._first_time[rows])
        growth = segment.growth[:, -1] - np.where(is_first, segment.growth[:, 0], self._first_growth[rows])
        self._first_time[rows] = segment.times[:, 0]
        self._first_growth[rows] = segment.growth[:, 0]
        return np.asarray(growth / time)

    def _find_rest(self, segment: Segment) -> Flags:
        """End the orbits that are at rest, and tell which hardly move."""
        orbits = self._orbits
        rows = segment.rows
        is_still = (orbits.highest[rows] - orbits.lowest[rows] <= STILL * orbits.extent[rows]).all(-1)
        is_forced = orbits.live_forcings[rows].any(-1)
        # The Jacobian changes with a forcing, so there the vector must tell whether the equilibrium is stable.
        forced = rows[is_still & is_forced & (segment.growth[:, -1] <= segment.growth[:, 0])]
        self._verdicts.attractor[forced] = Attractor.EQUILIBRIUM
        free = rows[is_still & ~is_forced]
        orbits.signal[free[put_at_rest(self._model, orbits, free)]] = Status.CAPTURED
        return np.asarray(is_still)

    def _find_cycles(self, segment: Segment, repetition: Repetition, moves: Flags) -> None:
        verdicts = self._verdicts
        # An extrapolation can come so near a cycle just at a bifurcation that it looks neutral.
        lengths = cycles.cycle_lengths(segment, repetition, self._extrapolations[segment.rows] == 0)
        found = np.flatnonzero((lengths > 0) & moves)
        lengths = lengths[found]
        segment = segment.of(found)
        rows = segment.rows
        verdicts.attractor[rows] = Attractor.CYCLE
        verdicts.period[rows] = segment.times[:, -1] - before_end(segment.times, lengths)
        verdicts.turn_time[rows] = verdicts.period[rows] / lengths
        verdicts.exponent[rows] = cycles.growth_per_turn(segment, lengths) / verdicts.turn_time[rows]
        if self._model.is_map:  # An angle that gains whole circles with each iterate is at a fixed point.
            self._orbits.signal[rows[lengths == 1]] = Status.CAPTURED

    def _grows_exponentially(self, segment: Segment) -> Flags:
        last_quarter = segment.growth[:, -len(segment) // 4 :]
        gain = last_quarter.min(-1) - self._growth_bounds[segment.rows, 1]
        return np.asarray((gain > _EXPONENTIAL) & (last_quarter[:, -1] - last_quarter[:, 0] > _STILL_GROWING))

    def _update_bounds(self, segment: Segment) -> Flags:
        """Note the bounds that the orbit and its vector fill, and tell whether they are those of the last segment."""
        orbits = self._orbits
        rows = segment.rows
        bounds = np.column_stack([segment.growth.min(-1), segment.growth.max(-1)])
        changes = bounds - self._growth_bounds[rows]
        rise = changes[:, 1]
        is_bounded = (np.abs(changes) < _SAME_BOUNDS).all(-1)
        is_sheared = (np.abs(np.array([rise, self._last_rise[rows]]) - _SHEAR) < 2 * _SAME_BOUNDS).all(0)
        log_scale = np.log(orbits.scale[rows])
        has_same_size = (np.abs(log_scale - self._log_scale[rows]) < _SAME_BOUNDS).all(-1)
        self._growth_bounds[rows] = bounds
        self._last_rise[rows] = rise
        self._log_scale[rows] = log_scale
        has_room = self._integrator.coordinates.has_room_for_torus(
            orbits.parameters[rows], orbits.is_autonomous[rows] > 0
        )
        return np.asarray((is_bounded | is_sheared) & has_same_size & has_room)

    def _extrapolate(self, segment: Segment, repetition: Repetition) -> Indices:
        """Move the open orbits whose limit can be foreseen to that limit, which the next segment must confirm."""
        orbits = self._orbits
        places, run, factor = cycles.aitken_extrapolations(segment, repetition)
        rows = segment.rows[places]
        is_open = (self._verdicts.attractor[rows] == Attractor.NONE) & (orbits.signal[rows] == Status.COMPLETE)
        may_move = is_open & (self._extrapolations[rows] < _MOST_EXTRAPOLATIONS) & (not self._settings.uniform)
        rows = np.asarray(rows[may_move])
        if len(rows) == 0:
            return rows
        segment = segment.of(places[may_move])
        coordinates = self._integrator.coordinates
        states = segment.states[..., -1].T
        moves = coordinates.wrapped(states - before_end(segment.states, run[may_move]).T, orbits.parameters[rows])
        targets = states.copy()
        targets[:, coordinates.read] += (moves * factor[may_move, None])[:, coordinates.read]
        self._integrator.move(orbits, rows, cycles.short_of_zero(states, targets), segment.times[:, -1])
        self._extrapolations[rows] += 1
        self._first_time[rows] = self._growth_bounds[rows] = np.nan
        return rows

    def _end_confined(self, segment: Segment) -> None:
        """End the chaotic orbits that keep to a subspace which a second orbit, started just off it, leaves."""
        if len(segment.rows) == 0:
            return
        orbits = self._orbits
        states = np.moveaxis(segment.states[..., -LOG_LENGTH:], 0, -1)
        across = across_subspace(self._model, states, orbits.parameters[segment.rows])
        flat = np.flatnonzero(across.any((1, 2)))
        if len(flat) == 0:
            return
        rows = segment.rows[flat]
        across = across[flat]
        sizes = orbits.extent[rows].max(-1)
        nudged = orbits.copies(rows)
        nudged.state[:] += _NUDGE * sizes[:, None] * (across @ skew_vector(len(self._model.variables)))
        self._integrator.follow(nudged, np.arange(len(rows)), 2 * len(segment), LOG_LENGTH, self._settings.max_steps)
        distances = np.abs(across @ (nudged.state - orbits.state[rows])[..., None]).max((1, 2))
        orbits.signal[rows[~(distances <= _LEFT_SUBSPACE * sizes)]] = Status.CONFINED

    def conclude(self) -> Verdicts:
        """Give the orbits that have ended or are still open their verdict and their final status."""
        orbits = self._orbits
        verdicts = self._verdicts
        signal = orbits.signal
        undecided = self.open_rows()
        verdicts.attractor[undecided] = Attractor.UNDECIDED
        stuck = undecided[self._is_stuck[undecided]]
        is_still = (orbits.highest[stuck] - orbits.lowest[stuck] <= STILL * orbits.extent[stuck]).all(-1)
        signal[stuck[is_still]] = Status.UNSTABLE
        if len(self._model.variables) > 1:
            signal[stuck[~is_still]] = Status.CONFINED

        if (signal == Status.NO_SADDLE).any():
            stable, _ = stable_equilibria(self._model, orbits)
            stable = stable[signal[stable] == Status.NO_SADDLE]
            orbits.state[stable] = orbits.saddle[stable]
            signal[stable] = Status.CAPTURED
        signal[signal == Status.RETURNED] = Status.CAPTURED
        captured = np.flatnonzero(signal == Status.CAPTURED)
        signal[captured[drifts(self._model, orbits, captured)]] = Status.ESCAPED
        verdicts.attractor[signal != Status.COMPLETE] = Attractor.NONE
        verdicts.exponent[signal != Status.COMPLETE] = np.nan
        verdicts.exponent[verdicts.attractor == Attractor.TORUS] = 0
        # The direction along the orbit, which was kept out of the vector, has the exponent zero.
        is_autonomous = orbits.is_autonomous > 0
        verdicts.exponent[is_autonomous] = np.maximum(verdicts.exponent[is_autonomous], 0)
        verdicts.exponent[is_autonomous & (verdicts.attractor == Attractor.CYCLE)] = 0
        captured = np.flatnonzero(signal == Status.CAPTURED)
        verdicts.attractor[captured] = Attractor.EQUILIBRIUM
        verdicts.exponent[captured] = exponents_at_rest(self._model, orbits, captured)
        signal[verdicts.attractor == Attractor.EQUILIBRIUM] = Status.CAPTURED
        verdicts.period[verdicts.attractor != Attractor.CYCLE] = np.nan
        return verdicts
