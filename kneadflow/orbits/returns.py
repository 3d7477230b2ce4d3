"""Follows orbits of an autonomous flow until they come back to where they were.

An orbit comes back when it crosses the plane that lies across its first velocity. Each variable is measured against its
own range along the orbit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from kneadflow.base.status import Status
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
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import falling_root

LEAST_RANGE = 1e-6  # A variable that is constant on the orbit is measured against this share of the greatest range.
_ACCURACY = Accuracy(order=14, tolerance=1e-8)
_MOST_STEPS = 100_000


class ReturnRecord(SwitchedRecord[Value]):
    """An orbit that is followed until it comes back to a point."""

    anchor = Array("The state to come back to.")
    normal = Array("The normal of the plane through the anchor, on which returns are counted.")
    lowest = Array("The least value of each variable so far.")
    highest = Array("The greatest value of each variable so far.")
    height = Scalar("The orbit's height over the plane through the anchor.")
    radius = Scalar("The distance from the anchor within which a crossing of the plane is a return.")
    returns_left = Scalar("The number of returns that are still wanted.")
    period = Scalar("The time of the last return, which after the first is the period.")
    max_time = Scalar("The time at which the orbit is given up.")
    steps = Scalar("The number of steps so far.")


@dataclass(frozen=True)
class Returns(Observer):
    """Follows orbits back to their anchors, where they signal COMPLETE. One that is given up signals LOST."""

    record = ReturnRecord

    @property
    def plan(self) -> StepPlan:
        return StepPlan(self.model, _ACCURACY)

    def sizes(self) -> dict[str, int]:
        return dict.fromkeys(("anchor", "normal", "lowest", "highest"), len(self.model.variables))

    def new_records(self, orbits: MotionRecord[Any], queue: Queue | None = None) -> ReturnRecord[Any]:
        """Make a record beside each orbit's. Each in `queue` is anchored where its orbit is now.

        It wants one return. The caller must still set `radius` and `max_time`.
        """
        records: ReturnRecord[Any] = repeated(self.routine.layout.zeros(1), len(orbits.values), orbits.target)
        motion = Layout(MotionRecord, **motion_sizes(self.model)).over(orbits.values, orbits.target)
        update(partial(_emit_anchor, self.model), queue, records, motion)
        return records

    def inspect_step(self, lane: ReturnRecord[Table], step: FlowStepper) -> None:
        ends = step.state_at(step.length)
        widen_ranges(lane.lowest, lane.highest, ends)
        before = lane.height.value
        height = inner(lane.normal, map(Real.__sub__, ends, lane.anchor))
        crossed = (before < 0) & (height > 0)
        with step.code.builder.if_then(crossed.any()):
            # The depth below the plane is a polynomial that falls through zero at the crossing.
            _, *higher_orders = zip(*step.curves, strict=False)
            depth = [-before, *(-inner(lane.normal, terms) for terms in higher_orders)]
            into = falling_root(step.code, depth, step.length, crossed.where(-height, 0))
            _note_crossing(lane, crossed, step.state_at(into), step.began + into)
        lane.height.set(height)

    def conclude(self, lane: ReturnRecord[Table], step: Stepper) -> Sequence[Ending]:
        now = lane.time.value
        lane.steps.set(lane.steps.value + 1)
        # The product with zero is NaN for a state that is not finite, which gives the orbit up.
        has_time = now + total_size(lane.state) * 0 < lane.max_time.value
        is_lost = step.is_sliding | ~has_time | (lane.steps.value > _MOST_STEPS)
        return [(is_lost, Signal.LOST), (lane.returns_left.value <= 0, Status.COMPLETE)]


def _emit_anchor(model: Model, code: Code, record: ReturnRecord[Table], orbit: MotionRecord[Table]) -> None:
    for name in MotionRecord.fields():
        getattr(record, name).assign(getattr(orbit, name))
    record.time.fill(0)
    for table in (record.anchor, record.lowest, record.highest):
        table.assign(record.state)
    rates = [model.rate_of(each) for each in model.state_symbols]
    record.normal.assign(System(code, model, record.parameters).evaluate(rates, record.state))
    record.returns_left.fill(1)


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
