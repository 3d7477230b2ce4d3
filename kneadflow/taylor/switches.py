"""Locates the switches of abs, sign and their like exactly.

Between switches the equations are smooth: each abs(a) is σ·a and each sign(a) is σ, for a constant σ = ±1. A step is
taken with the present σ, and ends at the first root of any argument a. That σ then flips.
"""

from collections.abc import Iterable, Sequence
from functools import reduce

import sympy

from kneadflow.base.types import Expression
from kneadflow.parser.functions import magnitude, side
from kneadflow.simd.code import Code
from kneadflow.simd.vector import Mask, Real
from kneadflow.taylor.polynomials import polynomial_value
from kneadflow.taylor.roots import Span, falling_root

NO_SWITCH = -1
# A step in which an argument may have several roots is halved at most this many times.
_HALVINGS = 30


class Switches:
    """The switches in some expressions: the calls of abs and sign whose arguments depend on the `moving` symbols.

    For each switch, `written` has its argument as given, `arguments` has the smooth form of that, `sides` has the
    symbol σ, and `jumps` tells whether the expressions may jump there.
    """

    def __init__(self, expressions: Iterable[Expression], moving: Sequence[Expression]) -> None:
        calls = [
            part
            for expression in expressions
            for part in sympy.postorder_traversal(sympy.S(expression))
            if part.func in (side, magnitude) and part.has(*moving)
        ]
        self.written = list(dict.fromkeys(call.args[0] for call in calls))
        self.sides = sympy.symbols(f"side:{len(self.written)}") if calls else ()
        self.jumps = [side(argument) in calls for argument in self.written]
        side_of = dict(zip(self.written, self.sides, strict=True))
        self._forms: dict[Expression, Expression] = {}
        # Inner switches come first, so their forms are known when an outer argument is made smooth.
        for argument, sign in side_of.items():
            self._forms |= {side(argument): sign, magnitude(argument): sign * self.smooth(argument)}
        self.arguments = [self.smooth(argument) for argument in self.written]

    def __len__(self) -> int:
        return len(self.written)

    def smooth(self, expression: Expression) -> Expression:
        """The form that an expression takes between switches."""
        return sympy.S(expression).xreplace(self._forms)


def first_switch(code: Code, arguments: Sequence[Sequence[Real]], h: Real) -> tuple[Real, Real]:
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
