"""Writes the symbols of a critical orbit, which are the signs of the slope of its return map.

A flow reads the slope off a tangent vector. At an extreme of the height, the flow does not change it. So whatever
part of the tangent lies along the flow, its change of height there is that of a displacement within the section.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from kneadflow.base.status import Status
from kneadflow.base.types import BINARY, Expression
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.critical.section import ReturnSection
from kneadflow.kneading.integration.flows import FlowWords, note_event
from kneadflow.kneading.integration.maps import MapWords
from kneadflow.kneading.integration.record import write_letter
from kneadflow.orbits.flow_stepping import FlowStepper
from kneadflow.orbits.signals import Ending
from kneadflow.orbits.stepping import MapStepper, Stepper, StepPlan, tangent_vectors
from kneadflow.orbits.system import System
from kneadflow.simd.code import Table, inner, largest
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings
from kneadflow.taylor.roots import Finding, Polynomials, symbol_time
from kneadflow.taylor.steps import SMALLEST_SCALE

JUST_PAST = 1e-300  # An event's function counts as this far past zero once its root is reached.
_TANGENT_SLACK = 1e3  # Only signs are read off the tangent, so it may err this many times as much as the orbit.
_SETTLED = 1e-6  # An orbit has reached a cycle once its height changes by less than this share in a turn.
_SAME_POINT = 1e-9  # as a share of the orbit's reach


@dataclass(frozen=True)
class FlowSlopes(FlowWords):
    """The observer of a flow's critical orbit. Its triggers only find the returns, and a step ends at each."""

    section: ReturnSection

    @property
    def record(self) -> type[CriticalRecord[Any]]:
        return CriticalRecord

    @cached_property
    def plan(self) -> StepPlan:
        return replace(super().plan, vectors=tangent_vectors(self.model, 1))

    def sizes(self) -> dict[str, int]:
        return super().sizes() | dict.fromkeys(("critical_state", "tangent"), len(self.model.variables))

    def begin(self, lane: CriticalRecord[Table], step: Stepper) -> Bindings:
        return self.plan.bind_vectors(lane.tangent)

    def _vector_scale(self, step: FlowStepper) -> Real:
        return largest(curve[0].lead for curve in step.vector_curves).fma(_TANGENT_SLACK, SMALLEST_SCALE)

    def _locate(self, lane: Any, step: FlowStepper, found: Finding, polynomials: Polynomials) -> None:
        length = step.code.table_of(step.length)
        with step.code.builder.if_then((found.letter > 0).any()):
            length.set(symbol_time(step.code, found, polynomials, step.length))
            if self.locates:
                note_event(lane, step, length.value.lead)
        is_whole = step.is_whole & (found.letter <= 0)
        step.end_at(length.value.lead)
        step.is_whole = is_whole

    def _note_letter(self, lane: Any, letter: Real) -> None:
        lane.has_returned.set(letter)

    def conclude(self, lane: Any, step: Stepper) -> Sequence[Ending]:
        code = step.code
        lane.tangent.assign(step.vectors[0])
        has_returned = lane.has_returned.value.lead > 0
        letter = code.table_of(code.real(0))
        with code.builder.if_then(has_returned.any()):
            letter.set(self._read_slope(lane, System(code, self.model, lane.parameters, lane.saddle), has_returned))
        write_letter(lane, letter.value.lead, self.model.alphabet)
        size = abs(lane.last_height.value - lane.focus_height.value)
        has_settled = abs(lane.height.value - lane.last_height.value) < size * _SETTLED
        has_folded = ~(lane.rise.value.lead * self.section.way > 0)
        is_judged = has_returned & (lane.seeks_fold.value > 0) & (lane.asked.value - lane.wanted.value >= 2)
        usual, slowed, *others = super().conclude(lane, step)
        return [usual, slowed, (is_judged & (has_folded | has_settled), Status.COMPLETE), *others]

    def _read_slope(self, lane: CriticalRecord[Table], system: System, has_returned: Mask) -> Real:
        """Note the slope and the height at a return, and renew the tangent. Return the letter, or 0 for none."""
        height_of = self.section.expression
        is_fresh = lane.is_fresh.value > 0
        has_slope = has_returned & ~is_fresh
        (height,) = system.evaluate([height_of], lane.state)
        gradient = _gradient(system, lane, height_of)
        slope = inner(gradient, lane.tangent).lead / lane.rise.value.lead
        letter = has_slope.where((slope < 0).where(BINARY.index(-1) + 1, BINARY.index(1) + 1), 0)
        lane.earlier_slope.set(lane.slope.value, where=has_slope)
        lane.slope.set(has_slope.where(slope, lane.slope.value))

        beyond_fold = (lane.height.value - lane.fold_height.value).lead * self.section.way
        has_other_sign = (abs(beyond_fold) > lane.fold_margin.value) & (beyond_fold * slope > 0)
        lane.other_folds.set((has_slope & has_other_sign).where(1, lane.other_folds.value))

        # A new tangent has the direction within the section in which the height changes fastest.
        fresh = _across(gradient, _gradient(system, lane, self.model.rate_of(height_of)))
        # On a stable cycle, the part along the flow would swamp the rest.
        kept = _across(list(lane.tangent), system.evaluate(self.model.field, lane.state))
        tangent = list(map(is_fresh.where, fresh, kept))
        shrink = largest(tangent).reciprocal()
        lane.tangent.assign(
            has_returned.where(new * shrink, old) for new, old in zip(tangent, lane.tangent, strict=True)
        )
        lane.rise.set(has_returned.where(inner(gradient, lane.tangent), lane.rise.value))
        lane.last_height.set(has_returned.where(lane.height.value, lane.last_height.value))
        lane.height.set(has_returned.where(height, lane.height.value))
        lane.is_fresh.set(has_returned.where(0, lane.is_fresh.value))
        # The return must not be found again at the beginning of the next step.
        lane.event_ends.set(has_returned.where(-self.section.way * JUST_PAST, lane.event_ends.value))
        return letter


@dataclass(frozen=True)
class MapSlopes(MapWords):
    """The observer of a map's critical orbit. Its triggers test the slope, so it only looks for further folds."""

    @property
    def record(self) -> type[CriticalRecord[Any]]:
        return CriticalRecord

    def sizes(self) -> dict[str, int]:
        return super().sizes() | {"critical_state": 1, "tangent": 1}

    def inspect_iterate(self, lane: Any, step: MapStepper) -> None:
        super().inspect_iterate(lane, step)
        # With one fold the map climbs towards the critical point, which the field `saddle` holds, from both sides.
        offset = lane.state.value - lane.saddle.value
        climbs_away = offset * step.watched[self.model.jacobian[0]] * lane.side.value > 0
        is_apart = abs(offset) > lane.reach.value * _SAME_POINT
        lane.other_folds.set((climbs_away & is_apart).where(1, lane.other_folds.value))


def _gradient(system: System, lane: CriticalRecord[Table], expression: Expression) -> list[Real]:
    model = system.model
    return system.evaluate([model.derivative(expression, symbol) for symbol in model.state_symbols], lane.state)


def _across(vector: list[Real], normal: list[Real]) -> list[Real]:
    share = -inner(vector, normal) / inner(normal, normal)
    return list(map(share.fma, normal, vector))
