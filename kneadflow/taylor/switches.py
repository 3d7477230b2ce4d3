"""Locates exactly the switches of abs, sign, floor, conditionals and their like.

Between switches the equations are smooth. Each switch has a *setting* σ that is constant there: the sign of its
argument a, or for floor(a) that whole number. So abs(a) is σ·a, and a conditional has just one branch. A step is taken
with the present settings, and ends where the first of them stops being true. That setting then changes.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import sympy

from kneadflow.base.types import Expression
from kneadflow.parser.piecewise import JUMPS, KINKS, choice, larger, magnitude, side, switch_argument, whole_part
from kneadflow.simd.code import Code
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.roots import Span, falling_root

NO_SWITCH = -1
# A step in which an argument may have several roots is halved at most this many times.
_HALVINGS = 30


@dataclass
class Switch:
    """One argument whose sign, or whose whole part, decides the form of the equations."""

    written: Expression  # This is the argument as the equations have it.
    argument: Expression  # This is its smooth form, in terms of the settings of the switches inside it.
    setting: Expression  # This is the symbol σ.
    is_stair: bool  # For a stair, σ is the argument's whole part. Otherwise it is −1 or 1, or 0 on the switch itself.
    jumps: bool = False  # Where a switch has only kinks, the equations are continuous and σ is never 0.

    @property
    def true_setting(self) -> Expression:
        """The value that the setting must have, given those of the switches inside it."""
        if self.is_stair:
            return whole_part(*sympy.fraction(self.argument))
        return (side(self.argument) - side(-self.argument)) / 2 if self.jumps else side(self.argument)


class Switches:
    """The switches in some expressions whose arguments depend on the `moving` symbols, with inner ones first."""

    def __init__(self, expressions: Iterable[Expression], moving: Sequence[Expression]) -> None:
        self._switches: dict[tuple[Expression, bool], Switch] = {}
        self._forms: dict[Expression, Expression] = {}
        for expression in expressions:
            for part in sympy.postorder_traversal(sympy.S(expression)):
                # An argument that is constant between other switches, as floor(t) is, needs no switch of its own.
                if part.func in (*JUMPS, *KINKS) and self.smooth(switch_argument(part)).has(*moving):
                    self._add(part)

    def __len__(self) -> int:
        return len(self._switches)

    def __iter__(self) -> Iterator[Switch]:
        return iter(self._switches.values())

    @property
    def jump(self) -> bool:
        """Whether the expressions may jump at any switch."""
        return any(each.jumps for each in self)

    def smooth(self, expression: Expression) -> Expression:
        """The form that an expression takes between switches."""
        return sympy.S(expression).xreplace(self._forms)

    def inner_jumps(self, outer: Switch) -> list[int]:
        """The indices of the switches at which the argument of an `outer` one may jump."""
        return [index for index, each in enumerate(self) if each.jumps and outer.argument.has(each.setting)]

    def _add(self, call: Expression) -> None:
        written = switch_argument(call)
        is_stair = call.func is whole_part
        # An argument and its negative share one switch, so that they cannot disagree about the side.
        if not is_stair and (-written, False) in self._switches:
            written = -written
        new = Switch(written, self.smooth(written), sympy.Symbol(f"side{len(self)}"), is_stair)
        switch = self._switches.setdefault((written, is_stair), new)
        switch.jumps |= call.func in JUMPS
        if is_stair:
            self._forms[call] = switch.setting
            return
        for sign in (1, -1):
            self._forms[side(sign * written)] = side(sign * switch.setting)
            self._forms[magnitude(sign * written)] = side(switch.setting) * switch.argument
        if call.func is larger:
            gate = 1 + self._forms[side(switch_argument(call))]
            self._forms[call] = choice(gate, *map(self.smooth, call.args))


def first_root(code: Code, arguments: Sequence[Sequence[Real]], h: Real) -> tuple[Real, Real]:
    """The length up to the first root of any polynomial that starts positive, and its index or NO_SWITCH."""
    length = code.table_of(h)
    switch_index = code.table_of(code.real(NO_SWITCH))

    def isolate(done: Mask) -> Mask:
        doubtful = reduce(Mask.__or__, (Span.of(each, length.value.lead).doubtful for each in arguments))
        length.set((doubtful & ~done).where(length.value * 0.5, length.value))
        return ~doubtful

    code.iterate(isolate, _HALVINGS)
    for index, polynomial in enumerate(arguments):
        end = polynomial_value(polynomial, length.value.lead)
        with code.builder.if_then((end < 0).any()):
            length.set((end < 0).where(falling_root(code, polynomial, length.value.lead, end), length.value))
            switch_index.set((end < 0).where(index, switch_index.value))
    return length.value.lead, switch_index.value.lead
