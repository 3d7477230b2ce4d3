"""The ways in which any orbit can end, as tests after a step."""

from collections.abc import Sequence

from kneadflow.base.status import Status
from kneadflow.orbits.capture import SLOWED
from kneadflow.orbits.records import OrbitRecord
from kneadflow.simd.code import Table, largest, total_size
from kneadflow.simd.vector import Mask, Real

Ending = tuple[Mask, int]

_OVERFLOW = 1e300
_VANISHING_STEP = 1e-15  # of the time so far or of the longest step, to which it would add nothing


def distance_from_saddle(lane: OrbitRecord[Table]) -> Real:
    """Also updates the reach."""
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
    usual_step, span = (lane.longest_step.value,) * 2 if is_steep else (step, lane.time.value)
    signal = lane.usual_signal.value
    for condition, raised in (  # later entries win
        (speed * usual_step < lane.reach.value * lane.slow_share.value, SLOWED),
        *own,
        (finished, Status.COMPLETE),
        (~(total < _OVERFLOW) | (step < span * _VANISHING_STEP), Status.SINGULAR),
        (distance > lane.escape_radius.value, Status.ESCAPED),
    ):
        signal = condition.where(raised, signal)
    lane.signal.set(signal)
    return abs(signal) > 0
