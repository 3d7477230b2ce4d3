"""Andronov-Hopf bifurcations of equilibria, with their double-zero and Bautin points."""

from contextlib import suppress
from functools import cached_property, lru_cache
from itertools import combinations
from typing import Any, Self

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Complexes, Expression, Floats
from kneadflow.bifurcations.continuation.arclength import solve_from_guess
from kneadflow.bifurcations.continuation.failures import RequestError
from kneadflow.bifurcations.continuation.nearest import nearest_of
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.continuation.problem import Columns, Problem, differences
from kneadflow.bifurcations.continuation.special_points import FINAL
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.equilibria.search import (
    NO_EQUILIBRIUM,
    by_falling_observable,
    equilibria_at,
    equilibria_from,
)
from kneadflow.models.model import Model
from kneadflow.models.numeric import numeric

_STATE_WEIGHT = 0.2  # A state's relative change counts this much in a step's length, and a region width counts 1.
_REAL_SUM = 1e-12  # The sum of a real or a conjugate pair of eigenvalues has a smaller imaginary part than this.
_LOWEST_FREQUENCY = 1e-6  # A lower frequency means a double zero, which has no Lyapunov coefficient.
_OFFSETS = (
    0.02,
    0.1,
    0.25,
)  # If the guess leads to no nearer Hopf point, points this many region widths away are tried.
_SIDE_REACH = 0.25  # Within so many region widths, another equilibrium's Hopf point wins over the saddle's.
_DOUBLE_ZERO = FINAL + "double zero"
_MERGING = "merging"


class Hopf(Problem):
    """An equilibrium with two eigenvalues that sum to zero, for as long as they are complex."""

    def __init__(self, plane: Plane, z: Floats, pair: Complexes, null: Floats | None = None) -> None:
        """Anchor the problem at `z`, for the two eigenvalues that are nearest to `pair`.

        The direction that the Jacobian shrinks most keeps the orientation of `null`.
        """
        self.plane = plane
        self.z = z
        self.equilibrium = self._equilibrium(z)
        self._pair = _nearest_pair(self.equilibrium, pair)
        self._null = self.equilibrium.null_direction(null)
        state = self.equilibrium.state
        self.weights = np.append(np.full(len(state), _STATE_WEIGHT / (1 + np.abs(state).max())), 1 / plane.widths)

    def _equilibrium(self, z: Floats) -> Equilibrium:
        size = len(self.plane.model.variables)
        return Equilibrium(self.plane.model, self.plane.parameters(z[size:]), z[:size])

    def _residual(self, z: Floats) -> Floats:
        at = self._equilibrium(z)
        model = self.plane.model
        rates = numeric(model, model.field)(at.state, at.parameters)
        return np.append(rates, _nearest_pair(at, self._pair).sum().real)

    def linearise(self, z: Floats) -> tuple[Floats, Any]:
        return differences(self._residual, z, self.weights)

    def moved(self, z: Floats) -> Self:
        return type(self)(self.plane, z, self._pair, self._null)

    @property
    def _squared_frequency(self) -> float:
        return float(self._pair.prod().real)

    @cached_property
    def _lyapunov_coefficient(self) -> float:
        return first_lyapunov_coefficient(self.equilibrium) if self._squared_frequency > 0 else np.nan

    def tests(self) -> dict[str, float]:
        # Where three equilibria merge, the frequency only touches zero. The determinant's slope then changes its sign.
        slope = self.equilibrium.determinant_change(self._null)
        return {
            _DOUBLE_ZERO: self._squared_frequency,
            _MERGING: self._squared_frequency * (1 if slope > 0 else -1),
            "Bautin": self._lyapunov_coefficient,
        }

    def special_point(self, test: str, *, reverses: bool) -> str | None:
        return _DOUBLE_ZERO if test == _MERGING else test

    def ending(self) -> str | None:
        return None if self._squared_frequency > 0 else "the critical eigenvalues are real"

    def columns(self) -> Columns:
        return {"frequency": max(self._squared_frequency, 0) ** 0.5, "lyapunov_coefficient": self._lyapunov_coefficient}


def _pairs(equilibrium: Equilibrium) -> Complexes:
    """Every pair of real eigenvalues and every conjugate pair, as rows."""
    pairs = np.array(list(combinations(equilibrium.eigenvalues, 2)))
    return np.asarray(pairs[np.abs(pairs.sum(1).imag) < _REAL_SUM])


def _nearest_pair(equilibrium: Equilibrium, like: Complexes) -> Complexes:
    pairs = _pairs(equilibrium)
    return np.asarray(pairs[np.argmin(np.abs(pairs - like).sum(1))])


def critical_mode(equilibrium: Equilibrium) -> tuple[float, Complexes, Complexes]:
    """The frequency of the complex pair nearest the imaginary axis, with its left and right eigenvectors."""
    values = equilibrium.eigenvalues
    index = int(np.argmin(np.where(values.imag > 0, np.abs(values.real), np.inf)))
    return float(values[index].imag), *equilibrium.eigenvectors(index)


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
    """Solve for the Hopf point nearest a guess.

    It is that of the saddle if `central`. Otherwise the saddle's counts only if no other equilibrium has one nearby.
    """
    model = plane.model
    if len(model.variables) < 2:
        raise RequestError(f"{model.name} has one variable, and so no oscillation; ask for a `fold`")
    sides = list[Hopf]()
    saddles = list[Hopf]()
    equilibria = list[Equilibrium]()
    has_equilibrium = False
    for offset in (0, *_OFFSETS):
        if _has_one_within(saddles if central else sides, near, offset):
            break
        for point in plane.around(near, [offset])[1:] if offset else [near]:
            parameters = plane.parameters(point)
            if sides:  # A search for all equilibria takes long, so it is not repeated once one has led somewhere.
                equilibria = equilibria_from(
                    model, parameters, [each.state for each in (*equilibria, sides[0].equilibrium)]
                )
            elif not central:
                equilibria = equilibria_at(model, parameters)
            groups = _sides_and_saddles(model, parameters, equilibria, central=central)
            has_equilibrium = has_equilibrium or any(groups)
            for found, group in zip((sides, saddles), groups, strict=True):
                found += [hopf for each in group for hopf in _hopf_points(plane, point, each)]
    if sides and _has_one_within([nearest := nearest_of(sides, near)], near, _SIDE_REACH):
        return nearest
    if sides or saddles:
        return nearest_of(sides + saddles, near)
    if not has_equilibrium:
        raise RequestError(NO_EQUILIBRIUM)
    raise SolveError("no equilibrium there has a pair of complex eigenvalues that reaches the imaginary axis")


def _has_one_within(found: list[Hopf], near: Floats, distance: float) -> bool:
    return any(
        each.plane.margin(each.point) >= 0 and each.plane.distance(near, each.point) < distance for each in found
    )


def _sides_and_saddles(
    model: Model, parameters: Floats, found: list[Equilibrium], *, central: bool
) -> list[list[Equilibrium]]:
    """Those of the equilibria `found` that are not the saddle, and then the saddle, which may be the `central` one."""
    saddles = []
    if central or model.saddle_guess:
        with suppress(SolveError):
            saddles.append(Equilibrium.central(model, parameters))
    return [by_falling_observable(each for each in found if not any(map(each.is_same, saddles))), saddles]


def _hopf_points(plane: Plane, point: Floats, equilibrium: Equilibrium) -> list[Hopf]:
    """Solve for a Hopf point from each complex pair of an equilibrium, or if it has none from its likeliest pair."""
    pairs = _pairs(equilibrium)
    is_complex = pairs[:, 0].imag != 0
    chosen = pairs[is_complex] if is_complex.any() else pairs[[np.argmin(np.abs(pairs.sum(1)))]]
    found = []
    for pair in chosen:
        with suppress(SolveError):
            found.append(solve_from_guess(Hopf(plane, np.append(equilibrium.state, point), pair)))
    return found
