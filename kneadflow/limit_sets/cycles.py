"""The evidence for a cycle in a segment of turns, and the shortcut to one that is approached slowly.

Turns that nearly repeat are not enough. Beside a doubling, every second turn repeats long before each one does, and
beside a fold the turns linger where no cycle is. So what counts is the distance that is still to go: the distance
between repeats, divided by the share of it that one period takes away.
"""

from dataclasses import dataclass

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.limit_sets.segments import Segment, among_last, before_end

# Distances are shares of each coordinate's range.
CONVERGED = 1e-6  # An orbit is on its cycle if it has at most this far to go.
_SAME_TURN = 20 * CONVERGED  # Two turns of such an orbit are then the same if they are this near.
_SETTLED = 0.1  # The segment must begin this near the cycle, or its ranges would be those of the transient.
_NOISE = 1e-7  # A cycle that does not attract, as in a conservative system, must repeat this nearly all along.
_DISTINCT_TURN = 1e-2  # Its turns must also differ by this much, since it could be just at a doubling.
_LEAST_COMPARED = 4  # At least this many turns must repeat, however short the period.

# An extrapolation needs moves that shrink as the vector does, to within this share of their shrinking.
_GEOMETRIC = 0.2
# The rate of shrinking may change by this share of itself on the way, or else another cycle could lie between.
_STEADY = 0.8
_SHORT_OF_ZERO = 0.01  # A variable that would be moved just past zero keeps this share of its value.


@dataclass(frozen=True)
class Repetition:
    """The number of turns after which each orbit most nearly repeats, and how nearly it does."""

    lags: Indices
    distance: Floats

    @classmethod
    def of(cls, segment: Segment) -> "Repetition":
        distances = segment.distances_to_last(len(segment) // 2)
        # Once an orbit is on its cycle, rounding decides which multiple of the period is the nearest.
        near_enough = np.maximum(2 * distances.min(-1, keepdims=True), _NOISE)
        places = (distances <= near_enough).argmax(-1)
        return cls(places + 1, distances[np.arange(len(places)), places])


def cycle_lengths(segment: Segment, repetition: Repetition, may_be_neutral: Flags) -> Indices:
    """The number of turns in the least period of each orbit's cycle, or 0 if it is not on one."""
    lengths = np.zeros(len(segment.rows), np.int64)
    candidates = np.flatnonzero(repetition.distance < CONVERGED)
    if len(candidates) == 0:
        return lengths
    segment = segment.of(candidates)
    lags = repetition.lags[candidates]
    distances = segment.distances(lags)
    compared = np.maximum(lags, _LEAST_COMPARED)
    rate = growth_per_turn(segment, lags)
    shrinking = -np.expm1(rate * lags)
    has_converged = among_last(distances, compared).max(-1) < CONVERGED * shrinking
    # Where one period takes little away, the steps' errors hide that, and a run of many periods must show it.
    run = _run_of(segment, lags)
    has_converged |= among_last(segment.distances(run), compared).max(-1) < CONVERGED * -np.expm1(rate * run)
    attracts = has_converged & (distances.max(-1) < _SETTLED * shrinking)
    drift = distances.sum(-1) / lags
    is_neutral = may_be_neutral[candidates] & (drift < _NOISE) & (shrinking > -_SETTLED * lags / len(segment))
    # Beside a separatrix the turns repeat, but rounding decides how long they take.
    last_period = segment.times[:, -1] - before_end(segment.times, lags)
    first_period = before_end(segment.times, len(segment) - 1 - lags) - segment.times[:, 0]
    is_neutral &= np.abs(first_period / last_period - 1) < _SAME_TURN

    least = lags.copy()
    for divisor in _proper_divisors(lags[attracts | is_neutral])[::-1]:
        own = np.flatnonzero((lags % divisor == 0) & (lags > divisor))
        split = among_last(segment.of(own).distances(np.full(len(own), divisor)), compared[own]).max(-1)
        least[own[split < _SAME_TURN]] = divisor
        is_neutral[own[(split >= _SAME_TURN) & (split < _DISTINCT_TURN)]] = False
    lengths[candidates] = np.where(attracts | is_neutral, least, 0)
    return lengths


def keeps_repeating(segment: Segment, repetition: Repetition) -> Flags:
    """Tell which orbits have repeated for the last quarter of the segment, whether or not their cycle is stable."""
    repeats = repetition.distance < _NOISE
    own = np.flatnonzero(repeats)
    repeats[own] = segment.of(own).distances(repetition.lags[own])[:, -len(segment) // 4 :].max(-1) < _NOISE
    return repeats


def _proper_divisors(numbers: Indices) -> list[int]:
    """The proper divisors of any of the numbers, in rising order."""
    distinct = np.unique(numbers).tolist()
    return sorted({divisor for each in distinct for divisor in range(1, each // 2 + 1) if each % divisor == 0})


def _run_of(segment: Segment, lags: Indices) -> Indices:
    """The turns of as many whole periods as fit into a third of the segment, or of one period if none does."""
    return np.asarray(lags * np.maximum(len(segment) // 3 // lags, 1))


def growth_per_turn(segment: Segment, lags: Indices) -> Floats:
    """The vector's late rate of growth, from whole periods of so many turns.

    It compares the means of two runs of periods, in which the wobble that complex multipliers cause cancels.
    """
    run = _run_of(segment, lags)
    growth = segment.growth - segment.growth[:, -1:]
    last_run = among_last(growth, run).sum(-1)
    both_runs = among_last(growth, 2 * run).sum(-1)
    return np.asarray((2 * last_run - both_runs) / run**2)


def aitken_extrapolations(segment: Segment, repetition: Repetition) -> tuple[Indices, Indices, Floats]:
    """Find the orbits that approach their limit along a line and geometrically, as they do beside a bifurcation.

    Return their places in the segment, a number of turns for each, and a factor. The limit lies beyond the last turn by
    that factor times the orbit's displacement over those turns. The ratio of the series comes from the tangent vector.
    """
    run = repetition.lags * ((len(segment) - 1) // 3 // repetition.lags)
    first, middle, last = (before_end(segment.points, count * run) for count in (2, 1, 0))
    early, late = np.exp(np.diff([before_end(segment.growth, count * run) for count in (2, 1, 0)], axis=0))
    factor = late / (1 - late)
    miss = np.abs(last - middle - np.sqrt(early * late) * (middle - first)).max(0)
    is_geometric = miss < _GEOMETRIC * (1 - late) * np.abs(last - middle).max(0)
    is_steady = np.abs(late - early) * factor < _STEADY * (1 - late)
    places = np.flatnonzero(is_geometric & is_steady & (late < 1))
    return places, run[places], factor[places]


def short_of_zero(states: Floats, targets: Floats) -> Floats:
    """The extrapolated states, with any variable that tends to zero kept on its side, where a population must stay."""
    overshoots = (states * targets < 0) & (np.abs(targets) < _GEOMETRIC * np.abs(states))
    return np.where(overshoots, _SHORT_OF_ZERO * states, targets)
