"""The curves on which an equilibrium has a zero eigenvalue, and yet persists."""

from contextlib import suppress
from typing import Any, Self

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.nearest import nearest_of
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns, Problem, differences
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.models.numeric import point_at

_STATE_WEIGHT = 0.2  # A state's relative change counts this much in a step's length, and a region width counts 1.
_OFFSETS = (0.02, 0.1)  # If the saddle at the guess leads nowhere, points this many region widths away are tried.
_LARGEST_FORCE = 1e-8  # of the size of the field's terms
_SMALLEST_EIGENVALUES = 3


class Pitchfork(Problem):
    """A zero eigenvalue of the saddle, in a direction in which a symmetry or an invariant plane holds it.

    The equations of an equilibrium are singular there. So the state may not move in that direction, unless the model's
    formula for it does, and a force in that direction is one more unknown. The force is zero at a true solution.
    """

    def __init__(self, plane: Plane, z: Floats, left: Floats, right: Floats) -> None:
        """Anchor the problem at `z`, for the null vectors that these two stand for."""
        self.plane = plane
        self.z = z
        self.equilibrium = self._equilibrium(z)
        jacobian = self.equilibrium.jacobian
        self._left = _unit(_bordered_solution(jacobian.T, right, left)[:-1])
        self._right = _unit(_bordered_solution(jacobian, left, right)[:-1])
        size = 1 + np.abs(self.equilibrium.state).max()
        self._field_size = (np.abs(jacobian).max() + 1) * size
        state_weights = np.full(len(left), _STATE_WEIGHT / size)
        self.weights = np.concatenate([[1 / self._field_size], state_weights, 1 / plane.widths])

    def _equilibrium(self, z: Floats) -> Equilibrium:
        count = len(self.plane.region)
        return Equilibrium(self.plane.model, self.plane.parameters(z[-count:]), z[1:-count])

    def _residual(self, z: Floats) -> Floats:
        at = self._equilibrium(z)
        move = self._left @ (_offset(at) - _offset(self.equilibrium))
        singularity = _bordered_solution(at.jacobian, self._left, self._right)[-1]
        return np.append(at.change + z[0] * self._left, [move, singularity])

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        return differences(self._residual, z, self.weights)

    def moved(self, z: Floats) -> Self:
        return type(self)(self.plane, z, self._left, self._right)

    def tests(self) -> dict[str, float]:
        name = "1:1 resonance" if self.plane.model.is_map else "double zero"
        return {name: np.poly(self.equilibrium.jacobian).real[-2]}

    def ending(self) -> str | None:
        return "the saddle vanishes there" if abs(self.z[0]) > _LARGEST_FORCE * self._field_size else None

    def columns(self) -> Columns:
        return {"state": self.plane.whole_state(self.equilibrium.state, self.parameters)}


def _offset(equilibrium: Equilibrium) -> Floats:
    """The state, less the model's own formula for it."""
    model = equilibrium.model
    return equilibrium.state - point_at(model, model.saddle_guess or model.start, equilibrium.parameters)


def _bordered_solution(matrix: Floats, column: Floats, row: Floats) -> Floats:
    """A null vector of a singular matrix, followed by a number that is zero only if it is singular (Govaerts 2000)."""
    bordered = np.block([[matrix, column[:, None]], [row, np.zeros(1)]])
    try:
        return np.linalg.solve(bordered, np.eye(len(bordered))[-1])
    except np.linalg.LinAlgError:
        raise SolveError("the equations became singular") from None


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.linalg.norm(vector))


def pitchfork_near(plane: Plane, near: Floats) -> Pitchfork:
    """Solve for the nearest pitchfork of the saddle, from each of its eigenvalues that are nearest to zero."""
    for point in plane.around(near, _OFFSETS):
        found = []
        with suppress(SolveError):
            saddle = Equilibrium.central(plane.model, plane.parameters(point))
            for index in np.argsort(np.abs(saddle.eigenvalues))[:_SMALLEST_EIGENVALUES]:
                left, right = (_unit(each.real + each.imag) for each in saddle.eigenvectors(index))
                with suppress(SolveError):
                    found.append(solve_from_guess(Pitchfork(plane, np.hstack([0, saddle.state, point]), left, right)))
        if found:
            return nearest_of(found, near)
    raise SolveError("the saddle has no eigenvalue that reaches zero while it persists")
