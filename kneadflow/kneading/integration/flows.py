"""The inner loop for a flow: Taylor steps that write each symbol."""

import math
from collections.abc import Sequence
from typing import Any, cast

from kneadflow.base.status import Status
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.critical.section import ReturnSection
from kneadflow.kneading.critical.slopes import Slopes
from kneadflow.kneading.integration.record import WordRecord, write_letter
from kneadflow.models.events import Trigger
from kneadflow.models.model import Model
from kneadflow.orbits.endings import distance_from_saddle, signal_ending
from kneadflow.orbits.starts import Start
from kneadflow.orbits.stepping import Stepper, switches_of
from kneadflow.simd.code import Code, Table, largest, total_size
from kneadflow.simd.vector import Real
from kneadflow.taylor.polynomials import polynomial_slope, polynomial_value
from kneadflow.taylor.precisions import Accuracy
from kneadflow.taylor.roots import Polynomials, find_symbol, symbol_time, watched_expressions

# Two roots within this share of a step are a tangency as far as float64 can tell.
_SHORTEST_SHARE = 2.0**-26
_LEAST_SHARE = 2.0**-100  # This ends the halving at time 0, for an orbit that starts on a multiple root.
_DEFECT_SLACK = 1e3  # A sound step's defect is some tens of times its last term.
_DEFECT_SAMPLES = 4
_LAST_SAMPLE = 0.999  # The samples end at this share of the step, since its very end may lie on a switch.
_BIAS = 2  # A run that checks another adds an error of up to this many tolerances to each step.
_GOLDEN_ANGLE = 2.39996  # It gives no two variables the same bias, which would only change the orbit's speed.
_VANISHED = 1e-100  # An observable this small has died out.


def flow_sizes(model: Model, triggers: Sequence[Trigger]) -> dict[str, int]:
    """Return the sizes of the arrays of a `WordRecord` that only a flow uses."""
    switches = switches_of(model, [*watched_expressions(triggers), model.observable])
    return {"event_ends": len({trigger.event for trigger in triggers}), "switch_settings": len(switches)}


def emit_flow_steps(
    model: Model,
    start: Start,
    section: ReturnSection | None,
    triggers: Sequence[Trigger],
    accuracy: Accuracy,
    locates: bool,
    code: Code,
    lane: WordRecord[Table],
) -> None:
    """Emit the loop that steps along a flow and writes symbols, until a lane has the `wanted` number or ends.

    With a `section`, the triggers only find the returns to it, and the slope of the return map writes the symbols.
    """
    watched = watched_expressions(triggers)
    slopes = Slopes(code, model, section, cast(CriticalRecord[Table], lane)) if section else None
    companions = slopes.companions if slopes else None
    stepper = Stepper(
        code,
        model,
        lane,
        accuracy.order,
        companions=companions,
        watched=[*watched, model.observable],
        saddle=lane.saddle,
    )
    is_wary = accuracy.wary and bool(stepper.tape.hazards or stepper.switches)
    # An orbit that is exactly homoclinic misses the saddle by about the square root of the rounding error.
    return_distance = 7 * code.epsilon**0.5 if start.at_saddle else 0

    def step() -> Any:
        curves, tangent_curves = stepper.expand(slopes.bindings() if slopes else None)
        polynomials = {each: stepper.polynomial(each) for each in watched}
        controlled = curves + [polynomials[each] for each in watched if stepper.is_nonlinear(each)]
        share = lane.step_share.value.lead
        started = lane.time.value.lead
        remaining = lane.max_time.value.lead - started
        tolerance = lane.tolerance.value.lead - lane.loosening.value.lead * lane.wanted.value.lead
        longest = stepper.longest(controlled, slopes.scaled(tangent_curves) if slopes else [], tolerance)
        h = stepper.rounded_to_time(stepper.up_to_switch(longest) * share)
        whole = (share >= 1) & (h <= remaining)
        h = h.minimum(remaining)

        found = find_symbol(
            triggers,
            model.alphabet,
            polynomials,
            list(lane.event_ends),
            h,
            may_start_on_root=not start.at_saddle,
            may_jump=bool(stepper.switches),
        )
        doubtful = found.doubtful
        if slopes:
            h = slopes.up_to_return(found, polynomials, h)
            whole = whole & (found.letter <= 0)
        ends = [polynomial_value(curve, h) for curve in curves]
        if is_wary:
            allowed = largest(stepper.scales) * (accuracy.tolerance * _DEFECT_SLACK)
            doubtful = doubtful | ~(_defect(stepper, curves, polynomials, h) <= allowed)
            ends = _biased(ends, curves, accuracy.tolerance)
        # An exact polynomial allows a step of any length, so a tangency must be short beside the time as well.
        is_tangency = (share <= _SHORTEST_SHARE) & (h <= started * _SHORTEST_SHARE)
        taken = ~doubtful | is_tangency | (share <= _LEAST_SHARE)
        tried = h
        h = taken.where(h, 0)
        lane.state.assign(taken.where(end, curve[0]) for end, curve in zip(ends, curves, strict=True))
        lane.event_ends.assign(map(taken.where, found.ends, lane.event_ends))
        lane.step_share.set(taken.where((share * 4).minimum(1), share * 0.5))
        lane.time.set(started + h)
        lane.steps.set(lane.steps.value + 1)
        letter = taken.where(found.letter, 0)
        tangent = [polynomial_value(curve, h) for curve in tangent_curves]
        sliding, beyond = stepper.cross(tried, taken & whole, [tangent] if slopes else [])
        if slopes:
            letter = slopes.letter(beyond[0], letter > 0)
        write_letter(lane, letter, model.alphabet)
        if locates:
            with code.builder.if_then((found.letter > 0).any()):
                time = tried if slopes else symbol_time(code, found, polynomials, tried)
                lane.event_state.assign(polynomial_value(curve, time) for curve in curves)
                lane.event_time.assign([started + time])

        distance = distance_from_saddle(lane)
        if locates:
            lane.nearest.set(distance.minimum(lane.nearest.value))
        returned = distance < lane.reach.value * return_distance
        if model.has_sides:
            vanished = largest(stepper.polynomial(model.observable)[:2]) < _VANISHED
            if not start.at_saddle:  # The observable and its rate may both be zero at a given start.
                vanished = vanished & (started > 0)
            returned = returned | vanished
        endings = [
            ((lane.quiet_steps.value >= lane.max_steps.value) | (h >= remaining), Status.TIME_LIMIT),
            (returned, Status.RETURNED),
            (sliding, Status.SLIDING),
        ]
        speed = largest(curve[1] for curve in curves)
        finished = lane.wanted.value <= 0
        return signal_ending(lane, bool(stepper.tape.hazards), distance, speed, endings, finished).any()

    code.advance(step)


def _biased(ends: Sequence[Real], curves: Sequence[Sequence[Real]], tolerance: float) -> list[Real]:
    """Return the ends of a step with a deliberate error of about the tolerance.

    Steps that steep functions keep short are more accurate than asked, but a run that checks another must still go
    wrong first.
    """
    biases = [_BIAS * tolerance * math.cos(_GOLDEN_ANGLE * index) for index in range(len(ends))]
    return [(end - curve[0]).fma(bias, end) for end, curve, bias in zip(ends, curves, biases, strict=True)]


def _defect(stepper: Stepper, curves: Sequence[Sequence[Real]], watched: Polynomials, h: Real) -> Real:
    """Measure by how much a step's polynomials fail the equations, which are evaluated anew along the step."""
    code = stepper.code
    worst = code.table_of(code.real(0))
    with code.loop(1, _DEFECT_SAMPLES + 1) as index:
        time = h * code.real(index) * (_LAST_SAMPLE / _DEFECT_SAMPLES)
        system = stepper.system(later=time)
        values = system.evaluate(
            [*system.model.stepped_field, *watched], [polynomial_value(curve, time) for curve in curves]
        )
        rates = zip(values, curves, strict=False)
        misses = [(rate - polynomial_slope(curve, time)) * h for rate, curve in rates]
        others = zip(values[len(curves) :], watched.values(), strict=True)
        misses += [value - polynomial_value(polynomial, time) for value, polynomial in others]
        worst.set(worst.value.lead + total_size(misses))
    return worst.value.lead
