"""Quotients like v/(1 − exp(−v)), which the rates of Hodgkin and Huxley pass through as 0/0.

Steps would shrink to nothing there, and a tangent would lose all its digits. So near that point the quotient is
replaced by its series, behind a switch.
"""

from collections.abc import Sequence

import sympy

from kneadflow.base.types import Expression
from kneadflow.parser.functions import side

_NEAR = sympy.Rational(1, 4)
_DEGREE = 10  # The next term of the series is below 10⁻¹⁶ within _NEAR of zero.


def without_removable_poles(expression: Expression, moving: Sequence[Expression]) -> Expression:
    """The expression with a series in place of each quotient near its 0/0.

    `moving` are the symbols that change along an orbit.
    """
    if not expression.has(sympy.exp):
        return expression
    return expression.replace(lambda part: part.is_Mul, lambda product: _cancelled(product, moving))


def _cancelled(product: Expression, moving: Sequence[Expression]) -> Expression:
    """The product with each pair of factors of the form a/(exp(a) − 1) replaced by `_quotient`."""
    powers = [factor.as_base_exp() for factor in product.args]
    for below, order in powers:
        constant, term = below.as_coeff_Add()
        weight, function = term.as_coeff_Mul()
        if not (order.is_Integer and order < 0 and function.func is sympy.exp and constant == -weight):
            continue
        for above, power in powers:
            if power.is_Integer and power >= -order and above.has(*moving) and not above.has(sympy.Function):
                ratio = sympy.cancel(above / function.exp)
                if not ratio.has(*moving):
                    rest = product / (above / below) ** -order
                    return _cancelled(rest, moving) * (ratio / weight * _quotient(function.exp)) ** -order
    return product


def _quotient(a: Expression) -> Expression:
    """The quotient a/(exp(a) − 1), which near zero is replaced by its series in the Bernoulli numbers."""
    near = (side(a + _NEAR) - side(a - _NEAR)) / 2
    far = (1 - near) * a + near  # This is 1 near zero, so that the unused quotient is never 0/0.
    series = sympy.S.Zero
    for k in range(_DEGREE, 0, -2):
        series = (series + sympy.bernoulli(k) / sympy.factorial(k)) * a**2
    return near * (1 - a / 2 + series) + (1 - near) * far / (sympy.exp(far) - 1)
