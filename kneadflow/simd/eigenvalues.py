"""The eigenvalues of a small real matrix, by the shifted QR algorithm in complex arithmetic.

The code branches freely, and so is for an update, which has one lane.
"""

from typing import Any, NamedTuple

from kneadflow.simd.code import Code, Index, RuntimeIndex, Table
from kneadflow.simd.matrices import Matrix
from kneadflow.simd.vector import Mask, Real

_BALANCING_ROUNDS = 4
_NEGLIGIBLE = 2.0**-52
_MOST_ITERATIONS = 60  # for each eigenvalue
_ODD_SHIFT_EVERY = 8  # A matrix such as a cyclic permutation would otherwise never converge.


class _Complex(NamedTuple):
    """A complex number."""

    re: Real
    im: Real

    def plus(self, other: "_Complex", sign: Real | float = 1) -> "_Complex":
        return _Complex(other.re.fma(sign, self.re), other.im.fma(sign, self.im))

    def times(self, other: "_Complex") -> "_Complex":
        return _Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def scaled(self, factor: Real | float) -> "_Complex":
        return _Complex(self.re * factor, self.im * factor)

    def conjugate(self) -> "_Complex":
        return _Complex(self.re, -self.im)

    def square_of_size(self) -> Real:
        return self.re * self.re + self.im * self.im

    def size(self) -> Real:
        return abs(self.re) + abs(self.im)

    def root(self) -> "_Complex":
        greater = ((self.square_of_size().sqrt() + abs(self.re)) * 0.5).sqrt()
        lesser = (greater > 0).where(self.im / (greater * 2), 0)
        return _Complex((self.re > 0).where(greater, lesser), (self.re > 0).where(lesser, greater))


class _Reduction:
    """A complex matrix that rotations turn into a triangular one with the same eigenvalues."""

    def __init__(self, matrix: Matrix) -> None:
        self.code: Code = matrix.code
        self.size = matrix.rows
        self.re = matrix
        self.im = Matrix.build(self.code, self.size, self.size, lambda i, j: self.code.real(0))

    def __getitem__(self, at: tuple[Index, Index]) -> _Complex:
        return _Complex(self.re[at], self.im[at])

    def __setitem__(self, at: tuple[Index, Index], value: _Complex) -> None:
        self.re[at], self.im[at] = value

    def rotate(self, first: RuntimeIndex, upper: _Complex, lower: _Complex) -> None:
        """Turn two neighbouring rows so that (upper, lower) would lose its lower entry, and turn the columns back."""
        length = (upper.square_of_size() + lower.square_of_size()).sqrt()
        with self.code.builder.if_then((length > 0).any()):
            a = upper.scaled(length.reciprocal())
            b = lower.scaled(length.reciprocal())
            with self.code.loop(0, self.size) as j:
                self._mix((first, j), (first + 1, j), a.conjugate(), b.conjugate())
            with self.code.loop(0, self.size) as i:
                self._mix((i, first), (i, first + 1), a, b)

    def _mix(self, one: tuple[Index, Index], other: tuple[Index, Index], a: _Complex, b: _Complex) -> None:
        x = self[one]
        y = self[other]
        self[one] = a.times(x).plus(b.times(y))
        self[other] = a.conjugate().times(y).plus(b.conjugate().times(x), -1)

    def make_hessenberg(self) -> None:
        with self.code.loop(0, self.size - 2) as column, self.code.loop(0, self.size - 2 - column) as up:
            self._annihilate_below(self.size - 2 - up, column)

    def _annihilate_below(self, row: RuntimeIndex, column: RuntimeIndex) -> None:
        self.rotate(row, self[row, column], self[row + 1, column])
        # What rounding leaves there would swamp a small entry on its way down, and with it the shift.
        self[row + 1, column] = _Complex(self.code.real(0), self.code.real(0))

    def is_split_above(self, row: RuntimeIndex) -> Mask:
        """Whether the entry left of the diagonal is negligible. The matrix has a norm of 1."""
        return ~(self[row, row - 1].size() > _NEGLIGIBLE)

    def sweep(self, last: RuntimeIndex, is_odd: Mask) -> None:
        """Take one QR step on the block that ends with this row."""
        code = self.code
        start = code.table_of(code.real(0))
        with code.loop(1, last) as row:
            start.set(code.real(row), where=self.is_split_above(row))
        first = code.index(start.value)
        shift = self._wilkinson_shift(last)
        shift = _Complex(shift.re + is_odd.where(self[last, last - 1].size(), 0), shift.im)
        self.rotate(first, self[first, first].plus(shift, -1), self[first + 1, first])
        with code.loop(first + 1, last) as row:
            self._annihilate_below(row, row - 1)

    def _wilkinson_shift(self, last: RuntimeIndex) -> _Complex:
        """The eigenvalue of the last two rows and columns that is nearer to the last entry."""
        corner = self[last, last]
        half = self[last - 1, last - 1].plus(corner, -1).scaled(0.5)
        root = half.times(half).plus(self[last, last - 1].times(self[last - 1, last])).root()
        is_opposed = half.times(root.conjugate()).re < 0
        return corner.plus(half).plus(root, is_opposed.where(1, -1))


def _balance(matrix: Matrix) -> None:
    """Rescale the variables so that each row is as large as its column, since units could swamp a small eigenvalue."""
    code = matrix.code
    with code.loop(0, _BALANCING_ROUNDS), code.loop(0, matrix.rows) as i:
        diagonal = matrix[i, i]
        matrix[i, i] = code.real(0)
        row = code.dot(0, matrix.rows, lambda j: (matrix[i, j], matrix[i, j]))
        column = code.dot(0, matrix.rows, lambda j: (matrix[j, i], matrix[j, i]))
        factor = ((row > 0) & (column > 0)).where((row / column).sqrt().sqrt(), 1)
        with code.loop(0, matrix.rows) as j:
            matrix[i, j] = matrix[i, j] / factor
            matrix[j, i] = matrix[j, i] * factor
        matrix[i, i] = diagonal


def eigenvalues(matrix: Matrix) -> tuple[Table, Table]:
    """Return the real and the imaginary parts, in no particular order."""
    code = matrix.code
    size = matrix.rows
    balanced = matrix.copy()
    _balance(balanced)
    norm = (balanced.norm() > 0).where(balanced.norm(), 1)
    work = _Reduction(Matrix.build(code, size, size, lambda i, j: balanced[i, j] / norm))
    work.make_hessenberg()
    with code.loop(0, size - 1) as done:
        last = size - 1 - done
        rounds = code.table_of(code.real(0))

        def iterate() -> Any:
            rounds.set(rounds.value + 1)
            has_ended = work.is_split_above(last) | (rounds.value > _MOST_ITERATIONS)
            with code.builder.if_then((~has_ended).any()):
                share = rounds.value / _ODD_SHIFT_EVERY
                work.sweep(last, share.equals(share.floor()))
            return has_ended.any()

        code.repeat(iterate)
    real_parts = code.table(size)
    imaginary_parts = code.table(size)
    with code.loop(0, size) as i:
        real_parts[i], imaginary_parts[i] = work[i, i].scaled(norm)
    return real_parts, imaginary_parts


def sort_falling(keys: Table, *others: Table) -> None:
    """Put the `keys` into falling order, and move the entries of the `others` with them."""
    code = keys.code
    with code.loop(1, keys.size) as rounds, code.loop(0, keys.size - rounds) as i:
        swaps = keys[i] < keys[i + 1]
        for table in (keys, *others):
            earlier = table[i]
            later = table[i + 1]
            table[i] = swaps.where(later, earlier)
            table[i + 1] = swaps.where(earlier, later)
