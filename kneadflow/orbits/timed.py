"""Follows copies of orbits for a given time, which is the base of the measurements on an attractor."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from kneadflow.base.status import Status
from kneadflow.orbits.endings import conclude_orbit
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.records import OrbitRecord, SwitchedRecord
from kneadflow.orbits.signals import Ending
from kneadflow.orbits.stepping import Stepper, StepPlan
from kneadflow.simd.code import Table
from kneadflow.simd.kernels import Queue
from kneadflow.simd.records import Scalar, Value
from kneadflow.simd.transfers import continuing, write
from kneadflow.simd.vector import Mask
from kneadflow.taylor.precisions import Accuracy

ACCURACY = Accuracy(16, 1e-8)


class TimedRecord(SwitchedRecord[Value], OrbitRecord[Value]):
    """An orbit that is followed up to a time."""

    pause_time = Scalar("The exact time at which the orbit pauses.")
    steps_left = Scalar("The number of steps after which the orbit has stalled.")


@dataclass(frozen=True)
class Timed(Observer):
    """Follows an orbit until its `pause_time`, where it signals COMPLETE, with no test for capture."""

    @property
    def record(self) -> type[TimedRecord[Any]]:
        return TimedRecord

    @property
    def plan(self) -> StepPlan:
        return StepPlan(self.model, ACCURACY)

    def new_records(self, orbits: OrbitRecord[Any], queue: Queue | None) -> Any:
        """Make a record beside each orbit's. Each in `queue` goes on from where its orbit is."""
        records = continuing(self.routine.layout, orbits, OrbitRecord, queue)
        write(records, queue, slow_share=0)
        return records

    def inspect_step(self, lane: Any, step: FlowStepper) -> None:
        step.end_by(lane.pause_time.value)

    def is_finished(self, lane: Any, step: Stepper) -> Mask:
        return step.has_reached(lane.pause_time.value)

    def conclude(self, lane: Any, step: Stepper) -> Sequence[Ending]:
        own: TimedRecord[Table] = lane
        own.steps_left.set(own.steps_left.value - 1)
        has_stalled = own.steps_left.value <= 0
        return conclude_orbit(
            own, step, [(has_stalled, Status.STALLED)], self.is_finished(own, step) & ~step.is_sliding
        )
