"""A model's expressions as NumPy functions, for work outside the integrator's hot loop."""

from functools import lru_cache
from typing import Protocol

import numpy as np
import sympy

from kneadflow.base.types import Expression, Floats
from kneadflow.models.model import Model
from kneadflow.models.safe_forms import IN_NUMPY
from kneadflow.models.symbols import TIME
from kneadflow.parser.piecewise import choice


class Numeric(Protocol):
    """A NumPy function that evaluates a model's expressions at states, parameters and times."""

    def __call__(self, states: Floats, parameters: Floats, times: Floats | float = 0.0) -> Floats: ...


@lru_cache(maxsize=256)
def numeric(model: Model, expressions: tuple[Expression, ...]) -> Numeric:
    """A function of states (…, variable), parameters (…, parameter) and times (…) that gives (…, expression).

    If the expressions refer to the saddle, its coordinates must be appended to the parameters.
    SymPy prints the code from the parsed tree, which holds only numbers and our positional symbols.
    """
    constants = model.parameter_symbols + (model.saddle_symbols if uses_saddle(model, expressions) else ())
    function = sympy.lambdify(
        [model.state_symbols, constants, TIME], expressions, [IN_NUMPY, "numpy"], docstring_limit=0
    )
    has_branches = any(sympy.S(each).has(choice) for each in expressions)

    def evaluate(states: Floats, parameters: Floats, times: Floats | float = 0.0) -> Floats:
        if not has_branches:
            return evaluate_all(states, parameters, times)
        with np.errstate(
            all="ignore"
        ):  # NumPy computes both branches, and the one that is not chosen may be undefined.
            return evaluate_all(states, parameters, times)

    def evaluate_all(states: Floats, parameters: Floats, times: Floats | float) -> Floats:
        if states.ndim == parameters.ndim == 1:
            return np.array(function(states, parameters, times), float)
        result = np.empty((*np.broadcast_shapes(states.shape[:-1], parameters.shape[:-1]), len(expressions)))
        for index, values in enumerate(function(_last_axis_first(states), _last_axis_first(parameters), times)):
            result[..., index] = values
        return result

    return evaluate


def _last_axis_first(values: Floats) -> Floats:
    return values.transpose(-1, *range(values.ndim - 1))  # This is several times as fast as `np.moveaxis`.


def uses_saddle(model: Model, expressions: tuple[Expression, ...]) -> bool:
    return any(sympy.S(each).has(*model.saddle_symbols) for each in expressions)


def point_at(model: Model, point: tuple[Expression, ...], parameters: Floats) -> Floats:
    """The value of a state that is given in terms of the parameters, with NaN where it is undefined."""
    with np.errstate(all="ignore"):
        return numeric(model, point)(np.zeros(len(point)), parameters)


def jacobian_at(model: Model, states: Floats, parameters: Floats) -> Floats:
    entries = numeric(model, model.jacobian)(states, parameters)
    return entries.reshape(*entries.shape[:-1], len(model.variables), len(model.variables))
