"""The sums of products from which the Taylor coefficients of products, quotients and functions are made.

At order k, term j of such a sum is a product of the coefficients j and k − j of two series. The terms are added from
the middle outwards. Those with the newest coefficients then come last, so the processor can start on the rest early.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from kneadflow.simd.code import Code, Index, RuntimeIndex, SingleCode, sum_of_products
from kneadflow.simd.vector import Real

_TOTALS_BITS = 8 * 256  # The totals of one loop may take half of the registers of AVX2.


class InnerSums(NamedTuple):
    """A convolution's sums at an even order k and at the next, as far as they need no coefficient from k on."""

    even: Real
    odd: Real


@dataclass(frozen=True)
class Convolution:
    """A sum of the products of `factors(j, k − j)`, for j from 0 to k. The first or the last term may be left out.

    Of a square, only the terms before the middle are summed, and then doubled.
    """

    factors: Callable[[Index, Index], tuple[Real, Real]]
    has_first: bool = True
    has_last: bool = True
    is_square: bool = False

    def at_order(self, code: Code, k: Index) -> Real:
        """Emit the sum. If k is known only at run time, a loop adds in rising order, which rounds differently."""
        start = 0 if self.has_first else 1
        if not isinstance(k, int):
            return code.dot(start, k + 1 if self.has_last else k, lambda j: self.factors(j, k - j))
        stop = k + 1 if self.has_last else k
        if self.is_square:
            stop = (k + 1) // 2
        outwards = sorted(range(start, stop), key=lambda j: max(j, k - j))
        total = sum_of_products(self.factors(j, k - j) for j in outwards)
        return self._whole(total, middle=None if k % 2 else k // 2)

    def at_even_order(self, inner: InnerSums, half: RuntimeIndex) -> Real:
        """Finish the sum at the order 2 `half`. It has the same bits as straight-line code gives."""
        return self._whole(self._plus_ends(inner.even, half * 2), middle=half)

    def at_odd_order(self, inner: InnerSums, half: RuntimeIndex) -> Real:
        """Finish the sum at the order 2 `half` + 1."""
        total = self.plus_pair(inner.odd, 1, half * 2)
        return self._whole(self._plus_ends(total, half * 2 + 1), middle=None)

    def plus_pair(self, total: Real, lower: Index, upper: Index) -> Real:
        """Add the two terms that are made of these orders."""
        total = self._plus_term(total, lower, upper)
        return total if self.is_square else self._plus_term(total, upper, lower)

    def _plus_ends(self, total: Real, k: Index) -> Real:
        if self.has_first:
            total = self._plus_term(total, 0, k)
        if self.has_last and not self.is_square:
            total = self._plus_term(total, k, 0)
        return total

    def _plus_term(self, total: Real, j: Index, rest: Index) -> Real:
        left, right = self.factors(j, rest)
        return left.fma(right, total)

    def _whole(self, total: Real, middle: Index | None) -> Real:
        """Double the sum of a square, and add its `middle` term if it has one."""
        if not self.is_square:
            return total
        if middle is None:
            return total + total
        return self._plus_term(total + total, middle, middle)


def inner_sums(code: Code, convolutions: Sequence[Convolution], half: RuntimeIndex) -> list[InnerSums]:
    """Emit the inner sums of some convolutions, at the order 2 `half` and at the next.

    Those that share a loop also share its loads and its counting, and hide each other's latency.
    """
    lane_bits = 32 if isinstance(code, SingleCode) else 64
    most = max(_TOTALS_BITS // (2 * code.width * lane_bits), 1)
    loops = math.ceil(len(convolutions) / most)
    ends = [len(convolutions) * index // loops for index in range(1, loops + 1)]
    return [each for start, stop in pairwise([0, *ends]) for each in _in_one_loop(code, convolutions[start:stop], half)]


def _in_one_loop(code: Code, convolutions: Sequence[Convolution], half: RuntimeIndex) -> list[InnerSums]:
    zero = code.number(0)
    middle_terms = [zero if each.is_square else sum_of_products([each.factors(half, half)]) for each in convolutions]
    evens = code.table_of(*middle_terms)
    odds = code.table_of(*(zero for _ in convolutions))
    k = half * 2
    with code.loop(half + 1, k) as upper:
        lower = k - upper
        for index, each in enumerate(convolutions):
            evens[index] = each.plus_pair(evens[index], lower, upper)
            odds[index] = each.plus_pair(odds[index], lower + 1, upper)
    return list(map(InnerSums, evens, odds))
