"""The eigenvalues of a product of matrices, by a periodic Schur decomposition (Bojanczyk, Golub and Van Dooren 1992).

The product itself would hold no digit of a multiplier that is 10¹⁶ times smaller than its largest. So an orthonormal
basis is carried round the cycle instead, until it parts the multipliers into groups of like size.
"""

from functools import cache, reduce
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from kneadflow.base.types import Complexes, Floats

_MOST_SWEEPS = 12
_PARTED = 1e-13  # Two groups are parted once a sweep mixes their basis vectors by less than this.
_WIDEST_GROUP = 1e4  # The largest multiplier of a group may be this many times its smallest.
_LARGEST_LOGARITHM = 300  # Larger multipliers are cut to this, so that their squares do not overflow.
_HUGE = 1e3  # A multiplier counts as huge beyond this size, give or take a factor of the leeway.
_LEEWAY = 30


def multipliers_of(factors: Floats) -> Complexes:
    """The eigenvalues of the product of some `factors`, of which the first is applied first, from the largest."""
    size = factors.shape[-1]
    if not np.isfinite(factors).all():
        return np.full(size, np.nan, complex)
    basis = _generic_basis(size)
    for _ in range(_MOST_SWEEPS):
        bases, triangles = _sweep(factors, basis)
        basis = bases[-1]
        mixing = bases[0].T @ basis
        cuts = [at for at in range(1, size) if np.abs(mixing[at:, :at]).max() < _PARTED]
        blocks = [slice(*ends) for ends in pairwise([0, *cuts, size])]
        groups = [_eigenvalues(np.vstack([triangles[:, own, own], mixing[None, own, own]])) for own in blocks]
        if all(np.abs(group).max() <= _WIDEST_GROUP * np.abs(group).min() for group in groups):
            break
    values = np.concatenate(groups)
    return np.asarray(values[np.argsort(-np.abs(values), kind="stable")])


def deflating_projectors(factors: Floats) -> Floats:
    """A projector to follow each factor, so that the huge multipliers become zero and the others stay as they are.

    The others then also change, to first order, as they would without the projectors.
    """
    size = factors.shape[-1]
    projectors = np.broadcast_to(np.eye(size), factors.shape)
    if np.abs(chained(factors)).max() < _HUGE / size:
        return projectors
    sizes = np.abs(multipliers_of(factors))
    if not sizes[0] > _HUGE > sizes[-1]:
        return projectors
    # The iteration needs a gap below the last multiplier that is removed, so the widest one around that size is taken.
    cuts = [at for at in range(1, size) if sizes[at - 1] > _HUGE / _LEEWAY and sizes[at] < _HUGE * _LEEWAY]
    count = min(cuts, key=lambda at: sizes[at] / sizes[at - 1])
    rights = _leading_subspaces(factors, count)[1:]
    lefts = _leading_subspaces(factors[::-1].swapaxes(1, 2), count)[-2::-1].swapaxes(1, 2)
    return np.asarray(projectors - rights @ np.linalg.solve(lefts @ rights, lefts))


def chained(factors: Floats) -> Floats:
    """The product of the factors, with the first applied first."""
    return np.asarray(reduce(lambda total, new: new @ total, factors))


def _leading_subspaces(factors: Floats, count: int) -> Floats:
    """A basis of the `count` fastest growing directions, before the first factor and after each."""
    basis = _generic_basis(factors.shape[-1])[:, :count]
    for _ in range(_MOST_SWEEPS):
        bases, _ = _sweep(factors, basis)
        basis = bases[-1]
        if np.abs(basis - bases[0] @ bases[0].T @ basis).max() < _PARTED:
            break
    return bases


def _sweep(factors: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """Carry a basis through the factors, and return its images Q and the triangles R of A[k] Q[k] = Q[k + 1] R[k]."""
    bases = [basis]
    triangles = []
    for factor in factors:  # NumPy's own `qr` would spend most of its time in checks.
        packed, scales, _, _ = lapack.dgeqrf(factor @ bases[-1])
        triangles.append(packed[: basis.shape[1]])
        bases.append(lapack.dorgqr(packed, scales)[0])
    return np.array(bases), np.triu(triangles)


def _eigenvalues(factors: Floats) -> Complexes:
    """The eigenvalues of a product that is formed pair by pair, and kept from overflow."""
    logarithm = 0.0
    while True:
        norms = np.abs(factors).max((1, 2), keepdims=True)
        if not norms.all():
            return np.zeros(factors.shape[-1], complex)
        factors = factors / norms
        logarithm += np.log(norms).sum()
        if len(factors) == 1:
            return np.asarray(np.linalg.eigvals(factors[0]) * np.exp(min(logarithm, _LARGEST_LOGARITHM)), complex)
        paired = len(factors) // 2 * 2
        factors = np.vstack([factors[1:paired:2] @ factors[:paired:2], factors[paired:]])


@cache
def _generic_basis(size: int) -> Floats:
    """An orthonormal basis that is unlikely to have a vector in any invariant subspace."""
    return np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
