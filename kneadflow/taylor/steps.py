"""Step control: how far a Taylor series may be trusted."""

import math
from collections.abc import Sequence
from functools import reduce

from kneadflow.simd.code import Code, Table
from kneadflow.simd.vector import Bits, Mask, Real
from kneadflow.taylor.polynomials import in_table

ONE_BITS = 1023 << 52
SMALLEST_SCALE = 1e-250
_REST_ROUNDS = 60
_UNBOUNDED = 1e150
# A component's size over a step from rest is taken from all but this many of its last terms.
_LAST_TERMS = 4

Scaled = list[tuple[Sequence[Real], Real]]


def own_scale(polynomial: Sequence[Real], last_step: Real) -> Real:
    """The size of a component over a step, which stays positive as it passes through zero.

    Each component is held to its own size. Under one norm for all, an orbit that hugs the symmetry axis loses the
    small coordinates, and with them the side on which it leaves.
    """
    return abs(polynomial[1]).fma(last_step * 2, abs(polynomial[0]) + SMALLEST_SCALE)


def log_units(tolerance: float) -> int:
    """The base-2 logarithm of a tolerance, in the units of 2⁻²⁰ that `step_size` computes with."""
    return round(math.log2(tolerance) * 2**20)


def step_size(scaled: Sequence[tuple[Sequence[Real], Real]], tolerance: float | Real) -> Real:
    """The step at which the last two terms of each (polynomial, scale) fall to `tolerance` times the scale.

    The bits of a float are nearly its logarithm, so integer arithmetic takes the root, to within 7%. A tolerance that
    differs between lanes comes in `log_units`.
    """
    headroom: dict[int, list[Bits]] = {}
    for polynomial, scale in scaled:
        for degree in (len(polynomial) - 2, len(polynomial) - 1):
            headroom.setdefault(degree, []).append(scale.bits() - abs(polynomial[degree]).bits())
    log_tolerance = tolerance.whole() if isinstance(tolerance, Real) else log_units(tolerance)
    logs = [
        ((reduce(Bits.minimum, ratios) >> 32) + log_tolerance) * (2**32 // degree)
        for degree, ratios in headroom.items()
    ]
    return (reduce(Bits.minimum, logs) + ONE_BITS).reinterpret()


def step_from_rest(
    code: Code, polynomials: Sequence[Sequence[Real]], tolerance: float | Real, guess: Real, lanes: Mask
) -> tuple[Real, list[Real]]:
    """The accurate step in the `lanes` where a component has no value and no slope, and the scales that it gives.

    `own_scale` is zero for such a component. Its size is then that of its whole polynomial over the step, so the step
    is found by iteration from a `guess`. A component that begins in its last terms is too small to count.
    """
    step = code.table_of(guess)
    scales = code.table_of(*(guess for _ in polynomials))
    counted = [in_table(code, each[:-_LAST_TERMS]) for each in polynomials]

    def improve(done: Mask) -> Mask:
        h = step.value.lead
        sizes = [_size_over(each, h) for each in counted]
        scaled = [(each, (size > 0).where(size, _UNBOUNDED)) for each, size in zip(polynomials, sizes, strict=True)]
        new = step_size(scaled, tolerance).minimum(guess)
        step.set(done.where(h, new))
        scales.assign(map(done.where, scales, sizes))
        return ~lanes | ~(new < h * 0.5)

    code.iterate(improve, _REST_ROUNDS)
    return step.value.lead, [each.lead for each in scales]


def _size_over(terms: Table, h: Real) -> Real:
    """The sum of the sizes of a polynomial's terms at `h`.

    This is a loop, or LLVM would prepare its operands in every step, though few steps are from rest.
    """
    code = terms.code
    last = terms.size - 1
    size = code.table_of(abs(terms[last]))
    with code.loop(1, terms.size) as count:
        size.set(size.value.lead.fma(h, abs(terms[last - count])))
    return size.value.lead
