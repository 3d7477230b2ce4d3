"""The ways in which any orbit can end, as tests after a step."""

from collections.abc import Sequence

from kneadflow.base.status import Status
from kneadflow.orbits.capture import SLOWED
from kneadflow.orbits.records import OrbitRecord
from kneadflow.simd.code import Table, largest, total_size
from kneadflow.simd.vector import Mask, Real

Ending = tuple[Mask, int]

_OVERFLOW = 1e300
# A step of this share of the time so far, or of the longest step, would add nothing to it.
_VANISHING_STEP = 1e-15


def distance_from_saddle(lane: OrbitRecord[Table]) -> Real:
    """Return the orbit's distance from the saddle, and raise its `reach` to that distance."""
    distance = largest(x.lead - x0.lead for x, x0 in zip(lane.state, lane.saddle, strict=True))
    lane.reach.set(distance.maximum(lane.reach.value))
    return distance


def signal_ending(
    lane: OrbitRecord[Table], is_steep: bool, distance: Real, speed: Real, own: Sequence[Ending], finished: Mask
) -> Mask:
    """After a step, set each lane's signal, and tell which are raised."""
    total = total_size(lane.state)
    step = lane.last_step.value
    # Steps are short at a steep feature, where the orbit is neither slow nor singular.
    if is_steep:
        usual_step = lane.longest_step.value
        span = usual_step
    else:
        usual_step = step
        span = lane.time.value
    signal = lane.usual_signal.value
    # Where several conditions hold, the last one decides the signal.
    for condition, raised in (
        (speed * usual_step < lane.reach.value * lane.slow_share.value, SLOWED),
        *own,
        (finished, Status.COMPLETE),
        (~(total < _OVERFLOW) | (step < span * _VANISHING_STEP), Status.SINGULAR),
        (distance > lane.escape_radius.value, Status.ESCAPED),
    ):
        signal = condition.where(raised, signal)
    lane.signal.set(signal)
    return abs(signal) > 0
