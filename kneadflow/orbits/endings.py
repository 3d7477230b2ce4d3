"""The ways in which any orbit from the saddle can end, as tests after a step."""

from collections.abc import Sequence

from kneadflow.base.status import Status
from kneadflow.orbits.capture import SLOWED
from kneadflow.simd.code import largest
from kneadflow.simd.records import Fields
from kneadflow.simd.vector import Mask, Real

Ending = tuple[Mask, int]

_OVERFLOW = 1e300
_VANISHING_STEP = 1e-15  # of the time so far, which it would no longer advance


def distance_from_saddle(lane: Fields) -> Real:
    """Also updates the reach."""
    distance = largest(x.lead - x0.lead for x, x0 in zip(lane["state"], lane["saddle"], strict=True))
    lane["reach"].set(distance.maximum(lane["reach"].value))
    return distance


def signal_ending(lane: Fields, distance: Real, speed: Real, own: Sequence[Ending], finished: Mask) -> Mask:
    """After a step, set each lane's signal, and tell which are raised."""
    first, *others = map(abs, lane["state"])
    total = sum(others, first)  # unlike a maximum, it keeps a NaN
    step = lane["last_step"].value
    signal = lane["usual_signal"].value
    for condition, raised in (  # later entries win
        (speed * step < lane["reach"].value * lane["slow_share"].value, SLOWED),
        *own,
        (finished, Status.COMPLETE),
        (~(total < _OVERFLOW) | (step < lane["time"].value * _VANISHING_STEP), Status.SINGULAR),
        (distance > lane["escape_radius"].value, Status.ESCAPED),
    ):
        signal = condition.where(raised, signal)
    lane["signal"].set(signal)
    return abs(signal) > 0
