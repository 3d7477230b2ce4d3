"""Decides whether an orbit of an autonomous flow has settled on a stable cycle.

The orbit must come back to where it is, on the plane across its velocity. That alone would also hold beside a saddle
cycle, just past a period doubling, or in the long calm of intermittency. So two orbits that start a thousand times
farther off must come back there too, twice, which they do only if the cycle clearly attracts. In doubt the answer is
no, and costs only time. Each variable is measured against its own range on the cycle.
"""

import numpy as np

from kneadflow.base.types import Floats, Indices
from kneadflow.models.model import Model
from kneadflow.orbits.records import MotionRecord
from kneadflow.orbits.returns import LEAST_RANGE, RETURNED, returns_of
from kneadflow.orbits.subspaces import skew_vector

# The orbit must come back within this distance.
_CLOSED = 1e-7
# The two nearby orbits start this far off.
_NUDGE = 1e-4
# The nearby orbits must come back within this distance.
_ATTRACTED = 1e-6


def stable_periods(
    model: Model, orbits: MotionRecord[Floats], rows: Indices, longest: Floats, time_allowed: Floats
) -> Floats:
    """The period of each orbit in `rows`, or NaN if it is not on a stable cycle of at most the `longest` period.

    `time_allowed` is the time that the nearby orbits are given.
    """
    periods = np.full(len(rows), np.nan)
    # Many runs never test an orbit, and so need not compile the routine.
    if len(rows) == 0:
        return periods
    returns = returns_of(model, model.state_symbols)
    own = returns.anchored(orbits, rows)
    own.radius[:] = _CLOSED
    own.max_time[:] = longest
    returns.follow(own, np.arange(len(rows)))
    closed = np.flatnonzero(own.signal == RETURNED)

    ranges = (own.highest - own.lowest)[closed]
    ranges += LEAST_RANGE * ranges.max(-1, keepdims=True)
    skew = skew_vector(len(model.variables)) / np.sqrt(len(model.variables) + 1)
    directions = np.array([skew, skew[::-1] * (-1) ** np.arange(len(skew))])
    twice = closed.repeat(2)
    nearby = own.copies(twice)
    nearby.state[:] = own.anchor[twice] + _NUDGE * (ranges[:, None] * directions).reshape(-1, len(skew))
    nearby.has_settings[:] = nearby.height[:] = nearby.time[:] = 0
    nearby.radius[:] = _ATTRACTED
    nearby.returns[:] = 2
    nearby.max_time[:] = time_allowed[twice]
    returns.follow(nearby, np.arange(len(twice)))
    stable = closed[(nearby.signal == RETURNED).reshape(-1, 2).all(-1)]
    periods[stable] = own.period[stable]
    return periods
