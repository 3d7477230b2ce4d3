"""Tells when an orbit keeps to a line, a plane or another flat subspace, as a symmetry can make it do."""

import numpy as np

from kneadflow.base.types import Floats
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric

# An orbit keeps to a subspace if its extent across it is at most this share of its greatest extent.
_FLAT = 1e-11
# A determinant above this is well clear of rounding, so its orbit fills the space.
_THICK = 1e-12


def across_subspace(model: Model, states: Floats, parameters: Floats) -> Floats:
    """The projector on the directions in which each orbit never moves, from its states (point, sample, variable).

    It is zero for an orbit that fills the space. Velocities count too, so half as many samples as variables will do.
    """
    with np.errstate(all="ignore"):
        images = numeric(model, model.field)(states, parameters[:, None])
        parts = [states - states[:, :1], images - states if model.is_map else images]
        moves = np.nan_to_num(np.concatenate([part / np.abs(part).max((1, 2), keepdims=True) for part in parts], 1))
    projectors = moves.mT @ moves
    # A determinant clears most orbits at a fraction of the cost: it is at most the least eigenvalue, at unit trace.
    with np.errstate(all="ignore"):
        thin = ~(np.linalg.det(projectors / np.einsum("pii->p", projectors)[:, None, None]) > _THICK)
    _, extents, directions = np.linalg.svd(moves[thin], full_matrices=False)
    normals = directions * (extents <= _FLAT * extents[:, :1])[..., None]
    projectors[~thin] = 0
    projectors[thin] = normals.mT @ normals
    return np.asarray(projectors)


def skew_vector(size: int) -> Floats:
    """A direction that no usual symmetry singles out."""
    return np.asarray(np.sqrt(np.arange(2.0, size + 2)))
