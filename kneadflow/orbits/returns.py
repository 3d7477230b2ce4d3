"""Follows orbits until they come back to where they were, and measures how nearly they do.

A flow comes back when it crosses the plane that lies across its first velocity. Distances are taken in *coordinates*,
which are expressions in the state and the time. Each is measured against its own range along the orbit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.records import MotionRecord, SwitchedRecord, motion_sizes
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.stepping import Stepper, StepPlan
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, inner, largest, total_size
from kneadflow.simd.kernels import Queue
from kneadflow.simd.records import Array, Layout, Scalar, Value
from kneadflow.simd.transfers import repeated
from kneadflow.simd.updates import update
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import falling_root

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
    returns_left = Scalar("The number of returns that are still wanted.")
    period = Scalar("The time of the last return, which after the first of an unforced orbit is its period.")
    nearest = Scalar("The least distance from the anchor at which the plane was crossed.")
    nearest_time = Scalar("The time of that crossing.")
    crossings = Scalar("The number of times that the plane was crossed.")
    max_time = Scalar("The time at which the orbit is given up.")
    steps = Scalar("The number of steps so far.")


@dataclass(frozen=True)
class Returns(Observer):
    """Follows orbits back to their anchors, where they signal COMPLETE. One that is given up signals LOST."""

    coordinates: Coordinates
    record = ReturnRecord

    @property
    def plan(self) -> StepPlan:
        derived = [each for each in self.coordinates if each not in self.model.state_symbols]
        return StepPlan(self.model, _ACCURACY, watched=() if self.model.is_map else derived)

    def sizes(self) -> dict[str, int]:
        return dict.fromkeys(("anchor", "normal", "lowest", "highest"), len(self.coordinates))

    def new_records(self, orbits: MotionRecord[Any], queue: Queue | None = None) -> ReturnRecord[Any]:
        """Make a record beside each orbit's. Each in `queue` is anchored where its orbit is now.

        It wants one return. The caller must still set `radius` and `max_time`.
        """
        records: ReturnRecord[Any] = repeated(self.routine.layout.zeros(1), len(orbits.values), orbits.target)
        motion = Layout(MotionRecord, **motion_sizes(self.model)).over(orbits.values, orbits.target)
        update(partial(_emit_anchor, self.model, self.coordinates), queue, records, motion)
        return records

    def inspect_step(self, lane: ReturnRecord[Table], step: FlowStepper) -> None:
        curves = list(map(step.curve, self.coordinates))
        ends = [polynomial_value(curve, step.length) for curve in curves]
        widen_ranges(lane.lowest, lane.highest, ends)
        before = lane.height.value
        height = inner(lane.normal, map(Real.__sub__, ends, lane.anchor))
        crossed = (before < 0) & (height > 0)
        with step.code.builder.if_then(crossed.any()):
            # The depth below the plane is a polynomial that falls through zero at the crossing.
            _, *higher_orders = zip(*curves, strict=False)
            depth = [-before, *(-inner(lane.normal, terms) for terms in higher_orders)]
            into = falling_root(step.code, depth, step.length, crossed.where(-height, 0))
            _note_crossing(lane, crossed, [polynomial_value(curve, into) for curve in curves], step.began + into)
        lane.height.set(height)

    def conclude(self, lane: ReturnRecord[Table], step: Stepper) -> Sequence[Ending]:
        now = lane.time.value
        if self.model.is_map:  # Every iterate counts as a crossing.
            point = step.system().evaluate(self.coordinates, lane.state)
            widen_ranges(lane.lowest, lane.highest, point)
            _note_crossing(lane, now > 0, point, now)
        lane.steps.set(lane.steps.value + 1)
        # The product with zero is NaN for a state that is not finite, which gives the orbit up.
        has_time = now + total_size(lane.state) * 0 < lane.max_time.value
        is_lost = step.is_sliding | ~has_time | (lane.steps.value > _MOST_STEPS)
        return [(is_lost, Signal.LOST), (lane.returns_left.value <= 0, Status.COMPLETE)]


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
    record.returns_left.set(code.real(1))
    record.nearest.set(code.real(np.inf))


def widen_ranges(lowest: Table, highest: Table, point: Sequence[Real]) -> None:
    lowest.assign(map(Real.minimum, point, lowest))
    highest.assign(map(Real.maximum, point, highest))


def _note_crossing(lane: ReturnRecord[Table], crossed: Mask, point: list[Real], time: Real) -> None:
    ranges = list(map(Real.__sub__, lane.highest, lane.lowest))
    least = largest(ranges) * LEAST_RANGE
    distance = largest((x - x0) / (size + least) for x, x0, size in zip(point, lane.anchor, ranges, strict=True))
    back = crossed & (distance < lane.radius.value)
    lane.returns_left.set(lane.returns_left.value - back.where(1, 0))
    lane.period.set(back.where(time, lane.period.value))
    is_nearest = crossed & (distance < lane.nearest.value)
    lane.nearest.set(is_nearest.where(distance, lane.nearest.value))
    lane.nearest_time.set(is_nearest.where(time, lane.nearest_time.value))
    lane.crossings.set(lane.crossings.value + crossed.where(1, 0))
