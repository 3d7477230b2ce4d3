"""The values of the functions on a tape."""

from collections.abc import Callable

from kneadflow.models.safe_forms import LEAST_BASE
from kneadflow.simd.elementary import cos, cosh, exp, sin, sinh, tanh
from kneadflow.simd.inverses import acos, acosh, asin, asinh, atan, atanh, log, log1p, power
from kneadflow.simd.vector import Real

VECTOR_FUNCTIONS: dict[str, Callable[[Real], Real]] = {
    function.__name__: function
    for function in (exp, sin, cos, sinh, cosh, tanh, log, log1p, asin, acos, atan, asinh, acosh, atanh)
}


def function_value(name: str, a: Real, *others: Real) -> Real:
    """Emit the value at `a` of the function that a tape calls `name`."""
    match name:
        case "sqrt":
            return a.sqrt()
        case "pow":
            return power(a, *others)
        case "whole_part":
            return a.floor()
        case "side":
            return (a < 0).where(-1, 1)
        case "is_positive":
            return (a > LEAST_BASE).where(1, 0)
        case "logistic":
            tail = _tail(a)
            return (a > 0).where(1, tail) / (tail + 1)
        case "softplus":
            return a.maximum(0) + log1p(_tail(a))
        case "slope of logistic":
            tail = _tail(a)
            return tail / ((tail + 1) * (tail + 1))
        case "slope of tanh":
            return function_value("slope of logistic", a * 2) * 4
    return VECTOR_FUNCTIONS[name](a)


def _tail(a: Real) -> Real:
    """The value of e^−|a|, which cannot overflow."""
    return exp(-abs(a))
