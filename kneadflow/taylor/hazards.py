"""Keeps a step valid over its whole length.

Small last terms show that only if the terms are already falling. They are not where a function is negligible now and
will be large within the step: in the tail of a sigmoid or of a narrow bump, or beside a weak pole or a near-kink. So
each function's argument gets some *room*, and may move no farther than that in a step. Within its room a function's
terms fall from the last order on, or it stays negligible throughout. Polynomials need none of this.
"""

import math
from collections.abc import Sequence
from functools import reduce

from kneadflow.simd.code import Index, largest
from kneadflow.simd.vector import Bits, Real
from kneadflow.taylor.expansion import Expansion
from kneadflow.taylor.steps import ONE_BITS, SMALLEST_SCALE
from kneadflow.taylor.tape import Hazard

# The terms of exp(a) peak at the order by which a moves, which must come well before the last.
_GROWTH_AN_ORDER = 0.4
_TAIL_SHARE = 0.5  # of its distance from the feature, that an argument may move where the function is negligible
_POLES = {"tanh": math.pi / 2, "logistic": math.pi, "softplus": math.pi}  # their distance from the real axis
_WAVES = ("sin", "cos", "sinh", "cosh")
_INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh")  # their slopes have roots or poles that bound them
# An argument may truly reach zero, as in sqrt(x^2 + 2*x + 1), and steps that only ever approach it would not end.
# This is the share of the longest step so far with which it is crossed, at an error of that size.
CROSSING = 1e-13
_CROSSING_A_POWER = 2.0**-10  # of the accurate step; a power is smooth at zero
_LONGEST_BITS = 500 << 52


def room(hazard: Hazard, value: Real, growth: float) -> Real:
    """How far the argument may move from `value`, if an exponential may grow by the factor e^`growth`."""
    value = value.lead
    if hazard.function == "exp":
        return (value * -_TAIL_SHARE).maximum(0) + growth
    if hazard.function in _POLES:
        return abs(value).fma(_TAIL_SHARE, _POLES[hazard.function] * min(growth, 1))
    if hazard.function in _INVERSES:
        return value.constant(math.inf)
    if hazard.function in _WAVES:
        return value.constant(growth)
    return abs(value).fma(min(growth / (hazard.exponent or 1), 1), SMALLEST_SCALE)  # its distance from zero


def reach_within_room(expansion: Expansion, hazards: Sequence[Hazard], degree: int, caution: Real) -> Real:
    """The length up to which term k of each argument is at most 2⁻ᵏ of its room, so that their sum stays within it."""
    rooms = [room(each, expansion.coefficient(each.argument, 0), _GROWTH_AN_ORDER * degree) for each in hazards]
    inverses = [(each * caution).reciprocal() for each in rooms]

    def share(k: Index) -> Real:
        terms = (expansion.coefficient(each.argument, k).lead for each in hazards)
        return largest(term * inverse for term, inverse in zip(terms, inverses, strict=True))

    # As in step_size, bits stand for logarithms.
    shares = enumerate(expansion.at_each_order(share, degree), 1)
    logs = [((each.lead.bits() - ONE_BITS) >> 32) * -(2**32 // k) for k, each in shares]
    shortest = reduce(Bits.minimum, logs).minimum(_LONGEST_BITS).maximum(-_LONGEST_BITS)
    return (shortest + ONE_BITS).reinterpret() * 0.5


def valid_step(expansion: Expansion, degree: int, accurate: Real, last: Real, longest: Real, caution: Real) -> Real:
    """The `accurate` step, shortened until no argument leaves its room. `last` and `longest` are earlier steps."""
    step = accurate
    for is_power, floor in ((False, longest * CROSSING), (True, (accurate * _CROSSING_A_POWER).minimum(last))):
        if hazards := [each for each in expansion.tape.hazards if (each.function == "power") == is_power]:
            step = step.minimum(reach_within_room(expansion, hazards, degree, caution).maximum(floor))
    return step
