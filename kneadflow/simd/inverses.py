"""Logarithms, general powers and the inverse circular and hyperbolic functions, on whole vectors.

Like those of `elementary`, they give the same bits on every machine. Each works in float64, whatever it is given.
Logarithms and powers use double-double inside, so that they are exact where float64 can hold the result: floor(2^n)
must not fall short.
"""

import math

import sympy

from kneadflow.simd.elementary import LOG_2, exp_of_pair, in_parts, series
from kneadflow.simd.extended import Pair
from kneadflow.simd.vector import Mask, Real

_LEAST_NORMAL = 2.0**-1022
_SUBNORMAL_DOUBLINGS = 54  # So many doublings make any positive float64 a normal one.
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD  # These are the bits of √½.
_TWO_THIRDS = in_parts(sympy.Rational(2, 3), 2)
# From each bound on, an arctangent is expanded around the centre beside it. Its argument is then at most 1/4.
_CENTRES = ((0.25, sympy.S.Half), (0.75, sympy.S.One), (1.5, sympy.S(2)))
_FAR = 4.0  # From here on, it is expanded around infinity.
_HUGE = 2.0**28  # From here on, 1 is lost in rounding beside x².


def _constant_pair(like: Real, parts: list[float]) -> Pair:
    high, low = map(like.constant, parts)
    return Pair(like.builder, high.value, low)


def _log_of_positive(x: Real) -> Pair:
    """The logarithm of a positive and finite x, to about 20 digits."""
    is_subnormal = x < _LEAST_NORMAL
    bits = is_subnormal.where(x * 2.0**_SUBNORMAL_DOUBLINGS, x).bits()
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = (bits - exponent * 2**52).reinterpret()  # It lies between √½ and √2.
    doublings = exponent.real() - is_subnormal.where(_SUBNORMAL_DOUBLINGS, 0)

    # The logarithm of the mantissa is 2 atanh(s), whose series converges quickly.
    s = Pair.of(mantissa - 1) / (Pair.of(mantissa) + 1)
    square = s * s
    higher_orders = square.lead * series(square.lead, (2 / k for k in range(5, 27, 2)))
    odd_part = (_constant_pair(x, _TWO_THIRDS) + higher_orders).fma(square, 2) * s
    return _constant_pair(x, LOG_2).fma(doublings, odd_part)


def _is_positive_and_finite(x: Real) -> Mask:
    return (x > 0) & (x < math.inf)


def _log_at_ends(x: Real) -> Real:
    """The logarithm of an x that is not both positive and finite."""
    return x.equals(0).where(-math.inf, (x > 0).where(math.inf, math.nan))


def log(x: Real) -> Real:
    x = x.lead
    return _is_positive_and_finite(x).where(_log_of_positive(x).lead, _log_at_ends(x))


def log1p(x: Real) -> Real:
    """The value of log(1 + x), which keeps its accuracy for a small x."""
    total = Pair.of(x.lead) + 1
    corrected = (_log_of_positive(total.lead) + total.low / total.lead).lead
    return _is_positive_and_finite(total.lead).where(corrected, _log_at_ends(x.lead + 1))


def power(base: Real, exponent: Real) -> Real:
    """The value of base^exponent, with the special cases of C's pow."""
    base = base.lead
    exponent = exponent.lead
    size = abs(base)
    logarithm = _log_of_positive(size)
    rough = _is_positive_and_finite(size).where(logarithm.lead, _log_at_ends(size)) * exponent
    # An infinite product has NaN for its rounding error.
    is_finite = abs(rough) < math.inf
    value = exp_of_pair(Pair.of(is_finite.where(logarithm * exponent, rough)))

    is_whole = exponent.floor().equals(exponent)
    half = exponent * 0.5
    is_odd = is_whole & (half.floor() < half)
    value = is_odd.where(value.with_sign_of(base), value)
    value = (_is_positive_and_finite(-base) & ~is_whole).where(math.nan, value)
    is_one = exponent.equals(0) | base.equals(1) | (size.equals(1) & abs(exponent).equals(math.inf))
    return is_one.where(1, value)


def atan(x: Real) -> Real:
    size = abs(x)
    centre = size.constant(0)
    angle: Real = Pair.of(centre)
    for bound, own_centre in _CENTRES:
        centre = (size >= bound).where(float(own_centre), centre)
        angle = (size >= bound).where(_constant_pair(size, in_parts(sympy.atan(own_centre), 2)), angle)
    is_far = size >= _FAR
    angle = is_far.where(_constant_pair(size, in_parts(sympy.pi / 2, 2)), angle)

    tangent = is_far.where(-1, size - centre) / is_far.where(size, size.fma(centre, 1))
    square = tangent * tangent
    higher_orders = series(square, ((-1) ** k / (2 * k + 1) for k in range(1, 14)))
    return (angle + (square * tangent).fma(higher_orders, tangent)).with_sign_of(x)


def asin(x: Real) -> Real:
    x = x.lead
    return atan(x / (-x).fma(x, 1).sqrt())


def acos(x: Real) -> Real:
    x = x.lead
    return atan(((-x + 1) / (x + 1)).sqrt()) * 2


def asinh(x: Real) -> Real:
    size = abs(x)
    excess = size * size / (size.fma(size, 1).sqrt() + 1)  # This is √(x² + 1) − 1, with no cancellation.
    return _log_of_sum(size + excess, size).with_sign_of(x)


def acosh(x: Real) -> Real:
    x = x.lead
    above_one = (x >= 1).where(x - 1, math.nan)
    return _log_of_sum(above_one + (above_one * (x + 1)).sqrt(), x)


def _log_of_sum(sum_less_one: Real, x: Real) -> Real:
    """The value of log(x + √(x² ± 1)), whose argument less 1 is given. For a huge x that may have overflowed."""
    is_huge = x > _HUGE
    return log1p(is_huge.where(x - 1, sum_less_one)) + is_huge.where(LOG_2[0], 0)


def atanh(x: Real) -> Real:
    size = abs(x)
    return (log1p(size * 2 / (-size + 1)) * 0.5).with_sign_of(x)
