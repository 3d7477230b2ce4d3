"""A model's equations at the parameters in the lanes, and Newton's method for their equilibria."""

import math
from collections.abc import Iterable, Sequence

from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.models.symbols import TIME
from kneadflow.simd.code import Code, Table, largest, total_size
from kneadflow.simd.matrices import Matrix
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings, evaluate

_NEWTON_ITERATIONS = 50
SMALL_MOVE = 1e-9  # as a share of the point's size
# A point's size counts as at least this share of the guess's, so that an equilibrium at the origin can be reached.
LEAST_SIZE = 1e-6


class System:
    """A model's equations, bound to the parameters and the time in the lanes."""

    def __init__(
        self,
        code: Code,
        model: Model,
        parameters: Iterable[Real],
        saddle: Iterable[Real] = (),
        time: Real | None = None,
    ) -> None:
        """Bind the equations. `saddle` is needed only for expressions that refer to it, and `time` defaults to 0."""
        self.code = code
        self.model = model
        self.parameters = parameters
        self.saddle = saddle
        self.time = code.number(0) if time is None else time
        self.dimension = len(model.variables)

    def bind(self, state: Iterable[Real] = ()) -> Bindings:
        """The value of each of the model's symbols, at a `state` if one is given."""
        bindings = {TIME: self.time}
        bindings.update(zip(self.model.parameter_symbols, self.parameters, strict=True))
        bindings.update(zip(self.model.saddle_symbols, self.saddle, strict=False))
        bindings.update(zip(self.model.state_symbols, state, strict=False))
        return bindings

    def evaluate(self, expressions: Sequence[Expression], state: Iterable[Real] = ()) -> list[Real]:
        return evaluate(self.code, expressions, self.bind(state))

    def jacobian(self, state: Iterable[Real]) -> Matrix:
        return Matrix.of(self.code, self.dimension, self.evaluate(self.model.jacobian, state))

    def newton_move(self, point: Table) -> tuple[list[Real], Mask]:
        """The vector that Newton's method subtracts from a point, and the lanes in which the field is exactly zero."""
        rates = self.evaluate(self.model.field, point)
        move = self.jacobian(point).solve(Matrix.of(self.code, self.dimension, rates))
        return list(move.entries), total_size(rates) <= 0

    def equilibrium(self, guess: Sequence[Real]) -> tuple[Table, Mask]:
        """The equilibrium that Newton's method reaches from `guess`, and the lanes in which it does."""
        point = self.code.table_of(*guess)
        floor = largest(guess) * LEAST_SIZE
        last_move = self.code.table_of(self.code.real(math.inf))

        def improve(done: Mask) -> Mask:
            move, exact = self.newton_move(point)
            # One more round after a small move squares the error down to rounding.
            settled = last_move.value <= (largest(point) + floor) * SMALL_MOVE
            point.assign((done | exact).where(x, x - dx) for x, dx in zip(point, move, strict=True))
            last_move.set(largest(move))
            return exact | settled

        return point, self.code.iterate(improve, _NEWTON_ITERATIONS)
