"""The flow over given times, with its derivatives: many short orbits at once, as shooting methods need."""

import math
from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from kneadflow.base.types import Floats
from kneadflow.models.model import Model
from kneadflow.orbits.records import TangentSwitchedRecord
from kneadflow.orbits.size import require_compilable
from kneadflow.orbits.stepping import Stepper, motion_sizes, switches_of
from kneadflow.simd.code import Code, Table, largest, total_size
from kneadflow.simd.lanes import Routine
from kneadflow.simd.records import Array, Layout, Scalar, Value
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.steps import own_scale

_ACCURACY = Accuracy(order=16, tolerance=1e-14)
_MAX_STEPS = 20_000
# This share of the whole time stands in for the step before the first, and only sets that step's scale.
_FIRST_STEP = 0.01
_BLOWN_UP = 1e12
_ARRIVED = 1
_LOST = 2


class _FlowRecord(TangentSwitchedRecord[Value]):
    """An orbit over a given time, with one column of its derivative."""

    tangent = Array("The derivative of the state.")
    shift = Array("The change of the parameters along which the derivative is taken.")
    left = Scalar("The time that is still to be covered, which is negative for a backward orbit.")
    steps = Scalar("The number of steps so far.")


class Flow:
    """The compiled flow of a model, with its derivatives.

    Each lane carries an orbit and one column of its derivative. An orbit that blows up gives NaN.
    """

    def __init__(self, model: Model) -> None:
        require_compilable(model, (), 1)
        sizes = motion_sizes(model) | dict.fromkeys(("tangent", "last_rates"), len(model.variables))
        self._layout = Layout(
            _FlowRecord, shift=len(model.parameters), switch_settings=len(switches_of(model)), **sizes
        )
        self._routine = Routine(partial(_emit_flow, model), self._layout)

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
        records: _FlowRecord[Floats] = self._layout.zeros(math.prod(shape))
        fields = [records.state, records.parameters, records.tangent, records.shift]
        fields += [records.left[:, None], records.time[:, None]]
        # Reshaping gives views, since only the first axis is split.
        views = [field.reshape(*shape, field.shape[1]) for field in fields]
        for view, values in zip(views, inputs, strict=True):
            view[...] = values
        records.caution[:] = 1
        self._routine.run(records)
        records.values[records.signal == _LOST] = np.nan
        ends, _, derivatives, *_ = views
        return ends, derivatives


def _emit_flow(model: Model, code: Code, lane: _FlowRecord[Table]) -> None:
    tangent = sympy.symbols(f"v:{len(model.variables)}")
    shift = sympy.symbols(f"dp:{len(model.parameters)}")
    tangent_rates = dict(zip(tangent, model.variation(tangent, shift), strict=True))
    stepper = Stepper(code, model, lane, _ACCURACY.order, companions=tangent_rates)

    def step() -> Any:
        left = lane.left.value
        last_step = (lane.steps.value > 0).where(lane.last_step.value, abs(left) * _FIRST_STEP)
        lane.last_step.set(last_step)
        orbit, column = stepper.expand(dict(zip([*tangent, *shift], [*lane.tangent, *lane.shift], strict=True)))
        column_scale = largest(own_scale(curve, last_step) for curve in column)
        jumped = stepper.has_jumped(lane, [curve[1] for curve in orbit]) & (total_size(lane.tangent) > 0)
        longest = stepper.longest(orbit, [(curve, column_scale) for curve in column], _ACCURACY.tolerance)

        length = stepper.up_to_switch(longest.minimum(abs(left)), backwards=left < 0)
        arrives = abs(left) <= length
        h = arrives.where(left, (left > 0).where(length, -length))
        lane.state.assign(polynomial_value(curve, h) for curve in orbit)
        lane.tangent.assign(polynomial_value(curve, h) for curve in column)
        lane.left.set(left - h)
        lane.time.set(lane.time.value + h)
        lane.steps.set(lane.steps.value + 1)
        sliding, _ = stepper.cross(length, ~arrives)
        blown_up = ~(total_size(lane.state) + abs(left) < _BLOWN_UP)
        lost = jumped | sliding | blown_up | (lane.steps.value > _MAX_STEPS)
        lane.signal.set(lost.where(_LOST, arrives.where(_ARRIVED, 0)))
        return (lost | arrives).any()

    code.advance(step)


flow_of = lru_cache(maxsize=32)(Flow)
