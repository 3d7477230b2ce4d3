"""The emitted QR algorithm against LAPACK's."""

from functools import partial

import numpy as np
import pytest

from kneadflow.simd.eigenvalues import eigenvalues
from kneadflow.simd.matrices import Matrix
from kneadflow.simd.records import Array, Layout, Record, Value
from kneadflow.simd.updates import update


class Problem(Record[Value]):
    """A matrix and its eigenvalues."""

    matrix = Array("The matrix.")
    real = Array("The real parts of its eigenvalues.")
    imaginary = Array("The imaginary parts.")


def emit(size, code, problem):
    real, imaginary = eigenvalues(Matrix.of(code, size, list(problem.matrix)))
    problem.real.assign(real)
    problem.imaginary.assign(imaginary)


@pytest.mark.parametrize("size", [1, 2, 3, 7])
def test_random_badly_scaled_and_special_matrices(size):
    random = np.random.default_rng(size)
    plain = random.normal(size=(200, size, size))
    units = 10.0 ** random.uniform(-6, 6, (200, size, 1))
    special = [np.zeros((size, size)), np.eye(size), np.roll(np.eye(size), 1, 0), np.triu(plain[0])]
    matrices = np.concatenate([plain, plain * units / units.transpose(0, 2, 1), special])
    problems = Layout(Problem, matrix=size**2, real=size, imaginary=size).zeros(len(matrices))
    problems.matrix[:] = matrices.reshape(len(matrices), -1)
    update(partial(emit, size), None, problems)
    distances = np.abs((problems.real + 1j * problems.imaginary)[:, None] - np.linalg.eigvals(matrices)[..., None])
    assert max(distances.min(1).max(), distances.min(2).max()) < 1e-9
