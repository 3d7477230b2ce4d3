"""The inner loop that counts the peaks of an observable along an orbit, and finds its extremes.

A peak counts once the observable has fallen from it by a given *prominence*, and has risen to it by as much. So
rounding on a plateau makes no peaks, and a peak at a kink counts like any other. For a map, every iterate counts.
"""

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import Any

from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.orbits.records import SwitchedRecord
from kneadflow.orbits.stepping import Stepper, motion_sizes, switches_of
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, total_size
from kneadflow.simd.lanes import Routine
from kneadflow.simd.records import Array, Layout, Scalar, Value
from kneadflow.simd.targets import Width
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import Span, falling_root

PEAK_ACCURACY = Accuracy(17, 1e-9)  # Changing it takes a new `ENGINE`.
MOST_MAXIMA = 128  # This number is part of the store's format.
ARRIVED = 1
_GIVEN_UP = 2
_LAST_MOVE = 1e-3  # Newton's method squares this share of a step, and the flatness of an extremum squares it again.
_HALVINGS = 30  # A step in which the observable may turn twice is halved at most this many times.


class PeakRecord(SwitchedRecord[Value]):
    """An orbit along which an observable is watched."""

    saddle = Array("The saddle, for an observable that refers to it.")
    pause_time = Scalar("The exact time at which the orbit pauses.")
    steps_left = Scalar("The number of steps after which the orbit is given up.")
    prominence = Scalar("The least rise and fall that make a peak.")
    direction = Scalar("Whether the observable is on its way up (1) or down (−1).")
    farthest = Scalar("The farthest value that it has reached on that way.")
    peaks = Scalar("The number of peaks so far.")
    minimum = Scalar("The least value so far.")
    maximum = Scalar("The greatest value so far.")
    maxima = Array("The values at the first peaks. The entry after the last of them holds nothing.")


@lru_cache(maxsize=32)
def peak_routine(model: Model, observable: Expression) -> Routine:
    """The routine that follows records to their `pause_time`, where they signal ARRIVED."""
    sizes = {"saddle": len(model.variables), "switch_settings": len(switches_of(model, [observable]))}
    layout = Layout(PeakRecord, maxima=MOST_MAXIMA + 1, **motion_sizes(model), **sizes)
    emit = _emit_iterates if model.is_map else _emit_steps
    return Routine(partial(emit, model, observable), layout, Width(most=4))


def _emit_steps(model: Model, observable: Expression, code: Code, lane: PeakRecord[Table]) -> None:
    stepper = Stepper(code, model, lane, PEAK_ACCURACY.order, watched=[observable], saddle=lane.saddle)

    def step() -> Any:
        curves, _ = stepper.expand()
        observed = stepper.polynomial(observable)
        controlled = [*curves, observed] if stepper.is_nonlinear(observable) else curves
        wanted = stepper.up_to_switch(stepper.longest(controlled, [], PEAK_ACCURACY.tolerance))
        wanted = stepper.rounded_to_time(wanted)
        remaining = lane.pause_time.value - lane.time.value
        h, slopes = _with_one_extremum(stepper, observed, wanted.minimum(remaining), lane.prominence.value)
        _widen_range(lane, observed[0])
        with code.builder.if_then(slopes.changes_sign.any()):
            _note(lane, polynomial_value(observed, _time_of_extremum(code, observed, h, slopes)), code)
        _note(lane, polynomial_value(observed, h), code)
        lane.state.assign(polynomial_value(curve, h) for curve in curves)
        lane.time.set(lane.time.value + h)
        sliding, _ = stepper.cross(wanted, h >= wanted)
        return _signal(lane, h >= remaining, sliding)

    code.advance(step)


def _with_one_extremum(stepper: Stepper, observed: Sequence[Real], h: Real, prominence: Real) -> tuple[Real, Span]:
    """Halve a step until it holds at most one extremum that matters. Return it, and the observable's slopes over it."""
    code = stepper.code
    length = code.table_of(h)
    slopes = code.table(3)

    def isolate(done: Mask) -> Mask:
        span = Span.of_slope(observed, length.value)
        slopes.assign([span.start, span.end, span.bend])
        is_doubtful = span.doubtful & (span.bend * length.value > prominence)
        length.set((is_doubtful & ~done).where(stepper.rounded_to_time(length.value * 0.5), length.value))
        return ~is_doubtful

    code.iterate(isolate, _HALVINGS)
    return length.value, Span(*slopes)


def _time_of_extremum(code: Code, observed: Sequence[Real], h: Real, slopes: Span) -> Real:
    """The time of the extremum within a step, or the step's end in the lanes that have none."""
    sign = (slopes.start > 0).where(1, -1)
    falling = [term * (sign * k) for k, term in enumerate(observed)][1:]
    end = slopes.changes_sign.where(slopes.end * sign, 0)
    return (end < 0).where(falling_root(code, falling, h, end, _LAST_MOVE), h)


def _note(lane: PeakRecord[Table], value: Real, code: Code) -> None:
    """Take in the observable's next value. It has moved one way only since the last."""
    _widen_range(lane, value)
    direction = lane.direction.value
    retreat = (lane.farthest.value - value) * direction
    has_turned = retreat > lane.prominence.value
    is_peak = has_turned & (direction > 0)
    with code.builder.if_then(is_peak.any()):
        lane.maxima.scatter(lane.peaks.value, lane.farthest.value)
        lane.peaks.set(lane.peaks.value + is_peak.where(1, 0))
    lane.farthest.set((has_turned | (retreat < 0)).where(value, lane.farthest.value))
    lane.direction.set(has_turned.where(-direction, direction))


def _emit_iterates(model: Model, observable: Expression, code: Code, lane: PeakRecord[Table]) -> None:
    def step() -> Any:
        system = System(code, model, lane.parameters, lane.saddle, lane.time.value)
        value, *images = system.evaluate([observable, *model.field], lane.state)
        _widen_range(lane, value)
        lane.maxima.scatter(lane.peaks.value, value)
        lane.peaks.set(lane.peaks.value + 1)
        lane.state.assign(images)
        lane.time.set(lane.time.value + 1)
        return _signal(lane, lane.time.value >= lane.pause_time.value, code.real(0) > 0)

    code.advance(step)


def _widen_range(lane: PeakRecord[Table], value: Real) -> None:
    # In this order, the comparison keeps the NaN of an observable that is undefined.
    lane.minimum.set(lane.minimum.value.minimum(value))
    lane.maximum.set(value.maximum(lane.maximum.value))


def _signal(lane: PeakRecord[Table], has_arrived: Mask, is_stuck: Mask) -> Any:
    """Count a step, set each lane's signal, and tell whether any is raised."""
    lane.steps_left.set(lane.steps_left.value - 1)
    # The product with zero is NaN for a state or an observable that is not finite, which gives the orbit up.
    is_sound = lane.steps_left.value + total_size([*lane.state, lane.minimum.value]) * 0 > 0
    lane.signal.set((is_stuck | ~is_sound).where(_GIVEN_UP, has_arrived.where(ARRIVED, 0)))
    return (lane.signal.value > 0).any()
