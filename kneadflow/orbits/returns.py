"""Follows orbits until they come back to where they were, and measures how nearly they do.

A flow comes back when it crosses the plane that lies across its first velocity. Distances are taken in *coordinates*,
which are expressions in the state and the time. Each is measured against its own range along the orbit.
"""

from functools import lru_cache, partial
from typing import Any

import numpy as np

from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.orbits.records import MotionRecord, SwitchedRecord
from kneadflow.orbits.stepping import Stepper, motion_sizes, switches_of
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, inner, largest, total_size
from kneadflow.simd.kernels import Queue
from kneadflow.simd.lanes import Routine
from kneadflow.simd.records import Array, Layout, Scalar, Value
from kneadflow.simd.transfers import repeated
from kneadflow.simd.updates import update
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import falling_root

RETURNED = 1
_GIVEN_UP = 2
LEAST_RANGE = 1e-6  # A coordinate that is constant on the orbit is measured against this share of the greatest range.
_ACCURACY = Accuracy(order=14, tolerance=1e-8)
_MOST_STEPS = 100_000

Coordinates = tuple[Expression, ...]


class ReturnRecord(SwitchedRecord[Value]):
    """An orbit that is followed until it comes back to a point."""

    anchor = Array("The coordinates of the point to come back to.")
    normal = Array("The normal of the plane through the anchor, on which returns are counted.")
    lowest = Array("The least value of each coordinate so far.")
    highest = Array("The greatest value of each coordinate so far.")
    height = Scalar("The orbit's height over the plane through the anchor.")
    radius = Scalar("The distance from the anchor within which a crossing of the plane is a return.")
    returns = Scalar("The number of returns that are still wanted.")
    period = Scalar("The time of the last return.")
    nearest = Scalar("The least distance from the anchor at which the plane was crossed.")
    nearest_time = Scalar("The time of that crossing.")
    crossings = Scalar("The number of times that the plane was crossed.")
    max_time = Scalar("The time at which the orbit is given up.")
    steps = Scalar("The number of steps so far.")


class Returns:
    """The routine that follows one model's orbits back to their anchors, in the given coordinates."""

    def __init__(self, model: Model, coordinates: Coordinates) -> None:
        sizes = motion_sizes(model) | dict.fromkeys(("anchor", "normal", "lowest", "highest"), len(coordinates))
        self.layout = Layout(ReturnRecord, switch_settings=len(switches_of(model, coordinates)), **sizes)
        self._motion = Layout(MotionRecord, **motion_sizes(model))
        self._emit_anchor = partial(_emit_anchor, model, coordinates)
        emit = _emit_iterates if model.is_map else _emit_steps
        self._routine = Routine(partial(emit, model, coordinates), self.layout)

    def anchored(self, orbits: MotionRecord[Any], queue: Queue | None = None) -> ReturnRecord[Any]:
        """Make a record beside each orbit's. Each in `queue` is to come back once to where its orbit is now."""
        records: ReturnRecord[Any] = repeated(self.layout.zeros(1), len(orbits.values), orbits.target)
        update(self._emit_anchor, queue, records, self._motion.over(orbits.values, orbits.target))
        return records

    def follow(self, records: ReturnRecord[Any], queue: Queue | None = None) -> None:
        """Follow the orbits in `queue` until they signal RETURNED, or are given up."""
        self._routine.run(records, queue)


returns_of = lru_cache(maxsize=32)(Returns)


def _emit_anchor(
    model: Model, coordinates: Coordinates, code: Code, record: ReturnRecord[Table], orbit: MotionRecord[Table]
) -> None:
    for name in MotionRecord.fields():
        getattr(record, name).assign(getattr(orbit, name))
    if not model.is_forced:
        record.time.set(code.real(0))
    system = System(code, model, record.parameters, time=record.time.value)
    point = system.evaluate(coordinates, record.state)
    for table in (record.anchor, record.lowest, record.highest):
        table.assign(point)
    if not model.is_map:
        record.normal.assign(system.evaluate([model.rate_of(each) for each in coordinates], record.state))
    record.returns.set(code.real(1))
    record.nearest.set(code.real(np.inf))


def _emit_steps(model: Model, coordinates: Coordinates, code: Code, lane: ReturnRecord[Table]) -> None:
    derived = [each for each in coordinates if each not in model.state_symbols]
    stepper = Stepper(code, model, lane, _ACCURACY.order, watched=derived)

    def step() -> Any:
        states, _ = stepper.expand()
        polynomials = dict(zip(model.state_symbols, states, strict=True))
        polynomials |= {each: stepper.polynomial(each) for each in derived}
        h = stepper.up_to_switch(stepper.longest(list(polynomials.values()), [], _ACCURACY.tolerance))
        h = stepper.rounded_to_time(h)
        curves = [polynomials[each] for each in coordinates]
        ends = [polynomial_value(curve, h) for curve in curves]
        _widen_ranges(lane, ends)
        before = lane.height.value
        height = inner(lane.normal, map(Real.__sub__, ends, lane.anchor))
        crossed = (before < 0) & (height > 0)
        with code.builder.if_then(crossed.any()):
            # The depth below the plane is a polynomial that falls through zero at the crossing.
            _, *higher_orders = zip(*curves, strict=False)
            depth = [-before, *(-inner(lane.normal, terms) for terms in higher_orders)]
            time = falling_root(code, depth, h, crossed.where(-height, 0))
            _note_crossing(lane, crossed, [polynomial_value(curve, time) for curve in curves], lane.time.value + time)
        lane.state.assign(polynomial_value(curve, h) for curve in states)
        lane.height.set(height)
        lane.time.set(lane.time.value + h)
        sliding, _ = stepper.cross(h, h >= 0)
        return _signal(lane, sliding)

    code.advance(step)


def _emit_iterates(model: Model, coordinates: Coordinates, code: Code, lane: ReturnRecord[Table]) -> None:
    def step() -> Any:
        lane.state.assign(System(code, model, lane.parameters, time=lane.time.value).evaluate(model.field, lane.state))
        lane.time.set(lane.time.value + 1)
        point = System(code, model, lane.parameters, time=lane.time.value).evaluate(coordinates, lane.state)
        _widen_ranges(lane, point)
        always = lane.time.value > 0
        _note_crossing(lane, always, point, lane.time.value)
        return _signal(lane, ~always)

    code.advance(step)


def _widen_ranges(lane: ReturnRecord[Table], point: list[Real]) -> None:
    lane.lowest.assign(map(Real.minimum, point, lane.lowest))
    lane.highest.assign(map(Real.maximum, point, lane.highest))


def _note_crossing(lane: ReturnRecord[Table], crossed: Mask, point: list[Real], time: Real) -> None:
    ranges = list(map(Real.__sub__, lane.highest, lane.lowest))
    least = largest(ranges) * LEAST_RANGE
    distance = largest((x - x0) / (size + least) for x, x0, size in zip(point, lane.anchor, ranges, strict=True))
    back = crossed & (distance < lane.radius.value)
    lane.returns.set(lane.returns.value - back.where(1, 0))
    lane.period.set(back.where(time, lane.period.value))
    is_nearest = crossed & (distance < lane.nearest.value)
    lane.nearest.set(is_nearest.where(distance, lane.nearest.value))
    lane.nearest_time.set(is_nearest.where(time, lane.nearest_time.value))
    lane.crossings.set(lane.crossings.value + crossed.where(1, 0))


def _signal(lane: ReturnRecord[Table], is_stuck: Mask) -> Any:
    """Count a step, set each lane's signal, and tell whether any is raised."""
    lane.steps.set(lane.steps.value + 1)
    # The product with zero is NaN for a state that is not finite, which gives the orbit up.
    given_up = is_stuck | ~(lane.time.value + total_size(lane.state) * 0 < lane.max_time.value)
    given_up = given_up | (lane.steps.value > _MOST_STEPS)
    lane.signal.set((lane.returns.value <= 0).where(RETURNED, given_up.where(_GIVEN_UP, 0)))
    return (lane.signal.value > 0).any()
