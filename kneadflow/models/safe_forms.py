"""Forms that have a value everywhere, in place of those that fail as they are written.

1/(1 + exp(-k*x)) overflows once k*x is below −709, and the series of sqrt(x^2) divides by x as that passes zero.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from kneadflow.base.types import Expression, Floats
from kneadflow.parser.piecewise import JUMPS, KINKS, choice, larger, magnitude, switch_argument, whole_part

LEAST_BASE = 1e-150  # The series of a root's slope would overflow at a smaller base.


class logistic(sympy.Function):  # type: ignore[misc]
    """The logistic function, 1/(1 + exp(−a))."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return 1 / (1 + sympy.exp(-a)) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return self - self**2


class softplus(sympy.Function):  # type: ignore[misc]
    """The softplus function, log(1 + exp(a))."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.log(1 + sympy.exp(a)) if a.is_number else None

    def fdiff(self, argindex: int = 1) -> Expression:
        return logistic(self.args[0])


class is_positive(sympy.Function):  # type: ignore[misc]
    """The gate of a root: 1 if its base is above `LEAST_BASE`, and else 0. It is no switch, but is tested each step."""

    @classmethod
    def eval(cls, a: Expression) -> Expression:
        return sympy.S(1 if a > LEAST_BASE else 0) if a.is_number else None

    def _eval_derivative(self, symbol: Expression) -> Expression:
        return sympy.S.Zero


def _softplus(a: Floats) -> Any:
    return np.logaddexp(0, a)


IN_NUMPY = {
    "logistic": lambda a: np.exp(-_softplus(-a)),
    "softplus": _softplus,
    "magnitude": np.abs,
    "larger": np.maximum,
    "choice": lambda gate, chosen, otherwise: np.where(gate != 0, chosen, otherwise),
    "is_positive": lambda a: np.where(a > LEAST_BASE, 1.0, 0.0),
    "whole_part": lambda a, b: np.floor(a / b),
    "side": lambda a: np.where(a < 0, -1.0, 1.0),
}


def in_safe_form(expression: Expression) -> Expression:
    """The expression with roots of squares as absolute values, and with `logistic` and `softplus` where they fit."""
    expression = expression.replace(_is_root_of_square, lambda root: magnitude(_root_of(root.base)) ** (2 * root.exp))
    if not expression.has(sympy.exp):
        return expression
    return expression.replace(lambda part: part.is_Pow or part.is_Mul or part.func is sympy.log, _rewritten)


def with_resting_roots(expression: Expression, moving: Sequence[Expression]) -> Expression:
    """The expression with each root of the `moving` symbols held at zero while its base is zero.

    A root has no Taylor series there. Rounding can even take its base below zero, which `taylor.hazards` watches.
    """
    return expression.replace(
        lambda part: _is_root(part) and part.base.has(*moving) and not part.exp.has(*moving), _zero_at_zero
    )


def with_flat_roots(expression: Expression) -> Expression:
    """The expression with the slope zero, and not 0/0, where a root's base is cut off, as in sqrt(max(x, 0))."""
    return expression.replace(lambda part: _is_root(part) and _is_cut_off(part.base), _zero_at_zero)


def _is_root(part: Expression) -> bool:
    """Whether a part is a power whose exponent may be positive and not whole."""
    return bool(part.is_Pow and not part.exp.is_Integer and not part.exp.is_negative)


def _is_cut_off(base: Expression) -> bool:
    return bool(base.func is larger and 0 in base.args)


def _zero_at_zero(root: Expression) -> Expression:
    is_zero = (1 - is_positive(root.base)) * is_positive(root.exp)
    return choice(is_zero, 0, root)


def with_idle_switches(expression: Expression) -> Expression:
    """The expression with the argument of each switch held at zero outside the branch that has that switch.

    All switches are watched along a flow, and this one's argument might be undefined there.
    """
    return expression.replace(lambda part: part.func is choice, _with_idle_switches_in_branches)


def _with_idle_switches_in_branches(conditional: Expression) -> Expression:
    gate, chosen, otherwise = conditional.args
    watched_anyway = {sign * switch_argument(call) for call in gate.atoms(*JUMPS, *KINKS) for sign in (1, -1)}

    def needs_guard(part: Expression) -> bool:
        if part.func not in (*JUMPS, *KINKS) or switch_argument(part) in watched_anyway:
            return False
        return not all(each.is_polynomial() for each in part.args)

    def guarded(branch: Expression, is_chosen: bool) -> Expression:
        def idle_elsewhere(argument: Expression) -> Expression:
            # Taking the sign out lets an argument and its negative go on sharing one switch.
            if argument.could_extract_minus_sign():
                return -idle_elsewhere(-argument)
            return choice(gate, argument, 0) if is_chosen else choice(gate, 0, argument)

        def guarded_call(call: Expression) -> Expression:
            if call.func is whole_part:
                return whole_part(idle_elsewhere(switch_argument(call)), 1)
            return call.func(*map(idle_elsewhere, call.args))

        return branch.replace(needs_guard, guarded_call)

    return choice(gate, guarded(chosen, is_chosen=True), guarded(otherwise, is_chosen=False))


def _is_root_of_square(part: Expression) -> bool:
    if not (part.is_Pow and part.exp.is_Rational and part.exp.q == 2 and part.free_symbols):
        return False
    return all(each.is_Pow and each.exp.is_Integer and each.exp.is_even for each in sympy.Mul.make_args(part.base))


def _root_of(square: Expression) -> Expression:
    return sympy.Mul(*(each.base ** (each.exp // 2) for each in sympy.Mul.make_args(square)))


def _rewritten(part: Expression) -> Expression:
    """A product, a power or a logarithm in terms of `logistic` or `softplus`, if it has such a form."""
    if part.is_Mul:
        for factor in part.args:
            if factor.func is sympy.exp and any(each.as_base_exp()[0] == logistic(-factor.exp) for each in part.args):
                return part / factor / logistic(-factor.exp) * logistic(factor.exp)
        return part
    constant, term = part.args[0].as_coeff_Add()
    weight, function = term.as_coeff_Mul()
    if not (constant > 0 and weight > 0 and function.func is sympy.exp and function.free_symbols):
        return part
    a = function.exp + sympy.log(weight / constant)
    if part.func is sympy.log:
        return sympy.log(constant) + softplus(a)
    return (logistic(-a) / constant) ** -part.exp if part.exp.is_negative else part
