"""The observer that follows an orbit and one tangent vector, turn by turn, until the orbit has its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy

from kneadflow.base.status import Status
from kneadflow.limit_sets.evidence import STILL, Lane, Spans, Turn, add_turn
from kneadflow.limit_sets.extrapolation import mark_turn
from kneadflow.limit_sets.record import EvidenceRecord, evidence_sizes
from kneadflow.limit_sets.segments import end_segment, has_live_forcing
from kneadflow.limit_sets.turns import end_at_turn, finish_turn, watched_for_turns
from kneadflow.orbits.coordinates import coordinates_of
from kneadflow.orbits.endings import conclude_orbit
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.observer import Observer
from kneadflow.orbits.returns import widen_ranges
from kneadflow.orbits.signals import Ending, Signal
from kneadflow.orbits.stepping import Stepper, StepPlan
from kneadflow.orbits.vectors import growth_of, store_tangents
from kneadflow.simd.code import Table, inner, largest
from kneadflow.simd.targets import Width
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.steps import SMALLEST_SCALE

# Changing either accuracy takes a new `ENGINE`.
ORBIT_ACCURACY = Accuracy(16, 1e-8)
VECTOR_ACCURACY = Accuracy(12, 1e-5)
_QUIET_STEPS = 512  # An orbit with no turn is tested for rest after every so many steps.


@dataclass(frozen=True)
class Settling(Observer):
    """Gathers the evidence. An orbit signals COMPLETE once it `is_finished`, and STILL if it may be at rest."""

    record = EvidenceRecord

    @cached_property
    def plan(self) -> StepPlan:
        coordinates = coordinates_of(self.model)
        # A variable that no equation reads would only add an exponent of zero.
        vector = dict(zip(coordinates.read, sympy.symbols(f"v:{len(coordinates.read)}"), strict=True))
        watched = watched_for_turns(self.model, coordinates.of_state)
        return StepPlan(self.model, ORBIT_ACCURACY, watched, [vector], VECTOR_ACCURACY.order)

    def sizes(self) -> dict[str, int]:
        return evidence_sizes(self.model)

    def width(self) -> Width:
        return self.width_for(2)

    def begin(self, lane: Lane, step: Stepper) -> Bindings:
        return self.plan.bind_vectors(_across_orbit(lane, step))

    def choose_length(self, lane: Lane, step: FlowStepper) -> Real:
        """Hold the vector to its own size, with which it allows the same steps in each period of a cycle."""
        size = largest(curve[0] for curve in step.vector_curves)
        return step.choose_length(size.fma(VECTOR_ACCURACY.tolerance / ORBIT_ACCURACY.tolerance, SMALLEST_SCALE))

    def inspect_step(self, lane: Lane, step: FlowStepper) -> None:
        end_at_turn(lane, step, coordinates_of(self.model).of_state)

    def conclude(self, lane: Lane, step: Stepper) -> Sequence[Ending]:
        code = step.code
        store_tangents(step, lane)
        turned = finish_turn(lane, step)
        is_still = code.table_of(code.real(0))
        with code.builder.if_then(turned.any()):
            turn = self._turn(lane, step, turned)
            add_turn(code, lane, turn)
            mark_turn(code, lane, turn)
            ends = turned & (lane.age.value >= lane.length.value) & (lane.is_finished.value <= 0)
            with code.builder.if_then(ends.any()):
                is_still.fill(1, where=end_segment(lane, step, turn._replace(has_ended=ends)))
        if not self.model.is_map:
            self._count_quiet_step(lane, step, turned, is_still)
        is_late = lane.time.value > lane.deadline.value
        lane.is_finished.fill(1, where=is_late)
        may_rest = (is_still.value > 0) | (is_late & ~has_live_forcing(lane))
        endings = [(lane.quiet_steps.value >= lane.max_steps.value, Status.STALLED), (may_rest, Signal.STILL)]
        is_finished = (lane.is_finished.value > 0) & ~(may_rest | step.has_jumped | step.is_sliding)
        return conclude_orbit(lane, step, endings, is_finished)

    def _turn(self, lane: Lane, step: Stepper, turned: Mask) -> Turn:
        coordinates = coordinates_of(self.model)
        system = step.system()
        # An angle that grew for long would escape, and lose its digits.
        lane.state.assign(coordinates.wrap(system, list(lane.state)), where=turned)
        point = system.evaluate(coordinates.with_forcing, lane.state)
        size = len(coordinates.of_state)
        if self.model.is_map:
            widen_ranges(lane.lowest, lane.highest, point[:size])
        for index in range(size, len(point)):
            point[index] = point[index] * lane.live_forcings[(index - size) // 2]
        vector = _across_orbit(lane, step)
        return Turn(turned, point, growth_of(inner(map(Real.__mul__, vector, lane.metric), vector), lane.doublings[0]))

    def _count_quiet_step(self, lane: Lane, step: Stepper, turned: Mask, is_still: Table) -> None:
        count = turned.where(0, lane.quiet_steps.value + 1)
        lane.quiet_steps.set(count)
        rounds = count * (1 / _QUIET_STEPS)
        is_due = ~turned & rounds.equals(rounds.floor())
        with step.code.builder.if_then(is_due.any()):
            point = step.system().evaluate(coordinates_of(self.model).of_state, lane.state)
            lane.extent.assign(Spans.of(lane).extents, where=is_due)
            excesses = [
                abs(x - old) - size * STILL for x, old, size in zip(point, lane.checkpoint, lane.extent, strict=True)
            ]
            is_still.fill(1, where=is_due & (largest(each.maximum(0) for each in excesses) <= 0))
            lane.checkpoint.assign(point, where=is_due)


def _across_orbit(lane: Lane, step: Stepper) -> list[Real]:
    """The vector less its part along the orbit of an autonomous flow.

    That part has the exponent zero, so the rest shows the next one: it shrinks on a cycle, and is neutral on a torus.
    """
    vector = list(lane.tangents)
    if len(vector) == 1 or not isinstance(step, FlowStepper):
        return vector
    rates = step.velocity()
    velocity = [rates[index] for index in coordinates_of(step.model).read]
    weighted = list(map(Real.__mul__, velocity, lane.metric))
    squared_speed = inner(weighted, velocity)
    is_taken_out = (lane.is_autonomous.value > 0) & (squared_speed > 0)
    share = is_taken_out.where(-inner(weighted, vector) / squared_speed, 0)
    return list(map(share.fma, velocity, vector))
