"""A step's polynomials, and their values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import overload

from kneadflow.simd.code import Code, Table
from kneadflow.simd.vector import Real


@dataclass(frozen=True)
class StoredPolynomial(Sequence[Real]):
    """Coefficients in a table, each loaded only where it is used. Loaded at once, they would be copied to the stack."""

    table: Table
    orders: range

    @overload
    def __getitem__(self, index: int) -> Real: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Real]: ...

    def __getitem__(self, index: int | slice) -> Real | Sequence[Real]:
        if isinstance(index, slice):
            return StoredPolynomial(self.table, self.orders[index])
        return self.table[self.orders[index]]

    def __len__(self) -> int:
        return len(self.orders)


def in_table(code: Code, coefficients: Sequence[Real]) -> Table:
    """A table of the coefficients, which is the one that holds them already if there is any."""
    if isinstance(coefficients, StoredPolynomial) and coefficients.orders.step == 1:
        return coefficients.table.part(coefficients.orders.start, len(coefficients))
    return code.table_of(*coefficients)


def horner(coefficients: Sequence[Real], x: Real) -> Real:
    """Evaluate a polynomial. Any last coefficients in float32 are summed in float32."""
    head = [each for each in coefficients if not each.is_single]
    if len(head) < len(coefficients):
        head.append(_horner(coefficients[len(head) :], x.single()).double())
    return _horner(head, x)


def _horner(coefficients: Sequence[Real], x: Real) -> Real:
    return reduce(lambda total, coefficient: total.fma(x, coefficient), reversed(coefficients))


def polynomial_value(coefficients: Sequence[Real], x: Real) -> Real:
    """Evaluate a polynomial with its odd and even terms side by side, which halves the latency of Horner's rule."""
    square = coefficients[-1].widened(x) * x
    return horner(coefficients[2::2], square).fma(x, horner(coefficients[1::2], square)).fma(x, coefficients[0])


def polynomial_slope(coefficients: Sequence[Real], x: Real) -> Real:
    return polynomial_value([term * k for k, term in enumerate(coefficients)][1:], x)
