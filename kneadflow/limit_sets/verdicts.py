"""Follows orbits until each has shown what it settles on.

Each stretch of an orbit is as long as all before it. A cycle or an equilibrium shows within one stretch. Chaos and tori
show from one stretch to the next: the tangent vector grows exponentially, or keeps within the same bounds.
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
from kneadflow.limit_sets.rest import STILL, drifts, exponents_at_rest, is_at_rest
from kneadflow.limit_sets.settings import AttractorSettings
from kneadflow.limit_sets.stretches import Stretch, before_end
from kneadflow.limit_sets.turns import LOG_LENGTH
from kneadflow.orbits.subspaces import across_subspace, skew_vector

# The last so many turns of a stretch are looked at, and more in the last two stretches. A cycle may fill half of them.
_USUAL_LOGGED = 256
_MOST_LOGGED = 1024
_LOGGED_AT_ONCE = 2**16  # The logs of a group of orbits hold about this many turns, so that they fit the cache.
_MOST_LEAPS = 24
_TURNS_AFTER_LEAP = 128

# In chaos, the vector ends a stretch this many e-folds longer than it ever was in the last, and is still growing.
_EXPONENTIAL = 8.0
_STILL_GROWING = 1.0
_SAME_BOUNDS = 0.05  # On a torus, the logarithms of the ranges and of the vector's bounds change by at most this.
_SHEAR = np.log(2)  # With no dissipation, the vector instead grows like t, and so by this much in each stretch.
# The turns must also have moved this far along the torus in a stretch. If they nearly repeat after only a few turns,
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
        leapt = evidence.gather(rows, done, logged, has_lasted=2 * done >= least)
        while len(leapt):
            turns = min(done, _TURNS_AFTER_LEAP)
            leapt = evidence.gather(leapt, turns, turns, has_lasted=False)
        done *= 2
    return evidence.concluded()


class _Evidence:
    """What is known so far of each of some orbits."""

    def __init__(self, integrator: TurnIntegrator, orbits: Orbits, settings: AttractorSettings) -> None:
        self._integrator = integrator
        self._model = integrator.model
        self._orbits = orbits
        self._settings = settings
        count = len(orbits.values)
        self._verdicts = Verdicts.none(count)
        self._leaps = np.zeros(count, int)
        self._is_stuck = np.zeros(count, bool)  # Such an orbit repeats although its vector grows.
        # These are of the last stretch. They are NaN after a leap, which skips some of the vector's growth.
        self._first_time, self._first_growth, self._last_rise = np.full((3, count), np.nan)
        self._growth_bounds = np.full((count, 2), np.nan)
        self._log_scale = np.full(orbits.scale.shape, np.nan)

    def open_rows(self) -> Indices:
        return np.flatnonzero((self._orbits.signal == Status.COMPLETE) & (self._verdicts.attractor == Attractor.NONE))

    def gather(self, rows: Indices, turns: int, logged: int, *, has_lasted: bool) -> Indices:
        """Follow orbits for one more stretch, and give the verdicts that it allows. Return the orbits that leapt."""
        leapt = []
        for group in np.array_split(rows, -(-len(rows) * logged // _LOGGED_AT_ONCE)):
            stretch = self._integrator.follow(self._orbits, group, turns, logged, self._settings.max_steps)
            if len(stretch.rows):
                leapt += self._judge(stretch, turns, has_lasted).tolist()
        return np.array(leapt, np.int64)

    def _judge(self, stretch: Stretch, turns: int, has_lasted: bool) -> Indices:
        rows = stretch.rows
        verdicts = self._verdicts
        verdicts.turn_time[rows] = (stretch.times[:, -1] - stretch.times[:, 0]) / (len(stretch) - 1)
        verdicts.exponent[rows] = self._mean_exponent(stretch)
        repetition = Repetition.of(stretch)
        is_still = self._find_rest(stretch)
        self._find_cycles(stretch, repetition, ~is_still)
        is_open = ~is_still & (verdicts.attractor[rows] == Attractor.NONE)
        grows = self._grows_exponentially(stretch)
        is_closed = is_still | cycles.keeps_repeating(stretch, repetition)
        self._is_stuck[rows] = grows & is_closed
        sweep = repetition.distance * turns / repetition.lags
        least_sweep = np.where(repetition.lags <= _FEW_TURNS, _LEAST_SWEEP_OF_FEW, _LEAST_SWEEP)
        is_torus = self._keeps_its_bounds(stretch) & (sweep > least_sweep)
        if has_lasted:
            verdicts.attractor[rows[is_open & is_torus]] = Attractor.TORUS
            chaotic = np.flatnonzero(is_open & grows & ~is_closed)
            verdicts.attractor[rows[chaotic]] = Attractor.CHAOS
            self._end_confined(stretch.of(chaotic))
        return self._leap(stretch, repetition)

    def _mean_exponent(self, stretch: Stretch) -> Floats:
        """The vector's rate of growth since the last stretch began, or since this one did if there was none."""
        rows = stretch.rows
        is_first = np.isnan(self._first_time[rows])
        time = stretch.times[:, -1] - np.where(is_first, stretch.times[:, 0], self._first_time[rows])
        growth = stretch.growth[:, -1] - np.where(is_first, stretch.growth[:, 0], self._first_growth[rows])
        self._first_time[rows] = stretch.times[:, 0]
        self._first_growth[rows] = stretch.growth[:, 0]
        return np.asarray(growth / time)

    def _find_rest(self, stretch: Stretch) -> Flags:
        """End the orbits that are at rest, and tell which hardly move."""
        orbits = self._orbits
        rows = stretch.rows
        is_still = (orbits.highest[rows] - orbits.lowest[rows] <= STILL * orbits.extent[rows]).all(-1)
        is_forced = orbits.live_forcings[rows].any(-1)
        # The Jacobian changes with a forcing, so there the vector must tell whether the equilibrium is stable.
        forced = rows[is_still & is_forced & (stretch.growth[:, -1] <= stretch.growth[:, 0])]
        self._verdicts.attractor[forced] = Attractor.EQUILIBRIUM
        free = rows[is_still & ~is_forced]
        orbits.signal[free[is_at_rest(self._model, orbits, free)]] = Status.CAPTURED
        return np.asarray(is_still)

    def _find_cycles(self, stretch: Stretch, repetition: Repetition, moves: Flags) -> None:
        verdicts = self._verdicts
        # A leap can come so near a cycle just at a bifurcation that it looks neutral.
        lengths = cycles.cycle_lengths(stretch, repetition, self._leaps[stretch.rows] == 0)
        found = np.flatnonzero((lengths > 0) & moves)
        lengths = lengths[found]
        stretch = stretch.of(found)
        rows = stretch.rows
        verdicts.attractor[rows] = Attractor.CYCLE
        verdicts.period[rows] = stretch.times[:, -1] - before_end(stretch.times, lengths)
        verdicts.turn_time[rows] = verdicts.period[rows] / lengths
        verdicts.exponent[rows] = cycles.growth_per_turn(stretch, lengths) / verdicts.turn_time[rows]
        if self._model.is_map:  # An angle that gains whole circles with each iterate is at a fixed point.
            self._orbits.signal[rows[lengths == 1]] = Status.CAPTURED

    def _grows_exponentially(self, stretch: Stretch) -> Flags:
        last_quarter = stretch.growth[:, -len(stretch) // 4 :]
        gain = last_quarter.min(-1) - self._growth_bounds[stretch.rows, 1]
        return np.asarray((gain > _EXPONENTIAL) & (last_quarter[:, -1] - last_quarter[:, 0] > _STILL_GROWING))

    def _keeps_its_bounds(self, stretch: Stretch) -> Flags:
        """Tell whether the orbit and its vector fill the same bounds as in the last stretch, and note the new ones."""
        orbits = self._orbits
        rows = stretch.rows
        bounds = np.column_stack([stretch.growth.min(-1), stretch.growth.max(-1)])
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

    def _leap(self, stretch: Stretch, repetition: Repetition) -> Indices:
        """Move the open orbits whose limit can be foreseen to that limit, which the next stretch must confirm."""
        orbits = self._orbits
        places, run, multiple = cycles.leaps(stretch, repetition)
        rows = stretch.rows[places]
        is_open = (self._verdicts.attractor[rows] == Attractor.NONE) & (orbits.signal[rows] == Status.COMPLETE)
        may_leap = is_open & (self._leaps[rows] < _MOST_LEAPS) & (not self._settings.uniform)
        rows = np.asarray(rows[may_leap])
        if len(rows) == 0:
            return rows
        stretch = stretch.of(places[may_leap])
        coordinates = self._integrator.coordinates
        states = stretch.states[..., -1].T
        moves = coordinates.wrapped(states - before_end(stretch.states, run[may_leap]).T, orbits.parameters[rows])
        targets = states.copy()
        targets[:, coordinates.read] += (moves * multiple[may_leap, None])[:, coordinates.read]
        self._integrator.move(orbits, rows, cycles.short_of_zero(states, targets), stretch.times[:, -1])
        self._leaps[rows] += 1
        self._first_time[rows] = self._growth_bounds[rows] = np.nan
        return rows

    def _end_confined(self, stretch: Stretch) -> None:
        """End the chaotic orbits that keep to a subspace which a second orbit, started just off it, leaves."""
        if len(stretch.rows) == 0:
            return
        orbits = self._orbits
        states = np.moveaxis(stretch.states[..., -LOG_LENGTH:], 0, -1)
        across = across_subspace(self._model, states, orbits.parameters[stretch.rows])
        flat = np.flatnonzero(across.any((1, 2)))
        if len(flat) == 0:
            return
        rows = stretch.rows[flat]
        across = across[flat]
        sizes = orbits.extent[rows].max(-1)
        nudged = orbits.copies(rows)
        nudged.state[:] += _NUDGE * sizes[:, None] * (across @ skew_vector(len(self._model.variables)))
        self._integrator.follow(nudged, np.arange(len(rows)), 2 * len(stretch), LOG_LENGTH, self._settings.max_steps)
        distances = np.abs(across @ (nudged.state - orbits.state[rows])[..., None]).max((1, 2))
        orbits.signal[rows[~(distances <= _LEFT_SUBSPACE * sizes)]] = Status.CONFINED

    def concluded(self) -> Verdicts:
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
