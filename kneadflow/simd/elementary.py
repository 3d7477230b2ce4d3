"""The functions exp, sin and their like on whole vectors, to within a few units in the last place.

A GPU has no C library, and that of a CPU rounds as its maker pleases. These are a reduction of the argument (Cody and
Waite 1980) and a Taylor polynomial, so they give the same bits on every machine.
"""

import math
from collections.abc import Iterable
from functools import reduce

import sympy

from kneadflow.simd.extended import Pair
from kneadflow.simd.vector import Real

# Adding this rounds a number to a whole one, which then shows in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
_EXPONENT_BIAS = 1023
# Beyond these exponents, e^x is 0 or infinite in float64.
_LEAST_EXPONENT = -746.0
_GREATEST_EXPONENT = 710.0
# From this x on, e^−x is lost in rounding beside 1.
_SATURATED = 40.0
# Beyond this angle, a float64 holds next to nothing of the phase.
_GREATEST_ANGLE = 2.0**45


def in_parts(constant: sympy.Expr, count: int) -> list[float]:
    """A constant as a sum of `count` floats, each of which corrects the rounding of those before it."""
    parts: list[float] = []
    for _ in range(count):
        parts.append(float((constant - sum(map(sympy.Rational, parts))).evalf(30)))
    return parts


LOG_2 = in_parts(sympy.log(2), 2)
_QUARTER_TURN = in_parts(sympy.pi / 2, 3)


def _split(x: Real, unit: list[float]) -> tuple[Real, Real]:
    """The whole number of units that is nearest to x, and the remainder."""
    count = x.fma(1 / unit[0], _ROUNDER) - _ROUNDER
    return count, reduce(lambda rest, part: count.fma(-part, rest), unit, x)


def series(x: Real, coefficients: Iterable[float]) -> Real:
    *lower, highest = coefficients
    return reduce(lambda total, coefficient: total.fma(x, coefficient), reversed(lower), x.constant(highest))


def _curvature_of_exp(x: Real) -> Real:
    """The value of (e^x − 1 − x)/x², for |x| up to log(2)/2."""
    return series(x, (1 / math.factorial(k) for k in range(2, 14)))


def _small_expm1(x: Real) -> Real:
    """The value of e^x − 1, for |x| up to log(2)/2."""
    return (x * x).fma(_curvature_of_exp(x), x)


def _power_of_two(count: Real) -> Real:
    return ((count + (_ROUNDER + _EXPONENT_BIAS)).bits() * 2**52).reinterpret()


def _times_power_of_two(x: Real, count: Real) -> Real:
    """Scale x by two factors, since one could not reach the ends of the range."""
    half = (count * 0.5).floor()
    return x * _power_of_two(half) * _power_of_two(count - half)


def _bounded_exponent(x: Real) -> Real:
    return (x < _LEAST_EXPONENT).where(_LEAST_EXPONENT, (x > _GREATEST_EXPONENT).where(_GREATEST_EXPONENT, x))


def exp(x: Real) -> Real:
    count, rest = _split(_bounded_exponent(x), LOG_2)
    return _times_power_of_two(_small_expm1(rest) + 1, count)


def exp_of_pair(x: Pair) -> Real:
    """The value of e^x in float64, so nearly rounded correctly that a result which float64 can hold is exact."""
    bounded = _bounded_exponent(x.lead)
    count, rest = _split(bounded, LOG_2[:1])  # This remainder is exact.
    correction = count.fma(-LOG_2[1], bounded.equals(x.lead).where(x.low, 0))
    whole_rest = rest + correction
    higher_orders = (whole_rest * whole_rest).fma(_curvature_of_exp(whole_rest), correction)
    return _times_power_of_two((Pair.of(rest) + 1 + higher_orders).lead, count)


def _decay_less_one(x: Real) -> Real:
    """The value of e^(−2|x|) − 1."""
    count, rest = _split((abs(x) > _SATURATED).where(_SATURATED, abs(x)) * -2, LOG_2)
    scale = _power_of_two(count)
    return _small_expm1(rest).fma(scale, scale - 1)


def tanh(x: Real) -> Real:
    decay = _decay_less_one(x)
    return (x < 0).where(decay, -decay) / (decay + 2)


def sinh(x: Real) -> Real:
    return _decay_less_one(x) * (x < 0).where(0.5, -0.5) * exp(abs(x))


def cosh(x: Real) -> Real:
    return _decay_less_one(x).fma(0.5, 1) * exp(abs(x))


def sin(x: Real, quarter_turns: int = 0) -> Real:
    """The sine of x plus a whole number of quarter turns.

    A sine and its cosine differ only in the final selection, so the compiler shares the rest of their work.
    """
    count, rest = _split((abs(x) < _GREATEST_ANGLE).where(x, math.nan), _QUARTER_TURN)
    square = rest * rest
    odd = (square * rest).fma(series(square, ((-1) ** k / math.factorial(2 * k + 1) for k in range(1, 9))), rest)
    even = series(square, ((-1) ** k / math.factorial(2 * k) for k in range(9)))
    quadrant = (count + (_ROUNDER + quarter_turns)).bits()
    value = quadrant.has(1).where(even, odd)
    return quadrant.has(2).where(-value, value)


def cos(x: Real) -> Real:
    return sin(x, quarter_turns=1)
