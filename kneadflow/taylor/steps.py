"""Step control: how far a Taylor series may be trusted."""

import math
from collections.abc import Sequence
from functools import reduce

from kneadflow.simd.vector import Bits, Real

ONE_BITS = 1023 << 52
SMALLEST_SCALE = 1e-250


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
