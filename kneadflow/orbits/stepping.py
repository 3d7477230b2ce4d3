"""The parts that all Taylor steps of a flow share. A step is accurate, is valid all along, and ends at any switch."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from kneadflow.base.types import Expression
from kneadflow.models.model import TIME, Model
from kneadflow.orbits.records import SwitchedRecord, TangentSwitchedRecord
from kneadflow.orbits.switching import Switching
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, total_size
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings, Expansion, evaluate
from kneadflow.taylor.flow_series import expand_flow
from kneadflow.taylor.hazards import CROSSING, has_negative_root, reach_within_room, valid_step
from kneadflow.taylor.steps import Scaled, own_scale, step_from_rest, step_size
from kneadflow.taylor.switches import Switches
from kneadflow.taylor.tape import Tape

# A velocity that changes by this share of its size has jumped, since crossing a mere kink changes it less.
_JUMP = 1e-4
# With switches, a step is at most this many times the last, since an exact polynomial would allow any length.
_GROWTH = 4
# Switches that follow each other within this share of the longest step count as simultaneous.
_NO_TIME = 1e-9
# An orbit counts as sliding once its simultaneous flips exceed two for each switch by more than this.
_SPARE_FLIPS = 4
# A step that is below this share of the last may be so short only because a component is at rest.
_COLLAPSE = 2.0**-16
# A root has no series at zero. That point is crossed by Euler steps of this share of the longest step, or of this share
# of the time if that is more. For a square root, their error is about that of rounding.
_ROOT_CROSSING = 2.0**-33
_LEAST_TIME_SHARE = 2.0**-48
_OVERFLOW = 1e300


def switches_of(model: Model, watched: Sequence[Expression] = ()) -> Switches:
    return Switches([] if model.is_map else [*model.stepped_field, *watched], [TIME, *model.state_symbols])


def motion_sizes(model: Model) -> dict[str, int]:
    """Return the sizes of the arrays of a `MotionRecord`."""
    return {"parameters": len(model.parameters), "state": len(model.variables)}


class Stepper:
    """Emits the parts of a step, in the order of its methods. It is made once, before the loop.

    `companions` are further variables with their rates, and `watched` expressions whose polynomials are wanted.
    Tangent vectors among the companions may have a lower `vector_order`. `saddle` is needed only for expressions that
    refer to it.
    """

    def __init__(
        self,
        code: Code,
        model: Model,
        lane: SwitchedRecord[Table],
        order: int,
        *,
        companions: Mapping[Expression, Expression] | None = None,
        vector_order: int | None = None,
        watched: Sequence[Expression] = (),
        saddle: Iterable[Real] = (),
    ) -> None:
        self._saddle = saddle
        self.code = code
        self.model = model
        self.lane = lane
        self.order = order
        switches = switches_of(model, watched)
        self.switches = switches
        self._companions = dict(companions or {})
        self._is_timed = model.is_forced or any(each.has(TIME) for each in watched)
        rates = dict(zip(model.state_symbols, model.stepped_field, strict=True)) | self._companions
        if self._is_timed:
            rates[TIME] = 1
        arguments = [each.argument for each in switches]
        self.tape = Tape([*map(switches.smooth, [*rates.values(), *watched]), *arguments], list(rates))
        size = len(model.variables)
        self._vectors = self.tape.of_vectors(self.tape.variables[size : size + len(self._companions)])
        self._vector_order = vector_order or order
        self._switching = Switching(code, model, switches, lane, lambda: self.system().bind(lane.state))

    def system(self, later: Real | None = None) -> System:
        """The equations at the lane's parameters and time, or at a time that is `later` by so much."""
        lane = self.lane
        now = lane.time.value
        return System(self.code, self.model, lane.parameters, self._saddle, now if later is None else now + later)

    def advance(self, step: Callable[[], Any]) -> None:
        """Emit the main loop, which repeats `step` until its condition holds."""
        self.code.advance(step)

    def in_time(self, length: Real) -> Real:
        """The time that a length along the polynomials takes. Here they count time itself, but a subclass need not."""
        return length

    def per_unit(self, value: Real) -> Real:
        """Turn a time into a length along the polynomials, or one of their slopes into a rate."""
        return value

    def velocity(self) -> list[Real]:
        """The field at the lane's state, on the side of each switch that the next step will keep to."""
        field = [self.switches.smooth(rate) for rate in self.model.stepped_field]
        return evaluate(self.code, field, self._switching.bindings())

    def expand(self, values: Bindings | None = None) -> tuple[list[Sequence[Real]], list[Sequence[Real]]]:
        """Emit the polynomials of the state and of the companions. `values` binds the symbols that the model lacks."""
        bindings = {**self._switching.bindings(), **(values or {})}
        self.expansion = self._expanded(bindings)
        if self.tape.root_bases:
            self._find_roots_at_zero()
        curves = [
            self._polynomial_at(position, self._vector_order if position in self._vectors else self.order)
            for position in self.tape.variables
        ]
        size = len(self.model.stepped_field)
        return curves[:size], curves[size : size + len(self._companions)]

    def _expanded(self, bindings: Bindings) -> Expansion:
        # The test for a root at zero reads the last terms of all variables.
        vector_order = self.order if self.tape.root_bases else self._vector_order
        return expand_flow(self.code, self.tape, bindings, self.order, self._vectors, vector_order)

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

    def _polynomial_at(self, position: int, degree: int) -> Sequence[Real]:
        terms = self.expansion.polynomial(position, degree)
        if not self.tape.root_bases:
            return terms
        value, slope, *higher = terms
        return [value, self._is_undefined.where(math.nan, slope), *(self._is_euler.where(0, term) for term in higher)]

    def polynomial(self, expression: Expression) -> Sequence[Real]:
        return self._polynomial_at(self.tape.position(self.switches.smooth(expression)), self.order - 1)

    def is_nonlinear(self, expression: Expression) -> bool:
        """Whether an expression is nonlinear, so that its series may converge less far than the state's."""
        moving = (TIME, *self.model.state_symbols)
        smooth = self.switches.smooth(expression)
        return any(smooth.diff(symbol).has(*moving) for symbol in moving)

    def has_jumped(self, lane: TangentSwitchedRecord[Table], rates: Sequence[Real]) -> Mask:
        """The lanes whose last step crossed a jump of the field that is not written as a switch.

        A tangent vector would have missed its own jump there.
        """
        if not self.tape.hazards:
            return self.code.real(0) > 0
        before = list(lane.last_rates)
        lane.last_rates.assign(rates)
        change = total_size(new - old for new, old in zip(rates, before, strict=True))
        crossed = lane.last_step.value <= lane.longest_step.value * CROSSING
        return crossed & (change > total_size([*rates, *before]) * _JUMP)

    def longest(self, polynomials: Sequence[Sequence[Real]], scaled: Scaled, tolerance: float | Real) -> Real:
        """Return the longest valid step that is accurate, and record it in the lane.

        Each of `polynomials` is held to its own size, which is left in `scales`. Those of `scaled` bring their scale.
        """
        lane = self.lane
        last = lane.last_step.value.lead
        self._previous_step = last
        curved = [self.polynomial(each.argument) for each in self.switches if self.is_nonlinear(each.argument)]
        step = self._accurate_step([*polynomials, *curved], scaled, tolerance)
        if self.switches:
            step = step.minimum(last * _GROWTH)
        if self.tape.hazards:
            longest = lane.longest_step.value.lead
            step = valid_step(self.expansion, self.order - 1, step, last, longest, lane.caution.value.lead)
            if self.tape.root_bases:
                step = self._is_euler.where(self._euler_step, step)
            lane.longest_step.set(step.maximum(longest))
        lane.last_step.set(step)
        return step

    def _accurate_step(self, polynomials: Sequence[Sequence[Real]], scaled: Scaled, tolerance: float | Real) -> Real:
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

    def up_to_switch(self, h: Real, backwards: Mask | None = None) -> Real:
        """The length `h`, or less if a switch comes first."""
        return self._switching.up_to_switch(h, self.polynomial, backwards) if self.switches else h

    def rounded_to_time(self, h: Real) -> Real:
        """Round the step `h` so that the time advances by exactly that much, or else a forcing's phase would drift."""
        now = self.lane.time.value.lead
        return (now + h) - now if self._is_timed else h

    def cross(self, h: Real, whole: Mask, tangents: Sequence[list[Real]] = ()) -> tuple[Mask, list[list[Real]]]:
        """Once the state and the time are new, flip the switch that a `whole` step has reached.

        Return the lanes that slide along a switch, and the tangents as they are beyond it.
        """
        lane = self.lane
        if not self.switches:
            return self.code.real(0) > 0, list(tangents)
        reached, beyond = self._switching.cross(whole, tangents)
        lane.last_step.set(lane.last_step.value.minimum(h.maximum(self._previous_step * 0.5)))
        lane.longest_step.set(h.maximum(lane.longest_step.value))
        at_once = h <= lane.longest_step.value * _NO_TIME
        lane.flips.set(at_once.where(lane.flips.value + reached.where(1, 0), 0))
        return lane.flips.value > 2 * len(self.switches) + _SPARE_FLIPS, beyond
