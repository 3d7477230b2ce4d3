"""An equilibrium with its linearisation."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import linalg

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Complexes, Floats
from kneadflow.kneading.settings import KneadingSettings
from kneadflow.kneading.tracing.trace import trace
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, numeric, point_at
from kneadflow.orbits.saddles import observed, saddles_at

_NEWTON_ROUNDS = 50
_ROUNDING = 2e-15  # A residual below this share of the size of the field's terms counts as zero.
_SINGULAR = 1e-13  # A singular value of the Jacobian below this share of the largest counts as zero.
_LAST_MOVE = 1e-11  # Newton's method ends at a move below this share of the state's size.
_LARGEST_RESIDUAL = 1e-8  # It has found no equilibrium if the residual exceeds this share of the field's terms.

# Two equilibria are the same if their states agree within these differences.
_SAME_RELATIVE = 1e-6
_SAME_ABSOLUTE = 1e-7

# A separatrix is followed this far for guesses of the side equilibria.
_SEARCH_SYMBOLS = 4
_SEARCH_STEPS = 3000
_SEARCH_GUESSES = 24  # Roughly this many of its states are tried.


@dataclass(frozen=True)
class Equilibrium:
    """An equilibrium of a model at given parameters, with its Jacobian and eigenvectors."""

    model: Model
    parameters: Floats
    state: Floats
    _latest: list[Equilibrium] = field(default_factory=list, init=False, repr=False)

    @classmethod
    def near(cls, model: Model, parameters: Floats, guess: Floats) -> Equilibrium:
        """Find the equilibrium near a guess by Newton's method.

        The steps have the least norm, so that a symmetric guess stays symmetric even at a pitchfork.
        """
        state = guess
        rates_at = numeric(model, model.field)
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_ROUNDS):
                jacobian = jacobian_at(model, state, parameters)
                rates = rates_at(state, parameters)
                if not np.isfinite(jacobian.sum() + rates.sum()):
                    break
                if np.abs(rates).max() <= _ROUNDING * np.abs(jacobian).max() * np.abs(state).max():
                    return cls(model, parameters, state)
                move = np.linalg.lstsq(jacobian, rates, rcond=_SINGULAR)[0]
                state = state - move
                if np.abs(move).max() <= _LAST_MOVE * (np.abs(state).max() + np.abs(guess).max()):
                    if np.abs(rates).max() > _LARGEST_RESIDUAL * np.abs(jacobian).max() * (1 + np.abs(state).max()):
                        break
                    return cls(model, parameters, state)
        raise SolveError("Newton's method found no equilibrium")

    @classmethod
    def central(cls, model: Model, parameters: Floats) -> Equilibrium:
        """Find the equilibrium that the model calls its saddle."""
        return cls.near(model, parameters, saddles_at(model, parameters[None])[0])

    def at(self, parameters: Floats) -> Equilibrium:
        """This equilibrium at other parameters. The latest answer is kept, since both ends of a loop ask for it."""
        if (parameters == self.parameters).all():
            return self
        if not self._latest or (parameters != self._latest[0].parameters).any():
            self._latest[:] = [self.near(self.model, parameters, self.state)]
        return self._latest[0]

    @cached_property
    def jacobian(self) -> Floats:
        return jacobian_at(self.model, self.state, self.parameters)

    @cached_property
    def _eigensystem(self) -> tuple[Complexes, Complexes, Complexes]:
        values, left, right = linalg.eig(self.jacobian, left=True, check_finite=False)
        order = np.lexsort((-values.imag, -values.real))
        return values[order], left[:, order].conj().T, right[:, order]

    @property
    def eigenvalues(self) -> Complexes:
        """The eigenvalues, in order of falling real part."""
        return self._eigensystem[0]

    def eigenvectors(self, index: int) -> tuple[Complexes, Complexes]:
        """The left and the right eigenvector of one eigenvalue, scaled so that their product is 1."""
        _, left, right = self._eigensystem
        return left[index] / (left[index] @ right[:, index]), right[:, index]

    @property
    def unstable(self) -> int:
        """The number of unstable directions."""
        return int((self.eigenvalues.real > 0).sum())

    def projector(self, count: int) -> Floats:
        """The projector on the `count` most unstable directions. Unlike eigenvectors, it is smooth in parameters."""
        _, left, right = self._eigensystem
        return np.asarray((right[:, :count] @ np.linalg.solve(left[:count] @ right[:, :count], left[:count])).real)

    @property
    def observable(self) -> float:
        return float(observed(self.model, (self.model.observable,), self.state, self.parameters)[0])

    def is_same(self, other: Equilibrium) -> bool:
        return bool(np.allclose(self.state, other.state, rtol=_SAME_RELATIVE, atol=_SAME_ABSOLUTE))


def side_equilibria(model: Model, parameters: Floats, states: Floats | None = None) -> list[Equilibrium]:
    """The equilibria besides the saddle, in order of falling observable.

    Newton's method starts from the model's `foci` if it has them, and otherwise from `states` or both separatrices.
    """
    if model.foci:
        states = np.array([point_at(model, focus, parameters) for focus in model.foci])
    elif states is None:
        sides = [
            KneadingSettings.checked({"length": _SEARCH_SYMBOLS, "separatrix": side, "max_steps": _SEARCH_STEPS})
            for side in ("right", "left")
        ]
        states = np.vstack([trace(model, parameters, side).states for side in sides])
    found = [Equilibrium.central(model, parameters)]
    for state in states[:: max(len(states) // _SEARCH_GUESSES, 1)]:
        with suppress(SolveError):
            equilibrium = Equilibrium.near(model, parameters, state)
            if not any(map(equilibrium.is_same, found)):
                found.append(equilibrium)
    return sorted(found[1:], key=lambda equilibrium: -equilibrium.observable)
