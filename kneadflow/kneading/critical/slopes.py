"""The part of a flow's step that turns a tangent vector into the slope of the return map.

At an extreme of the height, the flow does not change it. So whatever part of the tangent lies along the flow, its
change of height there is that of a displacement within the section.
"""

from collections.abc import Sequence

import sympy

from kneadflow.base.types import BINARY, Expression
from kneadflow.kneading.critical.record import CriticalRecord
from kneadflow.kneading.critical.section import ReturnSection
from kneadflow.models.model import Model
from kneadflow.orbits.system import System
from kneadflow.simd.code import Code, Table, inner, largest
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings
from kneadflow.taylor.roots import Finding, Polynomials, symbol_time
from kneadflow.taylor.steps import SMALLEST_SCALE, Scaled

JUST_PAST = 1e-300  # An event's function counts as this far past zero once its root is reached.
_TANGENT_SLACK = 1e3  # Only signs are read off the tangent, so it may err this many times as much as the orbit.


class Slopes:
    """Emits what a step adds for the critical orbit, in the order of its methods. A step ends at each return."""

    def __init__(self, code: Code, model: Model, section: ReturnSection, lane: CriticalRecord[Table]) -> None:
        self._code = code
        self._model = model
        self._section = section
        self._lane = lane
        self._symbols = sympy.symbols(f"v:{len(model.variables)}")
        self.companions = dict(zip(self._symbols, model.variation(self._symbols), strict=True))

    def bindings(self) -> Bindings:
        return dict(zip(self._symbols, self._lane.tangent, strict=True))

    def scaled(self, curves: Sequence[Sequence[Real]]) -> Scaled:
        """The tangent's polynomials, with the scale to which a step must hold them."""
        scale = largest(curve[0].lead for curve in curves).fma(_TANGENT_SLACK, SMALLEST_SCALE)
        return [(curve, scale) for curve in curves]

    def up_to_return(self, found: Finding, polynomials: Polynomials, h: Real) -> Real:
        """The length `h`, or less if a return comes first."""
        length = self._code.table_of(h)
        with self._code.builder.if_then((found.letter > 0).any()):
            length.set(symbol_time(self._code, found, polynomials, h))
        return length.value.lead

    def letter(self, tangent: list[Real], has_returned: Mask) -> Real:
        """Once the state is new, store the `tangent` and read the slope at a return. Give its letter, or 0 for none."""
        lane = self._lane
        lane.tangent.assign(tangent)
        letter = self._code.table_of(self._code.real(0))
        with self._code.builder.if_then(has_returned.any()):
            is_fresh = lane.is_fresh.value > 0
            has_slope = has_returned & ~is_fresh
            (height,) = self._at_state([self._section.expression])
            gradient = self._gradient(self._section.expression)
            slope = inner(gradient, lane.tangent).lead / lane.rise.value.lead
            letter.set(has_slope.where((slope < 0).where(BINARY.index(-1) + 1, BINARY.index(1) + 1), 0))
            lane.slope.set(has_slope.where(slope, lane.slope.value))

            beyond_fold = (lane.height.value - lane.fold_height.value).lead * self._section.way
            has_other_sign = (abs(beyond_fold) > lane.fold_margin.value) & (beyond_fold * slope > 0)
            lane.other_folds.set((has_slope & has_other_sign).where(1, lane.other_folds.value))

            tangent = list(map(is_fresh.where, self._least_displacement(gradient), self._across_flow()))
            shrink = largest(tangent).reciprocal()
            lane.tangent.assign(
                has_returned.where(new * shrink, old) for new, old in zip(tangent, lane.tangent, strict=True)
            )
            lane.rise.set(has_returned.where(inner(gradient, lane.tangent), lane.rise.value))
            lane.last_height.set(has_returned.where(lane.height.value, lane.last_height.value))
            lane.height.set(has_returned.where(height, lane.height.value))
            lane.is_fresh.set(has_returned.where(0, lane.is_fresh.value))
            # The return must not be found again at the beginning of the next step.
            lane.event_ends.set(has_returned.where(-self._section.way * JUST_PAST, lane.event_ends.value))
        return letter.value.lead

    def _across_flow(self) -> list[Real]:
        """The tangent without its part along the flow, which on a stable cycle would swamp the rest."""
        return _across(list(self._lane.tangent), self._at_state(self._model.field))

    def _least_displacement(self, gradient: list[Real]) -> list[Real]:
        """The direction within the section in which the height changes fastest."""
        return _across(gradient, self._gradient(self._model.rate_of(self._section.expression)))

    def _gradient(self, expression: Expression) -> list[Real]:
        return self._at_state([self._model.derivative(expression, symbol) for symbol in self._model.state_symbols])

    def _at_state(self, expressions: Sequence[Expression]) -> list[Real]:
        lane = self._lane
        return System(self._code, self._model, lane.parameters, lane.saddle).evaluate(expressions, lane.state)


def _across(vector: list[Real], normal: list[Real]) -> list[Real]:
    share = -inner(vector, normal) / inner(normal, normal)
    return list(map(share.fma, normal, vector))
