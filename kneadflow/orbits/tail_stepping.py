"""Steps with a float32 tail, for the orbits of polynomial flows that carry tangent vectors."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from kneadflow.base.status import Status
from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.orbits.records import OrbitRecord, SwitchedRecord
from kneadflow.orbits.stepping import Stepper, switches_of
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table
from kneadflow.simd.records import RUNNING
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings, Expansion
from kneadflow.taylor.float32_tail import (
    LONGEST_IN_UNITS,
    expand_with_tail,
    has_moderate_constants,
    has_moderate_state,
    suits_tail,
)
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.steps import Scaled, own_scale, step_size
from kneadflow.taylor.tape import Tape

NEEDS_FLOAT64 = -4  # This is the signal of an orbit whose numbers are out of the tail's range.


@lru_cache(maxsize=64)
def takes_tail(model: Model, order: int, vectors: int) -> bool:
    """Whether a model's steps with so many tangent vectors can have a float32 tail."""
    if not model.can_rest or switches_of(model):
        return False
    rates = model.tangent_rates(vectors)
    return suits_tail(Tape([*model.stepped_field, *rates.values()], [*model.state_symbols, *rates]), order)


def emit_tail_entry(model: Model, code: Code, lane: OrbitRecord[Table]) -> None:
    """Give each orbit a unit of time, and signal COMPLETE if its next step can have a tail, or else NEEDS_FLOAT64."""
    system = System(code, model, lane.parameters)
    state = list(lane.state)
    # The time scale of a weak saddle may be far longer than a first step can be.
    fastest = system.jacobian(state).norm().reciprocal()
    unit = (lane.time.value > 0).where(lane.last_step.value, fastest.minimum(lane.last_step.value))
    lane.last_step.set(unit)
    tape = Tape(model.stepped_field, model.state_symbols)
    has_constants = has_moderate_constants(code, tape, system.bind(state))
    has_state = has_moderate_state(tape, state, system.evaluate(model.stepped_field, state), unit)
    lane.signal.set((has_constants & has_state).where(Status.COMPLETE, NEEDS_FLOAT64))


def stepper_for(
    code: Code,
    model: Model,
    lane: SwitchedRecord[Table],
    accuracy: Accuracy,
    companions: Mapping[Expression, Expression],
    vector_order: int,
) -> Stepper:
    if accuracy.head is None:
        return Stepper(code, model, lane, accuracy.order, companions=companions, vector_order=vector_order)
    return TailStepper(code, model, lane, accuracy.order, accuracy.head, companions, vector_order)


class TailStepper(Stepper):
    """A stepper whose polynomials and lengths count time in units of the last step."""

    def __init__(
        self,
        code: Code,
        model: Model,
        lane: SwitchedRecord[Table],
        order: int,
        head: int,
        companions: Mapping[Expression, Expression],
        vector_order: int,
    ) -> None:
        super().__init__(code, model, lane, order, companions=companions, vector_order=vector_order)
        self._head = head

    def advance(self, step: Callable[[], Any]) -> None:
        """Emit the main loop for orbits that begin in range. It also stops once one of them has left the range."""
        lane = self.lane

        def guarded_step() -> Any:
            step()
            is_in_range = has_moderate_state(self.tape, list(lane.state), self.velocity(), lane.last_step.value)
            goes_on = lane.signal.value.equals(RUNNING)
            lane.signal.set((goes_on & ~is_in_range).where(NEEDS_FLOAT64, lane.signal.value))
            return (~(goes_on & is_in_range)).any()

        self.code.advance(guarded_step)

    def _expanded(self, bindings: Bindings) -> Expansion:
        self._unit = self.lane.last_step.value
        return expand_with_tail(
            self.code, self.tape, bindings, self.order, self._vectors, self._vector_order, self._head, self._unit
        )

    def longest(self, polynomials: Sequence[Sequence[Real]], scaled: Scaled, tolerance: float | Real) -> Real:
        own = [(each, own_scale(each, self.code.real(1))) for each in polynomials]
        step = step_size([*own, *scaled], tolerance).minimum(LONGEST_IN_UNITS)
        self.lane.last_step.set(self.in_time(step))
        return step

    def in_time(self, length: Real) -> Real:
        return length * self._unit

    def per_unit(self, value: Real) -> Real:
        return value / self._unit
