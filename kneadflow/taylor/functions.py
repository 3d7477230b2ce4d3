"""The values of the functions on a tape."""

from kneadflow.models.safe_forms import LEAST_BASE
from kneadflow.simd.elementary import VECTOR_FUNCTIONS, exp
from kneadflow.simd.vector import Real


def function_value(name: str, a: Real, *others: Real) -> Real:
    """Emit the value at `a` of the function that a tape calls `name`."""
    match name:
        case "sqrt":
            return a.sqrt()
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
            return a.maximum(0) + _tail(a).library_function("log1p")
        case "slope of logistic":
            tail = _tail(a)
            return tail / ((tail + 1) * (tail + 1))
        case "slope of tanh":
            return function_value("slope of logistic", a * 2) * 4
    return VECTOR_FUNCTIONS[name](a) if name in VECTOR_FUNCTIONS else a.library_function(name, *others)


def _tail(a: Real) -> Real:
    """The value of e^−|a|, which cannot overflow."""
    return exp(-abs(a))
