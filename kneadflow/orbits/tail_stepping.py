"""Steps with a float32 tail, for the orbits of polynomial flows that carry tangent vectors."""

from collections.abc import Sequence

from kneadflow.base.status import Status
from kneadflow.models.model import Model
from kneadflow.orbits.flow_stepping import FlowStepper, Polynomial
from kneadflow.orbits.records import OrbitRecord
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.stepping import StepPlan, switches_of
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table
from kneadflow.simd.vector import Real
from kneadflow.taylor.expansion import Bindings, Expansion
from kneadflow.taylor.float32_tail import (
    LONGEST_IN_UNITS,
    expand_with_tail,
    has_moderate_constants,
    has_moderate_state,
    suits_tail,
)
from kneadflow.taylor.steps import Scaled, own_scale, step_size
from kneadflow.taylor.tape import Tape


def takes_tail(plan: StepPlan) -> bool:
    """Whether steps can have a float32 tail."""
    model = plan.model
    if not model.can_rest or model.resets or switches_of(model):
        return False
    rates = plan.vector_rates()
    tape = Tape([*model.stepped_field, *rates.values()], [*model.state_symbols, *rates])
    return suits_tail(tape, plan.accuracy.order)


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
    lane.signal.set((has_constants & has_state).where(Status.COMPLETE, Signal.NEEDS_FLOAT64))


class TailStepper(FlowStepper):
    """A stepper for orbits that begin in range, whose polynomials and lengths count time in units of the last step."""

    def endings(self) -> list[Ending]:
        lane = self.lane
        is_in_range = has_moderate_state(self.tape, list(lane.state), self.velocity(), lane.last_step.value)
        return [(~is_in_range, Signal.NEEDS_FLOAT64)]

    def _expand_series(self, bindings: Bindings) -> Expansion:
        head = self.plan.accuracy.head
        assert head is not None
        self._unit = self.lane.last_step.value
        return expand_with_tail(
            self.code, self.tape, bindings, self.order, self._companion_positions, self._vector_order, head, self._unit
        )

    def _choose_length(self, polynomials: Sequence[Polynomial], scaled: Scaled, tolerance: float | Real) -> Real:
        own = [(each, own_scale(each, self.code.real(1))) for each in polynomials]
        step = step_size([*own, *scaled], tolerance).minimum(LONGEST_IN_UNITS)
        self.lane.last_step.set(self.in_time(step))
        return step

    def in_time(self, length: Real) -> Real:
        return length * self._unit

    def per_unit(self, value: Real) -> Real:
        return value / self._unit
