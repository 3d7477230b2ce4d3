"""The ways in which an orbit that is followed from its start can end, as tests after a step."""

from collections.abc import Sequence

from kneadflow.base.status import Status
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.stepping import Stepper
from kneadflow.simd.code import Table, largest, total_size
from kneadflow.simd.vector import Mask, Real

_OVERFLOW = 1e300
# A step of this share of the time so far, or of the longest step, would add nothing to it.
_VANISHING_STEP = 1e-15


def distance_from_saddle(lane: OrbitRecord[Table]) -> Real:
    return largest(x.lead - x0.lead for x, x0 in zip(lane.state, lane.saddle, strict=True))


def conclude_orbit(lane: OrbitRecord[Table], step: Stepper, own: Sequence[Ending], finished: Mask) -> list[Ending]:
    """Raise the orbit's `reach` to its distance, and return the endings of any orbit around an observer's `own`."""
    distance = distance_from_saddle(lane)
    lane.reach.set(distance.maximum(lane.reach.value))
    length = lane.last_step.value
    speed = step.speed() if isinstance(step, FlowStepper) else step.code.real(1)
    if isinstance(step, FlowStepper) and not step.tape.hazards:
        usual_length = length
        span = lane.time.value
    else:  # Steps are short at a steep feature, where the orbit is neither slow nor singular.
        usual_length = lane.longest_step.value
        span = usual_length
    usual_signal = lane.usual_signal.value
    return [
        (usual_signal < Signal.RUNNING, usual_signal),
        (speed * usual_length < lane.reach.value * lane.slow_share.value, Signal.SLOWED),
        *own,
        (step.has_jumped, Status.SINGULAR),
        (step.is_sliding, Status.SLIDING),
        (finished, Status.COMPLETE),
        (~(total_size(lane.state) < _OVERFLOW) | (length < span * _VANISHING_STEP), Status.SINGULAR),
        (distance > lane.escape_radius.value, Status.ESCAPED),
    ]
