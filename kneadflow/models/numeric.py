"""A model's expressions as NumPy functions, for work outside the integrator's hot loop."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import sympy

from kneadflow.base.types import Expression, Floats
from kneadflow.models.model import Model


@lru_cache(maxsize=256)
def numeric(model: Model, expressions: tuple[Expression, ...]) -> Callable[[Floats, Floats], Floats]:
    """A function of states (…, variable) and parameters (…, parameter) that gives (…, expression).

    SymPy prints the code from the parsed tree, which holds only numbers and our positional symbols.
    """
    function = sympy.lambdify([model.state_symbols, model.parameter_symbols], expressions, "numpy", docstring_limit=0)

    def evaluate(states: Floats, parameters: Floats) -> Floats:
        if states.ndim == parameters.ndim == 1:
            return np.array(function(states, parameters), float)
        result = np.empty((*np.broadcast_shapes(states.shape[:-1], parameters.shape[:-1]), len(expressions)))
        for index, values in enumerate(function(np.moveaxis(states, -1, 0), np.moveaxis(parameters, -1, 0))):
            result[..., index] = values
        return result

    return evaluate


def jacobian_at(model: Model, states: Floats, parameters: Floats) -> Floats:
    entries = numeric(model, model.jacobian)(states, parameters)
    return entries.reshape(*entries.shape[:-1], len(model.variables), len(model.variables))
