"""Folds of equilibria, with their cusps and double zeros."""

from contextlib import suppress
from typing import Any, Self

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.nearest import nearest_of
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns, Problem, differences, newton
from kneadflow.bifurcations.continuation.steps import any_tangent
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.equilibria.search import NO_EQUILIBRIUM, equilibria_at
from kneadflow.models.numeric import jacobian_at, numeric

_STATE_WEIGHT = 0.2  # A state's relative change counts this much in a step's length, and a region width counts 1.
# A guess may be on the side where the two equilibria are gone, so points around it are tried too.
_OFFSETS = (0.02, 0.1)  # region widths
_CANDIDATES = 8
# At a generic fold, the parameters change the field across it by at least this share of the size of its terms.
_TRANSVERSAL = 1e-4
_SECOND_NULL = 1e-2  # Two folds cross only where a second singular value is below this share of the largest.
_OFF_CORNER = 3e-3  # The other fold is sought this far from the crossing, in weighted unknowns.


class Fold(Problem):
    """An equilibrium with a zero eigenvalue, at which it meets another and both vanish."""

    has_cusps = True

    def __init__(self, plane: Plane, z: Floats) -> None:
        self.plane = plane
        self.z = z
        self._size = len(plane.model.variables)
        self.state = z[: self._size]
        self.weights = np.append(np.full(self._size, _STATE_WEIGHT / (1 + np.abs(self.state).max())), 1 / plane.widths)
        self._equilibrium = Equilibrium(plane.model, self.parameters, self.state)

    def _jacobian(self, z: Floats) -> Floats:
        return jacobian_at(self.plane.model, z[: self._size], self.plane.parameters(z[self._size :]))

    def _residual(self, z: Floats) -> Floats:
        model = self.plane.model
        rates = numeric(model, model.field)(z[: self._size], self.plane.parameters(z[self._size :]))
        return np.append(rates, np.linalg.det(self._jacobian(z)))

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        return differences(self._residual, z, self.weights)

    def moved(self, z: Floats) -> Self:
        return type(self)(self.plane, z)

    def tests(self) -> dict[str, float]:
        return {"double zero": np.poly(self._equilibrium.jacobian).real[-2]}

    def crossing(self) -> tuple[Self, Floats] | None:
        """Where two folds of separate directions cross, step along this one's null vector, which is the other's curve.

        Of the two ways, which are one curve in the plane, the more stable one is taken.
        """
        _, strengths, directions = np.linalg.svd(self._equilibrium.jacobian)
        if self._size < 2 or strengths[-2] > _SECOND_NULL * strengths[0]:
            return None
        # The two null directions are mixed here, so the one that this curve came by is taken out.
        own = directions[-2:] @ (any_tangent(self) / self.weights)[: self._size]
        across = np.append(own[0] * directions[-1] - own[1] * directions[-2], np.zeros(len(self.point)))
        found = []
        for outwards in np.outer([1, -1], across / np.linalg.norm(across)):
            with suppress(SolveError):
                z, system, _ = newton(self, self.z + _OFF_CORNER * outwards / self.weights, outwards, patient=True)
                found.append((self.moved(z), system.tangent()))
        return min(found, key=lambda pair: np.trace(pair[0]._equilibrium.jacobian), default=None)

    def columns(self) -> Columns:
        return {"state": self.plane.whole_state(self.state, self.parameters)}

    @property
    def is_generic(self) -> bool:
        """Whether this is a true fold, and not a pitchfork or an exchange of stability, where equilibria persist."""
        by_parameters = self.linearise(self.z)[1][: self._size, self._size :] * (np.abs(self.point) + self.plane.widths)
        scale = np.abs(self._jacobian(self.z)).max() * (1 + np.abs(self.state).max())
        normal = np.linalg.svd(self._equilibrium.jacobian)[0][:, -1]
        return bool(np.abs(normal @ by_parameters).max() > _TRANSVERSAL * scale)


def fold_near(plane: Plane, near: Floats) -> Fold:
    """Find the fold nearest a guess, starting from the equilibria that are closest to having a zero eigenvalue."""
    candidates = [
        (np.abs(each.eigenvalues).min(), np.append(each.state, point))
        for point in plane.around(near, _OFFSETS)
        for each in equilibria_at(plane.model, plane.parameters(point))
    ]
    if not candidates:
        raise RequestError(NO_EQUILIBRIUM)
    folds = []
    for _, z in sorted(candidates, key=lambda pair: pair[0])[:_CANDIDATES]:
        with suppress(SolveError, np.linalg.LinAlgError):
            folds.append(solve_from_guess(Fold(plane, z)))
    folds = [each for each in folds if each.is_generic]
    if not folds:
        raise SolveError("no two equilibria meet and vanish there")
    return nearest_of(folds, near)
