"""A flow or a map over given times, with its derivatives: many short orbits at once, as shooting methods need."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import ArrayLike

from kneadflow.base.status import Status
from kneadflow.base.types import Floats
from kneadflow.models.model import Model
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.records import TangentSwitchedRecord
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.stepping import MapStepper, Stepper, StepPlan, tangent_vectors
from kneadflow.simd.code import Table, largest, total_size
from kneadflow.simd.records import Array, Scalar, Value
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.steps import own_scale

_ACCURACY = Accuracy(order=16, tolerance=1e-14)
_MAX_STEPS = 20_000
# This share of the whole time stands in for the step before the first, and only sets that step's scale.
_FIRST_STEP = 0.01
_BLOWN_UP = 1e12


class _FlowRecord(TangentSwitchedRecord[Value]):
    """An orbit over a given time, with one column of its derivative."""

    tangent = Array("The derivative of the state.")
    shift = Array("The change of the parameters along which the derivative is taken.")
    time_left = Scalar("The time that is still to be covered, which is negative for a backward orbit.")
    steps = Scalar("The number of steps so far.")


class Flow:
    """The compiled flow of a model, with its derivatives. The times of a map count iterates, and only go forward.

    Each lane carries an orbit and one column of its derivative. An orbit gives NaN if it blows up, slides along a
    switch, fails at a reset or takes too many steps, or if its derivative has missed a jump.
    """

    def __init__(self, model: Model) -> None:
        require_compilable(model, (), 1)
        self._routine = _TimedFlow(model).routine

    def __call__(self, states: ArrayLike, parameters: ArrayLike, times: ArrayLike, since: ArrayLike = 0) -> Floats:
        """Advance `states` (…, variable), which are given at the times `since`, by `times` (…) of either sign."""
        return self.linearised(states, parameters, times, 0, 0, since)[0]

    def linearised(
        self,
        states: ArrayLike,
        parameters: ArrayLike,
        times: ArrayLike,
        tangents: ArrayLike,
        shifts: ArrayLike,
        since: ArrayLike = 0,
    ) -> tuple[Floats, Floats]:
        """The end states, and their derivatives along `tangents` of the state and `shifts` of the parameters."""
        inputs = [np.asarray(each) for each in (states, parameters, tangents, shifts)]
        inputs += [np.asarray(times)[..., None], np.asarray(since)[..., None]]
        shape = np.broadcast_shapes(*(values.shape[:-1] for values in inputs))
        records: _FlowRecord[Floats] = self._routine.layout.zeros(math.prod(shape))
        fields = [records.state, records.parameters, records.tangent, records.shift]
        fields += [records.time_left[:, None], records.time[:, None]]
        # Reshaping gives views, since only the first axis is split.
        views = [field.reshape(*shape, field.shape[1]) for field in fields]
        for view, values in zip(views, inputs, strict=True):
            view[...] = values
        records.caution[:] = 1
        self._routine.run(records)
        records.values[records.signal != Status.COMPLETE] = np.nan
        ends, _, derivatives, *_ = views
        return ends, derivatives


@dataclass(frozen=True)
class _TimedFlow(Observer):
    """Follows an orbit and one column of its derivative for the `time_left`."""

    record = _FlowRecord

    @cached_property
    def plan(self) -> StepPlan:
        shift = sympy.symbols(f"dp:{len(self.model.parameters)}")
        return StepPlan(self.model, _ACCURACY, vectors=tangent_vectors(self.model, 1), shift=shift)

    def sizes(self) -> dict[str, int]:
        return {"tangent": len(self.model.variables), "shift": len(self.model.parameters)}

    def begin(self, lane: _FlowRecord[Table], step: Stepper) -> Bindings:
        lane.last_step.set((lane.steps.value > 0).where(lane.last_step.value, abs(lane.time_left.value) * _FIRST_STEP))
        return self.plan.bind_vectors(lane.tangent) | dict(zip(self.plan.shift, lane.shift, strict=True))

    def choose_length(self, lane: _FlowRecord[Table], step: FlowStepper) -> Real:
        step.backwards = lane.time_left.value < 0
        column_scale = largest(own_scale(curve, lane.last_step.value) for curve in step.vector_curves)
        return step.choose_length(column_scale).minimum(abs(lane.time_left.value))

    def inspect_step(self, lane: _FlowRecord[Table], step: FlowStepper) -> None:
        """Give the step the sign of the time that is left, and take it from that time."""
        left = lane.time_left.value
        arrives = abs(left) <= step.allowed
        step.end_at(arrives.where(left, (left > 0).where(step.allowed, -step.allowed)))
        step.tried = step.allowed
        step.is_whole = ~arrives
        lane.time_left.set(left - step.length)

    def inspect_iterate(self, lane: _FlowRecord[Table], step: MapStepper) -> None:
        step.is_accepted = lane.time_left.value > 0
        lane.time_left.set((lane.time_left.value - 1).maximum(0))

    def conclude(self, lane: _FlowRecord[Table], step: Stepper) -> Sequence[Ending]:
        has_wrong_tangent = step.has_jumped & (total_size(lane.tangent) > 0)
        lane.tangent.assign(step.vectors[0])
        lane.steps.set(lane.steps.value + 1)
        has_blown_up = ~(total_size(lane.state) + abs(lane.time_left.value) < _BLOWN_UP)
        is_lost = has_wrong_tangent | step.is_sliding | has_blown_up | (lane.steps.value > _MAX_STEPS)
        return [(lane.time_left.value.equals(0), Status.COMPLETE), (is_lost, Signal.LOST)]
