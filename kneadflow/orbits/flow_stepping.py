"""The Taylor steps of a flow. A step is accurate, is valid all along, and ends at any switch or threshold."""

import math
from collections.abc import Sequence

from kneadflow.base.types import Expression
from kneadflow.models.symbols import TIME
from kneadflow.orbits.records import SwitchedRecord, TangentSwitchedRecord
from kneadflow.orbits.resetting import Resetting
from kneadflow.orbits.stepping import Stepper, StepPlan, switches_of
from kneadflow.orbits.switching import Switching
from kneadflow.simd.code import Code, Table, largest, total_size
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings, Expansion, evaluate
from kneadflow.taylor.flow_series import expand_flow
from kneadflow.taylor.hazards import CROSSING, has_negative_root, reach_within_room, valid_step
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.steps import Scaled, own_scale, step_from_rest, step_size
from kneadflow.taylor.tape import Tape

# A velocity that changes by this share of its size has jumped, since crossing a mere kink changes it less.
_JUMP = 1e-4
# With switches or resets, a step is at most this many times the last, since an exact polynomial would allow any length.
_GROWTH = 4
# Switches that follow each other within this share of the longest step count as simultaneous.
_NO_TIME = 1e-9
# An orbit counts as sliding once its simultaneous flips exceed two for each switch by more than this.
_SPARE_FLIPS = 4
# A step that is below this share of the last may be so short only because a component is at rest.
_COLLAPSE = 2.0**-16
# A square root or another fractional power has no series at zero. That point is crossed by Euler steps of this share
# of the longest step, or of this share of the time if that is more. Their error is about that of rounding.
_ROOT_CROSSING = 2.0**-33
_LEAST_TIME_SHARE = 2.0**-48
_OVERFLOW = 1e300
_MOST_RESETS_AT_ONCE = 1000  # The test for chatter ends an orbit long before.


Polynomial = Sequence[Real]


class FlowStepper(Stepper):
    """The stepper of a flow, whose step is a polynomial in time for each variable."""

    curves: list[Polynomial]  # expand: the polynomials of the state
    vector_curves: list[Polynomial]  # expand: those of the vectors' components, one vector after another
    scales: list[Real]  # choose_length: the size to which each polynomial is held
    backwards: Mask | None = None  # An observer may set this before `limit`, for the lanes in which time runs back.
    allowed: Real  # limit: the accurate length, or less if a switch or a threshold comes first
    # `limit` sets the next three from `allowed`, and an observer that shortens the step changes them.
    length: Real  # the length that is taken
    tried: Real  # the length by which `cross` sizes the next step
    is_whole: Mask  # whether the step goes as far as is allowed, and so reaches any switch there
    end: list[Real] | None  # An observer may set this, in place of the polynomials' values at the end.

    def __init__(self, code: Code, plan: StepPlan, lane: SwitchedRecord[Table]) -> None:
        super().__init__(code, plan, lane)
        model = plan.model
        self.order = plan.accuracy.order
        self.switches = switches_of(model, plan.watched)
        self._is_timed = model.is_forced or any(each.has(TIME) for each in plan.watched)
        companions = plan.vector_rates() | dict(plan.integrands)
        rates = dict(zip(model.state_symbols, model.stepped_field, strict=True)) | companions
        if self._is_timed:
            rates[TIME] = 1
        arguments = [each.argument for each in self.switches]
        outputs = map(self.switches.smooth, [*rates.values(), *plan.watched, *model.heights])
        self.tape = Tape([*outputs, *arguments], list(rates))
        self._positions = dict(zip(rates, self.tape.variables, strict=True))
        self._companion_positions = self.tape.of_vectors([self._positions[symbol] for symbol in companions])
        self._vector_order = plan.vector_order or self.order
        self._switching = Switching(code, model, self.switches, lane, lambda: self.system().bind(lane.state))
        self.resetting = Resetting(code, plan, self.switches, self._switching, lane) if model.resets else None
        self.is_smooth = not (self.switches or model.resets)

    def in_time(self, length: Real) -> Real:
        """The time that a length along the polynomials takes. Here they count time itself, but a subclass need not."""
        return length

    def per_unit(self, value: Real) -> Real:
        """Divide by the polynomials' unit of time, which turns a time into a length, and a slope into a rate."""
        return value

    def velocity(self) -> list[Real]:
        """The field at the lane's state, on the side of each switch that the next step will keep to."""
        field = [self.switches.smooth(rate) for rate in self.model.stepped_field]
        return evaluate(self.code, field, self._switching.bindings())

    def speed(self) -> Real:
        """The greatest rate of any variable at the beginning of the step."""
        return self.per_unit(largest(curve[1] for curve in self.curves))

    def expand(self, values: Bindings) -> None:
        integrals = dict.fromkeys(self.plan.integrands, self.code.real(0))
        self.expansion = self._expand_series({**self._switching.bindings(), **values, **integrals})
        if self.tape.root_bases:
            self._find_roots_at_zero()
        self.began = self.lane.time.value.lead
        self.is_accepted = None
        self.curves = list(map(self._curve_of, self.model.state_symbols))
        self.vector_curves = [self._curve_of(symbol) for vector in self.plan.vectors for symbol in vector.values()]
        self._integral_curves = list(map(self._curve_of, self.plan.integrands))
        if self.tape.hazards and isinstance(self.lane, TangentSwitchedRecord):
            self._detect_jump(self.lane)

    def _curve_of(self, variable: Expression) -> Polynomial:
        position = self._positions[variable]
        return self._polynomial_at(
            position, self._vector_order if position in self._companion_positions else self.order
        )

    def _expand_series(self, bindings: Bindings) -> Expansion:
        # The test for a root at zero reads the last terms of all variables.
        vector_order = self.order if self.tape.root_bases else self._vector_order
        return expand_flow(self.code, self.tape, bindings, self.order, self._companion_positions, vector_order)

    def _find_roots_at_zero(self) -> None:
        """Find the lanes in which the base of a root is so near zero that they must take an Euler step."""
        lane = self.lane
        expansion = self.expansion
        longest = lane.longest_step.value.lead.maximum(lane.last_step.value.lead)
        self._euler_step = (longest * _ROOT_CROSSING).maximum(abs(lane.time.value) * _LEAST_TIME_SHARE)
        reach = reach_within_room(expansion, self.tape.root_bases, self.order - 1, self.code.real(1))
        last_terms = total_size(expansion.coefficient(position, self.order) for position in self.tape.variables)
        self._is_euler = (reach < self._euler_step) | ~(last_terms < _OVERFLOW)
        self._is_undefined = has_negative_root(expansion, self._euler_step)

    def _polynomial_at(self, position: int, degree: int) -> Polynomial:
        terms = self.expansion.polynomial(position, degree)
        if not self.tape.root_bases:
            return terms
        value, slope, *higher = terms
        return [value, self._is_undefined.where(math.nan, slope), *(self._is_euler.where(0, term) for term in higher)]

    def polynomial(self, expression: Expression) -> Polynomial:
        """The polynomial of a watched expression. It has one order less than those of the state."""
        return self._polynomial_at(self.tape.position(self.switches.smooth(expression)), self.order - 1)

    def curve(self, coordinate: Expression) -> Polynomial:
        """The polynomial of a variable, or else of a watched expression."""
        symbols = self.model.state_symbols
        return self.curves[symbols.index(coordinate)] if coordinate in symbols else self.polynomial(coordinate)

    def _is_nonlinear(self, expression: Expression) -> bool:
        """Whether an expression is nonlinear, so that its series may converge less far than the state's."""
        moving = (TIME, *self.model.state_symbols)
        smooth = self.switches.smooth(expression)
        return any(smooth.diff(symbol).has(*moving) for symbol in moving)

    def _detect_jump(self, lane: TangentSwitchedRecord[Table]) -> None:
        """Set `has_jumped`. A tangent vector would have missed its own jump there."""
        rates = [curve[1] for curve in self.curves]
        before = list(lane.last_rates)
        lane.last_rates.assign(rates)
        change = total_size(new - old for new, old in zip(rates, before, strict=True))
        crossed = lane.last_step.value <= lane.longest_step.value * CROSSING
        self.has_jumped = crossed & (change > total_size([*rates, *before]) * _JUMP)

    def choose_length(
        self,
        vector_scale: Real | None = None,
        tolerance: Real | None = None,
        watched: Sequence[Expression] | None = None,
    ) -> Real:
        """Return the longest valid step that is accurate, and record it in the lane.

        The state and the watched expressions are each held to their own size, and the vectors to `vector_scale`.
        The `tolerance` and the `watched` expressions are the plan's by default.
        """
        one = self.code.real(1)
        scaled = [(curve, one if vector_scale is None else vector_scale) for curve in self.vector_curves]
        scaled += [(curve, one) for curve in self._integral_curves]
        followed = [*(self.plan.watched if watched is None else watched), *self.model.heights]
        followed += [each.argument for each in self.switches]
        polynomials = [*self.curves, *(self.polynomial(each) for each in followed if self._is_nonlinear(each))]
        return self._choose_length(
            polynomials, scaled, self.plan.accuracy.tolerance if tolerance is None else tolerance
        )

    def _choose_length(self, polynomials: Sequence[Polynomial], scaled: Scaled, tolerance: float | Real) -> Real:
        lane = self.lane
        last = lane.last_step.value.lead
        self._previous_step = last
        step = self._control_error(polynomials, scaled, tolerance)
        if not self.is_smooth:
            step = step.minimum(last * _GROWTH)
        if self.tape.hazards:
            longest = lane.longest_step.value.lead
            step = valid_step(self.expansion, self.order - 1, step, last, longest, lane.caution.value.lead)
            if self.tape.root_bases:
                step = self._is_euler.where(self._euler_step, step)
            lane.longest_step.set(step.maximum(longest))
        lane.last_step.set(step)
        return step

    def _control_error(self, polynomials: Sequence[Polynomial], scaled: Scaled, tolerance: float | Real) -> Real:
        """Set `scales`, and return the length at which the last terms reach the tolerance."""
        last = self._previous_step
        own_scales = [own_scale(each, last) for each in polynomials]
        step = self.code.table_of(step_size([*zip(polynomials, own_scales, strict=True), *scaled], tolerance))
        scales = self.code.table_of(*own_scales)
        collapsed = step.value < last * _COLLAPSE
        with self.code.builder.if_then(collapsed.any(), likely=False):
            guess = step_size(scaled, tolerance).minimum(last) if scaled else last
            from_rest, sizes = step_from_rest(self.code, polynomials, tolerance, guess, collapsed)
            step.set(collapsed.where(from_rest.maximum(step.value), step.value))
            scales.assign(map(collapsed.where, sizes, own_scales))
        self.scales = [each.lead for each in scales]
        return step.value.lead

    def limit(self, longest: Real) -> None:
        """Give the step the length `longest`, or less if a switch or a threshold comes first."""
        self.allowed = longest
        if self.switches:
            self.allowed = self._switching.find_switch(longest, self.polynomial, self.backwards)
        self._until_switch = self.allowed
        if self.resetting:
            self.allowed = self.resetting.find_threshold(self.allowed, self.polynomial)
        self.tried = self.rounded_to_time(self.allowed)
        self.end_at(self.tried)

    def end_at(self, length: Real) -> None:
        self.length = length
        self.is_whole = length >= self.tried
        self.end = None

    def end_by(self, time: Real) -> None:
        """End the step at this time, if it would pass it."""
        self.end_at(self.length.minimum(self.length_until(time)))

    def state_at(self, length: Real) -> list[Real]:
        return [polynomial_value(curve, length) for curve in self.curves]

    def length_until(self, time: Real) -> Real:
        return self.per_unit(time - self.began)

    def has_reached(self, time: Real) -> Mask:
        return self.length >= self.length_until(time)

    def rounded_to_time(self, h: Real) -> Real:
        """Round the step `h` so that the time advances by exactly that much, or else a forcing's phase would drift."""
        now = self.lane.time.value.lead
        return (now + h) - now if self._is_timed else h

    def commit(self) -> None:
        end = self.end or self.state_at(self.length)
        if self.is_accepted is not None:
            end = [self.is_accepted.where(new, curve[0]) for new, curve in zip(end, self.curves, strict=True)]
            self.length = self.is_accepted.where(self.length, 0)
            self.is_whole = self.is_whole & self.is_accepted
        self.lane.state.assign(end)
        self.lane.time.set(self.began + self.in_time(self.length))
        components = (polynomial_value(curve, self.length) for curve in self.vector_curves)
        self.vectors = [[next(components) for _ in vector] for vector in self.plan.vectors]
        self.integrals = [polynomial_value(curve, self.length) for curve in self._integral_curves]

    def set_switches(self, lanes: Mask) -> None:
        """Find the side of each switch anew, after an observer has moved the state."""
        self._switching.set_all(lanes)

    def cross(self) -> None:
        """Cross the switch or the thresholds that a whole step has reached, with the vectors."""
        if self.is_smooth:
            return
        code = self.code
        lane = self.lane
        zero = code.real(0)
        vectors = [dict(zip(*pair, strict=True)) for pair in zip(self.plan.vectors, self.vectors, strict=True)]
        tangents = [code.table_of(*(vector.get(index, zero) for index in range(lane.state.size))) for vector in vectors]
        delays = code.table_of(*(zero for _ in tangents))
        lane.longest_step.set(self.tried.maximum(lane.longest_step.value))
        if self.resetting:
            self._cross_thresholds(self.resetting, tangents, delays)
        else:
            self._cross_switch(self.is_whole, tangents, delays)
        self.vectors = [[whole[index] for index in vector] for whole, vector in zip(tangents, vectors, strict=True)]
        # A step that was cut short holds the next one back, but by no more than half.
        lane.last_step.set(lane.last_step.value.minimum(self.tried.maximum(self._previous_step * 0.5)))

    def _cross_switch(self, whole: Mask, tangents: Sequence[Table], delays: Table) -> Mask:
        lane = self.lane
        reached = self._switching.cross(whole, tangents, delays)
        at_once = self.tried <= lane.longest_step.value * _NO_TIME
        lane.flips.set(at_once.where(lane.flips.value + reached.where(1, 0), 0))
        self.is_sliding = lane.flips.value > 2 * len(self.switches) + _SPARE_FLIPS
        return reached

    def _cross_thresholds(self, resetting: Resetting, tangents: Sequence[Table], delays: Table) -> None:
        """Apply the resets that are due. A switch at the same place is left for the next step."""
        code = self.code
        was_due = resetting.is_due
        at_switch = self.is_whole & (self.allowed >= self._until_switch)
        at_switch = at_switch & (self._switching.ends_at_switch if self.switches else ~at_switch)
        resetting.arrive(self.is_whole & ~was_due, at_switch)
        if self.switches:
            before = resetting.heights() if resetting.heights_jump else []
            reached = self._cross_switch(at_switch & ~resetting.is_due, tangents, delays)
            if before:
                resetting.note_jumps(reached, before, resetting.heights())
        was_reset = code.table_of(code.real(0))

        def awaits_reset() -> Mask:
            if self.plan.has_reset_steps:
                return was_due & self.is_whole
            return resetting.is_due & (self.lane.reset_failure.value <= 0)

        def reset_once(done: Mask) -> Mask:
            was_reset.fill(1, where=resetting.reset(awaits_reset() & ~done, tangents, delays))
            return ~awaits_reset()

        with code.builder.if_then(awaits_reset().any()):
            code.iterate(reset_once, 1 if self.plan.has_reset_steps else _MOST_RESETS_AT_ONCE)
        self.was_reset = was_reset.value > 0
