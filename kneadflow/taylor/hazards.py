"""Keeps a step valid over its whole length.

Small last terms prove a step valid only if the terms are already falling. That fails where a function is negligible but
will be large within the step: in the tail of a sigmoid or of a narrow bump, or beside a weak pole or a near-kink. So
each function's argument gets some *room*, and may move no farther than that in a step. Within its room a function's
terms fall from the last order on, or it stays negligible throughout. Polynomials need none of this.
"""

import math
from collections.abc import Sequence
from functools import reduce

from kneadflow.simd.code import Index, largest
from kneadflow.simd.vector import Bits, Mask, Real
from kneadflow.taylor.expansion import Expansion
from kneadflow.taylor.steps import ONE_BITS, SMALLEST_SCALE
from kneadflow.taylor.tape import Hazard

# If a moves by m in a step, the terms of exp(a) peak at order m, which must come well before the last order.
_GROWTH_PER_ORDER = 0.4
# Where a function is negligible, its argument may move by this share of its distance from the feature.
_TAIL_SHARE = 0.5
# These functions have poles at the given distance from the real axis.
_POLE_DISTANCES = {"tanh": math.pi / 2, "logistic": math.pi, "softplus": math.pi}
_WAVES = ("sin", "cos", "sinh", "cosh")
# These functions need no bound of their own, since the roots or poles in their slopes bound the step.
_INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
# An argument may truly reach zero, as in sqrt(x^2 + 2*x + 1), and steps that only ever approach it would not end.
# The zero is crossed with this share of the longest step so far, at an error of that size.
CROSSING = 1e-13
# A whole power is smooth at zero, so its base may cross zero with this larger share of the accurate step.
_POWER_CROSSING = 2.0**-10
_OVERSHOOT = 16
_LONGEST_BITS = 500 << 52


def room(hazard: Hazard, value: Real, growth: float) -> Real:
    """The distance that the argument may move from `value`, if an exponential may grow by the factor e^`growth`."""
    value = value.lead
    if hazard.function == "exp":
        return (value * -_TAIL_SHARE).maximum(0) + growth
    if hazard.function in _POLE_DISTANCES:
        return abs(value).fma(_TAIL_SHARE, _POLE_DISTANCES[hazard.function] * min(growth, 1))
    if hazard.function in _INVERSES:
        return value.constant(math.inf)
    if hazard.function in _WAVES:
        return value.constant(growth)
    # Powers, reciprocals, logarithms and jumps have their feature at zero, so the distance from zero sets the room.
    return abs(value).fma(min(growth / (hazard.exponent or 1), 1), SMALLEST_SCALE)


def reach_within_room(expansion: Expansion, hazards: Sequence[Hazard], degree: int, caution: Real) -> Real:
    """The length up to which term k of each argument is at most 2⁻ᵏ of its room, so that their sum stays within it."""
    rooms = [room(each, expansion.coefficient(each.argument, 0), _GROWTH_PER_ORDER * degree) for each in hazards]
    inverses = [(each * caution).reciprocal() for each in rooms]

    def share(k: Index) -> Real:
        pairs = zip(hazards, inverses, strict=True)
        return largest(
            _if_in_branch(expansion, each, expansion.coefficient(each.argument, k).lead * inverse)
            for each, inverse in pairs
        )

    # As in step_size, bits stand for logarithms.
    shares = expansion.at_each_order(share, degree)
    logs = [((each.lead.bits() - ONE_BITS) >> 32) * -(2**32 // k) for k, each in enumerate(shares, 1)]
    shortest = reduce(Bits.minimum, logs).minimum(_LONGEST_BITS).maximum(-_LONGEST_BITS)
    return (shortest + ONE_BITS).reinterpret() * 0.5


def _if_in_branch(expansion: Expansion, hazard: Hazard, value: Real) -> Real:
    """`value` in the lanes that take the branch in which a hazard lies, and 0 in the others."""
    return value if hazard.gate is None else expansion.coefficient(hazard.gate, 0).equals(0).where(0, value)


def has_negative_root(expansion: Expansion, step: Real) -> Mask:
    """The lanes in which the base of a root is further below zero than it can move in a few steps of this length."""
    depths = []
    for hazard in expansion.tape.root_bases:
        value, slope = (term.lead for term in expansion.polynomial(hazard.argument, 1))
        depths.append(_if_in_branch(expansion, hazard, -value - abs(slope) * step * _OVERSHOOT))
    return reduce(Mask.__or__, (depth > 0 for depth in depths))


def valid_step(expansion: Expansion, degree: int, accurate: Real, last: Real, longest: Real, caution: Real) -> Real:
    """The `accurate` step, shortened until no argument leaves its room.

    `last` is the previous step, and `longest` is the longest step so far.
    """
    step = accurate
    usual_floor = longest * CROSSING
    power_floor = (accurate * _POWER_CROSSING).minimum(last)
    powers = [each for each in expansion.tape.hazards if each.function == "power"]
    others = [each for each in expansion.tape.hazards if each.function != "power"]
    for hazards, floor in ((others, usual_floor), (powers, power_floor)):
        if hazards:
            step = step.minimum(reach_within_room(expansion, hazards, degree, caution).maximum(floor))
    return step
