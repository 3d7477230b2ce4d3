"""An equilibrium with its linearisation."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from kneadflow.base.errors import SolveError
from kneadflow.base.types import Complexes, Floats
from kneadflow.bifurcations.equilibria.eigensystems import eigensystem, unstable_projectors
from kneadflow.models.model import Model
from kneadflow.models.numeric import jacobian_at, numeric, point_at
from kneadflow.orbits.saddles import observed, saddles_at

_NEWTON_ROUNDS = 50
_ROUNDING = 2e-15  # A residual below this share of the size of the field's terms counts as zero.
_SINGULAR = 1e-13  # A singular value of the Jacobian below this share of the largest counts as zero.
_LAST_MOVE = 1e-11  # Newton's method ends at a move below this share of the state's size.
_LARGEST_RESIDUAL = 1e-8  # It has found no equilibrium if the residual exceeds this share of the field's terms.
_PROBE = 1e-4  # A central difference steps by this share of the state's size.
_NEUTRAL = 1e-9  # A focus at its Hopf bifurcation may seem to grow by this share of the unstable rate.

# Two equilibria are the same if their states agree within these differences.
_SAME_RELATIVE = 1e-6
_SAME_ABSOLUTE = 1e-7


@dataclass(frozen=True)
class Equilibrium:
    """An equilibrium of a model at given parameters, with its Jacobian and eigenvectors.

    For a map's fixed point, those are of the change that an iterate makes.
    """

    model: Model
    parameters: Floats
    state: Floats
    _latest: list[Equilibrium] = field(default_factory=list, init=False, repr=False)
    _projectors: dict[tuple[bytes, int], tuple[Floats, Floats]] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def near(cls, model: Model, parameters: Floats, guess: Floats) -> Equilibrium:
        """Find the equilibrium near a guess by Newton's method.

        The steps have the least norm, so that a symmetric guess stays symmetric even at a pitchfork.
        """
        state = guess
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_ROUNDS):
                trial = cls(model, parameters, state)
                jacobian = trial.jacobian
                rates = trial.change
                if not np.isfinite(jacobian.sum() + rates.sum()):
                    break
                if np.abs(rates).max() <= _ROUNDING * np.abs(jacobian).max() * np.abs(state).max():
                    return trial
                move = np.linalg.lstsq(jacobian, rates, rcond=_SINGULAR)[0]
                state = state - move
                if np.abs(move).max() <= _LAST_MOVE * (np.abs(state).max() + np.abs(guess).max()):
                    if np.abs(rates).max() > _LARGEST_RESIDUAL * np.abs(jacobian).max() * (1 + np.abs(state).max()):
                        break
                    return cls(model, parameters, state)
        raise SolveError("Newton's method found no equilibrium")

    @classmethod
    def central(cls, model: Model, parameters: Floats) -> Equilibrium:
        """Find the equilibrium that the model calls its saddle, or if it has none the one that its start leads to."""
        if not model.saddle_guess:
            return cls.near(model, parameters, point_at(model, model.start, parameters))
        return cls.near(model, parameters, saddles_at(model, parameters[None])[0])

    def at(self, parameters: Floats) -> Equilibrium:
        """This equilibrium at other parameters. The latest answer is kept, since both ends of a loop ask for it."""
        if (parameters == self.parameters).all():
            return self
        if not self._latest or (parameters != self._latest[0].parameters).any():
            self._latest[:] = [self.near(self.model, parameters, self.state)]
        return self._latest[0]

    @property
    def change(self) -> Floats:
        """The rates at the state, or what an iterate adds to it."""
        values = numeric(self.model, self.model.field)(self.state, self.parameters)
        return values - self.state if self.model.is_map else values

    @cached_property
    def jacobian(self) -> Floats:
        slopes = jacobian_at(self.model, self.state, self.parameters)
        return slopes - np.eye(len(slopes)) if self.model.is_map else slopes

    @cached_property
    def _eigensystem(self) -> tuple[Complexes, Complexes, Complexes]:
        if not np.isfinite(self.jacobian).all():
            raise SolveError("the equations have no derivative at the equilibrium")
        return eigensystem(self.jacobian)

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

    @property
    def is_focus(self) -> bool:
        """Whether this is a saddle with one unstable direction, whose leading stable eigenvalues are complex."""
        if len(self.state) < 3:
            return False
        first, second = self.eigenvalues[:2]
        return bool(first.imag == 0 and second.imag != 0 and second.real < _NEUTRAL * first.real and first.real > 0)

    def projector(self, count: int) -> Floats:
        """The projector on the `count` most unstable directions. Unlike eigenvectors, it is smooth in parameters."""
        _, left, right = self._eigensystem
        return np.asarray((right[:, :count] @ np.linalg.solve(left[:count] @ right[:, :count], left[:count])).real)

    def projectors_at(self, parameters: Floats, count: int) -> tuple[Floats, Floats]:
        """The state and the `projector` of this hyperbolic equilibrium, at each row of nearby parameters.

        This is the costliest part of solving for a connection. So all rows are done at once, and the answer is kept for
        the other end of a loop.
        """
        key = (parameters.tobytes(), count)
        if key not in self._projectors:
            states, jacobians = self._states_at(parameters)
            self._projectors[key] = states, unstable_projectors(jacobians, count)
        return self._projectors[key]

    def _states_at(self, parameters: Floats) -> tuple[Floats, Floats]:
        """This hyperbolic equilibrium and its Jacobian at each row of nearby parameters, by Newton's method."""
        states = np.tile(self.state, (len(parameters), 1))
        rates_at = numeric(self.model, self.model.field)
        for _ in range(_NEWTON_ROUNDS):
            jacobians = jacobian_at(self.model, states, parameters)
            rates = rates_at(states, parameters)
            if np.abs(rates).max() <= _ROUNDING * np.abs(jacobians).max() * np.abs(states).max():
                return states, jacobians
            moves = np.linalg.solve(jacobians, rates[..., None])[..., 0]
            states = states - moves
            if np.abs(moves).max() <= _LAST_MOVE * (np.abs(states).max() + np.abs(self.state).max()):
                return states, jacobian_at(self.model, states, parameters)
        raise SolveError("Newton's method found no equilibrium")

    def null_direction(self, like: Floats | None) -> Floats:
        """The unit vector that the Jacobian shrinks most, with the orientation of `like`."""
        direction: Floats = np.linalg.svd(self.jacobian)[2][-1]
        return -direction if like is not None and direction @ like < 0 else direction

    def determinant_change(self, direction: Floats) -> float:
        """The change of the Jacobian's determinant over a short move of the state along a direction."""
        move = direction * _PROBE * (1 + np.abs(self.state).max())
        ahead, behind = np.linalg.det(jacobian_at(self.model, self.state + np.array([move, -move]), self.parameters))
        return float(ahead - behind)

    @property
    def observable(self) -> float:
        return float(observed(self.model, (self.model.observable,), self.state, self.parameters)[0])

    def is_same(self, other: Equilibrium) -> bool:
        return bool(np.allclose(self.state, other.state, rtol=_SAME_RELATIVE, atol=_SAME_ABSOLUTE))
