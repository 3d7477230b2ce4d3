"""The one rule that tells cycles, chaos and tori from the evidence, for `attractors` and for `lyapunov`.

The sign of an exponent is not enough. A slow drift, a torus and weak chaos all have one that cannot be told from zero,
and shear makes a vector grow like t. *Growth* is the logarithm of a tangent vector's length. A *distance* is a share of
each coordinate's range, so no verdict depends on the units of time or of a variable.
"""

import math
from typing import NamedTuple

from kneadflow.simd.elementary import exp
from kneadflow.simd.vector import Mask, Real

CONVERGED = 1e-6  # An orbit is on its cycle if it has at most this far to go.
SAME_TURN = 20 * CONVERGED  # Two turns of such an orbit are then the same if they are this near.
NOISE = 1e-7  # An orbit that comes back so near repeats as far as the steps can tell.
_SAME_TIME = 1e-3  # The periods of a cycle that attracts differ by at most this share.
_NEUTRAL_DRIFT = 5e-8  # A cycle that does not attract, as in a conservative system, may drift so far in a turn.
_NEUTRAL_TURNS = 16
_DISTINCT_TURN = 1e-2  # Its other turns must also be this far off, since it could be just at a doubling.
_NEUTRAL_GROWTH = 0.1

# A sample is long if the slowest coordinate swings so often from one side of its mean to the other.
_LEAST_SWINGS = 8
_SWINGS_OF_TORUS = 24  # Weak chaos may keep its bounds for a few swings.
_EXPONENTIAL = 8.0  # In chaos the vector gains at least so many e-folds.
_LEAST_GAIN = 2.5  # Its least late value then exceeds its greatest early one by this. Growth like t gives at most ln 4.
_LEAST_LATE_SHARE = 0.05  # It is still growing if the last quarter adds this share of the whole.

# On a torus, the bounds of the orbit and of the growth change by at most so much for each turn, within these limits.
_CHANGE_PER_TURN = 4e-5
_CHANGE_LIMITS = (0.01, 0.05)
_MOST_RETREAT = 2e-3  # A longer segment reaches as far as the one before, unless the orbit is still on its way.
_SHEAR = math.log(2)  # With no dissipation the vector instead grows like t, and so by this much in each segment.
_SAME_SHEAR = 0.1
# Turns that nearly repeat after at most so many must have moved so far along the torus, since a cycle just at a
# bifurcation creeps in the same way. With a longer lag, they lie all round the torus already.
_LEAST_SWEEPS = {16: 0.1, 64: 1e-3}
# On a torus, n turns come about 1/n near each other. At the end of a cascade of doublings they come far nearer.
_LEAST_SPACING = 0.01


class Repeats(NamedTuple):
    """The evidence for a cycle: how an orbit has come back to the beginning of a segment."""

    periods: Real
    turns: Real
    distance: Real  # This is the latest distance, as it is magnified where the orbit is most sensitive.
    farthest: Real
    growth: Real  # This is from the beginning to the latest repeat.
    irregularity: Real  # This is the greatest relative difference between two periods.
    nearest_miss: Real

    def show_attracting_cycle(self) -> Mask:
        """Turns that nearly repeat are not enough, since they also do beside a doubling or a fold.

        What counts is the distance that is still to go: that of the repeat, over the share which was taken away.
        """
        shrinking = -exp(self.growth.minimum(0)) + 1
        return (self.periods >= 2) & (self.distance < shrinking * CONVERGED) & (self.irregularity < _SAME_TIME)

    def show_neutral_cycle(self) -> Mask:
        is_long = (self.periods >= 2) & (self.turns >= _NEUTRAL_TURNS)
        # Beside a separatrix the turns repeat, but rounding decides how long they take.
        is_exact = (self.farthest < (self.turns * _NEUTRAL_DRIFT).maximum(NOISE)) & (self.irregularity < SAME_TURN)
        return is_long & is_exact & (self.nearest_miss > _DISTINCT_TURN) & (self.growth < _NEUTRAL_GROWTH)


class Growth(NamedTuple):
    """The evidence for chaos: how the vector has grown over a sample, and how long that sample is."""

    whole: Real
    gain: Real  # This is the least value in the last quarter, less the greatest in the sample's first part.
    late: Real  # This is what the last quarter has added to the greatest value.
    swings: Real

    def goes_on(self) -> Mask:
        """Whether the vector has grown more than shear makes it, and still does."""
        return (self.gain > _LEAST_GAIN) & (self.late > self.whole * _LEAST_LATE_SHARE)

    def is_weak(self) -> Mask:
        """Whether the vector itself grows, and yet too slowly to count."""
        return self.goes_on() & (self.whole > _LEAST_GAIN) & ~self.is_exponential()

    def is_exponential(self) -> Mask:
        return self.goes_on() & (self.whole > _EXPONENTIAL)

    def shows_chaos(self) -> Mask:
        return self.is_exponential() & (self.swings >= _LEAST_SWINGS)


class Bounds(NamedTuple):
    """The evidence for a torus: how the bounds of a segment differ from those of the one before."""

    turns: Real
    of_orbit: Real  # This is the greatest change of a bound of the turns, as a share of their range.
    retreat: Real  # This is the greatest such change inward.
    rise: Real  # This is the change of the greatest growth.
    rise_before: Real
    rise_of_least: Real
    nearest: Real  # The orbit has come back so near,
    lag: Real  # after so many turns.
    swings: Real

    def show_torus(self) -> Mask:
        least, most = _CHANGE_LIMITS
        allowed = (self.turns * _CHANGE_PER_TURN).maximum(least).minimum(most)
        is_bounded = (abs(self.rise) < allowed) & (abs(self.rise_of_least) < allowed)
        is_sheared = (abs(self.rise - _SHEAR) < _SAME_SHEAR) & (abs(self.rise_before - _SHEAR) < _SAME_SHEAR)
        has_arrived = (self.of_orbit < allowed) & (self.retreat < _MOST_RETREAT)
        keeps_place = (is_bounded & has_arrived) | (is_sheared & (self.of_orbit < most))
        is_torus = keeps_place & (self.swings >= _SWINGS_OF_TORUS) & (self.nearest * self.turns > _LEAST_SPACING)
        for lag, least_sweep in _LEAST_SWEEPS.items():
            is_torus = is_torus & ((self.lag > lag) | (self.nearest * self.turns > self.lag * least_sweep))
        return is_torus
