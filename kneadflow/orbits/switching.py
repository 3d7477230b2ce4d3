"""The part of a step that keeps a lane's switches set: it ends the step at a switch, and carries the orbit across."""

from collections.abc import Callable, Collection, Sequence
from functools import reduce
from typing import NamedTuple

from kneadflow.base.types import Expression
from kneadflow.models.model import Model
from kneadflow.models.symbols import TIME
from kneadflow.orbits.records import SwitchedRecord
from kneadflow.simd.code import Code, Table, inner
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.expansion import Bindings, evaluate
from kneadflow.taylor.switches import NO_SWITCH, Switch, Switches, first_root


class _Bound(NamedTuple):
    """A polynomial that is positive while the setting of a `switch` is true, and the setting after its root."""

    switch: int
    polynomial: Sequence[Real]
    next_setting: Real


class Switching:
    """Emits the code that keeps the field `switch_settings` true. It is made once, before the loop of steps."""

    def __init__(
        self, code: Code, model: Model, switches: Switches, lane: SwitchedRecord[Table], bind: Callable[[], Bindings]
    ) -> None:
        """Set the switches of lanes that have not set them yet. `bind` gives the values of the model's symbols."""
        self._code = code
        self._model = model
        self._switches = switches
        self._lane = lane
        self._bind = bind
        if switches:
            self.set_all(lane.has_settings.value.equals(0))
            lane.has_settings.set(code.real(1))

    def bindings(self) -> Bindings:
        """The values of the model's symbols and of the switches' settings."""
        settings = zip((each.setting for each in self._switches), self._lane.switch_settings, strict=True)
        return {**self._bind(), **dict(settings)}

    def set_all(self, lanes: Mask, depending_on: Collection[Expression] | None = None) -> None:
        """Set the switches from the state, or only those `depending_on` some symbols."""
        for index, switch in enumerate(self._switches):
            if depending_on is None or switch.written.has(*depending_on):
                self._set_anew(index, switch, lanes)

    def _set_anew(self, index: int, switch: Switch, lanes: Mask) -> None:
        settings = self._lane.switch_settings
        with self._code.builder.if_then(lanes.any()):
            (true_setting,) = evaluate(self._code, [switch.true_setting], self.bindings())
            settings[index] = lanes.where(true_setting, settings[index])

    def find_switch(
        self, h: Real, polynomial_of: Callable[[Expression], Sequence[Real]], backwards: Mask | None
    ) -> Real:
        """The length `h`, or less if a switch comes first."""
        self._bounds: list[_Bound] = []
        for index, switch in enumerate(self._switches):
            terms = [term.lead for term in polynomial_of(switch.argument)]
            if backwards is not None:  # In reversed time, the terms of odd order change their sign.
                terms = [backwards.where(-term, term) if k % 2 else term for k, term in enumerate(terms)]
            self._bounds += self._bounds_of(index, switch, terms)
        # Rounding can leave an argument just on the wrong side of the switch that it has crossed.
        polynomials = [[bound.polynomial[0].maximum(0), *bound.polynomial[1:]] for bound in self._bounds]
        h, self._first_bound = first_root(self._code, polynomials, h)
        return h

    def _bounds_of(self, index: int, switch: Switch, terms: Sequence[Real]) -> list[_Bound]:
        setting = self._lane.switch_settings[index].lead
        if switch.is_stair:
            value, *others = terms
            return [
                _Bound(index, [value - setting, *others], setting - 1),
                _Bound(index, [setting + 1 - value, *(-term for term in others)], setting + 1),
            ]
        if switch.jumps:
            # An orbit on the switch itself counts as coming from the side opposite to the one that it moves to.
            first_move = reduce(lambda later, term: term.equals(0).where(later, term), reversed(terms[1:]))
            setting = setting.equals(0).where((first_move > 0).where(-1, 1), setting)
        return [_Bound(index, [term * setting for term in terms], -setting)]

    @property
    def ends_at_switch(self) -> Mask:
        """The lanes in which `find_switch` has found one."""
        return self._first_bound > NO_SWITCH

    def cross(self, whole: Mask, tangents: Sequence[Table], delays: Table) -> Mask:
        """Flip the switch that a `whole` step has reached, carry the tangents across, and return those lanes.

        `delays` gets for each tangent how much later the neighbouring orbit meets a jump.
        """
        settings = self._lane.switch_settings
        reached = whole.where(self._first_bound, NO_SWITCH)
        before = self.bindings()
        flips = [reached < NO_SWITCH for _ in self._switches]
        for place, bound in enumerate(self._bounds):
            flips[bound.switch] = flips[bound.switch] | reached.equals(place)
            settings[bound.switch] = reached.equals(place).where(bound.next_setting, settings[bound.switch])
        changed = list(flips)
        for index, switch in enumerate(self._switches):
            if inner_jumps := self._switches.inner_jumps(switch):
                has_jumped = reduce(Mask.__or__, (changed[each] for each in inner_jumps))
                self._set_anew(index, switch, has_jumped)
                changed[index] = changed[index] | has_jumped
        if tangents:
            self._apply_saltation(tangents, delays, flips, before)
        return reached >= 0

    def _apply_saltation(
        self, tangents: Sequence[Table], delays: Table, flips: Sequence[Mask], before: Bindings
    ) -> None:
        """Carry tangent vectors across the jumps of the field, by the saltation matrix.

        A neighbouring orbit that meets a jump later keeps the old velocity for that much longer.
        """
        code = self._code
        model = self._model
        field = [self._switches.smooth(rate) for rate in model.stepped_field]
        for switch, flip in zip(self._switches, flips, strict=True):
            # All orbits meet a switch of the time alone at once, and one that starts on a switch has not crossed it.
            if not (switch.jumps and switch.argument.has(*model.state_symbols)):
                continue
            crossed = flip if switch.is_stair else flip & ~before[switch.setting].equals(0)
            with code.builder.if_then(crossed.any()):
                slopes = [switch.argument.diff(symbol) for symbol in (TIME, *model.state_symbols)]
                drift, *normal = evaluate(code, slopes, before)
                old, new = (evaluate(code, field, bindings) for bindings in (before, self.bindings()))
                for index, vector in enumerate(tangents):
                    head_start = inner(normal, vector) / (inner(normal, old) + drift)
                    entries = zip(old, new, vector, strict=True)
                    vector.assign(crossed.where((b - a).fma(head_start, v), v) for a, b, v in entries)
                    delays[index] = crossed.where(-head_start, delays[index])
