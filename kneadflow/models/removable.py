"""Quotients like v/(1 − exp(−v)), which the rates of Hodgkin and Huxley pass through as 0/0.

Steps would shrink to nothing there, and a tangent would lose all its digits. So each factor is written as an expression
that has the factor's zero, times a smooth function that has none. Those expressions are then cancelled.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import sympy

from kneadflow.base.types import Expression
from kneadflow.parser.expressions import size_of
from kneadflow.parser.piecewise import at_least, choice, equal

_DEGREE = 10
# Polynomials are divided only up to this size and power, since that multiplies them out.
_LARGEST_SIZE = 40
_HIGHEST_POWER = 4


class _Vanishing(NamedTuple):
    """A function with a simple zero at 0. Within `near` of that, the series of a/function(a) errs by under 10⁻¹⁶."""

    function: Callable[[Expression], Expression]
    near: Expression


_EXP_MINUS_ONE = _Vanishing(lambda a: sympy.exp(a) - 1, sympy.Rational(1, 4))
_LOG_OF_ONE_PLUS = _Vanishing(lambda a: sympy.log(1 + a), sympy.Rational(1, 32))
_ODD = {each: _Vanishing(each, sympy.Rational(1, 8)) for each in (sympy.sin, sympy.sinh, sympy.tanh)}
_ODD |= {each: _Vanishing(each, sympy.Rational(1, 32)) for each in (sympy.atan, sympy.asin, sympy.asinh, sympy.atanh)}


class _Factor(NamedTuple):
    """A factor `base`^`power` of a product, with base = `zero`^`order` · `smooth` where `gate` is 1."""

    base: Expression
    power: int
    zero: Expression
    smooth: Expression = sympy.S.One
    order: int = 1
    gate: Expression = sympy.S.One

    @property
    def is_plain(self) -> bool:
        return bool(self.zero == self.base)


def without_removable_poles(expression: Expression, moving: Sequence[Expression]) -> Expression:
    """The expression in a form that is smooth where a quotient in it is 0/0.

    `moving` are the symbols that change along an orbit.
    """
    return expression.replace(lambda part: part.is_Mul, lambda part: _cancelled(part, moving))


def _cancelled(term: Expression, moving: Sequence[Expression]) -> Expression:
    """A product with the zeros that its numerator and its denominator share cancelled."""
    powers = [each.as_base_exp() for each in sympy.Mul.make_args(term)]
    powers = [(base, int(power)) for base, power in powers if power.is_Integer and base.has(*moving)]
    if all(power > 0 for _, power in powers):
        return term
    factors = [_as_factor(base, power, moving) for base, power in powers]
    coincidences = []
    for above, below in product(factors, repeat=2):
        if not above.power > 0 > below.power:
            continue
        for dividend, divisor in ((above, below), (below, above)):
            ratio, remainder = _divided(dividend.zero, divisor.zero, moving)
            gate = dividend.gate * divisor.gate
            if remainder == 0 and gate == 1:
                rest, cancelled = _split(term, dividend, divisor, ratio)
                return _cancelled(rest, moving) * cancelled
            may_vanish = remainder == 0 or not (remainder.is_number or remainder.has(*moving))
            may_coincide = may_vanish and not ratio.has(*moving)
            if may_coincide and dividend.is_plain and not divisor.is_plain:
                coincidences.append((gate * equal(remainder, 0), sympy.Mul(*_split(term, dividend, divisor, ratio))))
    # The two zeros may lie at the same place only for some values of the parameters.
    for gate, cancelled in coincidences:
        term = choice(gate, cancelled, term)
    return term


def _split(term: Expression, dividend: _Factor, divisor: _Factor, ratio: Expression) -> tuple[Expression, Expression]:
    """Split a product into the rest and two factors, whose common zeros are cancelled.

    The zero of `dividend` is `ratio` times that of `divisor`.
    """
    rest = term / dividend.base**dividend.power / divisor.base**divisor.power
    zeros = dividend.power * dividend.order + divisor.power * divisor.order
    left_over = ratio ** (dividend.power * dividend.order) * divisor.zero**zeros
    return rest * left_over, dividend.smooth**dividend.power * divisor.smooth**divisor.power


def _divided(dividend: Expression, divisor: Expression, moving: Sequence[Expression]) -> tuple[Expression, Expression]:
    """The quotient and the remainder of two polynomials. Anything else is left undivided, as the remainder."""
    used = [each for each in moving if divisor.has(each)]
    both = sympy.Tuple(dividend, divisor)
    is_small = size_of(both) <= _LARGEST_SIZE and all(
        not each.exp.is_number or abs(each.exp) <= _HIGHEST_POWER for each in both.atoms(sympy.Pow)
    )
    if is_small and dividend.has(*used) and all(each.is_polynomial(*moving) for each in both):
        quotient, remainder = sympy.div(dividend, divisor, *(each for each in moving if both.has(each)))
        return quotient, remainder
    return sympy.S.Zero, dividend


def _as_factor(base: Expression, power: int, moving: Sequence[Expression]) -> _Factor:
    if base.func in _ODD:
        return _Factor(base, power, base.args[0], 1 / _quotient(_ODD[base.func], base.args[0]))
    if base.func is sympy.log:
        return _Factor(base, power, base.args[0] - 1, 1 / _quotient(_LOG_OF_ONE_PLUS, base.args[0] - 1))
    if base.is_Add and len(base.args) == 2 and base.has(sympy.exp, sympy.cos):
        # The base is second·(1 − ratio).
        for first, second in (base.args, base.args[::-1]):
            ratio = sympy.powsimp(-first / second, combine="exp")
            gate = sympy.S.One
            if ratio.is_Mul:  # A weight made of parameters may be 1.
                weight, ratio = ratio.as_independent(*moving, as_Add=False)
                gate = equal(weight, 1)
            if gate == 0:
                continue
            if ratio.func is sympy.exp and first.has(*moving):
                return _Factor(base, power, ratio.exp, -second / _quotient(_EXP_MINUS_ONE, ratio.exp), gate=gate)
            if ratio.func is sympy.cos:
                half = ratio.args[0] / 2
                smooth = 2 * second / _quotient(_ODD[sympy.sin], half) ** 2
                return _Factor(base, power, half, smooth, order=2, gate=gate)
    return _Factor(base, power, base)


def _quotient(kind: _Vanishing, a: Expression) -> Expression:
    """The quotient a/function(a), which near zero is replaced by its series."""
    linear, *coefficients = _series(kind)
    even = odd = sympy.S.Zero
    for k in range(_DEGREE, 1, -1):
        if k % 2:
            odd = (odd + coefficients[k - 2]) * a**2
        else:
            even = (even + coefficients[k - 2]) * a**2
    is_near = at_least(a, -kind.near) - at_least(a, kind.near)
    return choice(is_near, 1 + (linear + odd) * a + even, a / kind.function(a))


@cache
def _series(kind: _Vanishing) -> list[Expression]:
    """The Taylor coefficients of a/function(a) at zero, from the first order on."""
    a = sympy.Dummy()
    below = sympy.series(kind.function(a), a, 0, _DEGREE + 2).removeO()
    series = [sympy.S.One]
    for k in range(1, _DEGREE + 1):
        series.append(-sum(series[j] * below.coeff(a, k - j + 1) for j in range(k)))
    return series[1:]
