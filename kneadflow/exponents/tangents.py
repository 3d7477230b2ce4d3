"""The growth of tangent vectors along an orbit. They are kept orthogonal and near unit length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import sympy

from kneadflow.exponents.settings import LyapunovSettings
from kneadflow.models.model import Model
from kneadflow.orbits.endings import conclude_orbit
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.stepping import MapStepper, Stepper, StepPlan, switches_of, tangent_vectors
from kneadflow.orbits.tail_stepping import takes_tail
from kneadflow.orbits.vectors import VectorRecord, store_tangents
from kneadflow.simd.code import Table
from kneadflow.simd.records import Scalar, Value
from kneadflow.simd.targets import Width
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings
from kneadflow.taylor.precisions import Accuracy

_IN_FLOAT64 = (Accuracy(14, 1e-8), Accuracy(12, 1e-6))  # These are the accuracies of the orbit and of the vectors.
# A cheap tail favours a higher order, unless there are so many series that its code outgrows the processor's cache.
_FEW_SERIES = 6
_WITH_TAIL = (Accuracy(14, 1e-8, head=4), Accuracy(12, 1e-6, head=0))
_FEW_WITH_TAIL = (Accuracy(16, 1e-8, head=5), Accuracy(14, 1e-6, head=0))


class TangentRecord(VectorRecord[Value]):
    """An orbit whose vectors' growth is measured between given times."""

    pause_time = Scalar("The exact time at which the orbit pauses.")
    log_volume = Scalar("The integral of the field's divergence, if that stands in for the last vector.")
    steps_left = Scalar("The number of steps until the orbit signals OUT_OF_STEPS.")


@dataclass(frozen=True)
class Tangents(Observer):
    """Follows an orbit and `count` tangent vectors until the `pause_time`.

    With `volume`, the divergence of the field stands in for one more vector.
    """

    count: int
    orbit: Accuracy
    vectors: Accuracy
    volume: bool = False
    record = TangentRecord

    @classmethod
    def of(cls, model: Model, settings: LyapunovSettings) -> Self:
        """Choose the vectors and the accuracies for a model and its settings.

        An average over a finite time is far less certain than any of these tolerances. The orbit's errors grow while a
        vector's die out, so the vectors need less accuracy. Changing the tolerances takes a new `ENGINE`.
        """
        if settings.uniform or model.is_map:
            return cls(model, settings.count, Accuracy(12, 1e-8), Accuracy(12, 1e-8))
        has_jumps = bool(model.resets) or switches_of(model).jump
        volume = settings.count == len(model.variables) > 1 and not has_jumps
        count = settings.count - 1 if volume else settings.count
        accuracies = _FEW_WITH_TAIL if len(model.variables) * (1 + count) <= _FEW_SERIES else _WITH_TAIL
        with_tail = cls(model, count, *accuracies, volume)
        return with_tail if takes_tail(with_tail.plan) else with_tail.in_float64()

    def in_float64(self) -> Self:
        """The observer of the orbits that are out of the range of this one's tail."""
        orbit, vectors = _IN_FLOAT64
        return self if self.orbit.head is None else replace(self, orbit=orbit, vectors=vectors)

    @cached_property
    def plan(self) -> StepPlan:
        model = self.model
        integrands = {}
        if self.volume:
            divergence = sympy.Add(*map(model.derivative, model.stepped_field, model.state_symbols))
            integrands[sympy.Symbol("volume")] = divergence
        vectors = tangent_vectors(model, self.count)
        return StepPlan(model, self.orbit, vectors=vectors, vector_order=self.vectors.order, integrands=integrands)

    def sizes(self) -> dict[str, int]:
        return {"tangents": self.count * len(self.model.variables), "doublings": self.count}

    def width(self) -> Width:
        if self.orbit.head is not None:  # A float32 operation fills a register only with twice the lanes.
            return Width()
        return self.width_for(1 + self.count)

    def begin(self, lane: TangentRecord[Table], step: Stepper) -> Bindings:
        return self.plan.bind_vectors(lane.tangents)

    def choose_length(self, lane: TangentRecord[Table], step: FlowStepper) -> Real:
        return step.choose_length(step.code.real(self.vectors.tolerance / self.orbit.tolerance))

    def inspect_step(self, lane: TangentRecord[Table], step: FlowStepper) -> None:
        step.end_by(lane.pause_time.value)

    def inspect_iterate(self, lane: TangentRecord[Table], step: MapStepper) -> None:
        step.is_accepted = step.began < lane.pause_time.value

    def conclude(self, lane: TangentRecord[Table], step: Stepper) -> Sequence[Ending]:
        store_tangents(step, lane)
        endings: list[Ending] = []
        if isinstance(step, FlowStepper):
            lane.log_volume.assign(lane.log_volume.value + each for each in step.integrals)
            lane.steps_left.set(lane.steps_left.value - 1)
            endings.append((lane.steps_left.value <= 0, Signal.OUT_OF_STEPS))
        has_arrived = step.has_reached(lane.pause_time.value) & ~(step.has_jumped | step.is_sliding)
        return conclude_orbit(lane, step, endings, has_arrived)
