"""The SymPy functions from which all piecewise expressions are built.

A *truth value* is an expression that is 1 where a condition holds, and 0 elsewhere.
"""

import sympy

from kneadflow.base.types import Expression


class side(sympy.Function):  # type: ignore[misc]
    """The sign function with no zero: −1 for a negative argument, and otherwise 1."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.S(-1 if a < 0 else 1) if is_real_number(a) else None

    def _eval_derivative(self, symbol: Expression) -> Expression:
        return sympy.S.Zero


class whole_part(sympy.Function):  # type: ignore[misc]
    """The floor of a/b. It divides by itself, because a times the reciprocal of b can round below a whole number."""

    @classmethod
    def eval(cls, a: Expression, b: Expression) -> Expression:
        return sympy.floor(a / b) if a.is_number and b.is_number else None

    def _eval_derivative(self, symbol: Expression) -> Expression:
        return sympy.S.Zero


class choice(sympy.Function):  # type: ignore[misc]
    """The second argument where the first, the *gate*, is not zero, and otherwise the third.

    The branch that is not chosen may be undefined. The gate must be constant between switches.
    """

    @classmethod
    def eval(cls, gate: Expression, chosen: Expression, otherwise: Expression) -> Expression:
        if is_real_number(gate):
            return otherwise if gate == 0 else chosen
        if chosen == otherwise:
            return chosen
        if gate.func is choice and gate.args[1].is_number and gate.args[2].is_number:
            inner_gate, first, second = gate.args
            return cls(inner_gate, cls(first, chosen, otherwise), cls(second, chosen, otherwise))
        return None

    def _eval_derivative(self, symbol: Expression) -> Expression:
        gate, chosen, otherwise = self.args
        return choice(gate, chosen.diff(symbol), otherwise.diff(symbol))


class magnitude(sympy.Function):  # type: ignore[misc]
    """The absolute value. SymPy's own `Abs` would have to know that its argument is real."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return abs(a) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return side(self.args[0])


class larger(sympy.Function):  # type: ignore[misc]
    """The larger of two values. It equals a `choice`, but is known to be continuous."""

    @classmethod
    def eval(cls, a: Expression, b: Expression) -> Expression:
        return cls.as_choice(a, b) if is_real_number(a - b) else None

    @staticmethod
    def as_choice(a: Expression, b: Expression) -> Expression:
        return choice(at_least(a, b), a, b)

    def _eval_derivative(self, symbol: Expression) -> Expression:
        return self.as_choice(*self.args).diff(symbol)


JUMPS = (side, whole_part)
KINKS = (magnitude, larger)


def is_real_number(expression: Expression) -> bool:
    return bool(expression.is_number and expression.is_real)


def switch_argument(call: Expression) -> Expression:
    """The expression whose sign, or whose whole part, decides the form of one of the `JUMPS` or `KINKS`."""
    if call.func is larger:
        return call.args[0] - call.args[1]
    if call.func is whole_part:
        return call.args[0] / call.args[1]
    return call.args[0]


def at_least(a: Expression, b: Expression) -> Expression:
    return choice(1 + side(a - b), 1, 0)


def equal(a: Expression, b: Expression) -> Expression:
    return choice(side(a - b) + side(b - a), 1, 0)


def negation(condition: Expression) -> Expression:
    return choice(truth(condition), 0, 1)


def truth(value: Expression) -> Expression:
    """The truth value of any expression, which holds where the expression is not zero."""
    return value if _is_truth(value) else negation(equal(value, 0))


def _is_truth(value: Expression) -> bool:
    if value.func is choice:
        return _is_truth(value.args[1]) and _is_truth(value.args[2])
    return value in (0, 1)
