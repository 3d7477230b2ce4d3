"""The parts that all Taylor steps of a flow share. A step is accurate, is valid all along, and ends at any switch."""

from collections.abc import Iterable, Mapping, Sequence

from kneadflow.base.types import Expression
from kneadflow.models.model import TIME, Model
from kneadflow.orbits.records import SwitchedRecord, TangentSwitchedRecord
from kneadflow.orbits.system import System
from kneadflow.parser.functions import side
from kneadflow.simd.code import Code, Table, inner, total_size
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings, evaluate, expand_flow
from kneadflow.taylor.hazards import CROSSING, valid_step
from kneadflow.taylor.steps import own_scale, step_size
from kneadflow.taylor.switches import NO_SWITCH, Switches, first_switch
from kneadflow.taylor.tape import Tape

# A velocity that changes by this share of its size has jumped, since crossing a mere kink changes it less.
_JUMP = 1e-4
# With switches, a step is at most this many times the last, since an exact polynomial would allow any length.
_GROWTH = 4
# Switches that follow each other within this share of the longest step count as simultaneous.
_NO_TIME = 1e-9
# An orbit counts as sliding once its simultaneous flips exceed two for each switch by more than this.
_SPARE_FLIPS = 4

Scaled = list[tuple[Sequence[Real], Real]]


def switches_of(model: Model, watched: Sequence[Expression] = ()) -> Switches:
    return Switches([] if model.is_map else [*model.stepped_field, *watched], [TIME, *model.state_symbols])


def motion_sizes(model: Model) -> dict[str, int]:
    """Return the sizes of the arrays of a `MotionRecord`."""
    return {"parameters": len(model.parameters), "state": len(model.variables)}


class Stepper:
    """Emits the parts of a step, in the order of its methods. It is made once, before the loop.

    `companions` are further variables with their rates, and `watched` expressions whose polynomials are wanted.
    `saddle` is needed only for expressions that refer to it.
    """

    def __init__(
        self,
        code: Code,
        model: Model,
        lane: SwitchedRecord[Table],
        order: int,
        *,
        companions: Mapping[Expression, Expression] | None = None,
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
        self.tape = Tape([*map(switches.smooth, [*rates.values(), *watched]), *switches.arguments], list(rates))
        if switches:
            found = self.system().evaluate([side(each) for each in switches.written], lane.state)
            lane.switch_signs.assign(
                (abs(old) > 0).where(old, new) for old, new in zip(lane.switch_signs, found, strict=True)
            )

    def system(self, later: Real | None = None) -> System:
        """The equations at the lane's parameters and time, or at a time that is `later` by so much."""
        lane = self.lane
        now = lane.time.value
        return System(self.code, self.model, lane.parameters, self._saddle, now if later is None else now + later)

    def _bindings(self) -> Bindings:
        sides = zip(self.switches.sides, self.lane.switch_signs, strict=True)
        return {**self.system().bind(self.lane.state), **dict(sides)}

    def expand(self, values: Bindings | None = None) -> tuple[list[list[Real]], list[list[Real]]]:
        """Emit the polynomials of the state and of the companions. `values` binds the symbols that the model lacks."""
        self.expansion = expand_flow(self.code, self.tape, {**self._bindings(), **(values or {})}, self.order)
        curves = [self.expansion.polynomial(at, self.order) for at in self.tape.variables]
        size = len(self.model.stepped_field)
        return curves[:size], curves[size : size + len(self._companions)]

    def polynomial(self, expression: Expression) -> list[Real]:
        return self.expansion.polynomial(self.tape.position(self.switches.smooth(expression)), self.order - 1)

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

    def longest(self, scaled: Scaled, tolerance: float | Real) -> Real:
        """Return the longest valid step that is accurate for each (polynomial, scale), and record it in the lane."""
        lane = self.lane
        last = lane.last_step.value.lead
        self._previous_step = last
        curved = [self.polynomial(each) for each in self.switches.written if self.is_nonlinear(each)]
        step = step_size([*scaled, *((each, own_scale(each, last)) for each in curved)], tolerance)
        if self.switches:
            step = step.minimum(last * _GROWTH)
        if self.tape.hazards:
            longest = lane.longest_step.value.lead
            step = valid_step(self.expansion, self.order - 1, step, last, longest, lane.caution.value.lead)
            lane.longest_step.set(step.maximum(longest))
        lane.last_step.set(step)
        return step

    def up_to_switch(self, h: Real, backwards: Mask | None = None) -> Real:
        """The length `h`, or less if a switch comes first."""
        if not self.switches:
            return h
        arguments = []
        for argument, sign in zip(self.switches.written, self.lane.switch_signs, strict=True):
            # In reversed time, the terms of odd order change their sign.
            odd_sign = sign.lead if backwards is None else backwards.where(-sign.lead, sign.lead)
            signs = (sign.lead, odd_sign)
            arguments.append([term.lead * signs[k % 2] for k, term in enumerate(self.polynomial(argument))])
        h, self._switch_index = first_switch(self.code, arguments, h)
        return h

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
        reached = whole.where(self._switch_index, NO_SWITCH)
        before = self._bindings()
        flips = [reached.equals(index) for index in range(len(self.switches))]
        lane.switch_signs.assign(flip.where(-sign, sign) for flip, sign in zip(flips, lane.switch_signs, strict=True))
        lane.last_step.set(lane.last_step.value.minimum(h.maximum(self._previous_step * 0.5)))
        lane.longest_step.set(h.maximum(lane.longest_step.value))
        at_once = h <= lane.longest_step.value * _NO_TIME
        lane.flips.set(at_once.where(lane.flips.value + (reached >= 0).where(1, 0), 0))
        sliding = lane.flips.value > 2 * len(self.switches) + _SPARE_FLIPS
        if not tangents:
            return sliding, []
        return sliding, self._apply_saltation(tangents, flips, before)

    def _apply_saltation(
        self, tangents: Sequence[list[Real]], flips: Sequence[Mask], before: Bindings
    ) -> list[list[Real]]:
        """Carry tangent vectors across the jumps of the field, by the saltation matrix.

        A neighbouring orbit that meets a jump later keeps the old velocity for that much longer.
        """
        model = self.model
        field = [self.switches.smooth(rate) for rate in model.stepped_field]
        kept = [self.code.table_of(*vector) for vector in tangents]
        for argument, jumps, flip in zip(self.switches.arguments, self.switches.jumps, flips, strict=True):
            if not jumps:
                continue
            with self.code.builder.if_then(flip.any()):
                slopes = [argument.diff(symbol) for symbol in (TIME, *model.state_symbols)]
                drift, *normal = evaluate(self.code, slopes, before)
                old, new = (evaluate(self.code, field, bindings) for bindings in (before, self._bindings()))
                for vector in kept:
                    head_start = inner(normal, vector) / (inner(normal, old) + drift)
                    entries = zip(old, new, vector, strict=True)
                    vector.assign(flip.where((b - a).fma(head_start, v), v) for a, b, v in entries)
        return [list(vector) for vector in kept]
