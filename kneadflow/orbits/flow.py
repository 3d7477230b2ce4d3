"""The flow over given times, with its derivatives: many short orbits at once, as shooting methods need."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
import sympy
from numpy.typing import ArrayLike

from kneadflow.base.types import Floats
from kneadflow.models.model import Model
from kneadflow.orbits.stepping import STEP_FIELDS, choose_step, has_jumped
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, largest, total_size
from kneadflow.simd.lanes import COMPILING, Routine, native_width
from kneadflow.simd.records import Fields, Layout, Records
from kneadflow.taylor.expansion import expand_flow
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.steps import own_scale, step_size
from kneadflow.taylor.tape import Tape

_ACCURACY = Accuracy(order=16, tolerance=1e-14)
_MAX_STEPS = 20_000
_FIRST_STEP = 0.01  # of the whole time: a guess, which only sets the scale of the first real one
_BLOWN_UP = 1e12
_ARRIVED, _LOST = 1, 2


class Flow:
    """Each lane carries an orbit and one column of its derivative. An orbit that blows up gives NaN."""

    def __init__(self, model: Model) -> None:
        size, count = len(model.variables), len(model.parameters)
        self._layout = Layout(
            parameters=count, shift=count, state=size, tangent=size, left=1, steps=1, last_rates=size, **STEP_FIELDS
        )
        self._routine = Routine(partial(_emit_flow, model), self._layout, native_width())

    def __call__(self, states: ArrayLike, parameters: ArrayLike, times: ArrayLike) -> Floats:
        """Where `states` (…, variable) are after `times` (…), which may be negative."""
        return self.linearised(states, parameters, times, 0, 0)[0]

    def linearised(
        self, states: ArrayLike, parameters: ArrayLike, times: ArrayLike, tangents: ArrayLike, shifts: ArrayLike
    ) -> tuple[Floats, Floats]:
        """The end states, and their derivatives along `tangents` of the state and `shifts` of the parameters."""
        inputs = {"state": states, "parameters": parameters, "tangent": tangents, "shift": shifts}
        inputs["left"] = np.asarray(times)[..., None]
        shape = np.broadcast_shapes(*(np.shape(values)[:-1] for values in inputs.values()))
        records = Records(self._layout, int(np.prod(shape)))
        fields, at = records.values.reshape(*shape, self._layout.size), self._layout.fields
        for name, values in inputs.items():
            fields[..., at[name]] = values
        records["caution"][:] = 1
        self._routine.run(records, np.arange(len(records.values)))
        records.values[records["signal"] == _LOST] = np.nan
        return fields[..., at["state"]], fields[..., at["tangent"]]


def _emit_flow(model: Model, code: Code, lane: Fields) -> None:
    tangent, shift = sympy.symbols(f"v:{len(model.variables)}"), sympy.symbols(f"dp:{len(model.parameters)}")
    tape = Tape([*model.field, *model.variation(tangent, shift)], [*model.state_symbols, *tangent])

    def step() -> Any:
        bindings = {**System(code, model, lane["parameters"]).bind(lane["state"])}
        bindings |= dict(zip([*tangent, *shift], [*lane["tangent"], *lane["shift"]], strict=True))
        expansion = expand_flow(code, tape, bindings, _ACCURACY.order)
        curves = [expansion.polynomial(position, _ACCURACY.order) for position in tape.variables]
        orbit, column, left = curves[: len(tangent)], curves[len(tangent) :], lane["left"].value
        last_step = (lane["steps"].value > 0).where(lane["last_step"].value, abs(left) * _FIRST_STEP)
        lane["last_step"].set(last_step)
        column_scale = largest(own_scale(curve, last_step) for curve in column)
        scaled = [(curve, own_scale(curve, last_step)) for curve in orbit] + [(curve, column_scale) for curve in column]
        jumped = has_jumped(expansion, [curve[1] for curve in orbit], lane) & (total_size(lane["tangent"]) > 0)
        longest = choose_step(expansion, _ACCURACY.order, step_size(scaled, _ACCURACY.tolerance), lane)

        arrives = abs(left) <= longest
        h = arrives.where(left, (left > 0).where(longest, -longest))
        lane["state"].assign(polynomial_value(curve, h) for curve in orbit)
        lane["tangent"].assign(polynomial_value(curve, h) for curve in column)
        lane["left"].set(left - h)
        lane["steps"].set(lane["steps"].value + 1)
        lost = jumped | ~(total_size(lane["state"]) + abs(left) < _BLOWN_UP) | (lane["steps"].value > _MAX_STEPS)
        lane["signal"].set(lost.where(_LOST, arrives.where(_ARRIVED, 0)))
        return (lost | arrives).any()

    code.repeat(step)


_cached_flow = lru_cache(maxsize=32)(Flow)


def flow_of(model: Model) -> Flow:
    with COMPILING:
        return _cached_flow(model)
