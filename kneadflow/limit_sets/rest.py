"""Decides whether an orbit that hardly moves is at an equilibrium, or only creeps.

The proof of capture covers the hyperbolic equilibria of autonomous flows. This covers the others: those on a line of
equilibria or at a bifurcation, and the fixed points of maps.
"""

import numpy as np

from kneadflow.base.types import Flags, Floats, Indices
from kneadflow.limit_sets.turns import TurnRecord
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric
from kneadflow.orbits.coordinates import coordinates_of

STILL = 1e-7  # An orbit hardly moves if each coordinate keeps within this share of its extent.
_NEAR = 1e-5  # Newton's method must then place an equilibrium within this share of the extent.
_NEUTRAL = 1e-7  # An exponent this small, in a flow beside the Jacobian, counts as zero.
_SINGULAR = 1e-12  # A singular value this small beside the largest marks a direction along a line of equilibria.


def put_at_rest(model: Model, orbits: TurnRecord[Floats], rows: Indices) -> Flags:
    """Put orbits that hardly move on the equilibrium beside them, unless it is unstable, and tell which were."""
    if len(rows) == 0:
        return np.zeros(0, bool)
    coordinates = coordinates_of(model)
    read = coordinates.read
    parameters = orbits.parameters[rows]
    states = orbits.state[rows]
    rates = numeric(model, model.stepped_field)(states, parameters, orbits.time[rows])
    jacobians = _jacobians(model, orbits, rows)
    limit = _NEUTRAL if model.is_map else _NEUTRAL * np.abs(jacobians).max((-2, -1))
    if model.is_map:
        rates = coordinates.wrapped(rates - states, parameters)
        jacobians -= np.eye(len(read))
    moves = (np.linalg.pinv(jacobians, _SINGULAR) @ rates[:, read, None])[..., 0]
    sizes = coordinates.by_variable(orbits.extent[rows], parameters)[:, read]
    is_near = (np.abs(moves) <= _NEAR * sizes).all(-1)
    is_explained = np.abs(jacobians).any((-2, -1)) | ~rates[:, read].any(-1)  # A steady creep has no Jacobian.
    rests = is_near & is_explained & (exponents_at_rest(model, orbits, rows) <= limit)
    orbits.state[rows[rests, None], read] -= moves[rests]
    return np.asarray(rests)


def drifts(model: Model, orbits: TurnRecord[Floats], rows: Indices) -> Flags:
    """Tell which orbits that are otherwise at rest have a variable that no equation reads, and that grows for ever."""
    coordinates = coordinates_of(model)
    size = len(model.variables)
    unread = [index for index in range(size) if index not in coordinates.read]
    if not unread:
        return np.zeros(len(rows), bool)
    now = (orbits.state[rows], orbits.parameters[rows], orbits.time[rows])
    slopes = np.abs(numeric(model, model.jacobian)(*now)).reshape(-1, size, size)
    sizes = coordinates.by_variable(orbits.extent[rows], orbits.parameters[rows])
    rates = numeric(model, model.stepped_field)(*now)
    if model.is_map:
        rates -= orbits.state[rows]
    is_moving = np.abs(rates) > _NEAR * (slopes @ sizes[..., None])[..., 0]
    return np.asarray(is_moving[:, unread].any(-1))


def exponents_at_rest(model: Model, orbits: TurnRecord[Floats], rows: Indices) -> Floats:
    """The largest exponent of the equilibrium on which each orbit is."""
    eigenvalues = np.linalg.eigvals(_jacobians(model, orbits, rows))
    return np.asarray((np.log(np.abs(eigenvalues)) if model.is_map else eigenvalues.real).max(-1))


def _jacobians(model: Model, orbits: TurnRecord[Floats], rows: Indices) -> Floats:
    """The Jacobians in the variables that the equations read. An entry that is undefined counts as zero."""
    size = len(model.variables)
    read = coordinates_of(model).read
    entries = numeric(model, model.jacobian)(orbits.state[rows], orbits.parameters[rows], orbits.time[rows])
    return np.nan_to_num(entries.reshape(-1, size, size)[:, read][:, :, read], posinf=0, neginf=0)
