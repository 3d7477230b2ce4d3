"""Counts the peaks of an observable along an orbit, and finds its extremes.

A peak counts once the observable has fallen from it by a given *prominence*, and has risen to it by as much. So
rounding on a plateau makes no peaks, and a peak at a kink or a jump counts like any other. For a map, every iterate
counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kneadflow.base.types import Expression
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.stepping import MapStepper, Stepper, StepPlan
from kneadflow.orbits.timed import Timed, TimedRecord
from kneadflow.simd.code import Code, Table
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.targets import Width
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import Span, falling_root

PEAK_ACCURACY = Accuracy(17, 1e-9)  # Changing it takes a new `ENGINE`.
MOST_MAXIMA = 128  # This number is part of the store's format.
_LAST_MOVE = 1e-3  # After a last move of this share of a step, an extremum's value errs by its fourth power.
_HALVINGS = 30  # A step in which the observable may turn twice is halved at most this many times.


class PeakRecord(TimedRecord[Value]):
    """An orbit along which an observable is watched."""

    prominence = Scalar("The least rise and fall that make a peak.")
    direction = Scalar("Whether the observable is on its way up (1) or down (−1).")
    farthest = Scalar("The farthest value that it has reached on that way.")
    peaks = Scalar("The number of peaks so far.")
    minimum = Scalar("The least value so far.")
    maximum = Scalar("The greatest value so far.")
    maxima = Array("The values at the first peaks. The entry after the last of them is scratch.")


@dataclass(frozen=True)
class PeakCounter(Timed):
    """Watches an observable until the `pause_time`."""

    observable: Expression
    keeps_maxima: bool

    @property
    def record(self) -> type[PeakRecord[Any]]:
        return PeakRecord

    @property
    def plan(self) -> StepPlan:
        return StepPlan(self.model, PEAK_ACCURACY, watched=[self.observable])

    def sizes(self) -> dict[str, int]:
        return {"maxima": MOST_MAXIMA + 1 if self.keeps_maxima else 0}

    def width(self) -> Width:
        return Width(most=4)  # Any lane's extremum makes all lanes seek one, so more lanes gain nothing.

    def inspect_step(self, lane: PeakRecord[Table], step: FlowStepper) -> None:
        code = step.code
        observed = step.polynomial(self.observable)
        step.end_by(lane.pause_time.value)
        h, slopes = _with_one_extremum(step, observed, step.length, lane.prominence.value)
        step.end_at(h)
        if step.is_smooth:
            _widen_range(lane, observed[0])
        else:  # The observable may have jumped since the last step.
            _count_peak(lane, observed[0], code)
        with code.builder.if_then(slopes.changes_sign.any()):
            _count_peak(lane, polynomial_value(observed, _time_of_extremum(code, observed, h, slopes)), code)
        _count_peak(lane, polynomial_value(observed, h), code)

    def inspect_iterate(self, lane: PeakRecord[Table], step: MapStepper) -> None:
        value = step.watched[self.observable]
        if (circle := coordinates_of(self.model).circle_of(self.observable)) is not None:
            (length,) = step.system().evaluate([circle])
            value = value - (value / length + 0.5).floor() * length
        _widen_range(lane, value)
        if self.keeps_maxima:
            lane.maxima.scatter(lane.peaks.value, value)
        lane.peaks.set(lane.peaks.value + 1)
        step.end = coordinates_of(self.model).wrap(step.system(), step.end)

    def is_finished(self, lane: PeakRecord[Table], step: Stepper) -> Mask:
        """An observable that is undefined ends the orbit too, and leaves its NaN."""
        return super().is_finished(lane, step) | ~lane.minimum.value.equals(lane.minimum.value)


def _with_one_extremum(step: FlowStepper, observed: Sequence[Real], h: Real, prominence: Real) -> tuple[Real, Span]:
    """Halve a step until it holds at most one extremum that matters. Return it, and the observable's slopes over it."""
    code = step.code
    length = code.table_of(h)
    slopes = code.table(3)

    def isolate(done: Mask) -> Mask:
        span = Span.of_slope(observed, length.value)
        slopes.assign([span.start, span.end, span.bend])
        is_doubtful = span.doubtful & (span.bend * length.value > prominence)
        length.set((is_doubtful & ~done).where(step.rounded_to_time(length.value * 0.5), length.value))
        return ~is_doubtful

    code.iterate(isolate, _HALVINGS)
    return length.value, Span(*slopes)


def _time_of_extremum(code: Code, observed: Sequence[Real], h: Real, slopes: Span) -> Real:
    """The time of the extremum within a step, or the step's end in the lanes that have none."""
    sign = (slopes.start > 0).where(1, -1)
    falling = [term * (sign * k) for k, term in enumerate(observed)][1:]
    end = slopes.changes_sign.where(slopes.end * sign, 0)
    return (end < 0).where(falling_root(code, falling, h, end, _LAST_MOVE), h)


def _count_peak(lane: PeakRecord[Table], value: Real, code: Code) -> None:
    """Count a peak if the observable's next value has fallen far enough. It has moved one way only since the last."""
    _widen_range(lane, value)
    direction = lane.direction.value
    retreat = (lane.farthest.value - value) * direction
    has_turned = retreat > lane.prominence.value
    is_peak = has_turned & (direction > 0)
    with code.builder.if_then(is_peak.any()):
        if lane.maxima.size:
            lane.maxima.scatter(lane.peaks.value, lane.farthest.value)
        lane.peaks.set(lane.peaks.value + is_peak.where(1, 0))
    lane.farthest.set((has_turned | (retreat < 0)).where(value, lane.farthest.value))
    lane.direction.set(has_turned.where(-direction, direction))


def _widen_range(lane: PeakRecord[Table], value: Real) -> None:
    # In this order, the comparison keeps the NaN of an observable that is undefined.
    lane.minimum.set(lane.minimum.value.minimum(value))
    lane.maximum.set(value.maximum(lane.maximum.value))
