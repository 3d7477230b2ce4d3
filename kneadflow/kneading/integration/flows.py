"""Finds the symbols of a flow within its steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from kneadflow.base.status import Status
from kneadflow.kneading.integration.record import WordRecord, Words, write_letter
from kneadflow.kneading.integration.resets import with_jumps, with_reset_symbol
from kneadflow.orbits.endings import conclude_orbit, distance_from_saddle
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.signals import Ending
from kneadflow.orbits.stepping import Stepper, StepPlan
from kneadflow.simd.code import Table, largest, total_size
from kneadflow.simd.vector import Real
from kneadflow.taylor.polynomials import polynomial_slope, polynomial_value
from kneadflow.taylor.roots import Finding, Polynomials, find_symbol, symbol_time, watched_expressions

# Two roots within this share of a step are a tangency as far as float64 can tell.
_SHORTEST_SHARE = 2.0**-26
_LEAST_SHARE = 2.0**-100  # This ends the halving at time 0, for an orbit that starts on a multiple root.
_DEFECT_SLACK = 1e3  # A sound step's defect is some tens of times its last term.
_DEFECT_SAMPLES = 4
_LAST_SAMPLE = 0.999  # The samples end at this share of the step, since its very end may lie on a switch.
_BIAS = 2  # A run that checks another adds an error of up to this many tolerances to each step.
_GOLDEN_ANGLE = 2.39996  # It gives no two variables the same bias, which would only change the orbit's speed.
_VANISHED = 1e-100  # An observable this small has died out.


@dataclass(frozen=True)
class FlowWords(Words):
    """Writes a flow's symbols. A step is tried again, and shorter, for as long as its roots are in doubt."""

    starts_at_saddle: bool

    @cached_property
    def plan(self) -> StepPlan:
        watched = [*watched_expressions(self.smooth_triggers), self.model.observable]
        return StepPlan(self.model, self.accuracy, watched, has_reset_steps=True)

    def choose_length(self, lane: WordRecord[Table], step: FlowStepper) -> Real:
        tolerance = lane.tolerance.value.lead - lane.loosening.value.lead * lane.wanted.value.lead
        return step.choose_length(self._vector_scale(step), tolerance, watched_expressions(self.smooth_triggers))

    def _vector_scale(self, step: FlowStepper) -> Real | None:
        return None

    def inspect_step(self, lane: WordRecord[Table], step: FlowStepper) -> None:
        watched = {each: step.polynomial(each) for each in watched_expressions(self.smooth_triggers)}
        polynomials = with_jumps(step, self.smooth_triggers, watched) if step.resetting else watched
        share = lane.step_share.value.lead
        remaining = step.length_until(lane.max_time.value.lead)
        length = step.rounded_to_time(step.allowed * share)
        step.end_at(length.minimum(remaining))
        step.is_whole = (share >= 1) & (length <= remaining)
        found = find_symbol(
            self.smooth_triggers,
            self.model.alphabet,
            polynomials,
            list(lane.event_ends),
            step.length,
            may_start_on_root=not self.starts_at_saddle,
            may_jump=not step.is_smooth,
        )
        if step.resetting:
            found = with_reset_symbol(step, self.triggers, found)
        self._locate(lane, step, found, polynomials)
        step.tried = step.length
        is_doubtful = found.doubtful
        if self.accuracy.wary and (step.tape.hazards or step.switches):
            allowed = largest(step.scales) * (self.accuracy.tolerance * _DEFECT_SLACK)
            is_doubtful = is_doubtful | ~(_defect(step, watched) <= allowed)
            step.end = _biased(step.state_at(step.length), step.curves, self.accuracy.tolerance)
        # An exact polynomial allows a step of any length, so a tangency must be short beside the time as well.
        is_tangency = (share <= _SHORTEST_SHARE) & (step.length <= step.began * _SHORTEST_SHARE)
        taken = ~is_doubtful | is_tangency | (share <= _LEAST_SHARE)
        step.is_accepted = taken
        lane.event_ends.assign(map(taken.where, found.ends, lane.event_ends))
        lane.step_share.set(taken.where((share * 4).minimum(1), share * 0.5))
        lane.steps.set(lane.steps.value + 1)
        self._note_letter(lane, taken.where(found.letter, 0))

    def _locate(self, lane: WordRecord[Table], step: FlowStepper, found: Finding, polynomials: Polynomials) -> None:
        if self.locates:
            with step.code.builder.if_then((found.letter > 0).any()):
                note_event(lane, step, symbol_time(step.code, found, polynomials, step.length))

    def _note_letter(self, lane: WordRecord[Table], letter: Real) -> None:
        write_letter(lane, letter, self.model.alphabet)

    def conclude(self, lane: WordRecord[Table], step: Stepper) -> Sequence[Ending]:
        assert isinstance(step, FlowStepper)
        distance = distance_from_saddle(lane)
        if self.locates:
            lane.nearest.set(distance.minimum(lane.nearest.value))
        # An orbit that is exactly homoclinic misses the saddle by about the square root of the rounding error.
        return_share = 7 * step.code.epsilon**0.5 if self.starts_at_saddle else 0
        has_returned = distance < lane.reach.value * return_share
        if self.model.has_sides:
            has_vanished = largest(step.polynomial(self.model.observable)[:2]) < _VANISHED
            if not self.starts_at_saddle:  # The observable and its rate may both be zero at a given start.
                has_vanished = has_vanished & (step.began > 0)
            has_returned = has_returned | has_vanished
        is_late = (lane.quiet_steps.value >= lane.max_steps.value) | step.has_reached(lane.max_time.value.lead)
        endings = [(is_late, Status.TIME_LIMIT), (has_returned, Status.RETURNED)]
        return conclude_orbit(lane, step, endings, lane.wanted.value <= 0)


def note_event(lane: WordRecord[Table], step: FlowStepper, length: Real) -> None:
    """Keep the state and the time of a symbol that comes so far into the step."""
    lane.event_state.assign(step.state_at(length))
    lane.event_time.assign([step.began + length])


def _biased(ends: Sequence[Real], curves: Sequence[Sequence[Real]], tolerance: float) -> list[Real]:
    """Return the ends of a step with a deliberate error of about the tolerance.

    Steps that steep functions keep short are more accurate than asked, but a run that checks another must still go
    wrong first.
    """
    biases = [_BIAS * tolerance * math.cos(_GOLDEN_ANGLE * index) for index in range(len(ends))]
    return [(end - curve[0]).fma(bias, end) for end, curve, bias in zip(ends, curves, biases, strict=True)]


def _defect(step: FlowStepper, watched: Polynomials) -> Real:
    """Measure by how much a step's polynomials fail the equations, which are evaluated anew along the step."""
    code = step.code
    curves = step.curves
    h = step.length
    worst = code.table_of(code.real(0))
    with code.loop(1, _DEFECT_SAMPLES + 1) as index:
        time = h * code.real(index) * (_LAST_SAMPLE / _DEFECT_SAMPLES)
        system = step.system(later=time)
        values = system.evaluate([*system.model.stepped_field, *watched], step.state_at(time))
        rates = zip(values, curves, strict=False)
        misses = [(rate - polynomial_slope(curve, time)) * h for rate, curve in rates]
        others = zip(values[len(curves) :], watched.values(), strict=True)
        misses += [value - polynomial_value(polynomial, time) for value, polynomial in others]
        worst.set(worst.value.lead + total_size(misses))
    return worst.value.lead
