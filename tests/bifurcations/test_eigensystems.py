"""Our thin calls of LAPACK, against SciPy's."""

import numpy as np
import pytest
from scipy import linalg

from kneadflow.bifurcations.equilibria.eigensystems import eigensystem, unstable_projectors

MATRICES = [matrix for size in (1, 2, 3, 6) for matrix in np.random.default_rng(size).normal(size=(10, size, size))]


def test_the_vectors_belong_to_their_falling_eigenvalues():
    for matrix in MATRICES:
        values, left, right = eigensystem(matrix)
        np.testing.assert_allclose(values, np.sort_complex(linalg.eigvals(matrix))[::-1])
        np.testing.assert_allclose(matrix @ right, right * values, atol=1e-12)
        np.testing.assert_allclose(left @ matrix, values[:, None] * left, atol=1e-12)


def test_the_unstable_projector_is_that_of_the_matrix_sign():
    for matrix in MATRICES:
        count = int((linalg.eigvals(matrix).real > 0).sum())
        expected = (np.eye(len(matrix)) + linalg.signm(matrix).real) / 2
        np.testing.assert_allclose(unstable_projectors(matrix[None], count)[0], expected, atol=1e-9)


def test_a_matrix_that_is_not_finite_is_refused():
    with pytest.raises(np.linalg.LinAlgError):
        eigensystem(np.array([[np.nan, 1], [0, 1]]))
