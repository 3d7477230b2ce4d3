"""Eigenvalues of long products, against products that were built from them."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from kneadflow.bifurcations.cycles.floquet import chained, deflating_projectors, multipliers_of

COUNT = 60


def factors_with(seed, real_sizes, pair):
    """Factors whose product has these positive multipliers, and this complex one with its conjugate."""
    chance = np.random.default_rng(seed)
    root = pair ** (1 / COUNT)
    core = block_diag(np.diag(np.power(real_sizes, 1 / COUNT)), [[root.real, root.imag], [-root.imag, root.real]])
    bases = np.eye(len(core)) + 0.15 * chance.normal(size=(COUNT, *core.shape))
    return np.roll(bases, -1, axis=0) @ core @ np.linalg.inv(bases)


@pytest.mark.parametrize("seed", range(10))
def test_each_multiplier_keeps_its_digits_beside_a_huge_one(seed):
    chance = np.random.default_rng(seed)
    sizes = [10 ** chance.uniform(16, 80), chance.uniform(1.1, 9), 10 ** -chance.uniform(5, 40)]
    pair = np.exp(1j * chance.uniform(0.1, 3))
    found = multipliers_of(factors_with(seed, sizes, pair))
    np.testing.assert_allclose(np.sort_complex(found), np.sort_complex([*sizes, pair, pair.conjugate()]), rtol=1e-9)


def test_deflation_leaves_the_other_multipliers_and_their_changes():
    factors = factors_with(0, [1e30, 1e12, 0.5], 2j)
    moved = factors + 1e-7 * np.random.default_rng(1).normal(size=factors.shape)
    projectors = deflating_projectors(factors)
    determinants = [np.linalg.det(chained(projectors @ each) + np.eye(5)) for each in (factors, moved)]
    exact = [np.prod(multipliers_of(each)[2:] + 1).real for each in (factors, moved)]
    assert determinants[0] == pytest.approx(1.5 * 5)
    assert np.diff(determinants) == pytest.approx(np.diff(exact), rel=1e-3)
