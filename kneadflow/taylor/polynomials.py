"""Values of a step's polynomials."""

from collections.abc import Sequence
from functools import reduce

from kneadflow.simd.vector import Real


def horner(coefficients: Sequence[Real], x: Real) -> Real:
    """Evaluate a polynomial. Any last coefficients in float32 are summed in float32."""
    head = [each for each in coefficients if not each.is_single]
    if len(head) < len(coefficients):
        head.append(_horner(coefficients[len(head) :], x.single()).double())
    return _horner(head, x)


def _horner(coefficients: Sequence[Real], x: Real) -> Real:
    return reduce(lambda total, coefficient: total.fma(x, coefficient), reversed(coefficients))


def polynomial_value(coefficients: Sequence[Real], x: Real) -> Real:
    """Evaluate a polynomial with its odd and even terms side by side, which halves the latency of Horner's rule."""
    square = coefficients[-1].widened(x) * x
    return horner(coefficients[2::2], square).fma(x, horner(coefficients[1::2], square)).fma(x, coefficients[0])


def polynomial_slope(coefficients: Sequence[Real], x: Real) -> Real:
    return polynomial_value([term * k for k, term in enumerate(coefficients)][1:], x)
