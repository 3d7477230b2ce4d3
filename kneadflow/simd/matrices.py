"""Small dense linear algebra in lanes. LAPACK, called once a point, would cost as much as the integration."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from kneadflow.simd.code import Code, Index
from kneadflow.simd.vector import Mask, Real

_SIGN_ITERATIONS = 80
# The sign iteration is scaled while its relative change exceeds _SIGN_FAR. It ends one round after that change has
# fallen to _SIGN_CONVERGED.
_SIGN_FAR = 0.1
_SIGN_CONVERGED = 1e-8
# Only an eigenvalue on the imaginary axis gives so large a norm.
_SIGN_DIVERGED = 1e100


class Matrix:
    """A dense matrix in each lane, stored row by row in a table."""

    def __init__(self, code: Code, rows: int, columns: int) -> None:
        self.code = code
        self.rows = rows
        self.columns = columns
        self.entries = code.table(rows * columns)

    @classmethod
    def of(cls, code: Code, rows: int, entries: Sequence[Real]) -> Matrix:
        """Make a matrix from its entries, which are listed row by row."""
        matrix = cls(code, rows, len(entries) // rows)
        matrix.entries.assign(entries)
        return matrix

    @classmethod
    def build(cls, code: Code, rows: int, columns: int, entry: Callable[[Index, Index], Real]) -> Matrix:
        """Make a matrix whose entry (i, j) is `entry(i, j)`."""
        matrix = cls(code, rows, columns)
        matrix.fill(entry)
        return matrix

    @classmethod
    def identity(cls, code: Code, size: int) -> Matrix:
        matrix = cls.build(code, size, size, lambda i, j: code.number(0))
        with code.loop(0, size) as i:
            matrix[i, i] = code.number(1)
        return matrix

    def __getitem__(self, at: tuple[Index, Index]) -> Real:
        return self.entries[at[0] * self.columns + at[1]]

    def __setitem__(self, at: tuple[Index, Index], value: Real) -> None:
        self.entries[at[0] * self.columns + at[1]] = value

    def fill(self, entry: Callable[[Index, Index], Real]) -> None:
        with self.code.loop(0, self.rows) as i, self.code.loop(0, self.columns) as j:
            self[i, j] = entry(i, j)

    def copy(self) -> Matrix:
        return Matrix.build(self.code, self.rows, self.columns, lambda i, j: self[i, j])

    def transposed(self) -> Matrix:
        return Matrix.build(self.code, self.columns, self.rows, lambda i, j: self[j, i])

    def __matmul__(self, other: Matrix) -> Matrix:
        def entry(i: Index, j: Index) -> Real:
            return self.code.dot(0, self.columns, lambda k: (self[i, k], other[k, j]))

        return Matrix.build(self.code, self.rows, other.columns, entry)

    def trace(self) -> Real:
        return self.code.dot(0, self.rows, lambda i: (self[i, i], self.code.real(1)))

    def norm(self) -> Real:
        """The Frobenius norm."""
        return self.code.dot(0, self.entries.size, lambda k: (self.entries[k], self.entries[k])).lead.sqrt()

    def solve(self, right: Matrix) -> Matrix:
        """Solve `self @ x = right` by Gaussian elimination. Each lane picks its own pivots by blending rows."""
        work, _ = self._eliminated(right)
        return Matrix.build(self.code, self.rows, right.columns, lambda i, j: work[i, j + self.rows])

    def orientation(self) -> Real:
        """The sign of the determinant: 1 or −1, or 0 if the matrix is singular or not finite."""
        return self._eliminated(Matrix(self.code, self.rows, 0))[1]

    def _eliminated(self, right: Matrix) -> tuple[Matrix, Real]:
        """Return this matrix beside `right` after the elimination, and the sign of its determinant."""
        code = self.code
        size = self.rows
        sign = code.table_of(code.real(1))
        work = Matrix(code, size, size + right.columns)
        with code.loop(0, size) as i:
            for source, offset in ((self, 0), (right, size)):
                with code.loop(0, source.columns) as j:
                    work[i, j + offset] = source[i, j]
        with code.loop(0, size) as k:
            with code.loop(k + 1, size) as i:
                better = abs(work[i, k]) > abs(work[k, k])
                sign.set(better.where(-sign.value, sign.value))
                with code.loop(k, work.columns) as j:
                    upper = work[k, j]
                    lower = work[i, j]
                    work[k, j] = better.where(lower, upper)
                    work[i, j] = better.where(upper, lower)
            sign.set((work[k, k] > 0).where(sign.value, (work[k, k] < 0).where(-sign.value, 0)))
            inverse = work[k, k].reciprocal()
            with code.loop(0, size) as i:
                # Every other row loses its multiple of the pivot row, which is itself divided afterwards.
                is_pivot = abs(code.real(i - k)) < 0.5
                factor = is_pivot.where(code.number(0), -work[i, k] * inverse)
                with code.loop(k + 1, work.columns) as j:
                    work[i, j] = factor.fma(work[k, j], work[i, j])
            with code.loop(k + 1, work.columns) as j:
                work[k, j] = work[k, j] * inverse
        return work, sign.value.lead

    def inverse(self) -> Matrix:
        return self.solve(Matrix.identity(self.code, self.rows))


def matrix_sign(matrix: Matrix, companion: Matrix | None = None) -> tuple[Matrix, Mask]:
    """The matrix with the same eigenvectors and eigenvalues sign(Re λ), and the lanes in which it exists.

    Newton's iteration S ← (S + S⁻¹)/2 has no branches, unlike the QR algorithm. For a stable matrix A it also turns
    `companion` from Q into 2P, where AᵀP + PA = −Q (Roberts 1980).
    """
    code = matrix.code
    sign = matrix.copy()
    last_change = code.table_of(code.real(1))

    def improve(done: Mask) -> Mask:
        inverse = sign.inverse()
        # Scaling speeds up the first rounds, but would spoil the quadratic convergence of the last.
        scale = (last_change.value > _SIGN_FAR).where((inverse.norm() / sign.norm()).sqrt(), 1)
        up = scale * 0.5
        down = (code.number(1) / scale) * 0.5
        if companion is not None:
            transformed = inverse.transposed() @ companion @ inverse
            companion.fill(lambda i, j: done.where(companion[i, j], companion[i, j] * up + transformed[i, j] * down))
        improved = Matrix.build(code, sign.rows, sign.rows, lambda i, j: sign[i, j] * up + inverse[i, j] * down)
        change = Matrix.build(code, sign.rows, sign.rows, lambda i, j: improved[i, j] - sign[i, j]).norm()
        sign.fill(lambda i, j: done.where(sign[i, j], improved[i, j]))
        # NaN counts as converged too, since no further round would mend it.
        converged = ~(last_change.value > _SIGN_CONVERGED)
        last_change.set(change / improved.norm())
        return converged

    converged = code.iterate(improve, _SIGN_ITERATIONS)
    return sign, converged & (sign.norm() < _SIGN_DIVERGED)
