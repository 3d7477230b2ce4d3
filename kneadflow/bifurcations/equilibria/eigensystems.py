"""Eigenvalues and eigenvectors of small real matrices, straight from LAPACK.

A curve needs thousands of them, and the checks and conversions of `scipy.linalg.eig` would take most of the time.
"""

import numpy as np
from scipy.linalg import lapack

from kneadflow.base.types import Complexes, Floats


def eigensystem(matrix: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """The eigenvalues in order of falling real part, the left eigenvectors as rows, and the right ones as columns."""
    real, imaginary, left, right = _in_real_form(matrix)
    order = np.lexsort((-imaginary, -real))
    values = (real + 1j * imaginary)[order]
    left_rows = _complex_vectors(left, imaginary)[:, order].conj().T
    return values, left_rows, _complex_vectors(right, imaginary)[:, order]


def unstable_projectors(matrices: Floats, count: int) -> Floats:
    """For each of some matrices, the projector on its `count` most unstable directions."""
    lefts = np.empty((len(matrices), count, matrices.shape[-1]))
    rights = np.empty((len(matrices), matrices.shape[-1], count))
    for index, matrix in enumerate(matrices):
        real, _, left, right = _in_real_form(matrix)
        fastest = np.argsort(-real)[:count]
        lefts[index] = left[:, fastest].T
        rights[index] = right[:, fastest]
    return np.asarray(rights @ np.linalg.solve(lefts @ rights, lefts))


def _in_real_form(matrix: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The eigenvalues' real and imaginary parts, and the left and the right eigenvectors as columns.

    The two columns of a complex pair are the real and the imaginary part of its first vector.
    """
    if not np.isfinite(matrix).all():
        raise np.linalg.LinAlgError("the matrix is not finite")
    real, imaginary, left, right, failure = lapack.dgeev(matrix)
    if failure:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return real, imaginary, left, right


def _complex_vectors(columns: Floats, imaginary: Floats) -> Complexes:
    vectors = columns.astype(complex)
    for first in np.flatnonzero(imaginary > 0):
        vectors[:, first] += 1j * columns[:, first + 1]
        vectors[:, first + 1] = vectors[:, first].conj()
    return vectors
