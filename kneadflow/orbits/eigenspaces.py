"""The unstable subspace of an equilibrium, found in the lanes with no eigenvalue solver."""

from collections.abc import Sequence

from kneadflow.simd.code import inner, largest
from kneadflow.simd.matrices import Matrix, matrix_sign
from kneadflow.simd.vector import Real


def applied(matrix: Matrix, vector: Sequence[Real]) -> list[Real]:
    return list((matrix @ Matrix.of(matrix.code, len(vector), vector)).entries)


def unstable_projector(jacobian: Matrix) -> tuple[Matrix, Real]:
    """Twice the projector on the unstable subspace, and its dimension: 0 if the equilibrium is not hyperbolic."""
    projector, hyperbolic = matrix_sign(jacobian)
    with jacobian.code.loop(0, jacobian.rows) as i:
        projector[i, i] = projector[i, i] + 1
    return projector, hyperbolic.where(projector.trace().lead * 0.5, 0)


def largest_column(matrix: Matrix) -> list[Real]:
    """The largest column of a matrix, scaled so that its greatest magnitude is 1.

    Every column of a matrix of rank one is its eigenvector, and the largest has the least rounding in it.
    """
    code = matrix.code
    size = matrix.rows
    best = Matrix.build(code, size, 1, lambda i, _: code.number(0))
    with code.loop(0, size) as j:
        larger = largest(matrix[i, j] for i in range(size)) > largest(best.entries)
        best.fill(lambda i, _: larger.where(matrix[i, j], best[i, 0]))
    norm = largest(best.entries)
    return [entry / norm for entry in best.entries]


def rising_phase(jacobian: Matrix, vector: list[Real], gradient: list[Real], size: Real) -> list[Real]:
    """The vector in the plane of a complex pair at which a function with this gradient rises through its rest value.

    `vector` is any in that plane. The result's greatest magnitude is `size`.
    """
    image = applied(jacobian, vector)
    along = inner(image, gradient)
    across = inner(vector, gradient)
    offset = [x * along - y * across for x, y in zip(vector, image, strict=True)]
    rises = inner(applied(jacobian, offset), gradient) > 0
    factor = rises.where(size, -size) / largest(offset)
    return [entry * factor for entry in offset]
