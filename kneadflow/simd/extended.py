"""Double-double arithmetic (Dekker 1971): about 32 digits, as the unevaluated sum of two float64 vectors.

It has the interface of `Real` and `Code`, so the same emitters write both precisions.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from kneadflow.simd.code import Code, Index, RuntimeIndex, Table
from kneadflow.simd.vector import Mask, Real


def _exact_sum(a: Real, b: Real) -> tuple[Real, Real]:
    """The rounded sum, and its rounding error."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


def _normalised(high: Real, low: Real) -> Pair:
    total = high + low
    return Pair(high.builder, total.value, low - (total - high))


def _split(value: Real | float, like: Real) -> tuple[Real, Real | None]:
    """The leading and the low part of a number. A plain float64 has None for its low part."""
    if isinstance(value, Pair):
        return value.lead, value.low
    return (value if isinstance(value, Real) else like.constant(value)), None


def _exact_product(a: Real | float, b: Real | float, like: Real) -> tuple[Real, Real]:
    """The rounded product of the leading parts, and the correction to it."""
    a_high, a_low = _split(a, like)
    b_high, b_low = _split(b, like)
    product = a_high * b_high
    error = a_high.fma(b_high, -product)
    for one, other in ((a_high, b_low), (b_high, a_low)):
        if other is not None:
            error = one.fma(other, error)
    return product, error


@dataclass(frozen=True, eq=False)
class Pair(Real):
    """A double-double number in each lane.

    `value` is the leading part, so comparisons, magnitudes and bits are those of the nearest float64.
    """

    low: Real

    @staticmethod
    def of(value: Real) -> Pair:
        """The same number, with which all further arithmetic is in double-double."""
        return value if isinstance(value, Pair) else Pair(value.builder, value.value, value.constant(0))

    @property
    def lead(self) -> Real:
        return Real(self.builder, self.value)

    def widened(self, other: Real) -> Pair:
        return Pair.of(other)

    def _plus(self, high: Real, low: Real | None) -> Pair:
        total, error = _exact_sum(self.lead, high)
        return _normalised(total, error + (self.low if low is None else self.low + low))

    def __add__(self, other: Real | float) -> Pair:
        return self._plus(*_split(other, self))

    def __sub__(self, other: Real | float) -> Pair:
        return self + -other

    def __rsub__(self, other: Real) -> Pair:
        return -self + other

    def __mul__(self, other: Real | float) -> Pair:
        return _normalised(*_exact_product(self, other, self))

    def __truediv__(self, other: Real | float) -> Pair:
        divisor = _split(other, self)[0]
        first = self.lead / divisor
        return _normalised(first, self.widened(-first).fma(other, self).lead / divisor)

    def __rtruediv__(self, other: Real) -> Pair:
        return self.widened(other) / self

    def __neg__(self) -> Pair:
        return Pair(self.builder, (-self.lead).value, -self.low)

    __radd__ = __add__
    __rmul__ = __mul__

    def fma(self, factor: Real | float, addend: Real | float) -> Pair:
        if not isinstance(addend, Real):
            addend = self.constant(addend)
        return self.widened(addend)._plus(*_exact_product(self, factor, self))

    def sqrt(self) -> Pair:
        root = self.lead.sqrt()
        correction = self.widened(-root).fma(root, self).lead / (root * 2)
        return _normalised(root, (root > 0).where(correction, 0))

    def blend(self, mask: Mask, other: Real) -> Pair:
        wide = self.widened(other)
        return Pair(self.builder, self.lead.blend(mask, wide.lead).value, self.low.blend(mask, wide.low))


@dataclass(frozen=True)
class _PairTable(Table):
    """A table of double-double numbers, whose low parts lie `gap` entries after the leading ones."""

    gap: int

    def __getitem__(self, index: Index) -> Real:
        return Pair(self.code.builder, super().__getitem__(index).value, super().__getitem__(index + self.gap))

    def __setitem__(self, index: Index, value: Real) -> None:
        super().__setitem__(index, value)
        super().__setitem__(index + self.gap, value.low if isinstance(value, Pair) else value.constant(0))


class ExtendedCode(Code):
    """A routine under construction whose numbers and tables are in double-double."""

    parts = 2
    epsilon = 2.0**-104

    def number(self, value: Fraction | int) -> Real:
        high = float(value)
        return Pair(self.builder, self.real(high).value, self.real(float(value - Fraction(high))))

    def _runtime_inverse(self, index: RuntimeIndex, greatest: int) -> Real:
        return self.number(1) / self.real(index)

    def table_at(self, pointer: Any, size: int) -> Table:
        return _PairTable(self, pointer, size, size)

    def dot(self, start: Index, stop: Index, factors: Callable[[Index], tuple[Real, Real]]) -> Real:
        """Emit a loop that sums the products of `factors(index)` over a range.

        The errors are summed apart and added once at the end, which halves the latency from one term to the next.
        """
        totals = Code(self.builder, self.width).table_of(self.real(0), self.real(0))
        with self.loop(start, stop) as index:
            product, error = _exact_product(*factors(index), self.real(0))
            total, rounding = _exact_sum(totals[0], product)
            totals.assign([total, totals[1] + (error + rounding)])
        return _normalised(*_exact_sum(totals[0], totals[1]))
