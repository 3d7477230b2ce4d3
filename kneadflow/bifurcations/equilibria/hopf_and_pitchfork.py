"""Pitchfork and Andronov-Hopf bifurcations of equilibria, with their double-zero and Bautin points."""

from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any, Self

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Complexes, Expression, Floats
from kneadflow.bifurcations.continuation.arclength import FINAL, solve_from_guess
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns, Problem, differences
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium, side_equilibria
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric

_STATE_WEIGHT = 0.2  # A state's relative change counts this much in a step's length, and a region width counts 1.
_REAL_SUM = 1e-12  # The sum of a real or a conjugate pair of eigenvalues has a smaller imaginary part than this.
_LOWEST_FREQUENCY = 1e-6  # A lower frequency means a double zero, which has no Lyapunov coefficient.


class Pitchfork(Problem):
    """A zero eigenvalue of the central equilibrium. Only the parameters are unknowns: the state would be singular."""

    def __init__(self, plane: Plane, point: Floats) -> None:
        self.plane = plane
        self.z = point
        self.weights = 1 / plane.widths

    def _characteristic(self, point: Floats) -> Floats:
        return np.asarray(np.poly(Equilibrium.central(self.plane.model, self.plane.parameters(point)).jacobian).real)

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        return differences(lambda point: self._characteristic(point)[-1:], z, self.weights)

    def moved(self, z: Floats) -> Self:
        return type(self)(self.plane, z)

    def tests(self) -> dict[str, float]:
        return {"double zero": self._characteristic(self.z)[-2]}


class Hopf(Problem):
    """An equilibrium with two eigenvalues that sum to zero, for as long as they are complex."""

    def __init__(self, plane: Plane, z: Floats, *, central: bool) -> None:
        self.plane = plane
        self.z = z
        self.central = central
        self.equilibrium = self._equilibrium(z)
        state = self.equilibrium.state
        self.weights = np.append(np.full(len(state), _STATE_WEIGHT / (1 + np.abs(state).max())), 1 / plane.widths)

    def _equilibrium(self, z: Floats) -> Equilibrium:
        size = len(self.plane.model.variables)
        return Equilibrium(self.plane.model, self.plane.parameters(z[size:]), z[:size])

    def _residual(self, z: Floats) -> Floats:
        at = self._equilibrium(z)
        model = self.plane.model
        return np.append(numeric(model, model.field)(at.state, at.parameters), _critical_pair(at).sum().real)

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        return differences(self._residual, z, self.weights)

    def moved(self, z: Floats) -> Self:
        return type(self)(self.plane, z, central=self.central)

    @cached_property
    def _squared_frequency(self) -> float:
        return float(_critical_pair(self.equilibrium).prod().real)

    @cached_property
    def _lyapunov_coefficient(self) -> float:
        return first_lyapunov_coefficient(self.equilibrium)

    @property
    def _offset(self) -> float:
        return self.equilibrium.observable - Equilibrium.central(self.plane.model, self.parameters).observable

    def tests(self) -> dict[str, float]:
        # Side equilibria reach a double zero by merging with the central one, where the frequency only touches zero.
        vanishing = self._squared_frequency if self.central else self._squared_frequency * np.sign(self._offset)
        return {FINAL + "double zero": vanishing, "Bautin": self._lyapunov_coefficient}

    def ending(self) -> str | None:
        return None if self._squared_frequency > 0 else "the critical eigenvalues are real"

    def columns(self) -> Columns:
        return {"frequency": max(self._squared_frequency, 0) ** 0.5, "lyapunov_coefficient": self._lyapunov_coefficient}


def _critical_pair(equilibrium: Equilibrium) -> Complexes:
    """The real or conjugate pair of eigenvalues whose sum is nearest zero."""
    pairs = np.array(list(combinations(equilibrium.eigenvalues, 2)))
    sums = pairs.sum(1)
    return np.asarray(pairs[np.argmin(np.where(np.abs(sums.imag) < _REAL_SUM, np.abs(sums), np.inf))])


def critical_mode(equilibrium: Equilibrium) -> tuple[float, Complexes, Complexes]:
    """The frequency of the pair nearest the imaginary axis, with its left and right eigenvectors."""
    pair = _critical_pair(equilibrium)
    index = int(np.argmin(np.abs(equilibrium.eigenvalues - pair[np.argmax(pair.imag)])))
    return float(equilibrium.eigenvalues[index].imag), *equilibrium.eigenvectors(index)


def first_lyapunov_coefficient(equilibrium: Equilibrium) -> float:
    """Compute the first Lyapunov coefficient by the projection formula of Kuznetsov (2004).

    It is negative where the bifurcation is supercritical.
    """
    frequency, p, q = critical_mode(equilibrium)
    if frequency < _LOWEST_FREQUENCY:
        return np.nan
    jacobian = equilibrium.jacobian

    def form(*vectors: Complexes) -> Complexes:
        """Apply the field's second or third derivative, as a multilinear form, to two or three vectors."""
        places, expressions = _derivatives(equilibrium.model, len(vectors))
        terms = numeric(equilibrium.model, expressions)(equilibrium.state, equilibrium.parameters).astype(complex)
        for slot, vector in enumerate(vectors, start=1):
            terms *= vector[places[:, slot]]
        result = np.zeros(len(q), complex)
        np.add.at(result, places[:, 0], terms)
        return result

    mean = np.linalg.lstsq(jacobian, form(q, q.conj()))[0]
    second_harmonic = np.linalg.solve(2j * frequency * np.eye(len(q)) - jacobian, form(q, q))
    resonant = form(q, q, q.conj()) - 2 * form(q, mean) + form(q.conj(), second_harmonic)
    return float((p @ resonant).real / (2 * frequency))


@lru_cache(maxsize=32)
def _derivatives(model: Model, order: int) -> tuple[Any, tuple[Expression, ...]]:
    """The field's non-zero derivatives of one order, with the component and the variables of each."""
    entries: dict[tuple[int, ...], Expression] = {(index,): rate for index, rate in enumerate(model.field)}
    for _ in range(order):
        entries = {
            (*place, index): derivative
            for place, expression in entries.items()
            for index, symbol in enumerate(model.state_symbols)
            if (derivative := expression.diff(symbol)) != 0
        }
    return np.array(list(entries), int).reshape(-1, order + 1), tuple(entries.values())


def hopf_near(plane: Plane, near: Floats, *, central: bool) -> Hopf:
    """Solve for a Hopf point of the `central` equilibrium, or else of one beside it."""
    parameters = plane.parameters(near)
    found = [Equilibrium.central(plane.model, parameters)] if central else side_equilibria(plane.model, parameters)
    if not found:
        raise SolveError("no equilibrium was found beside the saddle")
    return solve_from_guess(Hopf(plane, np.append(found[0].state, near), central=central))
